"""From a posture to any that meets the targets: the ends, a way to one of them, and its blends."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.edges import Edges
from redundancy_ik.planning.postures import postures, unwound, windings
from redundancy_ik.planning.routes import Router
from redundancy_ik.planning.smoothing import blends, shortened, without_detours
from redundancy_ik.planning.targets import Targets
from redundancy_ik.tasks.stack import Entry
from redundancy_ik.tasks.status import is_there

# Work is in the units of JointSpace.work.
_ENDS, _ENOUGH = 3, 80  # postures to choose from; and the work after which fewer will do
_PLACEMENTS = 36  # to choose from, for a mobile base
_WINDINGS = 6  # of each of those
_ROUNDS = (300, 700, 2000, 5000, 12_000, 30_000, 50_000)  # of search, each with some more ends
_SLACKS = (0.005, 0.003)  # m beyond the margins, in the first rounds and in all others
_SHORTENING = 150
_ROOMS = (0.3, 0.1)  # rad from the joints' margins, which an end is given if it can be
_APART = 0.1  # rad: nearer ends are the same


class Found(NamedTuple):
    """Corners from the start on, and their blends as ``smoothing.blends`` gives them."""

    corners: Array
    shares: Array


class Ends:
    """Postures that meet these entries and are clear, some at a time.

    Args:
        cost: about how many seconds the way to one takes.
        placements: the seeds, for a mobile base.
    """

    def __init__(
        self,
        targets: Targets,
        entries: list[Entry],
        tolerances: tuple[float, float],
        start: Array,
        cost: Callable[[Array], float],
        placements: Iterator[Array] | None,
    ) -> None:
        self._targets, self._entries, self._start, self._cost = targets, entries, start, cost
        self._postures = postures(targets, start, targets.space.outer, placements)
        self._most, self._is_wound = _PLACEMENTS if placements else _ENDS, placements is None
        self._tolerances = tolerances
        self._inwards = np.outer([1.0, -1.0], targets.movers(start))
        self._found: list[Array] = []

    def more(self) -> Generator[None, None, list[Array]]:
        """The cheapest first. The first call goes on until it has one, or has tried all seeds."""
        targets, space, before = self._targets, self._targets.space, len(self._found)
        enough = space.work + _ENOUGH * self._most // _ENDS
        targets.choose(self._entries)
        for posture in self._postures:
            q = None if posture is None else (yield from self._outside_margins(posture))
            if q is not None and all(np.abs(q - end).max() > _APART for end in self._found):
                self._found.append(q)
            if len(self._found) == before + self._most or (self._found and space.work >= enough):
                break
            yield
        rated = []
        for end in self._found[before:]:
            turns = _WINDINGS if self._is_wound else 1
            wound = windings(targets, end, self._start, space.inner, turns)
            rated += [(self._cost(q), q) for q in (wound if self._is_wound else [end])]
            space.work += _WINDINGS
            yield
        return [q for _, q in sorted(rated, key=lambda each: each[0])]

    def _outside_margins(self, q: Array) -> Generator[None, None, Array | None]:
        """Of the joints, and further if it can: a joint nears its limit slowly. If it cannot even
        leave the margins, the nearest posture may meet the tolerances."""
        targets, inner = self._targets, self._targets.space.inner
        for room in _ROOMS:
            roomy = inner + np.minimum(room, 0.25 * (inner[1] - inner[0])) * self._inwards
            targets.q[:] = q.clip(*roomy)
            if np.array_equal(targets.q, q):
                return q
            if (yield from targets.settle(roomy)):
                return unwound(targets, self._start, roomy)
        targets.q[:] = nearest = q.clip(*inner)
        if np.array_equal(nearest, q):
            return q
        if (yield from targets.settle(inner)):
            return unwound(targets, self._start, inner)
        targets.evaluate(nearest)
        is_met = all(is_there(entry, self._tolerances) for entry in self._entries)
        return nearest if is_met else None


def find_way(
    targets: Targets,
    start: Array,
    first: list[Array],
    ends: Ends,
    kept: list[Entry],
    random: np.random.Generator,
) -> Generator[None, None, Found | None]:
    """To one of the ``first`` postures, or of further ``ends``. The ``kept`` entries stay met."""
    space, moves, every = targets.space, targets.movers(start, *first), list[Array]()
    edges = Edges(targets, start, bool(kept))
    router, way = Router(edges, start, moves, random), None
    for index, work in enumerate(_ROUNDS):
        new = (yield from ends.more()) if index else first
        targets.choose(kept)
        edges.slack = _SLACKS[min(index, len(_SLACKS) - 1)]
        edges.set_ends(every := every + new)
        if way := (yield from router.add_ends(new)) or (yield from router.grow(work)):
            break
    if not way:
        return None
    way = yield from without_detours(edges, way)
    if space.kinematics.robot.mobile_base:
        return Found(np.array(way), np.zeros((len(way), 2)))
    way = yield from shortened(edges, way, space.slowness, random, _SHORTENING)
    edges.slack *= 0.5
    return Found(np.array(way), (yield from blends(edges, way, space.slowness)))
