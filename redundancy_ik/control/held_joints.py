"""Keeps a command from running further ahead of joints that are held up."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.stack import Stack


class HeldJoints:
    """Such a joint has a bound of the highest rank: it brakes, and may then only go back. A task in
    space that would widen the gap waits as a whole, so that it stays on its way. All else goes on.

    Attributes:
        gaps: how far the command is ahead of each joint that is held up; 0 for the others.
        waiting: the tasks that waited in the last step.
    """

    def __init__(self, stack: Stack, safety: SafetyFilter) -> None:
        self._stack, self._filter = stack, safety
        self.gaps: Array | None = None
        self.waiting: set[Task] = set()

    def update(self, dt: float) -> None:
        """After the updates of the tasks and the bounds."""
        gaps, entries = self.gaps, self._stack.entries
        assert gaps is not None
        pulls = {entry: entry.asked * (entry.rows.jacobian @ gaps) for entry in entries}
        self.waiting = {
            task
            for task in self._stack.tasks
            if sum(pull.sum() for entry, pull in pulls.items() if entry.task is task) > 0.0
        }
        for entry, pull in pulls.items():
            if entry.task in self.waiting:
                stops = isinstance(entry.task, CartesianTask) | (pull > 0.0)
                stops &= entry.asked == entry.rows.reference  # a range keeps the room that it has
                entry.rows.reference[stops] = entry.rows.feedback[stops] = 0.0
        self._filter.stop_joints(np.sign(gaps), dt)
