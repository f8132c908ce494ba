"""Obstacles' velocities, from the places where they are seen."""

import math

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array

TRACKING_GAP = 0.5  # s: positions further apart in time give no velocity

_JUMP_SPEED = 3.0  # m/s: a faster change is a new sighting, not motion
_SMOOTHING = 0.15  # s: long enough that a sensor's noise does not look like motion


class Tracks:
    """The median of the last three moves, smoothed. One move alone is a correction of the place,
    and the median leaves it out.

    Attributes:
        seen: when each was last sighted.
        until: when its velocity lapses, unless it is sighted again.
    """

    def __init__(self, count: int) -> None:
        self.seen, self.until = np.full(count, -math.inf), np.full(count, math.inf)
        self._places, self._rates = np.zeros((count, 3)), np.zeros((2, count, 3))

    def sight(self, rows: NDArray[np.int64], places: Array, time: float, velocity: Array) -> None:
        """Updates these rows of ``velocity``. A second sighting at one time does not count."""
        is_later = self.seen[rows] < time
        rows, places = rows[is_later], places[is_later]
        elapsed = time - self.seen[rows][:, None]
        rate = (places - self._places[rows]) / elapsed
        speed = np.linalg.norm(rate, axis=1, keepdims=True)
        is_tracked = (elapsed <= TRACKING_GAP) & (speed <= _JUMP_SPEED)
        rates = np.concatenate([rate[None], self._rates[:, rows]]) * is_tracked
        before, share = velocity[rows], np.minimum(1.0, elapsed / _SMOOTHING)
        velocity[rows] = (before + share * (np.sort(rates, axis=0)[1] - before)) * is_tracked
        self.until[rows] = time + np.maximum(2.5 * elapsed[:, 0], 0.03)
        self.seen[rows], self._places[rows], self._rates[:, rows] = time, places, rates[:2]
