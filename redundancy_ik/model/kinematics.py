"""A robot at one configuration, with its limits and among its obstacles."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.forward import ForwardKinematics
from redundancy_ik.model.geometry.obstacles import Obstacles
from redundancy_ik.model.robot import Robot


class Limits(Protocol):
    min_position: Array
    max_position: Array
    max_velocity: Array
    sure_acceleration: Array
    inner: Array
    reaction_time: float


@dataclass
class _Plain:
    min_position: Array
    max_position: Array
    max_velocity: Array
    sure_acceleration: Array
    inner: Array
    reaction_time: float = 0.0


class Kinematics(ForwardKinematics):
    """What a task sees: poses, Jacobians and dynamics at the present joint positions.

    Args:
        robot: see ``Robot.from_urdf``.
        obstacles: to share with another. By default it has its own.

    Attributes:
        q: the joint positions, in ``robot.joint_names`` order, in rad or m.
        robot: the robot.
        obstacles: the obstacles, by name.
    """

    robot: Robot

    def __init__(self, robot: Robot, obstacles: Obstacles | None = None) -> None:
        super().__init__(robot)
        self.obstacles = Obstacles(self) if obstacles is None else obstacles
        n = len(self.q)
        # Those in force: a controller puts its own here.
        ends = np.array([robot.min_position, robot.max_position])
        self.limits: Limits = _Plain(ends[0], ends[1], np.full(n, np.inf), np.full(n, np.inf), ends)

    def twin(self) -> "Kinematics":
        """Internal. A copy to try other joint positions on, among the same obstacles."""
        twin = Kinematics(self.robot, self.obstacles)
        twin.limits = self.limits
        return twin.move_like(self, self.q)

    def move_like(self, other: "Kinematics", q: ArrayLike) -> "Kinematics":
        """Internal. Moves to ``q``, with the other's uncommanded joints. Returns itself."""
        self.positions[len(self.q) :] = other.positions[len(self.q) :]
        self.update(q)
        return self
