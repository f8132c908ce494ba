"""A controller's task objects, which outlive parameter changes."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.settings.classes import TaskKind
from redundancy_ik.settings.settings import Settings
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.constraint import ConstraintTask


class Roster:
    """The tasks, and which of them have yet to start.

    Attributes:
        tasks: by name.
        starting: those that take what they have no goal for from the next step's joint positions.
    """

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.tasks = {task.name: task for task in tasks}
        self.starting: list[Task] = []
        self._enabled: list[Task] = []
        self._measured: list[Task] = []  # by start_for_now

    def start(self, kinematics: Kinematics) -> None:
        for task in self.starting:
            task.activate(kinematics)
        self.starting = []

    def start_for_now(self, kinematics: Kinematics) -> None:
        """Gives them targets until the next step, so that they can be evaluated."""
        self._measured = self.starting
        for task in self.starting:
            task.activate(kinematics, is_final=False)

    def drop_goals(self, tasks: Collection[Task], kinematics: Kinematics | None) -> None:
        """``kinematics`` is None before the first step."""
        for task in tasks:
            task.drop_goal()
        self.starting = [task for task in self._enabled if task in tasks or task in self.starting]
        if kinematics:
            self.start_for_now(kinematics)

    @contextmanager
    def changed(
        self, settings: Settings, is_first: bool, kinematics: Kinematics
    ) -> Iterator["Roster"]:
        """The roster under new settings, prepared. If the block raises, each task gets its earlier
        settings back and is prepared for them again.

        At first, an object that the user passed in is used whatever its settings have become.
        """
        earlier = {task: task.settings for task in self.tasks.values()}
        new = Roster([])
        try:
            for name, (kind, own) in settings.tasks.items():
                task = self.tasks.get(name)
                if not (task and task.kind is kind and (is_first or task.continues_as(own))):
                    task = _made(kind, name, own)
                new.tasks[name], task.settings = task, own
                task.prepare(settings.robot)
            new._enabled = [task for task in new.tasks.values() if task.settings["enabled"]]
            kept = set(self._enabled) - set(self.starting)
            new.starting = [t for t in new._enabled if t not in kept or t.remeasures(earlier[t])]
            yield new
        except BaseException:
            for task, own in earlier.items():
                task.settings = own
                if not is_first:
                    task.prepare(settings.robot)
            for task in set(new._measured) & set(self._enabled):  # under the refused settings
                task.activate(kinematics, is_final=task not in self.starting)
            raise


def _made(kind: TaskKind, name: str, settings: dict[str, Any]) -> Task:
    if issubclass(kind, Task):
        return kind(name, **settings)
    return ConstraintTask(kind(name, **{row.name: settings[row.name] for row in kind.parameters}))
