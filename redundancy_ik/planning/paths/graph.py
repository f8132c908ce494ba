"""The cheapest ways through layers of linked configurations, by dynamic programming.

The state is a link and not a configuration, so a way pays for changes of velocity that the joints
cannot make. Without that it would bounce off a singularity that it has to cross.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.paths.task import Indices

DISTINCT = 0.4  # rad: ways that stay closer than this count as one

_ORIGINS = 24  # a cycle is tried from this many starts
_CLOSING = 0.05  # a gap in a cycle costs as if it were crossed in this share of the time
_CUTS = 9  # ways are told apart by where they pass this many layers


class Layer(NamedTuple):
    """The configurations at one knot. Each has as many links to those at the knot before."""

    sample: int
    q: Array
    sources: Indices
    costs: Array  # of the links; infinite where one is too long
    bends: NDArray[np.float32]  # the cost of each link after each of its source's links


def wrapped(q: Array, wraps: NDArray[np.bool_]) -> Array:
    """Within ±π for these joints."""
    return q - 2.0 * np.pi * wraps * np.round(q / (2.0 * np.pi)) if wraps.any() else q


def embedded(q: Array, wraps: NDArray[np.bool_]) -> Array:
    """Points whose distances are those of the configurations, where they are small."""
    return np.hstack([q[:, ~wraps], np.cos(q[:, wraps]), np.sin(q[:, wraps])])


def is_distinct(q: Array, others: Sequence[Array]) -> bool:
    """Whole turns make no difference: they change neither the cost nor the collisions."""
    every = np.ones(q.shape[1], dtype=bool)
    return all(np.abs(wrapped(q - other, every)).max() > DISTINCT for other in others)


class Graph:
    """Ways are joint positions with one row a layer, not yet unwrapped.

    ``price`` is the cost of moving a joint by 1 over the whole time.
    """

    def __init__(
        self,
        layers: Sequence[Layer],
        wraps: NDArray[np.bool_],
        price: float,
        random: np.random.Generator,
    ) -> None:
        self._layers, self._wraps, self._price, self._random = layers, wraps, price, random
        self._near = {
            k: cKDTree(embedded(layers[k].q, wraps)).query_pairs(DISTINCT, output_type="ndarray").T
            for k in np.linspace(0, len(layers) - 1, _CUTS).astype(int).tolist()
        }

    def open_ways(self, count: int) -> list[Array]:
        """Up to ``count`` distinct ones, the cheapest first."""
        free = (np.zeros(len(self._layers[end].q)) for end in (0, -1))
        return [q for _, q in islice(self._ways(*free), count)]

    def cycles(self, count: int) -> list[Array]:
        """The same, for ways that end near their start."""
        origins = self._origins()[:_ORIGINS].tolist()
        ways: list[tuple[float, Array]] = []
        for origin in origins:
            ways += islice(self._ways(*self._ends(origin, True)), count // len(origins) + 1)
        found: list[Array] = []
        for _, q in sorted(ways, key=lambda way: way[0]):
            found += [q] * is_distinct(q, found)
        return found[:count]

    def detours(self, count: int, cyclic: bool) -> Iterator[Array]:
        """Each is the cheapest from a random start through a random end; for a cycle, through a
        random configuration half way."""
        k = (len(self._layers) - 1) // (1 + cyclic)
        for origin in np.resize(self._origins(), count).tolist():
            at_start, at_end = self._ends(origin, cyclic)
            come, to_go = self._come(at_start), self._to_go(at_end)
            totals = come[k] + to_go[k]
            node = self._random.choice(np.flatnonzero(np.isfinite(totals.min(axis=1))))
            yield self._through(k, node, totals[node].argmin(), come, to_go)

    def _origins(self) -> Indices:
        """The starts that lead to an end, in random order."""
        to_go = self._to_go(np.zeros(len(self._layers[-1].q)))
        return self._random.permutation(np.flatnonzero(np.isfinite(to_go[0][:, 0])))

    def _ends(self, origin: int, cyclic: bool) -> tuple[Array, Array]:
        """The costs of starting and of ending at each configuration, for ways from this one."""
        first, last = self._layers[0].q, self._layers[-1].q
        gaps = np.sum(wrapped(last - first[origin], self._wraps) ** 2, axis=1)
        at_start = np.where(np.arange(len(first)) == origin, 0.0, np.inf)
        return at_start, cyclic * self._price * gaps / _CLOSING

    def _ways(self, at_start: Array, at_end: Array) -> Iterator[tuple[float, Array]]:
        """Each is the cheapest through a configuration that is cheaper than its neighbours."""
        come, to_go, passes = self._come(at_start), self._to_go(at_end), []
        for k, (a, b) in self._near.items():
            totals = come[k] + to_go[k]
            least = totals.min(axis=1)
            is_best = np.isfinite(least)
            is_best[np.where(least[a] <= least[b], b, a)] = False
            passes += [(least[i], k, i, totals[i].argmin()) for i in np.flatnonzero(is_best)]
        found: list[Array] = []
        for cost, k, node, link in sorted(passes):
            if is_distinct(self._layers[k].q[node][None], [way[k] for way in found]):
                found.append(self._through(k, int(node), link, come, to_go))
                yield cost, found[-1]

    def _come(self, at_start: Array) -> list[Array]:
        """For each link of each layer, the least cost up to its end."""
        values = [at_start[:, None]]
        for layer in self._layers[1:]:
            values.append(layer.costs + np.min(values[-1][layer.sources] + layer.bends, axis=2))
        return values

    def _to_go(self, at_end: Array) -> list[Array]:
        """The same, from its end on."""
        values = [at_end[:, None] + np.zeros(self._layers[-1].costs.shape)]
        for layer, before in pairwise(reversed(self._layers)):
            onward = ((layer.costs + values[-1])[..., None] + layer.bends).reshape(
                layer.costs.size, -1
            )
            order = np.argsort(layer.sources, axis=None)
            sources, firsts = np.unique(layer.sources.ravel()[order], return_index=True)
            values.append(np.full(before.costs.shape, np.inf))
            values[-1][sources] = np.minimum.reduceat(onward[order], firsts)
        return values[::-1]

    def _through(
        self, k: int, node: int, link: int, come: list[Array], to_go: list[Array]
    ) -> Array:
        layers, states = self._layers, [(node, link)]
        for j in range(k, 0, -1):
            source = layers[j].sources[states[0]]
            totals = come[j - 1][source] + layers[j].bends[states[0]]
            states.insert(0, (source, int(totals.argmin())))
        for j in range(k + 1, len(layers)):
            node, link = states[-1]
            totals = layers[j].costs + layers[j].bends[..., link] + to_go[j]
            totals[layers[j].sources != node] = np.inf
            states.append(divmod(int(totals.argmin()), totals.shape[1]))
        return np.array([layer.q[node] for layer, (node, _) in zip(layers, states, strict=True)])
