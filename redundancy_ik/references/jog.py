"""Moves a target at a commanded twist."""

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.poses import changed_pose, pose_change
from redundancy_ik.tasks.cartesian import CartesianTask

_LEASH = np.array([0.03, 0.1])  # m and rad: how far the target may be ahead of the frame
_STRAY = np.array([0.015, 0.06])  # m and rad: the jog stops when the frame is this far aside


class Jog:
    """Along the twist the target stays on a leash, so it cannot run away from a robot that is held
    up. Across the twist it stays put, and the jog slows to a stop if the frame strays.

    Attributes:
        twist: the velocity of the frame's origin, then the angular velocity.
        frame: the link whose axes the twist is in, followed as it moves. None: the task's base.
        expires: when the twist ends, on the caller's clock.
    """

    sample: Array | None = None

    def __init__(self, task: CartesianTask, start: pin.SE3) -> None:
        task.set_target_pose(start)
        self.task = task
        self.twist = np.zeros(6)
        self.frame: str | None = None
        self.expires = 0.0
        self._target = start
        self._held_up = np.zeros(6)  # the twist that had to slow down

    def advance(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> bool:
        task = self.task
        if now >= self.expires:
            task.stop_target()
            return False
        twist = self.twist.reshape(2, 3)
        if self.frame is not None:
            twist = twist @ kinematics.pose(self.frame, task.base).rotation.T
        present = task.current_pose(kinematics)
        if self._held_up @ self.twist < 0.5 * _size(self._held_up) * _size(self.twist):
            self._target = present  # another way starts afresh, at full speed
        lead = task.counted(pose_change(self._target, present), present)

        speeds = _size(twist)
        directions = twist / np.maximum(speeds, 1e-12)[:, None]
        ahead = (lead * directions).sum(axis=1)
        aside = lead - ahead[:, None] * directions
        pace = min(1.0, max(0.0, 1.5 * (1.0 - (_size(aside) / _STRAY).max())))
        self._held_up = self.twist * (pace < 1.0)
        # Feedback may undo at most half of the twist, so a reversal acts at once.
        most = np.minimum(0.5 * speeds / max(task.settings["gain"], 1e-9), _LEASH)
        lead = aside + ahead.clip(-most, most)[:, None] * directions

        task.set_target_pose(target := changed_pose(present, lead), pace * twist.ravel())
        self._target = changed_pose(target, pace * dt * twist)
        return True


def _size(vectors: Array) -> Array:
    return np.sqrt((vectors * vectors).sum(axis=-1))
