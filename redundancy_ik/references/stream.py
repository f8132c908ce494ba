"""Turns samples of a moving target into a smooth one with its velocity.

The filter's input glides evenly to an aim. The filter is critically damped and of second order, so
the target's acceleration is continuous. The aim is the sample, carried along the samples' velocity
v̂ to make up for the filter's delay, the sample's age and the glide. With the ``prediction`` p:

    aim = sample + v̂ × (p × delay + b × (age + glide)),    b = min(2 p, 1)
    glide = max((1 − b) × period, 1/30 s),    delay = (1 + 1.8 p) / 32 s

After the glide, the aim moves on at b v̂ until the next sample comes, or is given up for lost. Such
a filter never overshoots its input, so with no prediction the target never passes a sample. The
glide's speed is capped, and with it the target's. It runs in the kernel.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik import kernel
from redundancy_ik.base.arrays import LARGEST, Array, checked_pose
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.poses import changed_pose, pose_change, rolled_like
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask

GAP = 0.25  # s: samples that are further apart are separate goals


class Stream(ABC):
    """It starts at the next step, from where the robot then is. Until then, its sample is the goal.

    It moves a target by parts: a pose's shift and turn, or each joint.
    """

    sample: Any

    def __init__(self, task: Any, first: Any, age: float, sample: Array, parts: int) -> None:
        self._task, self.sample = task, sample
        self._age, self._since, self._dt = age, 0.0, 0.0
        self._filter: kernel.Stream | None = None
        self._ability, self._settings = np.zeros((3, parts)), None
        self._store(first)
        task.stop_target(self.sample)
        task.has_goal = True

    def is_overtaken(self, age: float) -> bool:
        """Whether a sample of this age is older than the last. Time is known only to a step."""
        return self._filter is not None and age > self._age + self._since + self._dt

    def add(self, sample: Any, age: float) -> None:
        """Takes what the task's ``sample_for`` gives."""
        self._store(sample)
        self._age, self._since = age, 0.0
        if self._filter:
            self._filter.add(age)

    def advance(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> bool:
        task = self._task
        if task.settings is not self._settings:
            self._settings = task.settings
            self._ability[:2] = self._speed_and_braking(kinematics)
            self._ability[2] = task.settings["prediction"]
        if self._filter is None:
            velocity = kinematics.robot.base.to_joint_axes(velocity.copy(), kinematics.q)
            start = self._start(kinematics, velocity)
            self._filter = kernel.Stream(self.sample, *start, self._ability, GAP, self._age)
        self._since += dt
        self._dt = dt
        if self._filter.advance(dt):
            return True
        task.stop_target(self.sample)
        return False

    @abstractmethod
    def _store(self, sample: Any) -> None:
        """Checks it, and copies it into ``sample``."""

    @abstractmethod
    def _start(self, kinematics: Kinematics, velocity: Array) -> tuple[Array, Array, Array | None]:
        """The task's target and its velocity, set to the robot's; and the joints that wrap."""

    @abstractmethod
    def _speed_and_braking(self, kinematics: Kinematics) -> Any:
        """What the robot can do, for each part."""


class PoseStream(Stream):
    def __init__(self, task: CartesianTask, first: Any, age: float) -> None:
        self._slot = kernel.Slot(sample := np.eye(4), LARGEST, pose=True)
        super().__init__(task, first, age, sample, 2)

    def _store(self, sample: Any) -> None:
        if self._filter and (axis := self._task.free_axis):  # its roll would use up the speed cap
            pose = pin.SE3(checked_pose(sample, f"the target of '{self._task.name}'"))
            sample = rolled_like(pose, pin.SE3(self.sample), axis)
        if not self._slot.store(getattr(sample, "homogeneous", sample)):
            self.sample[:] = checked_pose(sample, f"the target of '{self._task.name}'")

    def _start(self, kinematics: Kinematics, velocity: Array) -> tuple[Array, Array, None]:
        task, first = self._task, pin.SE3(self.sample)
        # What the task does not mind is taken from the sample, so that it costs no time.
        pose = changed_pose(first, way_to_frame(task, first, kinematics))
        twist = task.counted(task.current_twist(kinematics, velocity).reshape(2, 3), pose)
        target, rate = task.start_stream(pose, twist.ravel())
        return target, rate, None

    def _speed_and_braking(self, kinematics: Kinematics) -> Any:
        return self._task.caps(), self._task.braking(kinematics)


def way_to_frame(task: CartesianTask, start: pin.SE3, kinematics: Kinematics) -> Array:
    """What the task minds of the change from ``start`` to where its frame is."""
    pose = task.current_pose(kinematics)
    if task.free_axis:
        pose = rolled_like(pose, start, task.free_axis)
    return task.counted(pose_change(pose, start), pose)


class PostureStream(Stream):
    def __init__(self, task: PostureTask, first: Array, age: float) -> None:
        super().__init__(task, first, age, first.copy(), len(first))

    def _store(self, sample: Array) -> None:
        self.sample[:] = sample

    def _start(self, kinematics: Kinematics, velocity: Array) -> tuple[Array, Array, Array]:
        np.copyto(self.sample, self._task.target, where=np.isnan(self.sample))  # not named
        target, rate = self._task.start_stream(kinematics.q, velocity)
        return target, rate, self._task.wraps(kinematics)

    def _speed_and_braking(self, kinematics: Kinematics) -> Any:
        return kinematics.limits.max_velocity + 1e-9, 0.5 * kinematics.limits.sure_acceleration
