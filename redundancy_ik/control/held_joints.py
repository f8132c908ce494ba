"""Keeps a command from running further ahead of joints that are held up."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.stack import Stack


class HeldJoints:
    """Such a joint has a bound of the highest rank: it brakes, and may then only go back. A shift
    or a turn that would widen the gap waits as a whole, so that it stays on its way. All else goes
    on.

    Attributes:
        gaps: how far the command is ahead of each joint that is held up; 0 for the others.
    """

    def __init__(self, stack: Stack, safety: SafetyFilter) -> None:
        self._stack, self._filter = stack, safety
        self.gaps: Array | None = None

    def update(self, dt: float) -> None:
        """After the updates of the tasks and the bounds."""
        gaps = self.gaps
        assert gaps is not None
        for entry in self._stack.entries:
            rows, angular = entry.rows, entry.angular
            pulls = entry.asked * (rows.jacobian @ gaps)
            if isinstance(entry.task, CartesianTask):
                pulls = np.where(angular, pulls @ angular, pulls @ (1.0 - angular))
            if (stops := pulls > 0.0).any():
                stops &= entry.asked == rows.reference  # a range keeps the room that it has
                rows.reference[stops] = rows.feedback[stops] = 0.0
        self._filter.stop_joints(np.sign(gaps), dt)
