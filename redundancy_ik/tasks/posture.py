"""The posture task."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import LARGEST, Array, checked
from redundancy_ik.base.errors import RedundancyIKError, unknown
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.base import BLEND_RADIUS, KEEP_PATH, PREDICTION, WHOLE, Task, Update


class PostureTask(Task):
    """Joint positions: one row a joint. Continuous joints take the short way round.

    The target is an array in ``joint_names`` order, or a dict for some joints, which leaves the
    others' targets as they are. At the end of the stack it is the null-space vector z. A
    mobile base is no part of a posture: its entries of an array are ignored.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "posture"
    parameters = (
        replace(Task.parameters[0], default=1.0),
        *Task.parameters[1:],
        Parameter("joints", [], "The joints that count. Default: all.", "names"),
        PREDICTION,
        KEEP_PATH,
        BLEND_RADIUS,
    )
    can_end_stack = True
    assumed_curvature = 0.0

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._names: list[str] = []
        self._provisional: set[int] | None = None  # joints whose target the next step sets again

    def prepare(self, robot: Robot) -> None:
        for joint in self.settings["joints"]:
            if joint not in robot.arm_joint_names:
                error = _not_a_posture_joint(joint, robot.joint_names)
                raise RedundancyIKError(f"task.{self.name}.joints: {error}")
        self._counted = np.isin(robot.joint_names, self.settings["joints"] or robot.arm_joint_names)
        if not self._names:
            self._names, self._arm = robot.joint_names, robot.arm_joint_names
            self.size = len(self._names)
            self._target = np.full(self.size, np.nan)  # NaN: to be taken from the next state
            self._velocity = np.zeros(self.size)
            self._slot = kernel.Slot(self._target, LARGEST)

    def measure(self, kinematics: Kinematics) -> Array:
        return kinematics.q.copy()

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        rows = Rows.zeros(self.size, self.size)
        self._in_kernel(kinematics, rows)(1.0)
        return rows.jacobian, rows.error

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        return None if self._feed_forward is None else self._counted * self._velocity

    def set_target(self, target: Any, velocity: Any = None) -> None:
        if not self._names:
            raise RedundancyIKError(f"task '{self.name}' needs a controller before a target")
        if velocity is not None or self._feed_forward is not None or not self._slot.store(target):
            positions = self.sample_for(target)
            if velocity is not None:
                what = f"the velocity of '{self.name}'"
                velocity = self._merged(velocity, np.zeros(self.size), what)
            self._target[:], self._feed_forward = positions, velocity
            self._velocity[:] = 0.0 if velocity is None else velocity
        if self._provisional:
            named = map(self._names.index, target if isinstance(target, Mapping) else self._names)
            self._provisional -= set(named)
        self.has_goal, self.reference = True, None

    def start_stream(self, q: Array, velocity: Array) -> tuple[Array, Array]:
        """Internal. Sets the target, and returns it and its velocity as arrays to write in
        place."""
        self._target[:], self._velocity[:], self._feed_forward = q, velocity, self._velocity
        return self._target, self._velocity

    def start_moving(self, target: Mapping[str, float]) -> tuple[Array, Array]:
        """Internal. The same for some joints, from rest."""
        self.set_target(target)
        self._feed_forward = self._velocity
        return self._target, self._velocity

    def by_name(self, values: Any, what: str) -> dict[str, float]:
        """Internal. Checks what would do as a target, and gives it for the joints that it names."""
        merged = dict(
            zip(self._names, self._merged(values, self._target, what).tolist(), strict=True)
        )
        return {
            name: merged[name] for name in (values if isinstance(values, Mapping) else self._arm)
        }

    def stop_target(self, sample: Array | None = None) -> None:
        self._target[:], self._velocity[:] = self._target if sample is None else sample, 0.0
        self.reference = self._feed_forward = None

    def wraps(self, kinematics: Kinematics) -> Array:
        """Internal. 1 for each joint that takes the short way round."""
        limits = kinematics.limits
        unlimited = np.isinf(limits.min_position) & np.isinf(limits.max_position)
        return (kinematics.robot.continuous & unlimited).astype(float)

    def sample_for(self, target: Any) -> Array:
        sample = self.reference.sample if self.reference else None
        others = self._target if sample is None else sample
        return self._merged(target, others, f"the target of '{self.name}'")

    @property
    def is_unset(self) -> bool:
        return super().is_unset or bool(self._provisional or np.isnan(self._target).any())

    def activate(self, kinematics: Kinematics, is_final: bool = True) -> None:
        unset = self._provisional or set()
        if not self.has_goal:
            super().activate(kinematics)
            unset = set(range(self.size))
        elif not self._slot.store(self._target):  # it has a NaN. Asking NumPy costs several steps
            unset |= set(np.flatnonzero(np.isnan(self._target)).tolist())
        if unset and self.has_goal:
            self._target[list(unset)] = kinematics.q[list(unset)]
        self._provisional = None if is_final else unset

    def drop_goal(self) -> None:
        super().drop_goal()
        self._target[:] = np.nan

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [True] * self.size

    def feedback_law(self, kinematics: Kinematics) -> Callable[[Array, float], Array]:
        most = kinematics.limits.sure_acceleration
        return lambda error, gain: error * np.minimum(gain, np.sqrt(most / (abs(error) + 1e-300)))

    def bind(self, kinematics: Kinematics, rows: Rows, part: slice = WHOLE) -> Update:
        if self.overrides("evaluate", "feed_forward"):
            return super().bind(kinematics, rows, part)
        return self._in_kernel(kinematics, rows)

    def _in_kernel(self, kinematics: Kinematics, rows: Rows) -> Update:
        share = self._counted.astype(float)
        rows.jacobian[:] = np.diag(rows.weights * share)
        return kernel.PostureRows(
            q=kinematics.q,
            target=self._target,
            velocity=self._velocity,
            wraps=self.wraps(kinematics),
            share=share,
            acceleration=kinematics.limits.sure_acceleration,
            gain=self.settings["gain"],
            rows=rows,
        ).update

    def _merged(self, values: Any, others: Array, what: str) -> Array:
        if not isinstance(values, Mapping):
            return checked(values, (self.size,), what)
        for joint in values:
            if joint not in self._arm:
                raise RedundancyIKError(f"{what}: {_not_a_posture_joint(joint, self._names)}")
        merged = others.copy()
        places = [self._names.index(joint) for joint in values]
        merged[places] = checked(list(values.values()), (len(values),), what)
        return merged


def _not_a_posture_joint(joint: str, names: list[str]) -> RedundancyIKError:
    if joint in names:
        return RedundancyIKError(f"'{joint}' is the base's: move that with a pose task on its link")
    return unknown("commanded joint", joint, names)
