"""What a path needs of the task that it is for: a pose, or some joints of a posture."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.curve import Joints, Poses, Space
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask

MAX_POINTS = 20_000


class Aim(ABC):
    """Points and rates are those of ``references/curve.py``.

    Attributes:
        speeds, accelerations: what the robot is counted on for, for each part of a rate.
        speed: the one of those that turns ``blend_radius`` into a time.
    """

    task: Task
    space: Space
    speeds: Array
    accelerations: Array
    speed: float

    @abstractmethod
    def present(self, kinematics: Kinematics, velocity: Array) -> tuple[Array, Array]:
        """The robot's point, and its rate at this joint velocity."""

    @abstractmethod
    def start(self, point: Array) -> tuple[Array, Array]:
        """Sets the target, and returns it and its velocity as arrays to write in place."""

    def counted(self, change: Array, point: Array) -> Array:
        """What the task minds of a small change from this point."""
        return change


class PoseAim(Aim):
    def __init__(self, task: CartesianTask, kinematics: Kinematics) -> None:
        self.task: CartesianTask = task
        self.space = Poses()
        self.speeds, self.accelerations = np.array([task.caps(), task.braking(kinematics)])
        self.speed = task.caps()[0 if task.uses_position else 1]

    def present(self, kinematics: Kinematics, velocity: Array) -> tuple[Array, Array]:
        velocity = kinematics.robot.base.to_joint_axes(velocity.copy(), kinematics.q)
        twist = self.task.current_twist(kinematics, velocity)
        return self.task.current_pose(kinematics).homogeneous.ravel(), twist.reshape(2, 3)

    def start(self, point: Array) -> tuple[Array, Array]:
        return self.task.start_moving(point.reshape(4, 4), np.zeros(6))

    def counted(self, change: Array, point: Array) -> Array:
        return self.task.counted(change, pin.SE3(point.reshape(4, 4)))


class PostureAim(Aim):
    """The joints that it does not name keep their targets."""

    def __init__(self, task: PostureTask, kinematics: Kinematics, names: Sequence[str]) -> None:
        self.task: PostureTask = task
        self._names, limits = names, kinematics.limits
        self._columns = columns = [kinematics.robot.joint_names.index(name) for name in names]
        self.space: Joints = Joints(columns, task.wraps(kinematics)[columns])
        self.speeds = limits.max_velocity[columns] + 1e-9
        self.accelerations = 0.5 * limits.sure_acceleration[columns]
        self.speed = float(self.speeds.max())

    def present(self, kinematics: Kinematics, velocity: Array) -> tuple[Array, Array]:
        return kinematics.q[self._columns], velocity[self._columns, None]

    def start(self, point: Array) -> tuple[Array, Array]:
        return self.task.start_moving(dict(zip(self._names, point.tolist(), strict=True)))


def check_count(count: int, what: str) -> None:
    if not count:
        raise RedundancyIKError(f"the {what} is empty")
    if count > MAX_POINTS:
        raise RedundancyIKError(f"{count} points are over the limit of {MAX_POINTS}")


def points_of(task: Task, kinematics: Kinematics, targets: Any) -> tuple[Aim, Array]:
    """From a list of what the task's ``set_target`` takes."""
    if not isinstance(task, CartesianTask | PostureTask):
        raise RedundancyIKError(f"task '{task.name}' cannot follow a path: use set_target")
    if isinstance(targets, str | Mapping | pin.SE3) or not hasattr(targets, "__len__"):
        raise RedundancyIKError(f"the path of '{task.name}' must be a list, not {brief(targets)}")
    check_count(len(targets), "path")
    points: list[Any] = []
    for index, target in enumerate(targets):
        try:
            if isinstance(task, CartesianTask):
                points.append(task.next_pose(target, points[-1] if points else None))
            else:
                points.append(task.by_name(target, f"the target of '{task.name}'"))
                if points[-1].keys() != points[0].keys() or not points[0]:
                    raise RedundancyIKError("all points must name the same joints, one at least")
        except RedundancyIKError as error:
            raise RedundancyIKError(f"point {index}: {error}") from None
    if isinstance(task, CartesianTask):
        return PoseAim(task, kinematics), np.reshape(points, (-1, 16))
    aim = PostureAim(task, kinematics, list(points[0]))
    return aim, aim.space.unwrapped(np.array([[p[name] for name in points[0]] for p in points]))
