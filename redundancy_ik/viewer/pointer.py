"""Makes up for the lag with which a task follows a drag."""

import math

import numpy as np
import pinocchio as pin

from redundancy_ik.references.poses import changed_pose, pose_change
from redundancy_ik.references.stream import GAP

_SMOOTHING = 1.0 / 30.0  # s by which a stream with no prediction trails, besides its period
_SHARE = 0.65  # of the lag. With less than all of it, the tool stays behind a moving handle
_MOST = np.array([0.035, 0.1])  # m and rad
_AT_REST = 1.3  # periods with no motion


class Pointer:
    """The places of a handle that is dragged. Unlike the node, the viewer knows that a person moves
    it, and when it is let go.

    Attributes:
        prediction: the task's own. One that predicts for itself needs no help.
    """

    def __init__(self) -> None:
        self.prediction = 0.0
        self._pose, self._time = pin.SE3.Identity(), -math.inf
        self._lead, self._rests = np.zeros((2, 3)), -math.inf

    def move(self, now: float, pose: pin.SE3) -> None:
        period = now - self._time
        if 0.0 < period < GAP and not self.prediction:
            lead = pose_change(pose, self._pose) * _SHARE * (1.0 + _SMOOTHING / period)
            share = _MOST / np.maximum(np.linalg.norm(lead, axis=1), _MOST)
            self._lead, self._rests = lead * share[:, None], now + _AT_REST * period
        else:
            self._rests = -math.inf
        self._pose, self._time = pose, now

    def let_go(self) -> None:
        self._time = self._rests = -math.inf

    def is_moving(self, now: float) -> bool:
        return now < self._rests

    def goal(self, now: float) -> pin.SE3:
        """A little ahead of the handle while that moves, and then exactly where it is."""
        return changed_pose(self._pose, self._lead) if self.is_moving(now) else self._pose
