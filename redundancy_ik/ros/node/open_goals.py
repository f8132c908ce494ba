"""Follows each task's goal until it ends, and says how."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from redundancy_ik.control.controller import Controller
from redundancy_ik.control.status import Status
from redundancy_ik.references.path import Path
from redundancy_ik.references.stream import GAP
from redundancy_ik.ros.goal_result import GoalMonitor
from redundancy_ik.ros.node.entries import figures
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.frame import FrameTask


@dataclass
class _Goal:
    task: Task
    stamp: Any
    number: int
    started: float
    path: Path | None
    sampled: float | None  # when its newest sample came, if it is a stream
    monitor: GoalMonitor = field(default_factory=GoalMonitor)
    figures: dict[str, str] = field(default_factory=dict)


class OpenGoals:
    """A goal is open from when its task has taken it until it has ended, which it does once.

    A stream is one goal, with the stamp and the number of its newest sample.

    Args:
        now: a time that never jumps back.
        tell: gets the task's name, the goal's stamp and the result's values.
    """

    def __init__(
        self,
        controller: Controller,
        now: Callable[[], float],
        tell: Callable[[str, Any, dict[str, Any]], None],
    ) -> None:
        self._controller, self._now, self._tell = controller, now, tell
        self._goals: dict[str, _Goal] = {}

    @property
    def names(self) -> list[str]:
        """Of the tasks that have one."""
        return list(self._goals)

    def begin(self, task: Task, stamp: Any, number: int) -> None:
        """Call it when the task has just taken a goal."""
        now, last = self._now(), self._goals.get(task.name)
        if last and last.sampled is not None and task.is_streamed and now - last.sampled < GAP:
            last.stamp, last.number, last.sampled, last.figures = stamp, number, now, {}
            return
        self.end(task.name, "replaced", "another goal was sent")
        path = task.reference if isinstance(task.reference, Path) else None
        sampled = now if task.is_streamed else None
        self._goals[task.name] = _Goal(task, stamp, number, now, path, sampled)

    def end(self, name: str, state: str, cause: str) -> None:
        """Ends that task's goal, if it has an open one."""
        if goal := self._goals.pop(name, None):
            duration = f"{self._now() - goal.started:.3f}"
            values = {"state": state, "cause": cause, "goal": goal.number, "duration": duration}
            self._tell(name, goal.stamp, values | goal.figures)

    def drop_all(self, cause: str) -> None:
        for name in self.names:
            self.end(name, "dropped", cause)

    def review(self, status: Status | None = None) -> None:
        """Ends those that their tasks have lost, and those that a status shows to be over. That
        must have been read just now, so that it is of these goals."""
        for name, goal in list(self._goals.items()):
            if cause := self._loss(goal):
                self.end(name, "dropped", cause)
            elif status and (own := status.tasks.get(name)):
                goal.figures, now = figures(own), self._now()
                if goal.sampled is not None and (goal.task.is_streamed or now - goal.sampled < GAP):
                    continue
                if goal.monitor.is_over(now, {"state": own.state, **goal.figures}):
                    self.end(name, own.state, own.cause)

    def _loss(self, goal: _Goal) -> str:
        """Why its task no longer has it. The task may well be at the target that it has instead."""
        task, path = goal.task, goal.path
        if task.name not in self._controller.tasks:
            return "the task was removed"
        if self._controller.tasks[task.name] is not task:
            return "the task's type or links were changed"
        if not task.has_goal:
            is_touching = isinstance(task, FrameTask) and any(task.touch.contacts)
            return "a load led the frame away" if is_touching else "something else drove the base"
        if path and path.status is None:  # it neither runs, nor has it run to its end
            return "the clock jumped back"
        return ""
