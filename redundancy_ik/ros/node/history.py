"""Where the joints were in the last seconds."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any

from rclpy.node import Node

from redundancy_ik.base.arrays import Array
from redundancy_ik.loop.control_loop import ControlLoop
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.ros.clocks import AGREEMENT
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.startup import node_time

MEMORY = 2.0  # s

_MOST = 10_000  # states, as when a simulator's clock stands still
_COMPARED = 50  # states, of which some came without delay


class JointHistory:
    """A state counts at its stamp if that agrees with the node's clock, and else at its arrival.

    To record one lies between a joint state and its command, so all else waits for a question.
    """

    def __init__(self, node: Node, loop: ControlLoop) -> None:
        self._loop, self._clock, self._now = loop, node.get_clock(), node_time(node)
        self._kinematics = loop.controller.kinematics.twin()
        self._states: deque[tuple[float, Any, Array]] = deque(maxlen=_MOST)  # the newest first

    def record(self, now: float, stamp: Any) -> None:
        """Call it when the loop has received a state. ``stamp`` is its message's, or None."""
        states = self._states
        while states and not 0.0 <= now - states[-1][0] <= MEMORY:
            states.pop()
        if states and now < states[0][0]:  # the clock has jumped back
            states.clear()
        if (positions := self._loop.all_positions()) is not None:
            states.appendleft((now, stamp, positions))

    @property
    def clocks_agree(self) -> bool:
        """Whether the robot's stamps are on the node's clock."""
        return any(is_stamped for _, is_stamped, _ in islice(self._timed(), _COMPARED))

    def at(self, time: float) -> Kinematics | None:
        """At this time on the node's ROS clock; None unless that is between two states."""
        if time < 1e-9 * self._clock.now().nanoseconds - 2.0 * MEMORY:  # not worth a search
            return None
        later = None
        for then, _, positions in self._timed():
            if then <= time:
                if later is None:
                    return None
                share = (time - then) / (later[0] - then)
                return self._moved_to(positions + share * (later[1] - positions))
            later = then, positions
        return None

    def newest(self) -> Kinematics:
        """Call it only while the loop has a fresh state."""
        positions = self._loop.all_positions()
        assert positions is not None
        return self._moved_to(positions)

    def _moved_to(self, positions: Array) -> Kinematics:
        kinematics = self._kinematics
        kinematics.positions[:] = positions
        kinematics.update(kinematics.q.copy())
        return kinematics

    def _timed(self) -> Iterator[tuple[float, bool, Array]]:
        """Each state's time, whether that is its stamp, and its positions."""
        offset = 1e-9 * self._clock.now().nanoseconds - self._now()
        for arrival, stamp, positions in self._states:
            taken = 0.0 if stamp is None else seconds_from(stamp)
            agrees = taken > 0.0 and abs(arrival + offset - taken) < AGREEMENT
            yield taken if agrees else arrival + offset, agrees, positions
