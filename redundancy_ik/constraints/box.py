"""The keep-in box."""

from collections.abc import Callable

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.constraints.dampers import Measured
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.offsets import OFFSET, placement_of
from redundancy_ik.model.robot import Robot

_COM = "com"


class BoxConstraint(Constraint):
    """Keeps a point p of a link, or the centre of mass, in a box: min ≤ p ≤ max, on each axis."""

    type = "box"
    parameters = (
        *Constraint.parameters,
        Parameter("frame", "", "The link to keep inside. `com`, or none: the centre of mass."),
        OFFSET,
        Parameter("base", "", "The link that the box is in. Default: `root_frame`.", "link"),
        Parameter("min", [], "The lowest x, y and z, in m. With two numbers, z is free."),
        Parameter("max", [], "The highest."),
    )

    def prepare(self, robot: Robot) -> None:
        settings, prefix = self.settings, self.prefix
        low, high = np.array(settings["min"]), np.array(settings["max"])
        if len(low) not in (2, 3) or len(high) != len(low):
            raise RedundancyIKError(f"{prefix}min and max need x, y and z each, or x and y")
        if (narrow := high - low <= 2.0 * settings["margin"]).any():
            axis = "xyz"[narrow.argmax()]
            raise RedundancyIKError(f"{prefix}max must be over two margins above min, in {axis}")
        self.size, self._ends = 2 * len(low), np.array([low, high])
        self._offset = placement_of(settings["offset"], f"{prefix}offset")
        frame = settings["frame"]
        try:
            is_com = not frame or (frame == _COM and frame not in robot.link_names)
            self._frame = None if is_com else robot.check_link(frame)
            if is_com:
                robot.center_of_mass(np.zeros(len(robot.joint_names)))
        except RedundancyIKError as error:
            raise RedundancyIKError(f"{prefix}frame: {error}") from None
        if is_com and settings["offset"]:
            raise RedundancyIKError(f"{prefix}offset needs a link in frame")

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        base, (low, high) = self.settings["base"] or None, self._ends
        if self._frame is None:
            point, jacobian = kinematics.center_of_mass(base)
        else:
            point = kinematics.pose(self._frame, base).act(self._offset.translation)
            jacobian = kinematics.jacobian(self._frame, base, self._offset.translation)
        point, jacobian = point[: len(low)], jacobian[: len(low)]
        return np.concatenate([jacobian, -jacobian]), np.concatenate([point - low, high - point])

    def bind_source(self, kinematics: Kinematics, measured: Measured) -> Callable[[], None]:
        if self._frame is None or kinematics.robot.base.steered or type(self) is not BoxConstraint:
            return super().bind_source(kinematics, measured)
        chain = kinematics.chain(self._frame, self.settings["base"], self._offset)
        return kernel.BoxDistances(chain, self._ends, measured).measure

    def describe(self, index: int) -> str:
        return self._worded(index, "at")

    def describe_breach(self, index: int) -> str:
        return self._worded(index, "past the margin of")

    def _worded(self, index: int, where: str) -> str:
        end, axis = divmod(index, self.size // 2)
        what = f"'{self._frame}'" if self._frame else "the centre of mass"
        side = f"the {('min', 'max')[end]} {'xyz'[axis]}"
        return f"{what} is {where} {side} of the box '{self.name}'"
