"""The tasks at other joint positions than the step's."""

from collections.abc import Callable

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Model, Problem
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.stack import Stack


class Probe:
    """The same tasks, with arrays and kinematics of their own. To use it changes nothing else.

    Args:
        lay_out: takes kinematics, and ``axes``.
        axes: the base's that the rows are to be in. By default, those at the positions in question.
    """

    def __init__(
        self, present: Kinematics, lay_out: Callable[..., Stack], axes: Array | None = None
    ) -> None:
        self._present, self._base = present, present.robot.base
        self._own_axes = np.zeros((self._base.steered,) * 2)
        self.stack = lay_out(present.twin(), axes=self._own_axes if axes is None else axes)

    def evaluate(self, q: Array, dt: float) -> Problem:
        kinematics = self.stack.kinematics.move_like(self._present, q)
        self._base.fill_axes(self._own_axes, kinematics.q)
        self.stack.evaluate(dt)
        return self.stack.problem

    def model(self, dt: Callable[[], float]) -> Model:
        """For solvers, to whom a change of q is in the base's own axes, as a velocity is."""
        present, base = self._present, self._base

        def at(q: Array) -> Problem:
            there = (
                base.displaced(present.q, base.to_joint_axes(q - present.q, present.q))
                if base.size
                else q
            )
            return self.evaluate(there, dt())

        return Model(
            at,
            lambda: base.to_own_axes(present.mass_matrix(), present.q),
            lambda velocity: present.bias_torque(base.to_joint_axes(velocity.copy(), present.q)),
        )
