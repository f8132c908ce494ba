"""When a mobile base helps the arm, and how it is steered meanwhile."""

import math
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion
from redundancy_ik.control.reach import Reach, reach_of
from redundancy_ik.control.supervision.progress import Progress
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.mobile_base import BASE, YAW
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.stack import Stack

_PARKED = 1e-3  # the base's scale while it is not needed, which is a cost of a million
_HELPING = 0.3  # and while it is: a base is slow to speed up, so the arm takes what is sudden
_RAMP = 0.1  # of the arm's reach, over which the base comes in
_RISE, _FALL = 2.0, 0.3  # 1/s, of its share
_GAIN = 2.0  # 1/s, with which it makes up what the arm is overstretched
_PACE = 0.8  # the share of its acceleration that steering uses
_WELL = 0.7  # of the reach: a goal within it is never far, whatever `arm_reach` is
_FAR = 0.25  # of the reach, for a goal's distance from the tool
_JUMP, _DRIFT, _REST = 0.1, 0.001, 0.25  # m: a new goal, and a moving one; s until that rests


_Point = tuple[float, float, float]


class _Watched:
    """A task on the end of an arm, or on the base itself if it has no ``reach``."""

    def __init__(self, task: CartesianTask, reach: Reach | None) -> None:
        self.task, self.reach = task, reach
        self.is_far, self.rested, self.anchor = False, math.inf, (math.inf,) * 3
        self._counts = [axis in task.axes() for axis in range(3)]
        self._is_whole = all(self._counts)

    def target(self, kinematics: Kinematics) -> _Point:
        """With the present position on the axes that do not count."""
        if self._is_whole:
            return self.task.target_point
        here = self.task.current_pose(kinematics).translation
        return tuple(np.where(self._counts, self.task.target_point, here).tolist())

    def distance(self, target: _Point, kinematics: Kinematics) -> float:
        return math.dist(target, self.task.current_pose(kinematics).translation)

    def note(self, target: _Point, dt: float) -> None:
        moved = math.dist(target, self.anchor)
        self.rested += dt
        if moved > _DRIFT:
            self.anchor, self.rested = target, math.inf if moved > _JUMP else 0.0


class Driving:
    """The base's weight falls as a target leaves the part of the reach that the arm has well.

    Least squares alone cannot steer a base that does not move sideways. So its entries of z are a
    pursuit law: it turns towards such a target, and drives until the arm has it well again.

    Args:
        axes: the matrix that turns the stack's rows. It is zero while the base is parked.

    Attributes:
        share: from 0, parked, to 1, where ``joint_cost`` alone weighs the base.
    """

    def __init__(
        self, stack: Stack, axes: Array, motion: Motion, progress: Progress, arm_reach: float
    ) -> None:
        self._kinematics, self._problem, self._axes = stack.kinematics, stack.problem, axes
        self._command, self._progress, self._arm_reach = motion.velocity[BASE], progress, arm_reach
        assert stack.problem.joint_scales is not None
        self._scales = stack.problem.joint_scales[BASE]
        self._own_scales = self._scales.copy()
        self._slips = self._kinematics.robot.mobile_base != "differential"
        self._watched = list(self._watch(dict.fromkeys(entry.task for entry in stack.entries)))
        self.has_far_goal = self._is_parked = False
        self._steering, self._steered = np.zeros((2, 3))  # as wanted, and as asked for
        self._weigh(0.0)

    @property
    def memory(self) -> Any:
        """What it keeps between steps."""
        return self.share, self._steered, {w.task: (w.rested, w.anchor) for w in self._watched}

    def restore(self, memory: Any) -> None:
        share, self._steered[:], targets = memory
        self._weigh(share)
        for watched in self._watched:
            if watched.task in targets:
                watched.rested, watched.anchor = targets[watched.task]

    def _watch(self, tasks: dict[Task, None]) -> list[_Watched]:
        robot, arms = self._kinematics.robot, {}
        for task in tasks:
            if isinstance(task, CartesianTask) and task.uses_frame and task.places_frame:
                columns = set(self._kinematics.terms(task.frame, task.base)[1])
                if YAW in columns and task.base in (None, robot.root_frame):
                    arms[task] = columns - {0, 1, YAW}
        return [
            _Watched(
                task, reach_of(robot, task.frame, tuple(task.offset.translation)) if arm else None
            )
            for task, arm in arms.items()
            if not arm or (task.uses_position and not any(arm < other for other in arms.values()))
        ]

    def is_far(self, task: Task) -> bool:
        """Whether its goal rests where it is better driven to, than reached for on the way."""
        return any(w.task is task and w.is_far and w.rested >= _REST for w in self._watched)

    def stretch(self, task: Task, q: Array) -> float:
        """How far beyond what the arm has well its target is, with the base at ``q``, in m."""
        for watched in self._watched:
            if watched.task is task and watched.reach:
                target = _in_base(watched.target(self._kinematics), q)
                return max(0.0, watched.reach.excess(target, self._arm_reach or _WELL))
        return 0.0

    def survey(self, dt: float) -> None:
        """Before the tasks' updates: weighs the base, and fills in its axes."""
        need, kinematics, steering = 0.0 if self._arm_reach else 1.0, self._kinematics, None
        self.has_far_goal = False
        for watched in self._watched:
            reach, watched.is_far = watched.reach, False
            if not watched.task.has_goal:
                continue
            watched.note(target := watched.target(kinematics), dt)
            if reach is None:
                need = 1.0
                watched.is_far = not self._slips and watched.distance(target, kinematics) > _JUMP
            elif (
                excess := reach.excess(
                    point := _in_base(target, kinematics.q), self._arm_reach or _WELL
                )
            ) > 0.0:
                need = max(need, _HELPING * min(1.0, excess / (_RAMP * reach.longest)))
                is_beyond = reach.excess(point, max(self._arm_reach, _WELL)) > 0.0
                watched.is_far = (
                    is_beyond and watched.distance(target, kinematics) > _FAR * reach.longest
                )
                pursuit = self._pursuit(point[:2] - reach.shoulder, excess, reach.longest)
                steering = pursuit if steering is None else steering + pursuit
            if self._progress.has_stuck_task and watched.task.is_moving:
                need = 1.0
            self.has_far_goal |= watched.is_far
        if need != self.share:
            self._weigh(min(max(need, self.share - _FALL * dt), self.share + _RISE * dt))
        if self.share or math.hypot(*self._command.tolist()) > 1e-6:
            self._is_parked, self._steering[:] = False, 0.0 if steering is None else steering
            kinematics.robot.base.fill_axes(self._axes, kinematics.q)
        elif not self._is_parked or self._axes.item(-1):  # braking fills them in too
            self._is_parked, self._axes[:], self._steered[:] = True, 0.0, 0.0

    def steer(self, dt: float) -> None:
        """After the tasks' updates: gives z the base's part."""
        if self._is_parked:
            return
        problem, most = self._problem, self._problem.max_velocity[BASE]
        # No faster than it can follow: a solver that scales its answer would slow the arm for it.
        step = _PACE * problem.max_acceleration[BASE] * dt
        self._steered += (self._steering.clip(-most, most) - self._steered).clip(-step, step)
        problem.z[BASE] = self._steered

    def _weigh(self, share: float) -> None:
        self.share, self._scales[:] = share, self._own_scales * max(share, _PARKED)

    def _pursuit(self, way: Array, excess: float, longest: float) -> Array:
        ahead, aside = _GAIN * min(excess, longest) * way / np.linalg.norm(way)
        if self._slips:
            return np.array([ahead, aside, 0.0])
        bearing = math.atan2(math.copysign(way[1], way[0] * way[1]), abs(way[0]))  # of either end
        return np.array([ahead, 0.0, _GAIN * bearing * min(1.0, 2.0 * excess / (_RAMP * longest))])


def _in_base(point: _Point, q: Array) -> _Point:
    x, y, yaw = point[0] - q.item(0), point[1] - q.item(1), q.item(YAW)
    cos, sin = math.cos(yaw), math.sin(yaw)
    return cos * x + sin * y, cos * y - sin * x, point[2]
