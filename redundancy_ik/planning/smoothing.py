"""Makes a way through postures short, and rounds its corners."""

from collections.abc import Generator
from itertools import pairwise

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.edges import Edges, Way

_GAIN = 0.01  # s: a shortcut that saves less is not worth its corners
_CHORDS = np.linspace(0.0, 1.0, 5)[1:]  # at which a blend is checked
_HALVINGS = 4


def without_detours(edges: Edges, way: list[Array]) -> Way:
    """From each corner, on to the furthest that is in plain reach."""
    corners, here = way[:1], 0
    while here < len(way) - 1:
        there = len(way) - 1
        while there > here + 1:
            if direct := (yield from edges.join(way[here], way[there])):
                break
            there -= 1 + (there - here) // 4
        else:
            direct = [way[there := here + 1]]
        corners += direct
        here = there
    return corners


def shortened(
    edges: Edges, way: list[Array], slowness: Array, random: np.random.Generator, work: float
) -> Way:
    """By shortcuts between random points, for about this much work.

    Args:
        slowness: each joint's time for a radian.
    """
    space = edges.space
    give_up = space.work + work
    while len(way) > 2 and space.work < give_up:
        space.work += 4
        yield
        along = np.concatenate([[0.0], np.cumsum(_lengths(way, slowness))])
        places = np.sort(random.uniform(0.0, along[-1], 2))
        first, last = along.searchsorted(places, side="right") - 1
        if first == last:
            continue
        a, b = (
            way[i] + (way[i + 1] - way[i]) * (place - along[i]) / (along[i + 1] - along[i])
            for i, place in zip((first, last), places, strict=True)
        )
        most = places[1] - places[0] - _GAIN
        if _length([a, b], slowness) > most:
            continue
        direct = yield from edges.join(a, b)
        if direct and _length([a, *direct], slowness) <= most:
            way = [*way[: first + 1], a, *direct, *way[last + 1 :]]
    return (yield from without_detours(edges, way))


def blends(edges: Edges, way: list[Array], slowness: Array) -> Generator[None, None, Array]:
    """For each corner, the share of the line before it and of that after it that a clear parabola
    can take the place of."""
    lengths, shares = _lengths(way, slowness), np.zeros((len(way), 2))
    for i in range(1, len(way) - 1):
        # The first and the last line have only one blend.
        left = 0.9 if i == 1 else 1.0 - shares[i - 1, 1]
        cut = min(left * lengths[i - 1], (0.9 if i == len(way) - 2 else 0.5) * lengths[i])
        for _ in range(_HALVINGS):
            before, after = cut / lengths[i - 1 : i + 1]
            back, on = before * (way[i - 1] - way[i]), after * (way[i + 1] - way[i])
            if (yield from _is_clear(edges, way[i], back, on)):
                break
            cut *= 0.5
        shares[i] = cut / lengths[i - 1 : i + 1]
    return shares


def _is_clear(edges: Edges, corner: Array, back: Array, on: Array) -> Generator[None, None, bool]:
    points = [corner + back, *(corner + (1.0 - s) ** 2 * back + s**2 * on for s in _CHORDS)]
    for q, end in pairwise(points):
        if not (yield from edges.admits(q, end)):
            return False
    return True


def _length(way: list[Array], slowness: Array) -> float:
    return float(_lengths(way, slowness).sum())


def _lengths(way: list[Array], slowness: Array) -> Array:
    steps = np.diff(way, axis=0) * slowness
    return np.sqrt((steps * steps).sum(axis=1)) + 1e-12
