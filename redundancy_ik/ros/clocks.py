"""Another computer's clock, as the stamps of its messages show it."""

import math
from typing import Any, NamedTuple

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.node import Node

from redundancy_ik.ros.startup import node_time

AGREEMENT = 0.15  # s: over a message's usual age, and well under a driver's timeout

_WINDOW = 0.5  # s, in which some message comes without delay
_LATEST = 2**31 * 10**9 - 1  # ns: a stamp holds no more


def stamp_at(seconds: float) -> Any:
    whole, nanoseconds = divmod(min(max(0, round(1e9 * seconds)), _LATEST), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


class Comparison(NamedTuple):
    """All in s.

    Attributes:
        ours: how far the node's ROS clock is ahead of ``node_time``.
        theirs: the same for the other clock.
        cycle: the usual step from one stamp to the next, or infinity if they are all the same.
    """

    ours: float
    theirs: float
    cycle: float

    @property
    def skew(self) -> float:
        """Positive if the other clock is ahead."""
        return self.theirs - self.ours


class ClockComparer:
    """Compares the stamps on a topic with the node's clock, twice a second."""

    def __init__(self, node: Node) -> None:
        self._clock, self._now = node.get_clock(), node_time(node)
        self._window: list[tuple[float, float, float]] = []  # node_time, our ROS time and theirs

    def hear(self, stamp: float) -> Comparison | None:
        """Takes the stamp of a message that has just come, in s. Answers when a window ends."""
        ours, now, window = 1e-9 * self._clock.now().nanoseconds, self._now(), self._window
        if not now:  # /clock has yet to be heard
            return None
        window.append((now, ours, stamp))
        if 0.0 <= now - window[0][0] < _WINDOW:
            return None
        times, own, stamps = np.array(window).T
        window.clear()
        intervals = np.diff(np.unique(stamps))
        cycle = float(np.median(intervals)) if len(intervals) else math.inf
        # A delay makes a clock look further behind than it is, so the highest reading counts.
        return Comparison(float((own - times).max()), float((stamps - times).max()), cycle)
