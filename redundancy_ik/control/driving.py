"""When a mobile base helps the arm, and how it is steered meanwhile."""

import math

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.control.reach import Reach, reach_of
from redundancy_ik.model.mobile_base import BASE, YAW, to_base_axes, to_odometry_axes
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


class BaseAxes:
    """Gives a problem of tasks the safety filter's command and rows in the odometry frame's
    axes."""

    def __init__(self, problem: Problem, bounds: Problem) -> None:
        self._problem, self._bounds = problem, bounds
        problem.velocity, problem.rows = bounds.velocity.copy(), np.zeros_like(bounds.rows)

    def read(self, _dt: float = 0.0) -> None:
        problem, bounds, count = self._problem, self._bounds, self._bounds.row_count
        problem.velocity[:], problem.rows[:count] = bounds.velocity, bounds.rows[:count]
        to_odometry_axes(problem.velocity, problem.q[YAW])
        to_odometry_axes(problem.rows[:count], problem.q[YAW])

    def write(self) -> None:
        """Hands the solver's answer to the safety filter."""
        problem, bounds = self._problem, self._bounds
        velocity = to_base_axes(problem.velocity.copy(), problem.q[YAW])
        np.clip(velocity, bounds.lower, bounds.upper, out=bounds.velocity)


class _Watched:
    """A task on the end of an arm, or on the base itself if it has no ``reach``."""

    def __init__(self, task: CartesianTask, reach: Reach | None) -> None:
        self.task, self.reach = task, reach
        self.is_far, self.rested, self._anchor = False, math.inf, np.full(3, np.inf)

    def note(self, target: Array, dt: float) -> None:
        moved = math.dist(target, self._anchor)
        self.rested += dt
        if moved > _DRIFT:
            self._anchor, self.rested = target, math.inf if moved > _JUMP else 0.0


class Driving:
    """The base's weight falls as a target leaves the part of the reach that the arm has well.

    Least squares alone cannot steer a base that does not move sideways. So its entries of z are a
    pursuit law: it turns towards such a target, and drives until the arm has it well again.

    Attributes:
        share: from 0, parked, to 1, where ``joint_cost`` alone weighs the base.
    """

    def __init__(self, stack: Stack, scales: Array, arm_reach: float) -> None:
        self._kinematics, self._problem = stack.kinematics, stack.problem
        self._scales, self._own_scales, self._arm_reach = scales, scales[BASE].copy(), arm_reach
        self._slips = self._kinematics.robot.mobile_base != "differential"
        self._watched = list(self._watch(dict.fromkeys(entry.task for entry in stack.entries)))
        self.share = 0.0
        self._steering, self._steered = np.zeros((2, 3))  # as wanted, and as asked for

    def _watch(self, tasks: dict[Task, None]) -> list[_Watched]:
        robot, arms = self._kinematics.robot, {}
        for task in tasks:
            if isinstance(task, CartesianTask) and task.uses_frame:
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

    @property
    def has_far_goal(self) -> bool:
        return any(watched.is_far for watched in self._watched)

    def stretch(self, task: Task, q: Array) -> float:
        """How far beyond what the arm has well its target is, with the base at ``q``, in m."""
        for watched in self._watched:
            if watched.task is task and watched.reach:
                target = _in_base(self._target(watched.task)[0], q)
                return max(0.0, watched.reach.excess(target, self._arm_reach or _WELL))
        return 0.0

    def survey(self, dt: float, is_stuck: bool) -> None:
        """Call before the step. ``is_stuck`` says that some task gets nowhere."""
        need, q = float(self._arm_reach == 0.0), self._kinematics.q
        self._steering[:] = 0.0
        for watched in self._watched:
            task, reach, watched.is_far = watched.task, watched.reach, False
            if not task.has_goal:
                continue
            target, distance = self._target(task)
            watched.note(target, dt)
            if reach is None:
                need, watched.is_far = 1.0, not self._slips and distance > _JUMP
                continue
            point = _in_base(target, q)
            excess = reach.excess(point, self._arm_reach or _WELL)
            is_held_up = is_stuck and task.is_moving
            need = max(need, _HELPING * min(1.0, excess / (_RAMP * reach.longest)), is_held_up)
            watched.is_far = distance > _FAR * reach.longest and (
                reach.excess(point, max(self._arm_reach, _WELL)) > 0.0
            )
            if excess > 0.0:
                self._steering += self._pursuit(point[:2] - reach.shoulder, excess, reach.longest)
        self.share = min(max(need, self.share - _FALL * dt), self.share + _RISE * dt)
        self._scales[BASE] = self._own_scales * max(self.share, _PARKED)

    def update(self, dt: float) -> None:
        """After the tasks' updates: takes out what the base is not to do, and steers it."""
        problem, yaw = self._problem, self._kinematics.q[YAW]
        jacobian, most = problem.stacked.jacobian, problem.max_velocity[BASE]
        if self.share == 0.0 and np.abs(problem.velocity[BASE]).max() < 1e-6:
            jacobian[:, BASE] = 0.0
        elif not self._slips:
            ahead = np.array([math.cos(yaw), math.sin(yaw)])
            jacobian[:, :2] = np.outer(jacobian[:, :2] @ ahead, ahead)
        # No faster than it can follow: a solver that scales its answer would slow the arm for it.
        step = _PACE * problem.max_acceleration[BASE] * dt
        self._steered += (self._steering.clip(-most, most) - self._steered).clip(-step, step)
        problem.z[BASE] = to_odometry_axes(self._steered.copy(), yaw)

    def _target(self, task: CartesianTask) -> tuple[Array, float]:
        """With the present position on the axes that do not count; and how far it is from that."""
        here = task.current_pose(self._kinematics).translation
        counts = [axis in task.axes() for axis in range(3)]
        target = np.where(counts, task.target_pose.translation, here)
        return target, math.dist(target, here)

    def _pursuit(self, way: Array, excess: float, longest: float) -> Array:
        ahead, aside = _GAIN * min(excess, longest) * way / np.linalg.norm(way)
        if self._slips:
            return np.array([ahead, aside, 0.0])
        bearing = math.atan2(math.copysign(way[1], way[0] * way[1]), abs(way[0]))  # of either end
        return np.array([ahead, 0.0, _GAIN * bearing * min(1.0, 2.0 * excess / (_RAMP * longest))])


def _in_base(point: Array, q: Array) -> Array:
    return to_base_axes(point - (q[0], q[1], 0.0), q[YAW])
