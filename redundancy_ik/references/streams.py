"""The streams of a controller's tasks."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.poses import changed_pose, pose_change
from redundancy_ik.references.stream import Space, Stream
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask

_RADIANS = 3.0  # that count as a metre, in a stream's thresholds


class _Followed(ABC):
    """A task and its stream. That starts at the next step, from where the robot then is."""

    space: Space

    def __init__(self, task: Any, sample: Any) -> None:
        self.task, self.first = task, sample
        self.stream: Stream | None = None

    def add(self, sample: Any) -> None:
        if self.stream is None:
            self.first = sample
        else:
            self.stream.add(sample)

    def advance(self, kinematics: Kinematics, velocity: Array, dt: float) -> bool:
        """Returns whether it goes on."""
        if self.stream is None:
            self.stream = Stream(self.space, self.first, *self.start(kinematics, velocity))
        prediction = self.task.settings["prediction"]
        moved = self.stream.advance(dt, prediction, *self.ability(kinematics))
        if moved is None:
            self.task.end_stream()
        else:
            self.task.stream_to(moved[0], moved[1].ravel())
        return moved is not None

    @abstractmethod
    def start(self, kinematics: Kinematics, velocity: Array) -> tuple[Any, Array]:
        """The task's present value and velocity."""

    @abstractmethod
    def ability(self, kinematics: Kinematics) -> tuple[Array, Array]:
        """The speed and the deceleration to keep to, for each part."""


class _FollowedPose(_Followed):
    space = Space(pose_change, changed_pose, np.array([[1.0], [_RADIANS]]))
    _known: tuple[Any, Any] = None, None  # the task's settings, and its ability under them

    def start(self, kinematics: Kinematics, velocity: Array) -> tuple[pin.SE3, Array]:
        task, pose = self.task, self.task.current_pose(kinematics)
        # What the task does not mind is taken from the sample, so that it costs no time.
        pose = changed_pose(self.first, task.counted(pose_change(pose, self.first), pose))
        return pose, task.counted(task.current_twist(kinematics, velocity).reshape(2, 3), pose)

    def ability(self, kinematics: Kinematics) -> tuple[Array, Array]:
        if self._known[0] is not self.task.settings:
            both = np.array([self.task.caps(), self.task.braking(kinematics)])[..., None]
            self._known = self.task.settings, (both[0], both[1])
        return self._known[1]


class _FollowedPosture(_Followed):
    def start(self, kinematics: Kinematics, velocity: Array) -> tuple[Array, Array]:
        self.first[:] = np.where(np.isnan(self.first), self.task.target, self.first)  # not named
        return kinematics.q.copy(), velocity[:, None].copy()

    def advance(self, kinematics: Kinematics, velocity: Array, dt: float) -> bool:
        if self.stream is None:
            wraps = self.task.wraps(kinematics)

            def minus(to: Array, start: Array) -> Array:
                return (to - start - wraps * math.tau * np.round((to - start) / math.tau))[:, None]

            size = np.full((len(wraps), 1), _RADIANS)
            self.space = Space(minus, lambda q, change: q + change[:, 0], size)
        return super().advance(kinematics, velocity, dt)

    def ability(self, kinematics: Kinematics) -> tuple[Array, Array]:
        limits = kinematics.limits
        return limits.max_velocity[:, None] + 1e-9, 0.5 * limits.sure_acceleration[:, None]


class Streams(dict[Task, _Followed]):
    """By task. It is empty, and costs a step nothing, while no task follows a stream."""

    def take(self, task: Task, sample: Any) -> None:
        """A checked sample, as ``task.follow`` passes it on."""
        if task in self and task.is_streamed:
            self[task].add(sample)
        else:
            assert isinstance(task, CartesianTask | PostureTask)
            kind = _FollowedPose if isinstance(task, CartesianTask) else _FollowedPosture
            self[task] = kind(task, sample)

    def advance(self, kinematics: Kinematics, velocity: Array, dt: float) -> None:
        """Sets the targets for a step. ``velocity`` is the last command."""
        for task, followed in list(self.items()):
            if not (task.is_streamed and followed.advance(kinematics, velocity, dt)):
                del self[task]

    def end(self) -> None:
        """Each task's last sample becomes its goal."""
        for task in self:
            if task.is_streamed:
                task.end_stream()
        self.clear()
