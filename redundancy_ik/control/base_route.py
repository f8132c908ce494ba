"""The joint velocity that takes a robot with a mobile base along a route."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from redundancy_ik.base.arrays import Array, nearest_turn
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.mobile_base import YAW
from redundancy_ik.model.robot import Robot
from redundancy_ik.planning.base_placement import legs
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask

_GAIN = 5.0  # 1/s, at most
_BRAKING = 0.4  # the share of a joint's acceleration that it counts on
_CORNER, _END = 0.02, 0.001  # rad: this near, it goes on to the next corner, or has arrived
_PATIENCE = 1.0  # s without coming nearer, after which the route counts as blocked
_STEERING, _PURSUIT = 2.0, 0.1  # 1/s of the bearing to a corner; m before it, where that ends
_KEPT_SHARE = 0.3  # of the speed limits. Kept tasks stray with the square of the speed


class BaseRoute:
    """From corner to corner on straight lines, which it keeps by nearly stopping at each. The
    ``kept`` tasks stay above that motion, and the ``moved`` ones keep to their speed caps.

    Attributes:
        is_over: whether the robot has arrived, or cannot go on.
    """

    def __init__(
        self,
        robot: Robot,
        limits: JointLimits,
        corners: Sequence[Array],
        kept: Collection[Task],
        moved: Collection[Task],
    ) -> None:
        self.kept, self._base = kept, robot.base
        self._is_steered = robot.mobile_base == "differential"
        self._continuous, self._q = np.flatnonzero(robot.continuous), corners[0]
        self._capped = [task for task in moved if isinstance(task, CartesianTask)]
        speed = limits.rates[0] * (_KEPT_SHARE if kept else 1.0)
        self._slowness = np.divide(1.0, speed, out=np.zeros_like(speed), where=speed > 0.0)
        self._corners = [corners[0]]
        for corner in corners[1:]:
            self._corners += legs(self._corners[-1], corner) if self._is_steered else [corner]
        self._nearest, self._waited = np.inf, 0.0
        self.is_over = False

    def _left(self) -> tuple[Array, float]:
        """The way to the next corner, with a base's in its own axes. And for a differential base,
        which cannot go sideways, the rate at which to turn towards it instead."""
        left = self._base.to_own_axes(self._corners[0] - self._q, self._q)
        if not self._is_steered:
            return left, 0.0
        (ahead, aside), left[1] = left[:2], 0.0
        if abs(ahead) < _PURSUIT:
            return left, 0.0
        left[YAW] = 0.0
        return left, _STEERING * math.atan(aside / ahead)

    def velocity(
        self, kinematics: Kinematics, safety: SafetyFilter, dt: float, override: float
    ) -> Array:
        """For a step, with a base's part in its own axes."""
        limits, hold = kinematics.limits, max(safety.motion.times[0], dt)
        self._q = nearest_turn(kinematics.q, self._q, self._continuous)
        left = np.abs(self._left()[0])
        # What a differential base has not driven before it turns, it can never make up.
        is_driven = not self._is_steered or left[0] < _END
        if len(self._corners) > 1 and left.max() < _CORNER and is_driven:
            del self._corners[0]
            self._nearest = np.inf
        left, turning = self._left()
        distance = float(np.linalg.norm(left))
        self._waited += dt * override
        if distance < self._nearest - _END:
            self._nearest, self._waited = distance, 0.0
        self.is_over = self._waited > _PATIENCE or distance < _END
        # The time in which the rest would be covered, at the speed of now.
        time = max(
            1.0 / _GAIN,
            np.e * limits.reaction_time + 2.0 * hold,
            (np.abs(left) * self._slowness).max(),
            np.sqrt((np.abs(left) / limits.sure_acceleration).max() / (2.0 * _BRAKING)),
        )
        way = self._base.to_joint_axes(left.copy(), self._q)
        for task in self._capped:
            speeds = np.linalg.norm(task.current_twist(kinematics, way).reshape(2, 3), axis=1)
            time = max(time, *(speeds / task.caps())[[task.uses_position, task.uses_rotation]])
        wanted = left / time
        if turning:
            wanted[YAW] = turning
        return override * wanted
