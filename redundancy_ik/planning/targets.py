"""Tasks' targets as equations on the joint positions."""

import math
from collections.abc import Callable, Collection, Generator, Sequence
from functools import partial

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.constraints.clearance import ignored_turns
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.constraint import ConstraintTask
from redundancy_ik.tasks.stack import Entry, Stack

_PRECISION = 1e-6  # m and rad: the norm of all errors, at which targets are met
_OVERSHOOT = 0.001  # m: a pair is sent this far past its margin, so that it gets there
_MET = 1  # of kernel.Descent
# A compromise takes steps within a box that shrinks from the first size to the last, in rad.
_BOXES = [0.4] * 10 + np.geomspace(0.4, 1e-4, 80).tolist()


class Targets:
    """Some of the tasks, by priority, on a ``JointSpace``. They are read, and never changed.

    Attributes:
        stack: their rows, at the last posture that was tried.
        q: the posture that ``descend`` and ``compromise`` start from, and move.
        periods: 2π for a joint whose whole turns change no task and no constraint; else 0.
    """

    def __init__(
        self, space: JointSpace, tasks: Sequence[Task], only: Collection[Task], precision: float
    ) -> None:
        self.space, kinematics = space, space.kinematics
        self.stack = Stack(kinematics, tasks, True, space.limits.locked, True, only)
        stacked, n = self.stack.problem.stacked, len(kinematics.q)
        self.q, self.periods = np.zeros(n), np.zeros(n)
        levels = len(self.stack.problem.levels)
        ranked = [entry.task for entry in self.stack.entries if entry.level < levels]
        if all(isinstance(task, CartesianTask | ConstraintTask) for task in ranked):
            bounds = [task.constraint for task in ranked if isinstance(task, ConstraintTask)]
            self.periods[kinematics.robot.periodic] = math.tau
            self.periods *= ignored_turns(kinematics, [*space.constraints, *bounds])
        self._factors, self._bounds = np.zeros(len(stacked.error)), space.inner.copy()
        self._chosen: Collection[Entry] = ()
        step = kernel.Descent(
            tasks=(stacked.jacobian, stacked.error, stacked.weights, self.stack.problem.one_sided),
            factors=self._factors,
            rows=space.rows,
            depths=space.depths,
            bounds=self._bounds,
            periods=self.periods,
            q=self.q,
            precision=min(_PRECISION, precision),
            overshoot=_OVERSHOOT,
        ).step
        self._step = partial(self._step_in_space, step) if kinematics.robot.base.floats else step

    def _step_in_space(self, step: Callable[[int], int], count: int) -> int:
        """The kernel adds its step, which is not how a floating base turns."""
        before, outcome = self.q.copy(), step(count)
        self.q[:] = self.space.kinematics.robot.base.displaced(before, self.q - before)
        return outcome

    def choose(self, entries: Collection[Entry]) -> None:
        """Sets the entries that ``descend`` meets. Each row counts as the angle that causes it."""
        if entries is not self._chosen:
            self._chosen, self._factors[:] = entries, 0.0
            for entry in entries:
                self._factors[entry.span] = 1.0 / self.stack.problem.stacked.scales[entry.span]

    def evaluate(self, q: Array) -> None:
        self.space.kinematics.update(q)
        self.stack.evaluate(1.0)

    def descend(self, bounds: Array) -> bool:
        """Leads ``q`` to the chosen targets by Newton's method, within the bounds (2 x n).
        Returns whether it got there."""
        space, q, step, updates = self.space, self.q, self._step, self.stack.updates
        move, outcome, work = space.kinematics.update, 0, 0
        self._bounds[:] = bounds
        while not outcome:
            move(q)
            for update in updates:
                update(1.0)
            outcome, work = step(0), work + 1
        space.work += 1 + work // 4  # beside a look at the collisions, these are cheap
        return outcome == _MET

    def settle(self, bounds: Array) -> Generator[None, None, bool]:
        """The same, and then out of collisions. It yields after each look at those."""
        if not (is_met := self.descend(bounds)) or not len(self.space.rows):
            return is_met
        while True:
            count = self.space.move(self.q)
            self.stack.evaluate(1.0)
            if outcome := self._step(count):
                return outcome == _MET
            yield

    def movers(self, *postures: Array) -> Array:
        """1 for each joint that a chosen target depends on, at any of these postures."""
        moves = np.zeros(len(self.q), dtype=bool)
        for q in postures:
            self.evaluate(q)
            moves |= (self._factors @ np.abs(self.stack.problem.stacked.jacobian)) > 0.0
        return moves.astype(float)

    def compromise(self, bounds: Array) -> None:
        """Leads ``q`` to where each level is as near to its target as the higher ones allow."""
        space, problem, q = self.space, self.stack.problem, self.q
        stacked, ending = problem.stacked, len(problem.levels)
        postures = [entry.rows for entry in self.stack.entries if entry.level == ending]
        wanted, z, step = np.zeros(len(stacked.error)), np.zeros(len(q)), np.zeros(len(q))
        lower, upper = np.zeros((2, len(q)))
        solve = kernel.Hierarchy(
            jacobian=stacked.jacobian,
            reference=wanted,
            sizes=[len(level.error) for level in problem.levels],
            scales=stacked.scales,
            one_sided=np.flatnonzero(problem.one_sided).tolist(),
            z=z,
            lower=lower,
            upper=upper,
            rows=space.rows,
            row_lower=space.depths,
            out=step,
            damping=Damping().for_kernel(),
        ).solve
        for box in _BOXES:
            count = space.move(q)
            space.depths[:count] += np.minimum(_OVERSHOOT, space.rooms[:count])
            self.stack.evaluate(1.0)
            np.multiply(stacked.weights, stacked.error, out=wanted)
            z[:] = sum(rows.error for rows in postures)
            np.clip(bounds[0] - q, -box, box, out=lower)
            np.clip(bounds[1] - q, -box, box, out=upper)
            solve(count)
            np.clip(space.kinematics.robot.base.displaced(q, step), *bounds, out=q)
            if np.abs(step).max() < 1e-9:
                break


def finished(work: Generator[None, None, bool]) -> bool:
    """Does it all at once."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return bool(end.value)
