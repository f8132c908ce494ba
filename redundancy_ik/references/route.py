"""A planned way through postures, as a curve. Its time is what it takes at the joints' speeds."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.references.curve import Column, Curve, Joints, Knot, pieces

_SHORTEST = 1e-6  # s: a piece that takes less is left out
_LOOKS = 4  # ahead, in a blend


def route_curve(corners: Array, shares: Array, slowness: Array) -> Curve:
    """Lines, with a parabola at each corner.

    Args:
        shares: for each corner, how much of the line before it and after it the parabola takes.
        slowness: each joint's time for a radian.
    """
    ways = np.diff(corners, axis=0)
    spans = np.maximum(np.abs(ways * slowness).max(axis=1), 1e-3 * _SHORTEST)
    rates, before, after = ways / spans[:, None], shares[1:, 0], shares[:-1, 1]
    # Each line is followed by a blend, of which the last is empty.
    points = _by_turns(corners[:-1] + after[:, None] * ways, corners[1:] - before[:, None] * ways)
    durations = _by_turns((1.0 - after - before) * spans, before * spans)
    durations[1:-1:2] += (after * spans)[1:]
    starts, ends = _by_turns(rates, rates), _by_turns(rates, np.roll(rates, -1, axis=0))
    kept = np.flatnonzero(durations > _SHORTEST)
    points, durations = np.vstack([points[kept], corners[-1:]]), durations[kept]
    space, times = Joints(range(len(slowness)), 0.0 * slowness), np.cumsum([0.0, *durations])
    parts = np.diff(points, axis=0), starts[kept], ends[kept]
    table = pieces(space, times, points, *(part[:, :, None] for part in parts))
    table[:-1, Column.LONGEST] = np.where(kept % 2, durations / _LOOKS, np.inf)
    table[:, Column.KNOT], table[[0, -1], Column.KNOT] = Knot.BEND, Knot.CORNER
    return Curve(space, table)


def _by_turns(one: Array, other: Array) -> Array:
    return np.stack([one, other], axis=1).reshape(-1, *one.shape[1:])
