"""``speed_override``: the robot's motion, played more slowly."""

from collections.abc import Collection

from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Stack

_SLEW = 2.0  # 1/s


class Override:
    """The paths' clock runs at this rate. All else that the tasks ask for is multiplied by it, but
    for ranges, which keep their room.

    Attributes:
        value: the present one, which goes to ``wanted`` steadily.
    """

    def __init__(self, stack: Stack, wanted: float) -> None:
        self._stack, self.value, self.wanted = stack, wanted, wanted
        self.spare(())

    @property
    def is_idle(self) -> bool:
        return self.value == self.wanted == 1.0

    def take_over(self, value: float, is_moving: bool) -> None:
        """A robot at rest need not be slowed down to it first."""
        self.value = value if is_moving else min(value, self.wanted)

    def spare(self, tasks: Collection[Task]) -> None:
        """Those that follow a path."""
        entries = self._stack.entries
        self._scaled = 1.0 - self._stack.problem.one_sided
        for entry in entries:
            self._scaled[entry.span] *= entry.task not in tasks
        self._scales_z = not any(entry.task in tasks and not entry.span.stop for entry in entries)

    def update(self, dt: float) -> None:
        """After the tasks' updates."""
        if self.is_idle:
            return
        self.value = min(max(self.wanted, self.value - _SLEW * dt), self.value + _SLEW * dt)
        problem, factors = self._stack.problem, 1.0 + self._scaled * (self.value - 1.0)
        problem.stacked.reference[:] *= factors
        problem.stacked.feedback[:] *= factors
        problem.z *= self.value if self._scales_z else 1.0
