"""Short moves from one posture towards the targets, which stay on its branch."""

from collections.abc import Collection, Sequence

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.planning.targets import MET, OVERSHOOT, Targets
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.tasks.base import Task

# Singular values, with each row counted as the angle that causes it.
_WEAK, _FLOOR = 0.1, 0.005  # one that is below the first is kept above the second
_FENCES = 6  # of those, the weakest
_NUDGE = 1e-5  # rad, for a finite difference
_STIFFNESS = 0.5  # the curvature that a step counts on, for each unit of error and of scale
_SETTLED = 1e-5  # rad


class Strides(Targets):
    """``q`` is here the travel from ``origin``, with a base's part in its own axes.

    Attributes:
        origin: the posture that a stride begins at.
        here: the posture that was looked at last.
    """

    def __init__(
        self,
        space: JointSpace,
        tasks: Sequence[Task],
        only: Collection[Task],
        precision: float,
        ranges: Array,
    ) -> None:
        super().__init__(space, tasks, only, precision)
        problem, n = self.stack.problem, len(self.q)
        self.periods[:] = 0.0
        self.origin = self.here = space.kinematics.q.copy()
        self._base, self._ranges = space.kinematics.robot.base, ranges
        self._locked = np.flatnonzero(space.limits.locked)
        self._wishes = [e.rows.error for e in self.stack.entries if e.level == len(problem.levels)]
        self._wanted, self._z, self._move = np.zeros(len(problem.stacked.error)), *np.zeros((2, n))
        self._room = np.zeros((2, n))
        self._heights = [  # the equalities of the top level, of the top two, and so on
            np.flatnonzero(problem.one_sided[: span.stop] == 0.0) for span in problem.spans
        ]
        self._solve = kernel.Hierarchy(
            jacobian=problem.stacked.jacobian,
            reference=self._wanted,
            sizes=[len(level.error) for level in problem.levels],
            scales=problem.stacked.scales,
            one_sided=np.flatnonzero(problem.one_sided).tolist(),
            z=self._z,
            lower=self._room[0],
            upper=self._room[1],
            rows=space.rows,
            row_lower=space.depths,
            out=self._move,
            damping=(*Damping().for_kernel()[:4], _STIFFNESS),
        ).solve

    def begin(self, origin: Array, length: float) -> None:
        """Starts a stride in which no joint goes further than ``length``."""
        self.origin, bounds = origin, self._bounds
        np.subtract(self._ranges, origin, out=bounds)
        np.maximum(bounds, -length, out=bounds)
        np.minimum(bounds, length, out=bounds)
        if len(self._locked):
            bounds[:, self._locked] = 0.0
        self.q.fill(0.0)

    def look(self, around: bool = False) -> int:
        """Refills the tasks' rows at ``q``; and if ``around``, the space's. Returns their count."""
        space, base, count = self.space, self._base, 0
        self.here = here = base.integrate(self.origin, self.q)
        if around and len(space.rows):
            count = space.move(here)
        else:
            space.kinematics.update(here)
        for update in self.stack.updates:
            update(1.0)
        if base.steered:
            base.to_own_axes(self.stack.problem.stacked.jacobian, here)
            base.to_own_axes(space.rows[:count], here)
        return count

    def meet(self) -> bool:
        """Leads ``q`` to the chosen targets and out of collisions, by Newton's method. Returns
        whether it got there. It gives up as soon as the error falls too slowly."""
        step, look = self._add_step, self.look
        while not (outcome := step(look(True))):
            pass
        return outcome == MET

    def lean(self, share: float, box: float) -> None:
        """One step of the hierarchy, which goes this share of the way to the posture goals."""
        self._advance(self._bounds, share, box)

    def approach(self, share: float, boxes: Sequence[float]) -> None:
        """Leads ``q`` from ``origin`` towards where each level is as near to its target as the
        higher ones allow, by a step within each box. It crosses no singularity."""
        bounds = self._fenced()
        for box in boxes:
            self._advance(bounds, share, box)
            share = 0.0
            if self._move @ self._move < _SETTLED**2:
                break

    def _advance(self, bounds: Array, share: float, box: float) -> None:
        space, stacked, room = self.space, self.stack.problem.stacked, self._room
        if count := self.look(True):
            space.depths[:count] += np.minimum(OVERSHOOT, space.rooms[:count])
        np.multiply(stacked.weights, stacked.error, out=self._wanted)
        if self._wishes:
            np.multiply(sum(self._wishes[1:], self._wishes[0]), share, out=self._z)
        np.subtract(bounds, self.q, out=room)
        np.maximum(room, -box, out=room)
        np.minimum(room, box, out=room)
        self._solve(count)
        self.q += self._move

    def _fenced(self) -> Array:
        """The bounds, narrowed to the branch of ``origin``.

        Branches meet where a singular value σ = uᵀ J v is zero. The gradient of a small one is
        uᵀ dJ/dv, as the Hessian of uᵀ x is symmetric. Only the joint that changes σ most is held
        back: a bound on their sum would swing the others about, for next to no gain.
        """
        stacked, found = self.stack.problem.stacked, []
        self.q.fill(0.0)
        self.look()
        before = np.nan_to_num(stacked.jacobian / stacked.scales[:, None])
        for rows in filter(len, self._heights):
            u, sigma, vt = np.linalg.svd(before[rows], full_matrices=False)
            weak = [i for i, size in enumerate(sigma.tolist()) if _NUDGE**2 < size < _WEAK]
            found += [(sigma[i], rows, u[:, i], vt[i]) for i in weak]
        bounds = self._bounds.copy()
        for size, rows, left, right in sorted(found, key=lambda each: each[0])[:_FENCES]:
            np.multiply(right, _NUDGE, out=self.q)
            self.look()
            change = stacked.jacobian / stacked.scales[:, None] - before
            gradient = left @ change[rows] / _NUDGE
            slope = gradient[j := np.abs(gradient).argmax()]
            if abs(slope) > size:  # or else zero is more than a radian away
                end = min(_FLOOR - size, 0.0) / slope
                bounds[int(slope < 0.0), j] = np.clip(end, *bounds[:, j])
        self.q.fill(0.0)
        return bounds
