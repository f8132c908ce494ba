"""The tasks whose rows are entries of a frame's twist."""

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.base import WHOLE, Update
from redundancy_ik.tasks.cartesian import CartesianTask


class FrameTask(CartesianTask):
    """A frame's position and rotation, filled in by the kernel unless a subclass has its own
    ``evaluate`` or ``feed_forward``.

    The position error is p* − p. The rotation error is the rotation vector of R* Rᵀ; with a
    mask, the twist about the free axis, or all but the twist about the one kept axis, is left out.
    """

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        rows = Rows.zeros(len(self.axes()), len(kinematics.q))
        self._in_kernel(kinematics, rows, WHOLE, (np.inf, np.inf)).update(1.0)
        return rows.jacobian, rows.error

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        return self._twist[self.axes()] if self._moving else None

    def bind(self, kinematics: Kinematics, rows: Rows, part: slice = WHOLE) -> Update:
        if self.overrides("evaluate", "feed_forward"):
            return super().bind(kinematics, rows, part)
        return self._in_kernel(kinematics, rows, part, self.braking(kinematics)).update

    def _in_kernel(
        self, kinematics: Kinematics, rows: Rows, part: slice, braking: tuple[float, float]
    ) -> kernel.FrameRows:
        return kernel.FrameRows(
            chain=kinematics.chain(self.frame, self.base, self.offset),
            target=self._pose,
            velocity=self._twist,
            is_streamed=self._is_streamed,
            axes=self.axes()[part],
            gain=self.settings["gain"],
            caps=self.caps(),
            braking=braking,
            rows=rows,
        )
