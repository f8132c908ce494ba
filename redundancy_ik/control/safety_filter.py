"""The ranks above every task: the joints' limits, coming no nearer, and getting away."""

from collections.abc import Callable
from typing import Any

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.constraints.collision import Collisions
from redundancy_ik.constraints.dampers import Slot
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.settings.settings import Settings
from redundancy_ik.solvers.scaling import Scaler


def filter_settings(settings: Settings) -> list[dict[str, Any]]:
    """All that a safety filter depends on."""
    constraints = {each.name: (type(each), each.settings) for each in settings.constraints}
    return [*map(settings.group, ("limits", "joint_limits", "collision")), constraints]


class SafetyFilter:
    """Joint limits and constraints, such as collisions, as bounds on the next command.

    Every solve is inside them, whether it is for the tasks or for braking. A parameter change that
    leaves them alone keeps the filter, and with it the contacts that it remembers.

    Attributes:
        bounds: their arrays, in a problem that has no tasks. A base's entries are in its own axes.
        updates: the calls that refill them: joint limits, then constraints.
        straight: the angles that a step does not take an elbow across; NaN for other joints.
        commit: the call that turns ``bounds.answer`` into the command, ``motion.velocity``.
    """

    def __init__(self, kinematics: Kinematics, settings: Settings, motion: Motion) -> None:
        self.settings, self.motion = filter_settings(settings), motion
        self.limits = JointLimits(settings.robot, settings.group("limits"), settings.joint_limits)
        self.warnings = list(self.limits.warnings)
        constraints, self.collisions = list(settings.constraints), None
        if settings["collision.enabled"]:
            self.collisions = Collisions(settings.group("collision"))
            self.collisions.prepare(settings.robot)
            self.warnings += self.collisions.warnings
            constraints.insert(0, self.collisions)
        if constraints:
            # They look ahead at the last command, so a step may add only what a step can take back.
            self.limits.rates[1] = self.limits.rates[1:3].min(axis=0)
        kinematics.limits, capacity = self.limits, sum(each.capacity for each in constraints)
        self.bounds = bounds = Problem([], len(kinematics.q), capacity)
        bounds.q, self.straight = kinematics.q, np.full(len(bounds.q), np.nan)
        self._joints = joints = self.limits.bind(bounds, motion, self.straight)
        self.updates: list[Callable[[float], Any]] = [joints.update]
        self.commit, self.lead, self.set_lead = joints.commit, joints.lead, joints.set_lead
        self.highest_rate = joints.highest_rate
        self._starts = starts = np.zeros(len(constraints) + 1)  # of each one's rows; and their end
        slots = (Slot(bounds, motion, starts[i : i + 2]) for i in range(len(constraints)))
        self._parts = [each.bind(kinematics, next(slots)) for each in constraints]
        bounds.rows_in_use = starts[-1:]
        self._scaler = Scaler(bounds)
        if constraints:
            self.updates += [joints.plan_braking, *(part.update for part in self._parts)]
        if checks := [part.allows for part in self._parts if part.allows]:
            self.commit = _checked_commit(joints, checks, bounds.answer, motion.braking)

    @property
    def is_moving(self) -> bool:
        """Whether zeros now would be a step in the velocity, or one that a jerk limit minds."""
        motion = self.motion
        is_limited = self.limits.rates[3] < np.inf
        return bool(motion.velocity.any() or (abs(motion.acceleration[is_limited]) > 1e-9).any())

    def admits(self, dt: float) -> bool:
        """Whether the robot, at the last command, could stop within these bounds."""
        bounds = self.bounds
        if not self.motion.velocity.any():  # a stop ends under the jerk limit that it was made for
            return not self.is_moving
        self._refill_for_stopping(dt)
        rows = slice(bounds.row_count)
        is_clear = np.all(bounds.rows[rows] @ self.motion.heading >= bounds.row_lower[rows])
        return bool(is_clear) and self._joints.admits()

    def aim(self, wanted: Array, dt: float) -> int:
        """In a solver's place: changes all joints' velocities in proportion towards ``wanted``, and
        brakes each one harder where a bound needs that. Nothing is led back from a margin."""
        self._refill_for_stopping(dt)
        return self._scaler.fit(wanted, self.bounds.row_count)

    def stop_joints(self, signs: Array, dt: float) -> None:
        """After the updates: these joints brake, if they move this way, and go no further. They
        brake no harder than all joints together would, so that keeps the constraints possible."""
        self._joints.plan_braking(dt)
        lower, upper, braking = self.bounds.lower, self.bounds.upper, self.motion.braking
        np.copyto(upper, np.maximum(braking, 0.0).clip(lower, upper), where=signs > 0.0)
        np.copyto(lower, np.minimum(braking, 0.0).clip(lower, upper), where=signs < 0.0)

    def describe(self, row: int, is_broken: bool = False) -> str:
        """What a row of the last update is about."""
        part = int(self._starts.searchsorted(row, side="right")) - 1
        return self._parts[part].describe(row - int(self._starts[part]), is_broken)

    def _refill_for_stopping(self, dt: float) -> None:
        """A robot that is told to stop, stops: it does not get away from anything."""
        bounds = self.bounds
        for update in (self._joints.update_to_stop, *self.updates[1:]):
            update(dt)
        np.minimum(bounds.row_lower, 0.0, out=bounds.row_lower)


def _checked_commit(
    joints: kernel.JointBounds,
    checks: list[Callable[[Array, int], bool]],
    answer: Array,
    braking: Array,
) -> Callable[[], None]:
    """An answer from which the robot could not stop clear of a constraint is moved towards braking,
    whose trajectories were checked a step ago. Braking keeps the joint bounds and every damper
    outside its margin, and so does any point between it and the answer."""
    points = np.zeros((kernel.TRAJECTORY_COUNT * kernel.TRAJECTORY_POINTS, len(answer)))

    def is_safe() -> bool:
        if count := joints.plan_trajectories(points):
            for allows in checks:
                if not allows(points, count):
                    return False
        return True

    def commit() -> None:
        for share in (0.5, 0.5, 0.0):
            if is_safe():
                break
            answer[:] = braking + share * (answer - braking)
        joints.commit()

    return commit
