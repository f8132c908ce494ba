"""The joints' rates along the paths, a little way ahead."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.control.probe import Probe
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.control.steering import Steering
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Stack
from redundancy_ik.tasks.status import is_there

_SLOWLY = 1e-3  # of the paths' speed, at which it solves: damping grows with the speed
_TAKEN_OVER = 0.01  # of the paths' speed, which other joints may miss when they stand in for one
_UNMET = 0.02, 0.02  # m and rad


class Preview:
    """The stack's answer when only these tasks' paths ask for a velocity, and there are no bounds.
    What ranks below them and is far from met takes only what they leave, so it is left out.

    Attributes:
        travel: from the present position to where it solves.
        answer: the rates there.
    """

    def __init__(self, stack: Stack, probe: Probe, tasks: set[Task], safety: SafetyFilter) -> None:
        self._probe, self._present, problem = probe, stack.kinematics, probe.stack.problem
        self._moves, self._postures = np.zeros(len(problem.one_sided)), []
        for entry in (entry for entry in probe.stack.entries if entry.task in tasks):
            if entry.span.stop:
                self._moves[entry.span] = _SLOWLY * (1.0 - entry.one_sided)
            else:
                self._postures.append(entry.rows)
        tops = [min(e.level for e in stack.entries if e.task is task) for task in tasks]
        lowest = max(
            (top for top in tops if top < len(problem.levels)), default=len(problem.levels)
        )
        self._below = [e for e in stack.entries if e.span.stop and e.level > lowest]
        self._upper_rows = sum(len(level.error) for level in problem.levels[: lowest + 1])
        self._kept, unbounded = np.ones(len(self._moves)), Problem([], len(problem.z))
        self._steering = Steering(problem, unbounded, self._kept, stack.problem.joint_scales)
        self.travel, self.answer = np.zeros(len(problem.z)), unbounded.answer
        self._bounds, self._stops = unbounded, np.zeros(len(problem.z))
        self._highest_rate = safety.highest_rate
        self._ranges, self._none = problem.one_sided.any(), np.zeros(len(problem.z))

    def solve(self, is_first: bool) -> float:
        """Returns the highest rate of the clock at which the joints can brake for their limits."""
        for entry in self._below if is_first else ():
            self._kept[entry.span] = is_there(entry, _UNMET)
        q = self._present.robot.base.integrate(self._present.q, self.travel)
        problem, z = self._probe.evaluate(q, 1e-3), self._none
        reference = self._moves * (problem.stacked.reference - problem.stacked.feedback)
        if self._ranges:
            reference += _SLOWLY * problem.one_sided * np.minimum(problem.stacked.reference, 0.0)
        for rows in self._postures:
            z = z + _SLOWLY * (rows.reference - rows.feedback)
        self._steering.solve(reference, z)
        self.answer /= _SLOWLY
        highest = self._highest_rate(self.travel, self.answer, self._stops)
        return highest if highest < 1.0 and not self._can_spare_stopped(reference, z) else np.inf

    def _can_spare_stopped(self, reference: Array, z: Array) -> bool:
        """Whether the paths can go on without the joints that come up against a limit. Once those
        are there, what ranks below the paths may give way, and the answer is the one without
        them."""
        bounds, rates, stops = self._bounds, self.answer.copy(), self._stops
        bounds.upper[stops > 0.0] = bounds.lower[stops < 0.0] = 0.0
        self._steering.solve(reference, z)
        bounds.lower[:], bounds.upper[:] = -np.inf, np.inf
        has_arrived = np.abs(stops).max() > 1.0
        shortfall = self._steering.shortfall(self._upper_rows if has_arrived else None)
        can = bool(shortfall < _TAKEN_OVER * np.abs(reference).max(initial=0.0))
        self.answer[:] = self.answer / _SLOWLY if can and has_arrived else rates
        return can
