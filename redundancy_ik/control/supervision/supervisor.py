"""Runs the reviews."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.stack import Stack
from redundancy_ik.control.supervision.escape import Escape, Nudge
from redundancy_ik.control.supervision.progress import REVIEW_PERIOD, Progress
from redundancy_ik.control.supervision.settling import Settling
from redundancy_ik.control.supervision.shaking import Shaking
from redundancy_ik.control.supervision.strain import Strain
from redundancy_ik.tasks.base import Update

_ALERT_PERIOD = 0.05  # s between reviews while a task does not get its way
_Z_DELAY = 0.7  # s: while all levels are met, a posture below them is judged this much later
_HAMPERED = 0.5  # a task that gets less than this share may be in a singularity
_TOUCHING = 0.02  # m/s: a pair that may approach no faster than this is at its margin


class Supervisor:
    """Judges progress, guards straining levels, and finds ways out of singularities.

    ``guard`` is how the solver ranks the levels (see ``Solver.ranks``), or None for no guard.

    Attributes:
        updates: calls that amend the problem before each solve.
        nudge: what to add to the solver's answer for now, if anything.
    """

    def __init__(
        self, stack: Stack, limits: JointLimits, tolerances: tuple[float, float], guard: str | None
    ) -> None:
        self._stack, self._limits, self._problem = stack, limits, stack.problem
        spans = stack.problem.spans
        if guard == "together" and spans:
            spans = [slice(0, spans[-1].stop)]
        self._spans = spans = spans if guard else []
        self.strain = Strain(stack.problem, spans)
        self._shaking = Shaking(stack.problem, spans)
        self._settling = Settling(stack.problem, spans)
        self._scales = stack.problem.stacked.scales.copy()
        self.updates: list[Update] = []
        self.progress = Progress(stack, tolerances)
        self.nudge: Nudge | None = None
        self._escape = Escape(stack.problem, limits.min_position, limits.max_position)
        self._locked = np.eye(len(limits.locked))[limits.locked]
        self._next_judgement = self._nudge_ends = 0.0
        self._calm = False

    def review(self, time: float) -> float:
        """Call after a step. Returns when to call again."""
        problem, stacked = self._problem, self._problem.stacked
        unmet = abs(stacked.jacobian @ problem.velocity - stacked.reference)
        calm = len(unmet) > 0 and unmet.max() < 1e-5 and not self.updates
        calm = calm and not self._settling.factors
        z_is_due = self.progress.watches_z and time >= self._next_judgement + _Z_DELAY
        if (calm and self._calm and not z_is_due) or not np.isfinite(unmet).all():
            return time + REVIEW_PERIOD
        if self.updates:
            self._stack.evaluate(problem.dt)  # as the tasks wrote it
        stacked.scales[:] = self._scales
        stops, joints, _ = self.stops()
        if time >= self._next_judgement or calm:
            self._next_judgement = time + REVIEW_PERIOD - 1e-9
            self.progress.judge(self.progress.starved())
        if time >= self._nudge_ends or calm:
            # Without the curvature of a contact, there is no telling a way out along it.
            starved = self.progress.starved(_HAMPERED)
            self.nudge = self._escape.nudge(starved, stops[: len(joints)], self._locked)
            if self.nudge:
                self._nudge_ends = time + REVIEW_PERIOD - 1e-9
                self.progress.judge([])
        self._calm = calm
        if calm or self.nudge:
            self._shaking.forget()
        if calm:
            self._escape.forget()
            return time + REVIEW_PERIOD
        self.strain.review(stops, self._locked)
        self._shaking.review()
        self._settling.review()
        self.updates = [self.strain.update] * bool(self.strain.guarded)
        self.updates += [self._shaking.update] * bool(self._shaking.factors)
        for index, factor in (self._settling.factors | self._shaking.factors).items():
            stacked.scales[self._spans[index]] *= max(
                factor, self._settling.factors.get(index, 1.0)
            )
        return time + _ALERT_PERIOD

    def stops(self) -> tuple[Array, list[int], list[int]]:
        """The unit directions that bounds forbid now: first those of the joints at a position
        limit, then those of the rows at a collision margin. And these joints and rows."""
        problem = self._problem
        at_lower, at_upper = self._limits.reached()
        sign = at_upper.astype(float) - at_lower
        joints = np.flatnonzero(sign)
        rows = np.flatnonzero(problem.row_lower[: problem.row_count] > -_TOUCHING)
        normals = np.zeros((len(joints) + len(rows), len(sign)))
        normals[np.arange(len(joints)), joints] = sign[joints]
        if len(rows):
            normals[len(joints) :] = -problem.rows[rows]
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return normals, joints.tolist(), rows.tolist()
