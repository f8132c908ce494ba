"""Keeps lower levels from shaking an arm that strains for a goal out of reach.

Near its best pose, the motions that leave a straining level unchanged run in ever tighter circles.
They are in its null space to first order only. A lower task that uses them goes round and round,
and no damping of the straining level stops that. So while the circles are tight, lower levels and
z leave that level's joints alone. They keep all other joints, such as those of another limb.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.control.supervision.curvature import NEGLIGIBLE, Landscape
from redundancy_ik.control.supervision.progress import is_same

_UNMET = 2e-3  # 1/s, in units of a level's scale: less unmet velocity is no strain
_WEAK = 0.15  # the singular value below which a level can strain
# A circle's radius is slope / curvature, in rad. Joints are guarded below the first and freed above
# the second; once the goal is met, above the third.
_TAKEN_RADIUS, _FREED_RADIUS, _MET_RADIUS = 0.2, 0.3, 0.06


class _Verdict(NamedTuple):
    q: Array
    wanted: Array
    radius: float
    joints: NDArray[np.bool_]  # those that are guarded


class Strain:
    """``spans`` are the rows of each level to guard."""

    def __init__(self, problem: Problem, spans: list[slice]) -> None:
        self._problem, self._spans = problem, spans
        self._verdicts: dict[int, _Verdict] = {}
        self._cuts: list[tuple[Array, Array, Array]] = []
        self._turn = -1
        self.guarded: list[int] = []  # the levels

    def review(self, stops: Array, fixed: Array) -> None:
        """Needs the problem as the tasks wrote it. See ``Landscape`` for the arguments.

        It takes a close look at one level at most, so that no step takes long.
        """
        problem, stacked = self._problem, self._problem.stacked
        unmet = (stacked.reference - stacked.jacobian @ problem.velocity) / stacked.scales
        due = []
        for index, rows in enumerate(self._spans):
            if index not in self.guarded and unmet[rows] @ unmet[rows] < _UNMET**2:
                self._verdicts.pop(index, None)
            elif (question := self._question(index)) is not None:
                due.append((index, *question))
        if not due:
            return
        self._turn, wanted, radius = next((d for d in due if d[0] > self._turn), due[0])
        for index in self.guarded:
            if index < self._turn:
                fixed = np.vstack([fixed, np.eye(len(problem.q))[self._verdicts[index].joints]])
        self._verdicts[self._turn] = self._judge(self._turn, wanted, radius, stops, fixed)

        self.guarded = sorted(i for i, verdict in self._verdicts.items() if verdict.joints.any())
        problem.straining[:] = 0.0
        problem.straining[self.guarded] = 1.0
        self._cuts = []
        for index in self.guarded:
            below = slice(self._spans[index].stop, None)
            kept = np.where(self._verdicts[index].joints, 0.0, 1.0)
            self._cuts.append((kept, stacked.jacobian[below], stacked.reference[below]))

    def update(self, _dt: float) -> None:
        """Lower levels take the motion of the guarded joints as given."""
        problem = self._problem
        for kept, jacobian, reference in self._cuts:
            problem.z *= kept
            if len(reference):
                reference -= jacobian @ (problem.velocity * (1.0 - kept))
                jacobian *= kept

    def _question(self, index: int) -> tuple[Array, float] | None:
        """The task velocity and radius to judge a level by; None if its last verdict holds."""
        problem, rows, earlier = self._problem, self._spans[index], self._verdicts.get(index)
        wanted = problem.stacked.reference[rows].copy()
        if earlier is None:
            return wanted, _TAKEN_RADIUS
        radius = _FREED_RADIUS if index in self.guarded else _TAKEN_RADIUS
        if index in self.guarded and abs(wanted / problem.stacked.scales[rows]).max() < 2 * _UNMET:
            # A goal right at the edge is met, and the circles are as tight.
            wanted, radius = earlier.wanted, _MET_RADIUS
        unchanged = earlier.radius == radius and abs(problem.q - earlier.q).max() < 0.01
        return None if unchanged and is_same(wanted, earlier.wanted, 0.1) else (wanted, radius)

    def _judge(
        self, index: int, wanted: Array, radius: float, stops: Array, fixed: Array
    ) -> _Verdict:
        problem, rows = self._problem, self._spans[index]
        scales = problem.stacked.scales[rows]
        land = Landscape(problem, rows, wanted, stops, fixed, _WEAK)
        least_pull = _UNMET * (0.1 if index in self.guarded else 1.0)
        joints = np.zeros(len(problem.q), dtype=bool)
        pulls = np.linalg.norm(land.pull / scales) > least_pull
        if pulls and land.sharpest() > max(NEGLIGIBLE, land.slope / radius):
            joints = abs(problem.stacked.jacobian[rows]).max(axis=0) > 1e-6 * scales.min()
        return _Verdict(problem.q.copy(), wanted, radius, joints)
