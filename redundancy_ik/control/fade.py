"""Changes the stack under a moving robot without a jolt."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.tasks.stack import Stack

_TIME = 0.3  # s
_MET = 0.1  # of a task's velocity: one that got this near to it has nothing to fade


def first_change(old: Stack, new: Stack) -> int | None:
    """The highest of the new stack's levels that has other tasks, or other tasks above it."""
    before, after = _ranked(old), _ranked(new)
    if list(before) == list(after):
        return None
    pairs = zip(before, after, strict=False)
    changed = next((ours for theirs, ours in pairs if theirs != ours), None)
    return (
        after[changed]
        if changed
        else min(list(after.values())[len(before) :], default=len(new.problem.levels))
    )


def _ranked(stack: Stack) -> dict[frozenset[object], int]:
    """Each priority's tasks, with their first level."""
    ranks: dict[frozenset[object], int] = {}
    for level in range(len(stack.problem.levels) + 1):
        tasks = frozenset(entry.task for entry in stack.entries if entry.level == level)
        if tasks and level - 1 not in stack.problem.tied:
            ranks[tasks] = level
    return ranks


class Fade:
    """From this level down, each task that the last command did not meet first asks for what that
    command gave it, and then more and more for its own velocity. So does z. A new task thus fades
    in, and the freedom of one that has gone is taken over gradually (Lee, Mansard and Park).

    Attributes:
        progress: from 0 to 1.
    """

    def __init__(self, level: int, velocity: Array) -> None:
        self._level, self._velocity, self.progress = level, velocity.copy(), 0.0
        self._fading: Array | None = None

    def update(self, stack: Stack, dt: float) -> None:
        """After the tasks' updates."""
        problem, reference = stack.problem, stack.problem.stacked.reference
        change = problem.stacked.jacobian @ self._velocity - reference
        change -= problem.one_sided * np.maximum(change, 0.0)
        if self._fading is None:
            self._fading = np.zeros(len(change))
            for entry in stack.entries:
                is_met = np.linalg.norm(change[entry.span]) <= _MET * np.linalg.norm(entry.asked)
                self._fading[entry.span] = entry.level >= self._level and not is_met
        done = self.progress = min(1.0, self.progress + dt / _TIME)
        left = 1.0 - done * done * (3.0 - 2.0 * done)
        reference += left * self._fading * change
        problem.z[:] = left * self._velocity + (1.0 - left) * problem.has_z * problem.z
