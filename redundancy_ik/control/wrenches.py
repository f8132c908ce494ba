"""The tasks that yield to a wrench, and whether their wrenches still come."""

from collections.abc import Iterator

from redundancy_ik.base.errors import listed
from redundancy_ik.references.admittance import Admittance
from redundancy_ik.tasks.frame import FrameTask
from redundancy_ik.tasks.stack import Entry, Stack
from redundancy_ik.tasks.status import error_sizes


class Wrenches:
    """Times are on the loop's clock; or without a loop, on the controller's.

    Attributes:
        admittances: one for each enabled task that has a limit on its load.
    """

    def __init__(self, stack: Stack, timeout: float) -> None:
        tasks = dict.fromkeys(entry.task for entry in stack.entries)
        self._timeout = timeout
        for task in tasks:
            if isinstance(task, FrameTask) and not any(task.load_limits):
                task.touch.contacts[:], task.touch.is_touching[0] = (None, None), 0.0
        self.admittances = [
            Admittance(task, _entries(stack, task), stack.kinematics)
            for task in tasks
            if isinstance(task, FrameTask) and any(task.load_limits)
        ]

    @property
    def is_touching(self) -> bool:
        return any(any(each.task.touch.contacts) for each in self.admittances)

    def listen(self, now: float) -> None:
        """Gives new wrenches their time."""
        for each in self.admittances:
            if each.task.touch.heard is None:
                each.task.touch.heard = now

    def missing(self, now: float) -> str:
        """In words; or nothing, if all are fresh."""
        late = [
            each.task.name
            for each in self.admittances
            if (heard := each.task.touch.heard) is not None and now - heard >= self._timeout
        ]
        return f"no wrench for {listed(late)}" if late else ""

    def causes(self, stack: Stack, tolerances: tuple[float, float]) -> Iterator[tuple[Entry, str]]:
        """The entries of the status's own stack that only a load holds back, and how."""
        for each in self.admittances:
            entries = _entries(stack, each.task)
            causes = each.causes(entries, stack.kinematics)
            for entry, commanded in zip(entries, each.entries, strict=True):
                sizes = error_sizes(entry), error_sizes(commanded)
                short = [side for side in (0, 1) if sizes[0][side] > tolerances[side]]
                # What is met as commanded is off only because the load bends the servos.
                is_loaded = all(causes[s] or sizes[1][s] <= tolerances[s] for s in short)
                if short and is_loaded and any(causes):
                    yield entry, causes[short[0]] or causes[0] or causes[1]


def _entries(stack: Stack, task: FrameTask) -> list[Entry]:
    return [entry for entry in stack.entries if entry.task is task]
