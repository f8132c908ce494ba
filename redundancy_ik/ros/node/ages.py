"""How old a goal is, by its stamp, where that can be trusted."""

from collections import defaultdict
from typing import Any

from rclpy.node import Node

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.ros.clocks import AGREEMENT, ClockComparer
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.node.history import JointHistory

_LONG_AGO = 0.5  # s after a twist would have ended, had it come at once
_OTHER_CLOCK = 3600.0  # s: no message is that long on its way


class _Sender:
    """Its first stamp says whether its clock agrees, until there are enough to compare."""

    def __init__(self, node: Node) -> None:
        self._clock, self._comparer = node.get_clock(), ClockComparer(node)
        self._last = 0.0
        self.agrees = self.has_agreed = self.has_advanced = False

    def hear(self, stamp: float) -> float:
        """Returns the stamp's age."""
        age = 1e-9 * self._clock.now().nanoseconds - stamp
        if clocks := self._comparer.hear(stamp):
            self.agrees = abs(clocks.skew) < AGREEMENT
        elif not self._last:
            self.agrees = abs(age) < AGREEMENT
        self.has_agreed |= self.agrees
        self.has_advanced, self._last = stamp > self._last, stamp
        return age


class Ages:
    """Keeps a comparison of clocks for the sender of each task. A stamp of 0 means now."""

    def __init__(self, node: Node, history: JointHistory) -> None:
        self._history = history
        self._senders: defaultdict[str, _Sender] = defaultdict(lambda: _Sender(node))

    def of_sample(self, task: str, header: Any) -> float:
        """In s. It is 0 if the sender has another clock, or stamps that do not advance."""
        if not (stamp := seconds_from(header.stamp)):
            return 0.0
        age = (sender := self._senders[task]).hear(stamp)
        return max(age, 0.0) if sender.agrees and sender.has_advanced else 0.0

    def check_twist(self, task: str, header: Any, timeout: float) -> None:
        """Refuses one from long ago. A steady backlog looks just like a clock that is behind, so it
        is enough that the robot's clock agrees with the node's, or that the sender's once did."""
        if not (stamp := seconds_from(header.stamp)):
            return
        age = (sender := self._senders[task]).hear(stamp)
        is_old = timeout + _LONG_AGO < age < _OTHER_CLOCK
        if is_old and (sender.has_agreed or self._history.clocks_agree):
            raise RedundancyIKError(
                f"it is stamped {age:.2g} s ago. If it is not that old, synchronise the "
                "clocks, or leave the stamp 0"
            )
