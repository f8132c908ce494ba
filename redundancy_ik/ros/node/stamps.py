"""Stamps trajectories, so that the time a message takes does not move the robot's setpoint."""

import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.node import Node

from redundancy_ik.base.arrays import Array
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.startup import node_time

_AGREEMENT = 0.005  # s: a quarter of the shortest segment
_LONGEST_CYCLE = 0.011  # s: a slower controller takes messages at even times anyway
_WINDOW = 0.5  # s, in which some joint state comes without delay


class Stamps:
    """A trajectory's stamp is read on the clock of the robot's controller. One in its future starts
    from the measured position, and one too far in its past is refused. So stamps are given only
    while those of the joint states show that the two clocks agree. Otherwise they are zero, which
    means "on arrival".

    Attributes:
        step_time: the loop's time of the command to be stamped, in s.
        delay: how long after its stamp a segment should begin, in s. It is the robot's cycle, as
            that is when the controller takes it. 0 with no stamp.
    """

    def __init__(self, node: Node, joint: str) -> None:
        self._node, self._joint = node, joint
        self._clock, self._now = node.get_clock(), node_time(node)
        self.step_time = self.delay = 0.0
        self._offset: float | None = None  # from the loop's time to a stamp
        self._window: list[tuple[float, float, float]] = []  # the loop's, our ROS and robot's time

    def hear(self, state: Any) -> None:
        """Takes a ``JointState`` that has just come."""
        if self._joint not in state.name:
            return
        ours, now, window = 1e-9 * self._clock.now().nanoseconds, self._now(), self._window
        window.append((now, ours, seconds_from(state.header.stamp)))
        if not 0.0 <= now - window[0][0] < _WINDOW:
            self._review(*np.array(window).T)
            window.clear()

    def stamp(self) -> Any:
        """For the command at ``step_time``. It is never ahead of either clock."""
        if self._offset is None:
            return Time()
        seconds, nanoseconds = divmod(max(0, round(1e9 * (self.step_time + self._offset))), 10**9)
        return Time(sec=seconds, nanosec=nanoseconds)

    def _review(self, now: Array, ours: Array, robots: Array) -> None:
        # A delay makes a clock look further behind than it is, so the highest reading counts.
        ours_ahead, robots_ahead = float((ours - now).max()), float((robots - now).max())
        skew, intervals = abs(ours_ahead - robots_ahead), np.diff(np.unique(robots))
        cycle = float(np.median(intervals)) if len(intervals) else math.inf
        self._offset, self.delay = None, 0.0
        if skew < _AGREEMENT and cycle < _LONGEST_CYCLE:
            self._offset, self.delay = min(ours_ahead, robots_ahead), cycle
        elif cycle < _LONGEST_CYCLE and not self._clock.ros_time_is_active:
            self._node.get_logger().warning(
                f"the joint states' stamps are {skew:.3g} s off this node's clock, so trajectories "
                "start when they arrive, and uneven delays make the motion rough. Synchronise the "
                "clocks, or run the node on the robot's computer",
                once=True,
            )
