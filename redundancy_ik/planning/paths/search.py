"""The global search: a graph of the configurations that meet the path's targets.

A population of configurations is carried from knot to knot. Each has one child by the least joint
motion, and others that also move at random along the self-motion. Joint space is cut into cells,
and the cheapest child in each cell lives on. So the population covers all that can be reached,
however costly it is so far, and it needs no parameter for the self-motion, whatever its dimension.
"""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.paths.costs import Cost
from redundancy_ik.planning.paths.graph import Graph, Layer, embedded, is_distinct, wrapped
from redundancy_ik.planning.paths.limits import Failure, PathLimits
from redundancy_ik.planning.paths.task import Indices, TaskPath

_POPULATION = 260  # an arm like the UR5, whose joints turn twice, has 256 ways to meet a pose
_KNOTS = 60  # the fewest, unless there are fewer samples
_KNOT_SPACING = 0.25  # the target moves about this far between knots, at most
_NEIGHBOURS = 7  # a configuration is linked to this many at the knot before, and to its parent
_FINEST_CELL = 0.003  # rad
_BEND_PRICE = 10.0  # s: a change of velocity beyond the limit costs like that velocity for so long


class Search:
    """``effort`` multiplies the population and the knots. Above 1, the joints that do not move the
    task are searched too."""

    def __init__(
        self, path: TaskPath, limits: PathLimits, cost: Cost, start: Array | None, effort: int
    ) -> None:
        self._path, self._limits, self._cost, self._start = path, limits, cost, start
        self._effort, self._population = effort, effort * _POPULATION
        self._random = np.random.default_rng(effort)
        self._cell = _FINEST_CELL
        self._layers: list[Layer] = []
        self._spent = np.zeros(0)  # the least cost of getting to each of the last layer
        self._best = np.zeros(0)  # the velocity on that way
        self._velocities = np.zeros(0)  # along all links of the last layer
        self._moves = ~limits.locked
        if effort == 1 or not limits.has_collisions:
            q = self._scattered(8)
            jacobians = np.hstack([path.evaluate(0, q)[1], path.ranges.evaluate(q)[1]])
            self._moves = self._moves & (np.abs(jacobians).max(axis=(0, 1)) > 1e-9)

    @property
    def knots(self) -> Indices:
        """The samples that the search stopped at."""
        return np.array([layer.sample for layer in self._layers])

    def run(self, progress: Callable[[float], None]) -> Failure | None:
        """Carries the population to the end of the path, or as far as it lives."""
        q = self._solutions(0) if self._start is None else self._start[None]
        if self._start is None:
            q = q[self._survivors(q, self._cost.standing(q))]
        if not len(q):
            return self._failure(0)
        none = np.zeros((len(q), 1), dtype=np.intp)
        self._layers = [Layer(0, q, none, np.zeros(none.shape), np.zeros(0, dtype=np.float32))]
        self._spent, self._best = np.zeros(len(q)), np.zeros_like(q)
        pending = self._first_knots()[:0:-1].tolist()
        while pending:
            last, sample = self._layers[-1], pending[-1]
            if self._add_layer(sample):
                progress(pending.pop() / (len(self._path.times) - 1))
            elif sample > last.sample + 1:
                pending.append((last.sample + sample) // 2)
            else:
                return self._failure(sample)
        return None

    def paths(self, cyclic: bool) -> list[Array]:
        """Joint paths over the knots that are worth refining. Cycles may have a gap left."""
        wraps, cost, count = self._limits.wraps, self._cost, self._effort * self._cost.candidates
        graph = Graph(self._layers, wraps, cost.inertia / np.ptp(self._path.times), self._random)
        ways = graph.cycles(count) if cyclic else graph.open_ways(count)
        for q in graph.detours(cost.detours, cyclic) if cost.detours else ():
            ways += [q] * is_distinct(q, ways)
        for q in ways:
            steps = wrapped(np.diff(q, axis=0), wraps)
            q[0] = wrapped(q[0], wraps) if self._start is None else q[0]
            q[1:] = q[0] + np.cumsum(steps, axis=0)
        return ways

    def _first_knots(self) -> Indices:
        """Spread evenly over the time and the target's way together."""
        times, lengths = self._path.times, self._path.lengths
        measure = _KNOTS * (times - times[0]) / np.ptp(times) + lengths / _KNOT_SPACING
        marks = np.floor(self._effort * measure)
        return np.unique(np.r_[0, np.flatnonzero(np.diff(marks)) + 1, len(times) - 1])

    def _add_layer(self, sample: int) -> bool:
        """Returns whether any configuration gets there."""
        last, wraps = self._layers[-1], self._limits.wraps
        dt = self._path.times[sample] - self._path.times[last.sample]
        room = self._limits.room(np.array([last.sample, sample]))[0]
        q, parents = self._children(sample, dt, room)
        if not len(q):
            return False
        tree = cKDTree(embedded(last.q, wraps))
        nearest = tree.query(embedded(q, wraps), min(_NEIGHBOURS, len(last.q)))[1]
        sources = np.column_stack([parents, nearest])
        steps = wrapped(q[:, None] - last.q[sources], wraps)
        costs = self._cost.inertia * np.sum(steps**2, axis=2) / dt
        costs += dt * self._cost.standing(q)[:, None]
        costs[np.any(np.abs(steps) > room + 1e-9, axis=2)] = np.inf
        totals = self._spent[sources] + costs
        if not len(kept := self._survivors(q, totals.min(axis=1))):
            return False
        sources, totals, velocities = sources[kept], totals[kept], steps[kept] / dt
        bends = self._bends(sample, sources, velocities).astype(np.float32)
        self._layers.append(Layer(sample, q[kept], sources, costs[kept], bends))
        self._spent, self._velocities = totals.min(axis=1), velocities
        self._best = velocities[np.arange(len(kept)), totals.argmin(axis=1)]
        return True

    def _children(self, sample: int, dt: float, room: Array) -> tuple[Array, Indices]:
        """Configurations that meet the target, each within ``room`` of its parent."""
        last, limits, random = self._layers[-1].q, self._limits, self._random
        chosen = np.resize(random.permutation(len(last)), min(self._population, 16 * len(last)))
        sizes = room * self._moves * 10.0 ** random.uniform(-1.5, 0.0, (len(chosen), 1))
        swerves = dt * self._best[chosen] + sizes * random.standard_normal(sizes.shape)
        parents = np.r_[np.arange(len(last)), chosen]
        q, is_met = self._path.project(
            sample,
            np.vstack([last, last[chosen] + swerves]),
            np.maximum(limits.lower, last[parents] - room),
            np.minimum(limits.upper, last[parents] + room),
            iterations=7 * self._effort + int(2.0 * room.max()),
        )
        return q[is_met], parents[is_met]

    def _bends(self, sample: int, sources: Indices, velocities: Array) -> Array:
        """The price of too sharp a bend. One within the grid's coarseness is not the path's."""
        if len(self._layers) == 1:
            return np.zeros((*sources.shape, 1))
        span = 0.5 * (self._path.times[sample] - self._path.times[self._layers[-2].sample])
        allowed = self._limits.acceleration * span + self._cell / span
        excess = np.abs(velocities[:, :, None] - self._velocities[sources]) - allowed
        np.maximum(excess, 0.0, out=excess)
        return _BEND_PRICE * self._cost.inertia * np.einsum("...j,...j", excess, excess)

    def _survivors(self, q: Array, spent: Array) -> Indices:
        """The cheapest that is clear in each cell, on the finest grid that the population fills."""
        shift = self._random.random(q.shape[1])  # a new grid each time, so no border lasts
        names = self._random.integers(1 << 40, size=q.shape[1])
        turned = wrapped(q, self._limits.wraps)
        self._cell = max(_FINEST_CELL, self._cell / 1.3)
        while True:
            cells = np.floor(turned / self._cell + shift).astype(np.int64) @ names
            if len(np.unique(cells)) <= self._population:
                break
            self._cell *= 1.1
        kept: dict[int, int] = {}
        order = np.argsort(spent, kind="stable")
        for index, cell in zip(order.tolist(), cells[order].tolist(), strict=True):
            if cell not in kept and self._limits.is_clear(q[index]):
                kept[cell] = index
        return np.array(list(kept.values()), dtype=np.intp)

    def _solutions(self, sample: int, keeps: Collection[str] | None = None) -> Array:
        """Configurations that meet one target, from all over the joints' ranges."""
        seeds, limits = self._scattered(4 * self._population), self._limits
        q, is_met = self._path.project(sample, seeds, limits.lower, limits.upper, 40, keeps=keeps)
        return q[is_met]

    def _scattered(self, count: int) -> Array:
        lower, upper = self._limits.lower, self._limits.upper
        middle, half = np.clip(0.0, lower, upper), np.where(self._limits.wraps, np.pi, 2.0 * np.pi)
        ends = np.maximum(lower, middle - half), np.minimum(upper, middle + half)
        rest = np.clip(self._path.rest, lower, upper) if self._start is None else self._start
        return np.where(self._moves, self._random.uniform(*ends, (count, len(lower))), rest)

    def _failure(self, sample: int) -> Failure:
        time, q = self._path.times[sample], self._solutions(sample, ())
        if not len(q):
            return Failure(time, "the target is out of reach within the joints' ranges", True)
        names = list(dict.fromkeys(self._path.ranges.names))
        project = partial(
            self._path.project,
            sample,
            q[: self._population],
            self._limits.lower,
            self._limits.upper,
            20,
        )
        q, is_met = project() if names else (q, np.ones(len(q), dtype=bool))
        if not len(q := q[is_met]):
            for name in list(names):  # down to those that it takes
                if len(names) > 1 and not project(keeps=set(names) - {name})[1].any():
                    names.remove(name)
            return Failure(time, f"the target cannot be met within {' and '.join(names)}", True)
        if not any(map(self._limits.is_clear, q)):
            return Failure(time, "every way to meet the target is inside the collision margin")
        limits = "the joints' ranges and speeds" + ", and clear" * self._limits.has_collisions
        limits += f", keeping {' and '.join(names)}" * bool(names)
        return Failure(time, f"the target can be met, but not from the ones before within {limits}")
