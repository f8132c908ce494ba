"""The refinement: Newton's method on all samples of a joint path at once.

It minimises

    cost(q) / cost(guess) + ½ w (|task errors|² + |excesses over the limits|²)

for a weight w that rises in stages, until the errors are rounding and no limit is passed. Unlike
exact constraints, a penalty is well defined at a singularity, and where the path cannot be followed
it shows the place. A sample interacts only with its neighbours, so the Hessian is a band, and a
step takes time in proportion to the number of samples.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded

from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.paths.costs import Cost
from redundancy_ik.planning.paths.limits import Failure, Inequalities, PathLimits
from redundancy_ik.planning.paths.matrices import (
    Sparse,
    band_of,
    block_diagonal,
    factor_of_sum,
)
from redundancy_ik.planning.paths.projection import unmet
from redundancy_ik.planning.paths.task import TOLERANCE, Indices, TaskPath

# For all samples together. A softer start would let the path slip through a singularity to a branch
# that cannot quite meet the targets, with no way back.
_WEIGHTS = (1e8, 1e10, 1e12)
_EXACT = 1e-8  # a task error that no further stage need lessen
_LEAST_SWING = 0.1  # rad: a cost counts as no less than that of such a motion, to scale by
_HOPELESS = 100.0  # a penalty of this many times the guess's cost will not go away
_MOST_STEPS = 60  # in a stage
_LONGEST_STEP = 1.0  # rad
_DAMPINGS = 1e-5, 1e14
_NUDGE = 1e-7  # rad, for finite differences


class _Point(NamedTuple):
    q: Array
    cost: float
    errors: Array  # of all samples, in a row
    gradients: Sparse  # of the excesses
    excesses: Array
    walls: Array  # the first of the excesses

    def merit(self, weight: float) -> float:
        squares = float(self.errors @ self.errors) + _squared(self.excesses)
        return self.cost + 0.5 * weight * squares


class _Model(NamedTuple):
    """The merit near a point. It is quadratic but for the limits, which come and go."""

    gradient: Array
    hessian: Sparse
    band: Array  # of the Hessian
    jacobian: Sparse  # of the task
    gradients: Sparse
    excesses: Array
    weight: float

    def gain(self, step: Array, damping: float = 0.0) -> float:
        """How much lower it is after the step."""
        smooth = step @ (self.gradient + 0.5 * (self.hessian @ step + damping * step))
        passed = _squared(self.excesses + self.gradients @ step) - _squared(self.excesses)
        return -float(smooth + 0.5 * self.weight * passed)

    def minimise(self, damping: float) -> tuple[Array, Array] | None:
        """The best step and the last Cholesky factor. None if it takes more damping."""
        step, gain = np.zeros_like(self.gradient), 0.0
        for _ in range(12):
            excesses = self.excesses + self.gradients @ step
            rows = self.gradients[active := np.flatnonzero(excesses > 0.0)]
            walls = self.weight * band_of(rows.T @ rows)
            factor = factor_of_sum(self.band, walls, np.full((1, len(step)), damping))
            if factor is None:
                return None
            slope = self.gradient + self.hessian @ step + damping * step
            slope += self.weight * (rows.T @ excesses[active])
            change = -cho_solve_banded((factor, True), slope, check_finite=False)
            if np.array_equal(excesses > 0.0, excesses + self.gradients @ change > 0.0):
                return step + change, factor
            for share in 0.5 ** np.arange(20):
                if (better := self.gain(step + share * change, damping)) > gain:
                    step, gain = step + share * change, better
                    break
            else:
                break
        assert factor is not None
        return step, factor


class Refinement:
    """Improves a guess at some of the path's samples.

    The first sample stays if it ``is_pinned``, and in a cycle the last one moves with the first.
    """

    _point: _Point

    def __init__(
        self,
        path: TaskPath,
        limits: PathLimits,
        cost: Cost,
        samples: Indices,
        is_pinned: bool,
        cyclic: bool,
    ) -> None:
        self._path, self._cost, self._samples = path, cost, samples
        self._times = path.times[samples]
        self._limits = Inequalities(limits, self._times, samples, is_pinned)
        self._unknowns = _unknowns(len(samples), ~limits.locked, is_pinned, cyclic)
        self._counts = np.ones((len(samples), 1))  # 0 where the task is not ours to meet
        self._counts[0], self._counts[-1] = not is_pinned, not cyclic
        self._equations = self._counts * ~path.one_sided

    def estimate(self, guess: Array) -> tuple[float, Array]:
        """Nearly the least cost near the guess, with a penalty for what is unmet; and the path."""
        self._begin(guess)
        for weight in _WEIGHTS[:2]:
            self._descend(weight / len(guess), 1e-4)
        return self._scale * self._point.merit(_WEIGHTS[1] / len(guess)), self._point.q

    def finish(self, guess: Array, progress: Callable[[float], None]) -> Array | Failure:
        """The best path near the guess that keeps all limits, or where none does."""
        self._limits.look_between(guess)
        self._begin(guess)
        for stage, weight in enumerate(_WEIGHTS):
            progress(stage / len(_WEIGHTS))
            self._descend(weight / len(guess), 1e-5)
            q = self._point.q
            errors = unmet(self._path.evaluate(self._samples, q)[0], self._path.one_sided)
            errors = np.abs(errors * self._counts)
            self._limits.look_between(q)
            failures, self._point = list(self._limits.failures(q)), self._visit(q)
            if not failures and max(errors.max(), self._point.walls.max(initial=0.0)) <= _EXACT:
                return q
            if failures and weight / len(q) * _squared(self._point.excesses) > _HOPELESS:
                break
        if failures:
            return min(failures)
        if len(missed := np.flatnonzero(errors.max(axis=1) > TOLERANCE)):
            return Failure(self._times[missed[0]], "the target cannot be met within the limits")
        return q

    def _begin(self, guess: Array) -> None:
        least = self._cost.inertia * _LEAST_SWING**2 / np.ptp(self._times)
        self._scale = max(self._cost.value(guess), least)
        self._point = self._visit(guess)
        self._forces = np.zeros_like(self._point.errors)  # the task's Lagrange multipliers
        self._damping = 1e-2

    def _descend(self, weight: float, precision: float) -> None:
        """Levenberg and Marquardt's steps, until one would gain less than this share."""
        count, model = len(self._samples), None
        for _ in range(_MOST_STEPS if self._unknowns.shape[1] else 0):
            point, model = self._point, model or self._model(weight)
            while (found := model.minimise(self._damping / count)) is None or (
                np.abs(found[0]).max() > _LONGEST_STEP
            ):
                if self._damping > _DAMPINGS[1]:
                    return
                self._damping *= 4.0
            step, factor = found
            promised, merit = model.gain(step), point.merit(weight)
            expected = point.errors - model.jacobian @ step
            trial = self._corrected(step, expected, model, factor)
            gained = merit - trial.merit(weight)
            if gained > 0.0:
                self._point, self._forces, model = trial, weight * expected, None
            if promised <= precision * max(merit, 1e-3):
                return
            if gained > 0.6 * promised:
                self._damping = max(self._damping / 5.0, _DAMPINGS[0])
            elif gained < 0.2 * promised:
                self._damping *= 4.0 if gained > 0.0 else 10.0

    def _corrected(self, step: Array, expected: Array, model: _Model, factor: Array) -> _Point:
        """A step is straight, and the self-motion and the walls that it leans on are curved. This
        leads back to them."""
        heights = (model.excesses + model.gradients @ step)[: len(self._point.walls)]
        leaning = np.flatnonzero(heights > 0.0)
        rows = model.jacobian
        if len(leaning):
            rows = sparse.vstack([rows, -model.gradients[leaning]], format="csr")

        def surplus_at(q: Array) -> tuple[Array, Array]:
            errors = self._errors(q)
            over = (self._limits.walls(q)[1] - heights)[leaning] if len(leaning) else []
            return errors, np.r_[errors - expected, over]

        q = self._point.q + self._spread(step)
        errors, surplus = surplus_at(q)
        for _ in range(4):
            if model.weight * (surplus @ surplus) < 1e-9:
                break
            pull = model.weight * (rows.T @ surplus)
            moved = q + self._spread(cho_solve_banded((factor, True), pull, check_finite=False))
            then, left = surplus_at(moved)
            if left @ left >= surplus @ surplus:
                break
            q, errors, surplus = moved, then, left
        return self._visit(q, errors)

    def _model(self, weight: float) -> _Model:
        point, unknowns = self._point, self._unknowns
        count, n = point.q.shape
        nudged = point.q[:, None] + _NUDGE * np.eye(n + 1, n, -1)
        errors, jacobians = self._path.evaluate(self._samples.repeat(n + 1), nudged.reshape(-1, n))
        errors, jacobians = errors.reshape(count, n + 1, -1), jacobians.reshape(count, n + 1, -1, n)
        # With masked rotations a task's Jacobian is not quite its error's, so that is measured.
        slopes = (errors[:, :1] - errors[:, 1:]).transpose(0, 2, 1) / _NUDGE
        jacobian = block_diagonal(slopes * self._equations[..., None]) @ unknowns
        changes = (jacobians[:, :1] - jacobians[:, 1:]) / _NUDGE
        bends = np.einsum("kr,kirj->kij", self._forces.reshape(count, -1), changes)

        gradient, hessian = self._cost.derivatives(point.q)
        hessian = hessian / self._scale + block_diagonal(0.5 * (bends + bends.transpose(0, 2, 1)))
        hessian = (unknowns.T @ hessian @ unknowns + weight * (jacobian.T @ jacobian)).tocsr()
        gradient = unknowns.T @ gradient / self._scale - weight * (jacobian.T @ point.errors)
        gradients = point.gradients @ unknowns
        return _Model(
            gradient, hessian, band_of(hessian), jacobian, gradients, point.excesses, weight
        )

    def _visit(self, q: Array, errors: Array | None = None) -> _Point:
        errors = self._errors(q) if errors is None else errors
        (gradients, excesses), (slopes, walls) = self._limits.at(q), self._limits.walls(q)
        if len(walls):
            gradients = sparse.vstack([slopes, gradients], format="csr")
        cost = self._cost.value(q) / self._scale
        return _Point(q, cost, errors, gradients, np.r_[walls, excesses], walls)

    def _errors(self, q: Array) -> Array:
        return (self._path.evaluate(self._samples, q)[0] * self._equations).ravel()

    def _spread(self, step: Array) -> Array:
        return (self._unknowns @ step).reshape(len(self._samples), -1)


def _squared(excesses: Array) -> float:
    passed = excesses[excesses > 0.0]
    return float(passed @ passed)


def _unknowns(count: int, is_free: Array, is_pinned: bool, cyclic: bool) -> Sparse:
    """The matrix that spreads a step of the unknowns over the path."""
    samples = np.arange(count - cyclic)
    if cyclic:  # taken from both ends in turn, a ring's neighbours stay near each other
        samples = np.column_stack([samples, samples[::-1]]).ravel()[: len(samples)]
    owners = np.arange(count) % len(samples)
    matrix = sparse.identity(len(samples), format="csr")[owners][:, samples[int(is_pinned) :]]
    joints = sparse.identity(len(is_free), format="csr")[:, np.flatnonzero(is_free)]
    return sparse.kron(matrix, joints, format="csr")
