"""A springy surface for the simulated tool to touch, and the sensor that feels it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array, checked, checked_direction
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.offsets import OFFSET, placement_of
from redundancy_ik.model.robot import Robot

_GRIP = 5e-4  # m that the tool's tip is dragged before it slides


class Surface:
    """A plane, a ball or a bowl, by the parameters ``sim.surface.*``. Only the tool's centre point
    touches it.

    Args:
        given: all parameters, with the defaults of ``sim.*``.

    Attributes:
        link: the ``frame`` of the task ``sim.wrench``.
        push: a further force on the tool, as of a hand, along the axes of the root, in N.
    """

    def __init__(self, robot: Robot, given: Mapping[str, Any]) -> None:
        self.link, self._tip = sensed_tool(robot, given)
        self._kinematics, self.push = Kinematics(robot), np.zeros(3)
        point, shape = given["sim.surface.point"], (len(robot.arm_joint_names),)
        self._point = checked(point, (3,), "sim.surface.point") if point else None
        self._normal = checked_direction(given["sim.surface.normal"], "sim.surface.normal")
        self._radius, self._stiffness, self._friction = (
            given[f"sim.surface.{key}"] for key in ("radius", "stiffness", "friction")
        )
        stiffness = given["sim.stiffness"]
        stiffness = (
            checked(stiffness, shape, "sim.stiffness") if stiffness else np.full(shape, np.inf)
        )
        if stiffness.min() <= 0.0:
            raise RedundancyIKError("sim.stiffness must be above 0")
        self._compliance = np.r_[np.zeros(robot.base.size), 1.0 / stiffness]
        self._stuck: Array | None = None  # where friction holds the tip

    def wrench(self, q: Array) -> Array:
        """On the tool, along the axes of ``link`` and about its origin. It moves the friction
        on."""
        self._kinematics.update(q)
        pose = self._kinematics.pose(self.link)
        tip = pose.act(self._tip)
        depth, normal = self._depth(tip)
        drag = np.zeros(3) if self._stuck is None else self._stuck - tip
        drag -= (drag @ normal) * normal
        drag *= _GRIP / max(_GRIP, float(np.linalg.norm(drag)))
        self._stuck = tip + drag if depth else None
        force = self._stiffness * depth * (normal + self._friction / _GRIP * drag) + self.push
        force = force @ pose.rotation
        return np.r_[force, np.cross(self._tip, force)]

    def deflection(self, q: Array) -> Array:
        """By how much the surface bends springy joints that would otherwise rest at ``q``."""
        if not self._compliance.any():
            return self._compliance
        self._kinematics.update(q)
        depth, normal = self._depth(self._kinematics.pose(self.link).act(self._tip))
        lever = normal @ self._kinematics.jacobian(self.link, None, self._tip)[:3]
        give = self._compliance * lever
        return give * depth / (1.0 / self._stiffness + lever @ give)

    def _depth(self, tip: Array) -> tuple[float, Array]:
        """And the outward direction there."""
        if self._point is None:
            return 0.0, self._normal
        if not self._radius:
            return max(0.0, float((self._point - tip) @ self._normal)), self._normal
        outward = tip - self._point + self._radius * self._normal
        distance = np.copysign(np.linalg.norm(outward) + 1e-12, self._radius)
        return max(0.0, float(self._radius - distance)), outward / distance


def sensed_tool(robot: Robot, given: Mapping[str, Any]) -> tuple[str, Array]:
    """The ``frame`` of the task ``sim.wrench``, and its tool's centre point in that link."""
    prefix = f"task.{given['sim.wrench']}."
    link = given.get(f"{prefix}frame") or (given.get("frame") if prefix == "task.tool." else "")
    if not link:
        raise RedundancyIKError(f"sim.wrench: there is no {prefix}frame")
    name = f"{prefix}offset"
    offset = placement_of(OFFSET.check(given.get(name, []), name), name)
    return robot.check_link(link), np.array(offset.translation)
