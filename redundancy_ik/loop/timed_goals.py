"""Jogs and trajectories, which set their task's target anew at each step."""

from collections.abc import Callable
from dataclasses import dataclass

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.controller import Controller
from redundancy_ik.goals.jog import Jog
from redundancy_ik.goals.trajectory import Trajectory
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask


@dataclass
class _Following:
    """A trajectory in the task's base, and the time along it."""

    trajectory: Trajectory
    time: float
    origin: float | None  # until its first step: when a stamped trajectory's time is 0


class TimedGoals:
    """At most one a task. Times are the caller's. A trajectory waits while the loop does not step.

    Attributes:
        refuse: is told the task and the reason when a goal has to be dropped.
    """

    def __init__(self, controller: Controller, locate: Callable[[float], Kinematics]) -> None:
        self._controller, self._locate = controller, locate
        self._goals: dict[CartesianTask, Jog | _Following] = {}
        self.refuse: Callable[[Task, RedundancyIKError], None] = lambda *_: None

    def __contains__(self, task: Task) -> bool:
        return task in self._goals

    def jog(self, now: float, task: CartesianTask, twist: Array, frame: str | None) -> None:
        """Moves the target at ``twist``, in the axes of ``frame``, for ``twist_timeout``."""
        jog = self._goals.get(task)
        if not isinstance(jog, Jog):
            present = task.current_pose(self._locate(now))
            task.set_target_pose(present)
            jog = self._goals[task] = Jog(task, present)
        jog.twist, jog.frame = twist, frame
        jog.expires = now + self._controller.configuration["twist_timeout"]

    def follow(
        self, task: CartesianTask, trajectory: Trajectory, time: float, origin: float | None = None
    ) -> None:
        """From its ``time``; or, given when its time is 0, from where it is at the next step."""
        task.set_target_pose(*trajectory.at(time))
        self._goals[task] = _Following(trajectory, time, origin)

    def cancel(self, task: CartesianTask) -> None:
        """The task has been given another goal."""
        self._goals.pop(task, None)

    def drop(self) -> None:
        """Ends them all. The targets stay where they have got to."""
        for task in self._goals:
            task.set_target_pose(task.target_pose)
        self._goals = {}

    def follow_tasks(self) -> None:
        tasks = self._controller.tasks
        self._goals = {t: goal for t, goal in self._goals.items() if tasks.get(t.name) is t}

    def advance(self, now: float, q: Array, dt: float) -> None:
        """Sets the targets for a step from ``q``."""
        for task, goal in list(self._goals.items()) if self._goals else ():
            try:
                goes_on = self._advance(task, goal, now, q, dt)
            except RedundancyIKError as error:  # the curve has left the range of numbers
                self.refuse(task, error)
                task.set_target_pose(task.current_pose(self._controller.kinematics))
                goes_on = False
            if not goes_on:
                del self._goals[task]

    def _advance(
        self, task: CartesianTask, goal: Jog | _Following, now: float, q: Array, dt: float
    ) -> bool:
        if isinstance(goal, _Following):
            goal.time = goal.time + dt if goal.origin is None else now - goal.origin
            goal.origin = None
            task.set_target_pose(*goal.trajectory.at(goal.time))
            return goal.time < goal.trajectory.duration
        if now >= goal.expires:
            goal.stop()
            return False
        self._controller.kinematics.update(q)
        goal.advance(self._controller.kinematics, dt)
        return True
