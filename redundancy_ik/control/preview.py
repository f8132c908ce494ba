"""The joints' rates along the paths, a little way ahead."""

import numpy as np

from redundancy_ik.base.problem import Problem
from redundancy_ik.control.probe import Probe
from redundancy_ik.control.steering import Steering
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Stack
from redundancy_ik.tasks.status import is_there

_SLOWLY = 1e-3  # of the paths' speed, at which it solves: damping grows with the speed
_UNMET = 0.02, 0.02  # m and rad


class Preview:
    """The stack's answer when only these tasks' paths ask for a velocity, and there are no bounds.
    What ranks below them and is far from met takes only what they leave, so it is left out.

    Attributes:
        travel: from the present position to where it solves.
        answer: the rates there.
    """

    def __init__(self, stack: Stack, probe: Probe, tasks: set[Task]) -> None:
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
        self._kept, unbounded = np.ones(len(self._moves)), Problem([], len(problem.z))
        self._steering = Steering(problem, unbounded, self._kept, stack.problem.joint_scales)
        self.travel, self.answer = np.zeros(len(problem.z)), unbounded.answer
        self._ranges, self._none = problem.one_sided.any(), np.zeros(len(problem.z))

    def solve(self, is_first: bool) -> None:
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
