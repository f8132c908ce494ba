"""Clear lines between postures.

Where tasks or couplings have to be kept, each stride is projected back on to them (Berenson et al.)
The calls are generators that yield after a little work, so that it can be spread over steps.
"""

from collections.abc import Generator, Sequence

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.mobile_base import YAW
from redundancy_ik.planning.base_placement import legs
from redundancy_ik.planning.targets import Targets, finished

Way = Generator[None, None, list[Array]]
"""Gives the corners after a posture."""

_STRIDE, _FINE_STRIDE = 0.1, 0.04  # rad of any joint between two looks; and with constraints
_SHORT_OF = 0.8  # of the clear part of a blocked line
_MENDED = 0.003  # rad: the hierarchy makes up for so much, without holding a route up
_LEAST = 0.02  # rad: less is no progress
# The safety filter lets nothing into its margin, so a route that only just keeps the constraints
# could not be driven.
_STRAY = 0.03  # rad that the robot may stray from the route
_RAMP = 0.15  # rad from the start and the ends, over which that room has to be gained


class Edges:
    """If ``is_kept``, the chosen targets stay met on the way.

    Attributes:
        slack: m to keep beyond the collision margins. See ``JointSpace.sweep``.
    """

    def __init__(self, targets: Targets, start: Array, is_kept: bool) -> None:
        self._targets, self.space, self._is_kept = targets, targets.space, is_kept
        self._is_steered = self.space.kinematics.robot.mobile_base == "differential"
        self._anchors, self._deepest = start[None], self.space.depth(start, 0.0, False)
        self._is_straight = not (is_kept or self._is_steered or self.space.constraints)
        self.slack = 0.0

    def set_ends(self, ends: Sequence[Array]) -> None:
        self._anchors = np.array([self._anchors[0], *ends])
        self.space.set_ends(self._anchors)

    def branch(self, q: Array, end: Array, most: float, backwards: bool) -> Way:
        """Towards ``end``, until a joint has moved by ``most``. The last corner is ``end`` itself,
        if it gets there. A straight line is only probed, and has yet to be confirmed. ``backwards``
        is for a way that the robot will take in the other direction."""
        if not self._is_straight:
            return (yield from self._walk(q, end, most, backwards))
        yield
        if most < np.inf and (length := np.abs(end - q).max()) > most:
            end = q + (end - q) * (most / length)
        return [end] if self.space.probe(q, end, self.slack) else []

    def confirms(self, q: Array, end: Array) -> Generator[None, None, bool]:
        return not self._is_straight or (yield from self.space.sweep(q, end, self.slack)) == 1.0

    def join(self, q: Array, end: Array) -> Way:
        """A confirmed way, or nothing."""
        way = yield from self.branch(q, end, np.inf, False)
        return way if arrives(way, end) and (yield from self.confirms(q, end)) else []

    def _walk(self, q: Array, end: Array, most: float, backwards: bool) -> Way:
        """As far as it is clear."""
        if not self._is_steered:
            way = yield from self._line(q, end, most)
            return way[-1:] if self.space.kinematics.robot.mobile_base else way
        corners, reached = legs(q, end), list[Array]()
        if backwards:
            turns = np.array([end, *legs(end, q)])[::-1]
            turns[:, YAW] += q[YAW] - turns[0, YAW]
            corners = list(turns[1:])
        for index, corner in enumerate(corners):  # only the drive is limited
            way = yield from self._line(q, corner, 2.0 * most if index == 1 else np.inf)
            reached = way[-1:] or reached
            if not arrives(way, corner):
                return reached
            q = corner
        return [end]

    def admits(self, q: Array, end: Array) -> Generator[None, None, bool]:
        """Whether a short line is clear as it is, and the kept targets need little change at its
        end."""
        if self._is_kept or self.space.constraints:
            projected = self._projected(end)
            if (
                projected is None
                or np.abs(projected - end).max() > _MENDED
                or not self._keeps(projected)
            ):
                return False
        return (yield from self.space.is_clear(q, end, self.slack))

    def _line(self, q: Array, end: Array, most: float) -> Way:
        if self._is_kept or self.space.constraints:
            return (yield from self._strides(q, end, most))
        length = np.abs(end - q).max()
        aim = end if length <= most else q + (end - q) * (most / length)
        share = yield from self.space.sweep(q, aim, self.slack)
        if share == 1.0:
            return [aim]
        share *= _SHORT_OF
        return [q + share * (aim - q)] if share * min(length, most) > _LEAST else []

    def _strides(self, q: Array, end: Array, most: float) -> Way:
        space, way, is_straight = self.space, list[Array](), False
        size = _FINE_STRIDE if space.constraints else _STRIDE
        while most > 0.0:
            space.work += 1
            yield
            left, most = end - q, most - size
            longest = np.abs(left).max()
            ahead = straight = end if longest <= size else q + left * (size / longest)
            if ahead is not end:
                if (projected := self._projected(straight)) is None:
                    break
                ahead, stride = projected, projected - q
                is_gaining = stride @ left > 0.3 * size * np.linalg.norm(left)
                if not is_gaining or np.abs(stride).max() > 2.0 * size or not self._keeps(ahead):
                    break
            if (yield from space.sweep(q, ahead, self.slack)) < 1.0:
                break
            if is_straight and ahead is straight:
                way.pop()
            way.append(q := ahead)
            is_straight = ahead is straight
            if ahead is end:
                break
        return way

    def _projected(self, q: Array) -> Array | None:
        """``q`` itself, if it needs no change."""
        targets, space = self._targets, self.space
        targets.q[:] = q
        if self._is_kept and not targets.descend(space.inner):
            return None
        if space.is_pinched(targets.q) and not finished(targets.settle(space.inner)):
            return None
        return q if np.array_equal(targets.q, q) else targets.q.copy()

    def _keeps(self, q: Array) -> bool:
        """The constraints. A start inside a margin may stay as deep for the length of the ramp."""
        if not self.space.constraints:
            return True
        distances = np.abs(self._anchors - q).max(axis=1)
        stray = _STRAY * min(1.0, distances.min() / _RAMP) ** 2
        return self.space.depth(q, stray, False) <= self._deepest * (distances[0] < _RAMP)


def arrives(way: list[Array], end: Array) -> bool:
    return bool(way) and way[-1] is end
