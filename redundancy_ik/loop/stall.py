"""Notices joints that do not follow their commands."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array, nearest_turn
from redundancy_ik.loop.joint_states import joint_scale
from redundancy_ik.model.robot import Robot

_PERIOD = 0.02  # s between reviews
_PLAY = 0.03  # rad: backlash and stiction may swallow this much commanded travel
_NOISE = 0.005  # rad: less measured travel is no sign of life
_SHARE = 0.05  # of the commanded travel, that a joint makes even with its speed scaled down
_FORGETTING = 2.0  # s: so that a creeping command, which friction swallows, never adds up
_SPAN = 0.5  # s, or twice the reaction time. A joint that has not moved in three is held up
_STEADY = 0.2  # of what two of those have asked for: each has to ask for this much
_ASKED = 0.003  # rad in two of those: less is within an encoder's noise


class Shortfall(NamedTuple):
    """Joint travel that the robot should have made, and what it has made.

    Attributes:
        words: with fields for a joint's ``name`` and its ``gap``.
    """

    wanted: Array
    made: Array
    words: str


class StallMonitor:
    """A joint is overdue from the moment it owes more travel than play explains, until it is seen
    to move that way.

    Attributes:
        since: when each joint became overdue; infinite for those that are not.
        earliest: the least of those.
        responded: when a joint was last seen to follow.
        exempt: the joints that are never overdue.
    """

    def __init__(self, robot: Robot) -> None:
        self._scale, self._continuous = joint_scale(robot), np.flatnonzero(robot.continuous)
        self.responded, self.exempt = -math.inf, np.zeros(len(self._scale), dtype=bool)
        self.reset()

    def reset(self) -> None:
        self.since = np.full(len(self._scale), math.inf)
        self.earliest, self._reviewed = math.inf, -math.inf
        self._past: deque[tuple[float, Array, Array]] = deque(maxlen=4)  # time, position, travel

    def shortfall(
        self, measured: Array, travel: Array, following_error: Array | None
    ) -> Shortfall | None:
        """Of commands that have asked for the same for a while, however little that is."""
        if len(self._past) < 4:
            return None
        (_, q, first), (_, _, between), (_, _, second), (_, _, third) = self._past
        wanted = second - first
        parts = np.array([between - first, second - between, third - second]) * np.sign(wanted)
        wanted *= (parts > _STEADY * np.abs(wanted)).all(axis=0) & (
            (travel - third) * wanted >= 0.0
        )
        if following_error is not None:
            wanted = np.where(following_error, following_error, wanted)
        if (np.abs(wanted) < _ASKED * self._scale).all():
            return None
        words = "joint '{name}' does not follow its commands: it may be pressing on something"
        return Shortfall(wanted, nearest_turn(measured, q, self._continuous) - q, words)

    def overdue(self, before: float) -> NDArray[np.bool_]:
        return self.since <= before

    def review(
        self,
        now: float,
        measured: Array,
        travel: Array,
        following_error: Array | None,
        reaction_time: float,
    ) -> None:
        """Call it with fresh joint states.

        Args:
            travel: the integral of all commanded velocities.
            following_error: as in ``Commands``.
        """
        elapsed = now - self._reviewed
        if elapsed < _PERIOD:
            return
        self._reviewed = now
        if not self._past or now - self._past[-1][0] >= max(_SPAN, 2.0 * reaction_time):
            self._past.append((now, measured.copy(), travel.copy()))
        if elapsed == math.inf:
            self._owed, self._travel = np.zeros_like(travel), travel.copy()
            self._low = self._high = measured.copy()
            return
        self._owed = self._owed * math.exp(-elapsed / _FORGETTING) + travel - self._travel
        self._travel = travel.copy()
        owed = (
            self._owed
            if following_error is None
            else np.where(following_error, following_error, self._owed)
        )
        q = nearest_turn(measured, self._low, self._continuous)
        # From the turning point: a joint that lags goes on the old way for a moment.
        self._low, self._high = np.minimum(self._low, q), np.maximum(self._high, q)
        progress = np.where(owed > 0.0, q - self._low, self._high - q)
        size = np.abs(owed)
        asked = size > _PLAY * self._scale
        follows = asked & (progress >= np.maximum(_SHARE * size, _NOISE * self._scale))
        if follows.any():
            self.responded = now
            self._owed[follows] = 0.0
            self._low[follows] = self._high[follows] = q[follows]
        self.since = np.where(
            (asked ^ follows) & ~self.exempt, np.minimum(self.since, now), math.inf
        )
        self.earliest = float(self.since.min())
