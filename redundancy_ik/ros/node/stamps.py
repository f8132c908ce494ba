"""Stamps commands for the clock of the driver that reads them."""

from typing import Any

from builtin_interfaces.msg import Time
from rclpy.node import Node

from redundancy_ik.ros.clocks import AGREEMENT, ClockComparer, Comparison, stamp_at
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.startup import node_time

_CLOSE_AGREEMENT = 0.005  # s: a quarter of the shortest segment
_LONGEST_CYCLE = 0.011  # s: a slower controller takes messages at even times anyway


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
        self._clock, self._comparer = node.get_clock(), ClockComparer(node)
        self.step_time = self.delay = 0.0
        self._offset: float | None = None  # from the loop's time to a stamp

    def hear(self, state: Any) -> None:
        """Takes a ``JointState`` that has just come."""
        if self._joint not in state.name:
            return
        if clocks := self._comparer.hear(seconds_from(state.header.stamp)):
            self._review(clocks)

    def stamp(self) -> Any:
        """For the command at ``step_time``. It is never ahead of either clock."""
        return Time() if self._offset is None else stamp_at(self.step_time + self._offset)

    def _review(self, clocks: Comparison) -> None:
        skew, cycle = abs(clocks.skew), clocks.cycle
        self._offset, self.delay = None, 0.0
        if skew < _CLOSE_AGREEMENT and cycle < _LONGEST_CYCLE:
            self._offset, self.delay = min(clocks.ours, clocks.theirs), cycle
        elif cycle < _LONGEST_CYCLE and not self._clock.ros_time_is_active:
            self._node.get_logger().warning(
                f"the joint states' stamps are {skew:.3g} s off this node's clock, so trajectories "
                "start when they arrive, and uneven delays make the motion rough. Synchronise the "
                "clocks, or run the node on the robot's computer",
                once=True,
            )


class BaseStamps:
    """A base's driver times a command out by its stamp. So it ignores those from a clock that is
    behind its own, and keeps to one from a clock that is ahead long after the sender has died.

    Unless the clocks are seen to agree, a command has the newest odometry's stamp, plus the time
    since that came. A delay only makes that older, so it is not ahead of the base's clock. Stamps
    that are zero, or that never change, show no clock.

    Attributes:
        offset: from ``node_time`` to a stamp, in s; or None for the node's own clock.
        warning: empty, unless the clocks are known to differ.
    """

    def __init__(self, node: Node, follows: bool) -> None:
        self._clock, self._now, self._follows = node.get_clock(), node_time(node), follows
        self._comparer = ClockComparer(node)
        self._last, self._agree = 0.0, False
        self.offset: float | None = None
        self.warning = ""

    def hear(self, odometry: Any) -> None:
        """Takes an ``Odometry`` that has just come."""
        before, stamp = self._last, seconds_from(odometry.header.stamp)
        self._last = stamp
        if not (stamp and before) or stamp == before:
            return
        if clocks := self._comparer.hear(stamp):
            self._agree = abs(clocks.skew) < AGREEMENT
            self.warning = "" if self._agree else self._worded(clocks.skew)
        # A stamp from the past may have been delayed, but one from the future needs no second look.
        is_ahead = stamp - 1e-9 * self._clock.now().nanoseconds > AGREEMENT
        differs = is_ahead or not self._agree
        self.offset = stamp - self._now() if differs and self._follows else None

    def _worded(self, skew: float) -> str:
        if self._follows:
            result = "so cmd_vel is stamped by the odometry's clock"
        elif skew > 0.0:
            result = "so the base may ignore cmd_vel"
        else:
            result = "so the base may drive on if this node dies"
        return (
            f"the odometry's stamps are {abs(skew):.3g} s {'ahead of' if skew > 0.0 else 'behind'} "
            f"this node's clock, {result}. Synchronise the clocks, and check use_sim_time"
        )
