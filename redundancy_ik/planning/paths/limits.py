"""The controller's limits, as inequalities on a whole joint path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.planning.paths.matrices import Sparse, block_diagonal, differences, each_joint
from redundancy_ik.planning.paths.task import TOLERANCE, Indices, TaskPath

# The refinement aims this far inside each limit, since a penalty leaves a little excess.
_RANGE_INSET = 1e-6  # rad or m
_RATE_INSET = 1e-3  # of the limit
_CLEARANCE_INSET = 1e-4  # m

_CHECK_SPACING = 0.03  # rad or m: no joint moves further between two checks

# A joint that moves further than this between two samples has left the path for another branch.
_JUMP = 0.5  # rad or m
_JUMP_RATIO = 6.0  # or this many times the target's own step, if that is more


class Failure(NamedTuple):
    """Where a path ends, and why. ``is_certain`` says that more effort would not help."""

    time: float
    cause: str
    is_certain: bool = False


class PathLimits:
    """Joint limits and collisions. ``keeps_margin`` says whether ``limits.margin`` counts.

    Attributes:
        lower, upper: the range of each joint. It includes the start.
        wraps: which joints turn without end.
    """

    def __init__(self, path: TaskPath, start: Array | None, keeps_margin: bool) -> None:
        self.path, self._space = path, path.space
        limits, robot = path.space.limits, path.space.kinematics.robot
        if robot.mobile_base == "differential":
            raise RedundancyIKError(
                "paths cannot be planned for a differential base: it would slip"
            )
        if robot.base.floats:
            raise RedundancyIKError(
                "paths cannot be planned for a floating base: use solve_sequence"
            )
        self.names = robot.joint_names
        self.lower, self.upper = (path.space.inner if keeps_margin else path.space.outer).copy()
        if start is not None:
            self.lower, self.upper = np.minimum(self.lower, start), np.maximum(self.upper, start)
        self.locked = limits.locked
        is_endless = robot.continuous & np.isinf(self.lower) & np.isinf(self.upper)
        self.wraps = is_endless & path.ranges.periodic
        self.speed = limits.max_velocity
        self.acceleration = np.minimum(limits.max_acceleration, limits.max_deceleration)
        self.jerk = limits.max_jerk
        self.has_collisions = len(path.space.rows) > 0

    def room(self, samples: Indices) -> Array:
        """How far each joint may move from each of these samples to the next of them."""
        jump = np.maximum(_JUMP, _JUMP_RATIO * np.diff(self.path.lengths[samples]))
        return np.minimum(np.outer(np.diff(self.path.times[samples]), self.speed), jump[:, None])

    def is_clear(self, q: Array) -> bool:
        return not (self.has_collisions and self._space.depth(q))

    def contacts(self, q: Array) -> tuple[Sparse, Array]:
        """For the near pairs at all rows of ``q``: the excess over the margin, in m, after its
        gradient."""
        gradients, depths = [], []
        for row in q:
            count = self._space.move(row)
            gradients.append(self._space.rows[:count].copy())
            depths.append(self._space.depths[:count].copy())
        n, counts = q.shape[1], [len(depth) for depth in depths]
        columns = n * np.repeat(np.arange(len(q)), counts)[:, None] + np.arange(n)
        parts = -np.vstack(gradients).ravel(), columns.ravel(), n * np.arange(sum(counts) + 1)
        matrix = sparse.csr_matrix(parts, shape=(sum(counts), q.size))
        return matrix, np.concatenate(depths) + _CLEARANCE_INSET


class _Bound(NamedTuple):
    """lower ≤ matrix q ≤ upper, with a row for each time and a column for each joint."""

    matrix: Sparse
    times: Array
    lower: Array
    upper: Array
    inset: Array
    name: str


class Inequalities:
    """The limits at some of the path's samples, as excesses that must not be positive.

    Each excess is scaled to a distance in joint space, so that one weight suits them all.
    """

    def __init__(self, limits: PathLimits, times: Array, samples: Indices, is_pinned: bool) -> None:
        self._limits, self._times, self._is_pinned = limits, times, is_pinned
        self._samples, self._room = samples, limits.room(samples)
        self._bounds = list(self._list_bounds())
        matrices, ends = [], []
        for bound in self._bounds:
            norms = np.sqrt(np.asarray(bound.matrix.power(2).sum(axis=1)))
            matrix = each_joint(sparse.diags(1.0 / norms[:, 0]) @ bound.matrix, len(limits.lower))
            for sign, end in ((1.0, bound.upper), (-1.0, bound.lower)):
                end = (sign * end - bound.inset) / norms
                kept = np.flatnonzero(np.isfinite(end) & ~limits.locked)
                matrices.append(sign * matrix[kept])
                ends.append(end.ravel()[kept])
        self._matrix, self._ends = sparse.vstack(matrices, format="csr"), np.concatenate(ends)
        self._checks = sparse.identity(len(times), format="csr")[int(is_pinned) :]

    def look_between(self, q: Array) -> None:
        """From now on, collisions and ranges are checked between the samples too, at a spacing to
        suit q."""
        counts = np.ceil(np.abs(np.diff(q, axis=0)).max(axis=1) / _CHECK_SPACING).clip(1)
        ends = np.r_[0.0, np.cumsum(counts)]
        places = np.interp(np.arange(self._is_pinned, ends[-1] + 1), ends, np.arange(len(q)))
        before = np.minimum(places.astype(int), len(q) - 2)
        share, pick = places - before, sparse.identity(len(q), format="csr")
        self._checks = (
            sparse.diags(1 - share) @ pick[before] + sparse.diags(share) @ pick[before + 1]
        )

    def at(self, q: Array) -> tuple[Sparse, Array]:
        """The gradients of the excesses, and the excesses."""
        excess = self._matrix @ q.ravel() - self._ends
        if not self._limits.has_collisions:
            return self._matrix, excess
        gradients, depths = self._limits.contacts(self._checks @ q)
        gradients = gradients @ each_joint(self._checks, q.shape[1])
        return sparse.vstack([self._matrix, gradients], format="csr"), np.r_[excess, depths]

    def walls(self, q: Array) -> tuple[Sparse | None, Array]:
        """The same for the task's cone and the ranges, whose rows are the same for any ``q``. They
        have no inset, since a coupling has no room for one."""
        path, n, first = self._limits.path, q.shape[1], int(self._is_pinned)
        parts = []
        if path.one_sided.any():
            errors, jacobians = (a[:, path.one_sided] for a in path.evaluate(self._samples, q))
            kept = slice(first * errors.shape[1], None)
            parts.append((block_diagonal(-jacobians)[kept], errors.ravel()[kept]))
        if path.ranges.names:
            errors, jacobians = path.ranges.evaluate(self._checks @ q)
            parts.append((block_diagonal(-jacobians) @ each_joint(self._checks, n), errors.ravel()))
        if not parts:
            return None, np.zeros(0)
        gradients, excesses = zip(*parts, strict=True)
        return sparse.vstack(gradients, format="csr"), np.concatenate(excesses)

    def failures(self, q: Array) -> Iterator[Failure]:
        """The first breach of each kind of limit."""
        for bound in self._bounds:
            values = bound.matrix @ q
            outside = ((values < bound.lower) | (values > bound.upper)) & ~self._limits.locked
            for row, joint in np.argwhere(outside)[:1]:
                name = self._limits.names[joint]
                cause = f"joint '{name}' would pass its {bound.name} limit"
                if bound.name == "speed" and abs(values[row, joint]) <= self._limits.speed[joint]:
                    cause = f"joint '{name}' would have to jump"
                yield Failure(bound.times[row], cause)
        path, times, checked = self._limits.path, self._checks @ self._times, self._checks @ q
        for row, index in np.argwhere(path.ranges.evaluate(checked)[0] > TOLERANCE)[:1]:
            yield Failure(times[row], f"{path.ranges.names[index]} would not be kept")
        for time, row in zip(times, checked, strict=True):
            if not self._limits.is_clear(row):
                yield Failure(time, "the robot would come inside the collision margin")
                break

    def _list_bounds(self) -> Iterator[_Bound]:
        limits, times = self._limits, self._times
        inset = np.minimum(_RANGE_INSET, 0.25 * (limits.upper - limits.lower))
        yield _Bound(*differences(times, 0), limits.lower, limits.upper, inset, "position")
        rates = {
            "speed": self._room / np.diff(times)[:, None],
            "acceleration": limits.acceleration,
            "jerk": limits.jerk,
        }
        for order, (name, most) in enumerate(rates.items(), 1):
            if order < len(times):
                inset = _RATE_INSET * np.where(np.isfinite(most), most, 0.0)
                yield _Bound(*differences(times, order), -most, most, inset, name)
