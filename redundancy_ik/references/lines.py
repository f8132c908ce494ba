"""Straight lines with blends. Their time is what they take at the task's speed caps."""

import math
from collections.abc import Sequence

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.references.aims import Aim
from redundancy_ik.references.curve import Column, Curve, Knot, changes_between, pieces

_SHORTEST = 1e-6  # s: a line or a blend that takes less is left out
_GENTLE = math.radians(30.0)  # a corner up to this is always rounded a little, so that dense points
_ROUNDED = 5e-5  # need no stops: by this much, in m or rad
_NOTICED = math.radians(5.0)  # a blend that turns by more gets its own looks ahead
_REVERSAL = math.radians(170.0)  # a corner that turns by more is a stop


class Lines(Curve):
    """From where the robot is, through these points. A blend leaves one line and joins the next
    within ``radius`` of their corner, and within half their length. It is near to an arc, and keeps
    the speed.

    The table begins in the middle of the first line, so that the way to there can be put in front.
    """

    def __init__(self, aim: Aim, points: Array, radius: float) -> None:
        self._aim, self._radius, self.space = aim, radius, aim.space
        corners = self._apart(list(points))
        self._opening = corners[:1]
        if len(corners) > 1:
            half = 0.5 * aim.space.change(corners[1], corners[0])
            corners[0] = aim.space.changed(corners[0], half)
            self._opening.append(corners[0])
        table = self._through(corners, [radius] * len(corners), is_open=(True, False))
        table[0, Column.KNOT], table[-1, Column.KNOT] = Knot.SMOOTH, Knot.CORNER
        super().__init__(aim.space, table)

    def set_off(self, here: Array, rate: Array, stopping_time: float) -> bool:
        """A robot that moves at this ``rate`` first runs on, so that it could stop. Returns whether
        it does."""
        aim, space, first = self._aim, self.space, self._opening[0]
        # What the task does not mind is taken from the path, so that it costs no time.
        way = space.change(first, here)
        here = space.changed(here, way - aim.counted(way, here))
        if space.columns is not None:  # on the same turn as the path
            here = space.changed(first, -way)
        run = 0.5 * stopping_time * aim.counted(rate, here)
        is_onwards = self._angle(run, space.change(first, here)) < 0.5 * math.pi
        is_moving = self._time(run) > _SHORTEST
        lead = [space.changed(here, (1.0 + is_onwards) * run)] * is_moving
        corners = self._apart([*self._opening[::-1], *lead, here])[::-1]
        radii = [self._radius] * len(corners)
        if is_moving and len(corners) == 2 + len(self._opening):
            radii[1] = math.inf if is_onwards else 0.0
        head = self._through(corners, radii, is_open=(False, len(self._opening) > 1))
        head[:, Column.BEGINS] -= head[-1, Column.BEGINS]
        self.begin_with(head[:-1], 0)
        self.table[0, Column.KNOT] = Knot.CORNER
        return is_moving

    def _apart(self, points: Sequence[Array]) -> list[Array]:
        kept = [points[0]]
        for point in points[1:]:
            if self._time(self._counted(kept[-1], point)) > _SHORTEST:
                kept.append(point)
        return kept

    def _through(
        self, corners: list[Array], radii: list[float], is_open: tuple[bool, bool]
    ) -> Array:
        """An end that is open is the middle of a line, so a blend may reach it."""
        space, count = self.space, len(corners) - 1
        counted = list(map(self._counted, corners, corners[1:]))
        spans = np.array(list(map(self._time, counted)))
        rates = changes_between(space, np.array(corners)) / spans.reshape(-1, 1, 1)
        room = 0.5 * spans
        room[:1] *= 1 + is_open[0]
        room[-1:] *= 1 + is_open[1]
        # Each piece: its first point, duration, rates at both ends, knot, and time between looks.
        rows: list[tuple[Array, float, Array, Array, Knot, float]] = []
        start, used, knot = corners[0], 0.0, Knot.SMOOTH
        for i in range(count):
            cut = angle = 0.0
            if i + 1 < count:
                angle = self._angle(counted[i], counted[i + 1])
                cut = min(self._reach(angle, radii[i + 1]) / self._aim.speed, room[i], room[i + 1])
                cut *= cut > _SHORTEST
            if (straight := spans[i] - used - cut) > 1e-3 * _SHORTEST:
                rows.append((start, straight, rates[i], rates[i], knot, math.inf))
            start, used, knot = corners[i + 1], cut, Knot.CORNER
            if cut:
                knot = Knot.BEND if angle > _NOTICED else Knot.SMOOTH
                arc = cut * angle / math.tan(0.5 * angle) if angle > 1e-6 else 2.0 * cut
                longest = arc * _NOTICED * 3.0 / max(angle, 1e-9)
                leaves = space.changed(start, -cut * rates[i])
                rows.append((leaves, arc, rates[i], rates[i + 1], knot, longest))
                start = space.changed(start, cut * rates[i + 1])
        points = np.array([*(row[0] for row in rows), corners[-1]])
        times = np.cumsum([0.0, *(row[1] for row in rows)])
        starts, ends = (np.reshape([row[k] for row in rows], (-1, *space.shape)) for k in (2, 3))
        table = pieces(space, times, points, changes_between(space, points), starts, ends)
        table[:-1, Column.KNOT : Column.POINT] = np.reshape([row[4:] for row in rows], (-1, 2))
        return table

    def _reach(self, angle: float, radius: float) -> float:
        """How far from a corner its blend may begin."""
        if angle < _GENTLE:
            return max(radius, 4.0 * _ROUNDED / max(angle, 1e-9))
        return radius if angle < _REVERSAL else 0.0

    def _counted(self, start: Array, to: Array) -> Array:
        return self._aim.counted(self.space.change(to, start), start)

    def _time(self, change: Array) -> float:
        return float((np.sqrt((change * change).sum(axis=1)) / self._aim.speeds).max())

    def _angle(self, one: Array, other: Array) -> float:
        """Between two changes, with each part measured by its speed."""
        a, b = ((each / self._aim.speeds[:, None]).ravel() for each in (one, other))
        return math.acos(min(max(float(a @ b) / math.sqrt((a @ a) * (b @ b) + 1e-300), -1.0), 1.0))
