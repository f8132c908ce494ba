"""The bounds that every command passes."""

from bisect import bisect_right
from typing import Any

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.constraints.collision import Collisions
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.settings.settings import Settings
from redundancy_ik.solvers.scaling import Scaler


def filter_settings(config: Settings) -> list[dict[str, Any]]:
    """All that a safety filter depends on."""
    constraints = {each.name: (type(each), each.settings) for each in config.constraints}
    return [*map(config.group, ("limits", "joint_limits", "collision")), constraints]


class SafetyFilter:
    """Joint limits and constraints, such as collisions, as bounds on the next command.

    A step solves inside them, and braking is brought inside them. A parameter change that leaves
    them alone keeps the safety filter, and with it the contacts that it remembers.

    Attributes:
        bounds: their arrays, in a problem that has no tasks. A mobile base's entries are in its own
            axes, as are those of the motion.
        updates: the calls that refill them: joint limits, then constraints.
        straight: the angles that a step does not take an elbow across; NaN for other joints.
        commit: the call that turns a solver's answer in ``bounds.velocity`` into the command.
    """

    def __init__(self, kinematics: Kinematics, config: Settings, motion: Motion) -> None:
        self.settings = filter_settings(config)
        self.limits = JointLimits(config.robot, config.group("limits"), config.joint_limits)
        self.warnings = list(self.limits.warnings)
        constraints, self.collisions = list(config.constraints), None
        if config["collision.enabled"]:
            self.collisions = Collisions(config.group("collision"))
            self.collisions.prepare(config.robot)
            self.warnings += self.collisions.warnings
            constraints.insert(0, self.collisions)
        if constraints:
            # They look ahead at the last command, so a step may add only what a step can take back.
            self.limits.rates[1] = self.limits.rates[1:3].min(axis=0)
        kinematics.limits, capacity = self.limits, sum(each.capacity for each in constraints)
        self.bounds = bounds = Problem([], len(kinematics.q), capacity)
        bounds.q, bounds.velocity = kinematics.q, motion.velocity
        self.straight = np.full(len(bounds.q), np.nan)
        self._motion, self._joints = motion, self.limits.bind(bounds, motion, self.straight)
        self.updates, self.commit = [self._joints.update], self._joints.commit
        self.lead, self.set_lead = self._joints.lead, self._joints.set_lead  # for copies
        self._parts = [each.bind(kinematics, bounds, motion) for each in constraints]
        self._starts = [0] * len(constraints)  # of each one's rows
        if constraints:
            alone = self._parts[0].update if constraints == [self.collisions] else None
            self.updates += [self._joints.plan_braking, alone or self._refill_rows]
        self._checks = [part.allows for part in self._parts if part.allows]
        if self._checks:
            self.commit = self._check_and_commit
            self._points = np.zeros(
                (kernel.TRAJECTORY_COUNT * kernel.TRAJECTORY_POINTS, len(bounds.q))
            )
            self._ways = self._points.reshape(kernel.TRAJECTORY_COUNT, kernel.TRAJECTORY_POINTS, -1)
        self._scaler = Scaler(bounds)

    @property
    def is_moving(self) -> bool:
        """Whether zeros now would be a step in the velocity, or one that a jerk limit minds."""
        motion = self._motion
        is_limited = self.limits.rates[3] < np.inf
        return bool(motion.velocity.any() or (abs(motion.acceleration[is_limited]) > 1e-9).any())

    def admits(self, dt: float) -> bool:
        """Whether the robot, at the last command, could stop within these bounds."""
        bounds = self.bounds
        if not self._motion.velocity.any():  # a stop ends under the jerk limit that it was made for
            return not self.is_moving
        self._refill_for_stopping(dt)
        rows = slice(bounds.row_count)
        is_clear = np.all(bounds.rows[rows] @ self._motion.heading >= bounds.row_lower[rows])
        return bool(is_clear) and self._joints.admits()

    def steer(self, wanted: Array, dt: float) -> None:
        """Changes all joints' velocities in proportion towards ``wanted``, and brakes each one
        harder where a bound needs that."""
        self.aim(wanted, dt)
        self.commit()

    def aim(self, wanted: Array, dt: float) -> int:
        """The same, in a solver's place: it is yet to be committed."""
        self._refill_for_stopping(dt)
        return self._scaler.fit(wanted, self.bounds.row_count)

    def describe(self, row: int) -> str:
        """What a row of the last update is about."""
        part = bisect_right(self._starts, row) - 1
        return self._parts[part].describe(row - self._starts[part])

    def _check_and_commit(self) -> None:
        """An answer from which the robot could not stop clear of a constraint is moved towards
        braking, whose ways were checked a step ago. Braking keeps the joint bounds and every
        damper outside its margin, and so does any point between it and the answer."""
        velocity, braking = self._motion.velocity, self._motion.braking
        for share in (0.5, 0.5, 0.0):
            ways = self._ways[: self._joints.plan_trajectories(self._points)]
            if not len(ways) or all(allows(ways) for allows in self._checks):
                break
            velocity[:] = braking + share * (velocity - braking)
        self._joints.commit()

    def _refill_rows(self, dt: float) -> None:
        self.bounds.row_count = 0
        for index, part in enumerate(self._parts):
            self._starts[index] = self.bounds.row_count
            part.update(dt)

    def _refill_for_stopping(self, dt: float) -> None:
        """Without the pull back from inside a margin: a robot that is told to stop, stops."""
        bounds = self.bounds
        bounds.dt = dt
        for update in (self._joints.update_to_stop, *self.updates[1:]):
            update(dt)
        np.minimum(bounds.row_lower, 0.0, out=bounds.row_lower)
