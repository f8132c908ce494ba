"""Turns goals that depend on when they come into references: streams, jogs and paths."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.aims import PoseAim, PostureAim, check_count
from redundancy_ik.references.lines import Lines
from redundancy_ik.references.stream import GAP
from redundancy_ik.references.trajectory import JointPoints, Trajectory, Waypoint
from redundancy_ik.tasks.base import BLEND_RADIUS, Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask

_Meanwhile = Callable[[Callable[[], Any]], Any]
"""Runs work that can take long."""


class TimedGoals:
    """Times are the caller's. ``locate`` gives the kinematics at such a time."""

    def __init__(self, controller: Controller, locate: Callable[[float], Kinematics]) -> None:
        self._controller, self._locate, self._running = controller, locate, controller.references
        # When each task last had a pose or a posture, and for which joints.
        self._aimed: WeakKeyDictionary[Task, dict[str, float]] = WeakKeyDictionary()

    def jog(self, now: float, task: CartesianTask, twist: Array, frame: str | None) -> None:
        """Moves the target at ``twist``, in the axes of ``frame``, for ``twist_timeout``."""
        self._locate(now)  # refuses while the joint state is stale
        self._running.jog(task, twist, frame, now)

    def jog_joints(self, now: float, task: PostureTask, velocities: Mapping[str, float]) -> None:
        """Moves these joints' targets at these velocities, for ``twist_timeout``."""
        self._locate(now)
        self._running.jog(task, velocities, None, now)
        self._aimed.pop(task, None)

    def aim(self, now: float, task: CartesianTask, pose: pin.SE3) -> None:
        """A lone pose is a goal. One that comes soon after another is a sample of a stream."""
        if self._follows_on(now, task, [""]):
            self._running.follow(task, pose)
        else:
            task.set_target_pose(pose)
        self._aimed[task] = {"": now}

    def aim_joints(self, now: float, task: PostureTask, positions: Mapping[str, float]) -> None:
        """The same. A posture may come in parts, which are no stream."""
        (task.follow if self._follows_on(now, task, positions) else task.set_target)(positions)
        self._aimed.setdefault(task, {}).update(dict.fromkeys(positions, now))

    def follow(
        self,
        now: float,
        task: CartesianTask,
        points: Sequence[Waypoint],
        time: float = 0.0,
        origin: float | None = None,
        meanwhile: _Meanwhile = lambda fit: fit(),
    ) -> None:
        """A trajectory.

        Args:
            time: how far along it is.
            origin: when its time is 0, if it is to start from where it is at the next step.
        """
        aim = PoseAim(task, self._where(now, points[0].time - time))
        curve = meanwhile(lambda: Trajectory.of_poses(aim.space, points))
        self._running.start_path(aim, curve, time, origin)
        self._aimed.pop(task, None)

    def follow_joints(
        self,
        now: float,
        task: PostureTask,
        points: JointPoints,
        time: float = 0.0,
        origin: float | None = None,
        meanwhile: _Meanwhile = lambda fit: fit(),
    ) -> None:
        """The same for the joints that ``points`` names. The others keep their targets."""
        aim = PostureAim(task, self._where(now, points.times[0] - time), points.names)
        positions = aim.space.unwrapped(points.positions)
        curve = meanwhile(lambda: Trajectory(aim.space, points.times, positions, points.velocities))
        self._running.start_path(aim, curve, time, origin)
        self._aimed.pop(task, None)

    def follow_lines(
        self,
        task: CartesianTask,
        poses: Sequence[pin.SE3],
        meanwhile: _Meanwhile = lambda fit: fit(),
    ) -> None:
        """As ``follow_path`` with no times, through whole poses."""
        check_count(len(poses), "path")
        aim, radius = PoseAim(task, self._controller.kinematics), task.own_setting(BLEND_RADIUS)
        points = np.reshape([pose.homogeneous for pose in poses], (-1, 16))
        self._running.start_path(aim, meanwhile(lambda: Lines(aim, points, radius)))
        self._aimed.pop(task, None)

    def _where(self, now: float, early: float) -> Kinematics:
        """A way to the first point needs a fresh joint state."""
        return self._locate(now) if early > 0.0 else self._controller.kinematics

    def _follows_on(
        self, now: float, task: Task, keys: Sequence[str] | Mapping[str, float]
    ) -> bool:
        times = self._aimed.get(task, {})
        is_repeat = any(0.0 <= now - times.get(key, -math.inf) < GAP for key in keys)
        return task.has_goal and (is_repeat or task.is_streamed)
