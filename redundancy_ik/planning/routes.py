"""A clear way between postures: RRT-Connect (Kuffner and LaValle), with trees of even size.

It is lazy, as SBL is (Sánchez and Latombe): a branch is only probed, until a way leads along it.
"""

from collections.abc import Generator
from itertools import pairwise

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.edges import Edges, Way, arrives

_BRANCH = 1.0  # rad of any joint, towards a random posture
_NEAR = 0.5  # the share of those that is drawn near a node, which leads out of a narrow place
_SPREAD = 0.4  # rad


class _Tree:
    def __init__(self, joints: int) -> None:
        self._nodes, self._squares = np.zeros((64, joints)), np.zeros(64)
        self.postures: list[Array] = []
        self._parents: list[int] = []
        self._confirmed: set[int] = set()

    def nearest(self, q: Array) -> int:
        size = len(self.postures)
        return int((self._squares[:size] - self._nodes[:size] @ q).argmin())

    def add(self, way: list[Array], parent: int) -> int:
        """Returns the last new node."""
        for q in way:
            if (size := len(self.postures)) == len(self._nodes):
                self._nodes, self._squares = np.tile(self._nodes, (2, 1)), np.tile(self._squares, 2)
            self._nodes[size], self._squares[size] = q, 0.5 * q @ q
            self.postures.append(q)
            self._parents.append(parent)
            parent = size
        return parent

    def to_root(self, node: int, edges: Edges) -> Way:
        """Nothing, if a branch on the way turns out to be blocked. That one is cut off."""
        nodes = [node]
        while self._parents[nodes[-1]] >= 0:
            nodes.append(self._parents[nodes[-1]])
        for parent, child in pairwise(nodes[::-1]):
            if child not in self._confirmed:
                if not (yield from edges.confirms(self.postures[parent], self.postures[child])):
                    self._cut(child)
                    return []
                self._confirmed.add(child)
        return [self.postures[node] for node in nodes]

    def _cut(self, node: int) -> None:
        lost = {node}
        for later, parent in enumerate(self._parents[node:], node):
            if parent in lost:
                lost.add(later)
        self._squares[list(lost)] = np.inf


class Router:
    """One tree grows from ``start``, and one from all ends.

    Args:
        moves: 1 for each joint that explores.
    """

    def __init__(
        self, edges: Edges, start: Array, moves: Array, random: np.random.Generator
    ) -> None:
        self._edges, self._start, self._moves, self._random = edges, start, moves, random
        self._near, self._far = _Tree(len(start)), _Tree(len(start))
        self._near.add([start], -1)
        self._low, self._high = edges.space.around(start)

    def add_ends(self, ends: list[Array]) -> Generator[None, None, list[Array] | None]:
        """Returns the way to the first that can be reached directly, with the start."""
        for end in ends:
            if way := (yield from self._edges.join(self._start, end)):
                return [self._start, *way]
            low, high = self._edges.space.around(end)
            self._low, self._high = np.minimum(low, self._low), np.maximum(high, self._high)
            self._far.add([end], -1)
        return None

    def grow(self, work: float) -> Generator[None, None, list[Array] | None]:
        """For about this much work. Returns a way from the start to an end, once there is one."""
        edges, space, near, far = self._edges, self._edges.space, self._near, self._far
        give_up, tries = space.work + work, 0
        while space.work < give_up:
            tries += 1  # the larger tree gets some turns too, as the smaller may be shut in
            is_near = (len(near.postures) < len(far.postures)) == bool(tries % 8)
            one, other = (near, far) if is_near else (far, near)
            space.work += 2 + len(one.postures) // 2000
            origin = one.postures[parent := one.nearest(aim := self._draw(one))]
            aim = origin + (aim - origin) * self._moves
            if not (way := (yield from edges.branch(origin, aim, _BRANCH, one is far))):
                continue
            tips, q = {one: one.add(way, parent)}, way[-1]
            space.work += 1 + len(other.postures) // 2000
            origin = other.postures[parent := other.nearest(q)]
            way = yield from edges.branch(origin, q, np.inf, other is far)
            tips[other] = other.add(way, parent)
            if arrives(way, q) and (second := (yield from far.to_root(tips[far], edges))):
                if first := (yield from near.to_root(tips[near], edges)):
                    return first[::-1] + second[1:]
        return None

    def _draw(self, tree: _Tree) -> Array:
        random = self._random
        if (chance := random.random()) >= _NEAR:
            return self._low + (self._high - self._low) * random.random(len(self._low))
        node = tree.postures[int(chance / _NEAR * len(tree.postures))]
        q = node + _SPREAD * random.standard_normal(len(node))
        return np.minimum(np.maximum(q, self._low), self._high)
