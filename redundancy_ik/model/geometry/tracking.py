"""Obstacles' velocities, from the places where they are seen."""

import math

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array

TRACKING_GAP = 0.5  # s: positions further apart in time give no velocity

_JUMP_SPEED = 3.0  # m/s: a faster change is a new sighting, not motion
_SMOOTHING = 0.15  # s: long enough that a sensor's noise does not look like motion
_JITTER = 0.03  # s: a sighting that is further off the sensor's beat begins a new one
_FITTED = 16  # sightings that the beat goes by


class Tracks:
    """The median of the last three moves, smoothed. One move alone is a correction of the place,
    and the median leaves it out.

    A sensor looks at even intervals, but its sightings come unevenly late. So a move is taken to
    have lasted the sensor's period, which is the slope of a line through the times of arrival.

    Attributes:
        seen: when each was last sighted.
        until: when its velocity lapses, unless it is sighted again.
    """

    def __init__(self, count: int) -> None:
        self.seen, self.until = np.full(count, -math.inf), np.full(count, math.inf)
        self._places, self._rates = np.zeros((count, 3)), np.zeros((2, count, 3))
        self._beats = np.zeros((3, count, 1))  # sightings, period, and how late the last one was

    def sight(self, rows: NDArray[np.int64], places: Array, time: float, velocity: Array) -> None:
        """Updates these rows of ``velocity``. A second sighting at one time does not count."""
        is_later = self.seen[rows] < time
        rows, places = rows[is_later], places[is_later]
        elapsed = np.minimum(time - self.seen[rows][:, None], 2.0 * TRACKING_GAP)
        period, move = self._period(rows, elapsed), places - self._places[rows]
        longer = np.maximum(period, elapsed)
        is_slow = np.linalg.norm(move, axis=1, keepdims=True) <= _JUMP_SPEED * longer
        is_tracked = (elapsed <= TRACKING_GAP) & is_slow
        rates = np.concatenate([(move / period)[None], self._rates[:, rows]]) * is_tracked
        before, share = velocity[rows], np.minimum(1.0, period / _SMOOTHING)
        velocity[rows] = (before + share * (np.sort(rates, axis=0)[1] - before)) * is_tracked
        self.until[rows] = time + np.maximum(2.5 * longer, longer + _JITTER)[:, 0]
        self.seen[rows], self._places[rows], self._rates[:, rows] = time, places, rates[:2]

    def _period(self, rows: NDArray[np.int64], elapsed: Array) -> Array:
        """Recursive least squares: an alpha-beta filter whose memory grows."""
        count, period, late = self._beats[:, rows]
        late = late + elapsed - period
        is_on_beat = np.abs(late) <= _JITTER
        count = np.where(is_on_beat, np.minimum(count + 1.0, _FITTED), 2.0)
        share = 2.0 / (count * (count + 1.0))
        fitted = np.maximum(period + 3.0 * share * late, 0.5 * period)
        period = np.where(count > 2.0, fitted, elapsed)
        self._beats[:, rows] = count, period, late * (1.0 - share * (2.0 * count - 1.0))
        return period
