"""A level to second order, where its first order has run out."""

from functools import cached_property

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem

NEGLIGIBLE = 0.01

_STEP = 1e-4
_ROUNDS = 3  # of dropping the bounds that do not resist


class Landscape:
    """The level in some rows of ``problem.stacked``, in units of its scale.

    Args:
        wanted: the task velocity in question.
        stops: unit directions that bounds forbid, one a row.
        fixed: further directions that the level may not use.
        weak: singular values below this count as lost.

    Attributes:
        pull: the part of ``wanted`` that lies along lost directions.
    """

    def __init__(
        self, problem: Problem, rows: slice, wanted: Array, stops: Array, fixed: Array, weak: float
    ) -> None:
        self._problem, self._rows = problem, rows
        self._jacobian = jacobian = problem.stacked.jacobian[: rows.stop].copy()
        self._scales = scales = problem.stacked.scales[: rows.stop]
        self._above = above = jacobian[: rows.start] / scales[: rows.start, None]
        self._normals = np.vstack([above, fixed, stops])
        free = np.eye(jacobian.shape[1])
        for _ in range(_ROUNDS if len(self._normals) else 0):
            u, sigma, vt = np.linalg.svd(self._normals)
            rank = np.count_nonzero(sigma > 1e-6)
            free, self._inverse = vt[rank:], (u[:, :rank] / sigma[:rank]) @ vt[:rank]
            resists = self._inverse @ (wanted @ jacobian[rows]) >= 0.0
            resists[: len(above) + len(fixed)] = True
            if resists.all():
                break
            self._normals = self._normals[resists]
        u, sigma, vt = np.linalg.svd(jacobian[rows] @ free.T)
        strong = np.count_nonzero(sigma > weak * scales[rows].max())
        self._free, self._idle = free, vt[strong:] @ free
        self.pull = u[:, strong:] @ (wanted @ u[:, strong:])

    @property
    def slope(self) -> float:
        """The most progress along the pull that a radian of allowed motion makes."""
        gradient = self._forces[self._rows] @ self._jacobian[self._rows]
        return float(np.linalg.norm(self._free @ gradient))

    def sharpest(self) -> float:
        """Roughly the largest size of a curvature, by power iteration."""
        motion, size = np.cos(np.arange(len(self._idle))), float(len(self._idle)) ** 0.5
        for _ in range(min(3, len(self._idle))):
            if size > 1e-9:
                motion = self._bend(motion / np.linalg.norm(motion))
                size = float(np.linalg.norm(motion))
        return size

    def best_bend(self) -> tuple[float, Array]:
        """The most that a unit joint motion curves along the pull, and that motion."""
        if len(self._idle) == 0:
            return 0.0, np.zeros(len(self._problem.q))
        hessian = np.array([self._bend(unit) for unit in np.eye(len(self._idle))])
        curvatures, motions = np.linalg.eigh(0.5 * (hessian + hessian.T))
        return float(curvatures[-1]), motions[:, -1] @ self._idle

    def _bend(self, motion: Array) -> Array:
        """The Hessian times a motion, both in the basis of the motions that hardly move the level
        or those above."""
        problem = self._problem
        moved = problem.model.at(problem.q + _STEP * motion @ self._idle).stacked.jacobian
        bend = self._idle @ (self._forces @ (moved[: self._rows.stop] - self._jacobian)) / _STEP
        return bend if np.isfinite(bend).all() else np.zeros_like(bend)

    @cached_property
    def _forces(self) -> Array:
        """The unit pull, after the reactions of the levels above: those curve too."""
        above = len(self._above)
        pull = self.pull / np.linalg.norm(self._scales[self._rows] * self.pull)
        if above == 0:
            return pull
        reactions = self._inverse[:above] @ (pull @ self._jacobian[self._rows])
        return np.concatenate([-reactions / self._scales[:above], pull])
