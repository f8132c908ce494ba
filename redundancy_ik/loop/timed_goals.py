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
from redundancy_ik.references.jog import Jog
from redundancy_ik.references.joint_jog import JointJog
from redundancy_ik.references.joint_trajectory import JointPoints, JointTrajectory
from redundancy_ik.references.path import Path
from redundancy_ik.references.relative import Relative
from redundancy_ik.references.stream import GAP
from redundancy_ik.references.trajectory import Joined, Trajectory, Waypoint, extended_back
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask

_CHUNK_GAP = 0.25  # s: a trajectory whose first point is no later goes on from the running one


class TimedGoals:
    """Times are the caller's. ``locate`` gives the kinematics at such a time."""

    def __init__(self, controller: Controller, locate: Callable[[float], Kinematics]) -> None:
        self._controller, self._locate, self._running = controller, locate, controller.references
        # When each task last had a pose or a posture, and for which joints.
        self._aimed: WeakKeyDictionary[Task, dict[str, float]] = WeakKeyDictionary()

    def jog(self, now: float, task: CartesianTask, twist: Array, frame: str | None) -> None:
        """Moves the target at ``twist``, in the axes of ``frame``, for ``twist_timeout``."""
        jog = task.reference
        if not isinstance(jog, Jog):
            self._running.start(task, jog := Jog(task, task.current_pose(self._locate(now))))
        jog.twist, jog.frame = twist, frame
        jog.expires = now + self._controller.settings["twist_timeout"]

    def jog_joints(self, now: float, task: PostureTask, velocities: Mapping[str, float]) -> None:
        """Moves these joints' targets at these velocities, for ``twist_timeout``."""
        jog = task.reference
        task.check_joints(velocities, f"the velocities of '{task.name}'")
        if not isinstance(jog, JointJog):
            self._locate(now)  # refuses while the joint state is stale
            self._running.start(task, jog := JointJog(task))
        jog.set(velocities, now + self._controller.settings["twist_timeout"])
        self._aimed.pop(task, None)

    def aim(self, now: float, task: CartesianTask, pose: pin.SE3, age: float = 0.0) -> None:
        """A lone pose is a goal. One that comes soon after another is a sample of a stream."""
        if self._follows_on(now, task, [""]):
            self._running.follow(task, pose, age, is_newest=True)
        else:
            task.set_target_pose(pose)
        self._aimed[task] = {"": now}

    def aim_joints(
        self, now: float, task: PostureTask, positions: Mapping[str, float], age: float = 0.0
    ) -> None:
        """The same. A posture may come in parts, which are no stream."""
        if self._follows_on(now, task, positions):
            self._running.follow(task, task.sample_for(positions), age, is_newest=True)
        else:
            task.set_target(positions)
        self._aimed.setdefault(task, {}).update(dict.fromkeys(positions, now))

    def aim_relative(
        self,
        now: float,
        task: CartesianTask,
        device: pin.SE3,
        frame: str = "",
        axes: Array | None = None,
        age: float = 0.0,
    ) -> None:
        """A device's pose in ``frame``, which has these axes in the task's base."""
        if isinstance(relative := task.reference, Relative) and relative.frame == frame:
            relative.add(device, axes, age)
        else:
            (relative := Relative(task, device, frame)).anchor(self._locate(now))
            self._running.start(task, relative)

    def follow(
        self,
        now: float,
        task: CartesianTask,
        points: Sequence[Waypoint],
        time: float = 0.0,
        origin: float | None = None,
        meanwhile: Callable[[Callable[[], Trajectory]], Trajectory] = lambda fit: fit(),
    ) -> None:
        """A trajectory. It joins one that is running, with no step in velocity. If its first point
        is still to come, the curve leads there from the running one, or from where the frame is.

        Args:
            time: how far along it is.
            origin: when its time is 0, if it is to start from where it is at the next step.
            meanwhile: runs the fitting, which can take long.
        """
        running, lead_in = self._under_way(task), []
        if points[0].time - time > 1e-3:
            start = max(time, min(0.0, points[0].time - 1e-3))
            state = running if running and start == time else None
            pose, twist = state or (task.current_pose(self._locate(now)), None)
            lead_in = [Waypoint(start, pose, twist)]
            if state and points[1:] and points[0].time - time < _CHUNK_GAP:
                lead_in = [extended_back(points[0], points[1], time)]
        is_under_way = running is not None and not lead_in
        fitted = meanwhile(lambda: Trajectory([*lead_in, *points], is_under_way))
        running = self._under_way(task)  # it may have moved on
        trajectory: Trajectory | Joined = fitted
        if running:
            braking = task.braking(self._controller.kinematics)
            trajectory = Joined(fitted, time, *running, task.caps(), braking)
        self._running.start(task, Path(trajectory, task.set_target_pose, time, origin))
        self._aimed.pop(task, None)

    def follow_joints(
        self,
        now: float,
        task: PostureTask,
        points: JointPoints,
        time: float = 0.0,
        origin: float | None = None,
        meanwhile: Callable[[Callable[[], JointTrajectory]], JointTrajectory] = lambda fit: fit(),
    ) -> None:
        """The same for the joints that ``points`` names. The others keep their targets."""
        columns = [self._controller.robot.joint_names.index(name) for name in points.names]
        if points.times[0] - time > 1e-3:
            start = max(time, min(0.0, points.times[0] - 1e-3))
            ahead, rates = (start == time and self._under_way(task)) or ({}, {})
            here = zip(points.names, self._locate(now).q[columns], strict=True)
            state = [(ahead.get(name, q), rates.get(name, 0.0)) for name, q in here]
            points = points.after(start, *np.transpose(state))
        wraps = task.wraps(self._controller.kinematics)[columns]
        trajectory = meanwhile(lambda: JointTrajectory(points, wraps))
        self._running.start(task, Path(trajectory, task.set_target, time, origin))
        self._aimed.pop(task, None)

    def _under_way(self, task: Task) -> tuple[Any, Any] | None:
        """The target and velocity of a trajectory that the robot is following now."""
        if not (isinstance(path := task.reference, Path) and self._controller.is_moving):
            return None
        pose, twist = path.curve.at(path.time)
        return None if twist is None else (pose, twist)

    def _follows_on(
        self, now: float, task: Task, keys: Sequence[str] | Mapping[str, float]
    ) -> bool:
        times = self._aimed.get(task, {})
        is_repeat = any(0.0 <= now - times.get(key, -math.inf) < GAP for key in keys)
        return task.has_goal and (is_repeat or task.is_streamed)
