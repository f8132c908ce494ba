"""A clear way between two postures: RRT-Connect (Kuffner and LaValle), then shortcuts.

Where tasks or couplings have to be kept, each stride is projected back on to them (Berenson et al.)
The calls are generators that yield after each posture, so that the work can be spread over steps.
"""

from collections.abc import Generator

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.mobile_base import YAW
from redundancy_ik.planning.base_placement import legs
from redundancy_ik.planning.targets import Targets, finished

_STRIDE = 0.04  # rad: the most that a joint moves between two looks
_BRANCH = 12  # strides towards a random posture
# The safety filter lets no pair into its margin, so a route that only just keeps them could not be
# driven.
_SLACK = 0.03  # rad that the robot may stray from the route
_RAMP = 0.15  # rad from the start and the ends, over which that room has to be gained
_MOST_STRIDES = 5000  # of one walk


class _Tree:
    def __init__(self, roots: list[Array]) -> None:
        self.nodes, self._parents = np.array(roots), [-1] * len(roots)

    def nearest(self, q: Array) -> int:
        return int(((self.nodes - q) ** 2).sum(axis=1).argmin())

    def add(self, q: Array, parent: int) -> int:
        self.nodes = np.vstack([self.nodes, q])
        self._parents.append(parent)
        return len(self._parents) - 1

    def to_root(self, node: int) -> list[Array]:
        way = []
        while node >= 0:
            way.append(self.nodes[node])
            node = self._parents[node]
        return way


class Router:
    """Plans from ``start``. If ``is_kept``, the chosen targets stay met on the way."""

    def __init__(self, targets: Targets, start: Array, is_kept: bool) -> None:
        self._targets, self._space, self._start = targets, targets.space, start
        self._is_kept = is_kept
        self._is_steered = self._space.kinematics.robot.mobile_base == "differential"
        self._anchors, self._deepest = start[None], self._space.depth(start)

    def route(
        self, ends: list[Array], moves: Array, random: np.random.Generator, work: int
    ) -> Generator[None, None, list[Array] | None]:
        """Corners after the start, up to one of ``ends``, of which earlier ones are preferred.

        Only joints with a 1 in ``moves`` explore. It gives up after about this many ``work``.
        """
        space, start = self._space, self._start
        give_up = space.work + work
        self._anchors = np.array([start, *ends])
        for end in ends:
            if (yield from self._walk(start, end)) is end:
                return [end]
        trees = near, far = _Tree([start]), _Tree(ends)
        low, high = space.around(start)
        boxes = np.array([(low, high), *map(space.around, ends)])
        low, high = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
        while space.work < give_up:
            (one, other), trees = trees, trees[::-1]
            aim = random.uniform(low, high)
            parent = one.nearest(aim)
            origin = one.nodes[parent]
            aim = origin + (aim - origin) * moves
            q = yield from self._walk(origin, aim, _BRANCH, backwards=one is far)
            if q is origin:
                continue
            tips = {one: one.add(q, parent)}
            origin = other.nodes[parent := other.nearest(q)]
            if (met := (yield from self._walk(origin, q, backwards=other is far))) is not origin:
                tips[other] = other.add(met, parent)
            if met is q:
                way = near.to_root(tips[near])[::-1] + far.to_root(tips[far])[1:]
                return (yield from self._shortened(way))
        return None

    def _shortened(self, way: list[Array]) -> Generator[None, None, list[Array]]:
        corners, here = [], 0
        while here < len(way) - 1:
            there = len(way) - 1
            while (
                there > here + 1
                and (yield from self._walk(way[here], way[there])) is not way[there]
            ):
                there -= 1
            corners.append(way[here := there])
        return corners

    def _walk(
        self, q: Array, end: Array, strides: int = _MOST_STRIDES, backwards: bool = False
    ) -> Generator[None, None, Array]:
        """The last clear posture on the way: ``end`` itself, if it gets there. ``backwards`` is
        for a way that the robot will take in the other direction."""
        if not self._is_steered:
            return (yield from self._line(q, end, strides))
        corners = legs(q, end)
        if backwards:
            way = np.array([end, *legs(end, q)])[::-1]
            way[:, YAW] += q[YAW] - way[0, YAW]
            corners = list(way[1:])
        for index, corner in enumerate(corners):  # only the drive counts towards the strides
            most = 2 * strides if index == 1 else _MOST_STRIDES
            if (q := (yield from self._line(q, corner, most))) is not corner:
                return q
        return end

    def _line(self, q: Array, end: Array, strides: int) -> Generator[None, None, Array]:
        targets, space = self._targets, self._space
        for _ in range(strides):
            space.work += 1
            yield
            left = end - q
            if (longest := np.abs(left).max()) <= _STRIDE:
                return end
            ahead = q + left * (_STRIDE / longest)
            targets.q[:] = ahead
            if self._is_kept and not targets.descend(space.inner):
                break
            is_pinched = space.is_pinched(targets.q)
            if is_pinched and not finished(targets.settle(space.inner)):
                break
            if self._is_kept or is_pinched:
                ahead, stride = targets.q.copy(), targets.q - q
                is_gaining = stride @ left > 0.3 * _STRIDE * np.linalg.norm(left)
                if not is_gaining or np.abs(stride).max() > 2.0 * _STRIDE:
                    break
            if len(space.rows) and not self._is_clear(ahead):
                break
            q = ahead
        return q

    def _is_clear(self, q: Array) -> bool:
        """A start inside a margin may stay as deep for the length of the ramp."""
        distances = np.abs(self._anchors - q).max(axis=1)
        slack = _SLACK * min(1.0, distances.min() / _RAMP) ** 2
        return self._space.depth(q, slack) <= self._deepest * (distances[0] < _RAMP)
