"""Joint positions that meet targets, from near a given posture outwards."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.mobile_base import BASE
from redundancy_ik.planning.targets import Targets

# How far the first restarts are from the given posture, as shares of the way to a random one.
_SPREADS = (0.5, 0.75)


def seeds(targets: Targets, start: Array) -> Iterator[Array]:
    """``start``, then random postures. Joints that move no chosen target stay as they are."""
    yield start
    low, high = targets.space.around(start)
    draws = targets.space.draws
    moves = targets.movers(start, low + (high - low) * draws[0])
    moves[
        : targets.space.kinematics.robot.base.size
    ] *= not targets.space.kinematics.robot.base.floats
    offset, span = (low - start) * moves, (high - low) * moves
    for spread, draw in zip(_SPREADS, draws, strict=False):
        yield start + spread * (offset + span * draw)
    offset += start
    for draw in draws[len(_SPREADS) :]:
        yield offset + span * draw


def postures(
    targets: Targets, start: Array, bounds: Array, starts: Iterator[Array] | None = None
) -> Iterator[Array | None]:
    """Postures that meet the chosen targets and are clear, with a None after each try or look.

    They are found from ``starts``, or else from ``seeds``. First, a wheeled base is left standing.
    """
    start = start.clip(*bounds)
    tries: Iterator[tuple[Array, Array]] = (
        (seed, bounds) for seed in starts or seeds(targets, start)
    )
    if targets.space.kinematics.robot.base.steered:
        standing = bounds.copy()
        standing[:, BASE] = start[BASE]
        tries = chain([(start, standing)], tries)
    for targets.q[:], within in tries:
        is_met = yield from targets.settle(within)
        yield unwound(targets, start, bounds) if is_met else None


def unwound(targets: Targets, start: Array, bounds: Array) -> Array:
    """``targets.q``, with whole turns taken off or added to bring each joint nearest ``start``."""
    q, away = targets.q.copy(), targets.q - start
    for j in np.flatnonzero(np.abs(away) > np.pi).tolist():
        if period := targets.periods[j]:
            most, least = (q[j] - bounds[:, j]) / period
            q[j] -= period * min(max(round(away[j] / period), np.ceil(least)), np.floor(most))
    return q


def windings(targets: Targets, q: Array, start: Array, bounds: Array, most: int) -> list[Array]:
    """``q``, and the nearest of the postures that differ from it by a turn of some joints. An
    obstacle may bar the short way round."""
    found = [q]
    for j in np.flatnonzero(targets.periods * (np.abs(q - start) > 1e-3)).tolist():
        turn = np.zeros(len(q))
        turn[j] = np.copysign(targets.periods[j], start[j] - q[j])
        if bounds[0, j] <= q[j] + turn[j] <= bounds[1, j]:
            found = nearest_first([*found, *(other + turn for other in found)], start)[:most]
    return found


def nearest_first(found: list[Array], start: Array) -> list[Array]:
    return sorted(found, key=lambda q: float((q - start) @ (q - start)))
