"""The posture task."""

from collections.abc import Mapping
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
from redundancy_ik.tasks.base import PREDICTION, Task, Update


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
    )
    can_end_stack = True
    assumed_curvature = 0.0

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._names: list[str] = []

    def prepare(self, robot: Robot) -> None:
        for joint in self.settings["joints"]:
            if joint not in robot.arm_joint_names:
                error = _not_a_posture_joint(joint, robot.joint_names)
                raise RedundancyIKError(f"task.{self.name}.joints: {error}")
        if not self._names:
            self._names, self._arm = robot.joint_names, robot.arm_joint_names
            self.size = len(self._names)
            self._target = np.full(self.size, np.nan)  # NaN: to be taken from the next state
            self._velocity = np.zeros(self.size)
            self._slot = kernel.Slot(self._target, LARGEST)

    def measure(self, kinematics: Kinematics) -> Array:
        return kinematics.q.copy()

    def set_target(self, target: Any, velocity: Any = None) -> None:
        if not self._names:
            raise RedundancyIKError(f"task '{self.name}' needs a controller before a target")
        if velocity is not None or self._feed_forward is not None or not self._slot.store(target):
            positions = self._checked_sample(target)
            if velocity is not None:
                what = f"the velocity of '{self.name}'"
                velocity = self._merged(velocity, np.zeros(self.size), what)
            self._target[:], self._feed_forward = positions, velocity
            self._velocity[:] = 0.0 if velocity is None else velocity
        self.has_goal, self._stream_sample = True, None

    def stream_to(self, target: Array, velocity: Array) -> None:
        self._target[:], self._velocity[:], self._feed_forward = target, velocity, velocity

    def end_stream(self) -> None:
        self.stream_to(self._stream_sample, np.zeros(self.size))
        self._stream_sample = self._feed_forward = None

    def check_joints(self, values: Mapping[str, float], what: str) -> None:
        """Internal. Refuses names and numbers that would not do as a target."""
        self._merged(values, self._target, what)

    def wraps(self, kinematics: Kinematics) -> Array:
        """Internal. 1 for each joint that takes the short way round."""
        limits = kinematics.limits
        unlimited = np.isinf(limits.min_position) & np.isinf(limits.max_position)
        return (kinematics.robot.continuous & unlimited).astype(float)

    def _checked_sample(self, target: Any) -> Array:
        others = self._stream_sample if self.is_streamed else self._target
        return self._merged(target, others, f"the target of '{self.name}'")

    @property
    def is_unset(self) -> bool:
        return super().is_unset or bool(np.isnan(self._target).any())

    def activate(self, kinematics: Kinematics) -> None:
        super().activate(kinematics)
        if not self._slot.store(self._target):  # it has a NaN. Asking NumPy costs several steps
            np.copyto(self._target, kinematics.q, where=np.isnan(self._target))

    def drop_goal(self) -> None:
        super().drop_goal()
        self._target[:] = np.nan

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [True] * self.size

    def bind(self, kinematics: Kinematics, rows: Rows) -> Update:
        chosen = self.settings["joints"] or self._arm
        share = np.isin(self._names, chosen).astype(float)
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
