"""``redundancy_ik_watchdog``: publishes zeros when the controller falls silent."""

import math
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from redundancy_ik.base import parameters
from redundancy_ik.ros.base_messages import TwistTopic, planar_twist, twist_type
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import flush, given_parameters, node_time, run_node

_USAGE = """Publishes zeros on redundancy_ik/commands when velocities stop coming there, and
likewise on a mobile base's redundancy_ik/cmd_vel. It takes the controller's parameter file, and
needs the same remapping of the topics. For example:

  redundancy_ik_watchdog --ros-args -r redundancy_ik/commands:=/velocity_controller/commands"""

_POLL = 0.01  # s
_DISCOVERY = 5.0  # s that the status may take to come, after the first command
_REPEATS = 20  # of the zeros, for a subscriber that has only just connected
_REST = 0.02  # rad/s or m/s: spare joints creep more slowly than this
_AVERAGED = 10  # commands, over which the answers to a sensor's noise cancel
_GONE = 2.0  # s after the zeros: a controller that was only held up is back by then


class _Channel:
    """One topic of velocities. ``stop`` publishes zeros on it.

    A driver may keep the smallest velocity for ever, so silence after anything but zeros ends in
    zeros. But a closed loop hardly ever commands exact zeros, so that is an error only if the robot
    was on the move. At rest, it is worth a warning if the controller stays away.
    """

    def __init__(self, node: Node, timeout: float, stop: Callable[[], None]) -> None:
        self._node, self._now, self._timeout, self._stop = node, node_time(node), timeout, stop
        self._heard = math.inf  # when the last command came, unless it was zeros
        self._missed = math.inf  # when the controller fell silent at rest, until it is back
        self._recent: deque[Sequence[float]] = deque(maxlen=_AVERAGED)
        self._repeats, self._sent = 0, 0.0

    def hear(self, velocity: Sequence[float]) -> None:
        if self._recent and len(velocity) != len(self._recent[-1]):
            self._recent.clear()
        self._recent.append(velocity)
        self._heard = math.inf
        if any(velocity):  # zeros may be our own
            self._heard, self._repeats = self._now(), 0
            self.hear_the_controller()

    def hear_the_controller(self) -> None:
        self._missed = math.inf

    def check(self, catch_up: Callable[[], Any], takes_zeros: bool = True) -> None:
        now, logger = self._now(), self._node.get_logger()
        if self._repeats and abs(now - self._sent) > self._timeout:
            self._send_zeros()
        if (silence := now - self._missed) > self._timeout + _GONE:
            self._missed = math.inf
            logger.warning(f"no command for {silence:.3f} s: sent zeros to a robot at rest")
        if self._heard < math.inf:
            # The clock may have jumped back, or have stood at 0 until /clock was first heard.
            self._heard = min(self._heard, now) or now
        if now - self._heard <= self._timeout:
            return
        catch_up()  # it may be this process that was held up
        if (silence := now - self._heard) <= self._timeout:
            return
        heard, self._heard = self._heard, math.inf
        if not takes_zeros:
            logger.info("the commands are not velocities: standing down", once=True)
            return
        self._repeats = _REPEATS
        self._send_zeros()
        if self._was_at_rest():
            self._missed = heard
        else:
            logger.error(f"no command for {silence:.3f} s: sent zeros")

    def _was_at_rest(self) -> bool:
        recent = np.array(self._recent)
        with np.errstate(all="ignore"):  # anyone may publish anything
            speeds = np.minimum(abs(recent[-1]), abs(recent.mean(axis=0)))
        return bool((speeds < _REST).all())

    def _send_zeros(self) -> None:
        self._stop()
        self._repeats, self._sent = self._repeats - 1, self._now()


class Watchdog:
    """As positions, zeros would be a wild command. So it leaves the arm alone if its own
    ``command_type`` or the controller's status says anything but ``velocity``. It watches a mobile
    base once its own parameters or the status tell of one."""

    def __init__(self, node: Node, spinner: Spinner) -> None:
        self._node, self._spinner = node, spinner
        settings = parameters.settings_of(
            given_parameters(node), parameters.WATCHDOG, parameters.NODE, parameters.ROBOT
        )
        self._timeout = settings["watchdog.timeout"]
        self._types = {"own": settings["command_type"]}
        self._length, self._announced, self._status_due = 0, False, math.inf
        self._publisher = node.create_publisher(Float64MultiArray, "redundancy_ik/commands", 10)
        self._arm = _Channel(node, self._timeout, self._stop_the_arm)
        self._base: tuple[_Channel, TwistTopic] | None = None
        node.create_subscription(DiagnosticArray, "redundancy_ik/status", self._hear_status, 1)
        node.create_subscription(Float64MultiArray, "redundancy_ik/commands", self._hear, 1)
        if settings["mobile_base.type"] != "none":
            self._watch_the_base(settings["mobile_base.stamped"])

    def run(self) -> None:
        self._node.get_logger().info(f"ready: watching {self._publisher.topic_name}")
        catch_up = partial(self._spinner.spin_once, 0.0)
        try:
            while True:
                self._spinner.spin_once(_POLL)
                self._arm.check(catch_up, set(self._types.values()) == {"velocity"})
                if self._base:
                    self._base[0].check(catch_up)
        finally:
            flush(self._publisher)
            if self._base:
                self._base[1].flush()

    def _stop_the_arm(self) -> None:
        self._publisher.publish(Float64MultiArray(data=[0.0] * self._length))

    def _watch_the_base(self, is_stamped: bool) -> None:
        topic, node = "redundancy_ik/cmd_vel", self._node
        twists = TwistTopic(node, topic, is_stamped)
        channel = _Channel(node, self._timeout, lambda: twists.publish(np.zeros(3)))
        self._base, now = (channel, twists), node_time(node)

        def hear(message: Any) -> None:
            node.get_logger().info("hearing the base's commands", once=True)
            channel.hear(twist := planar_twist(message).tolist())
            if is_stamped and any(twist):  # the zeros go by the clock of the command that they end
                stamp = seconds_from(message.header.stamp)
                twists.offset = stamp - now() if stamp else None

        node.create_subscription(twist_type(is_stamped), topic, hear, 1)

    def _hear(self, message: Any) -> None:
        self._length = len(message.data)
        self._status_due = min(self._status_due, time.monotonic() + _DISCOVERY)
        is_guessing = self._types == {"own": "velocity"} and time.monotonic() > self._status_due
        if is_guessing and any(message.data):
            self._node.get_logger().warning(
                f"no redundancy_ik/status heard: taking command_type to be {self._types['own']}",
                throttle_duration_sec=30.0,
            )
        elif "controller" in self._types and not self._announced:
            self._announced = True
            self._node.get_logger().info(f"hearing {self._types['controller']} commands")
        self._arm.hear(message.data)

    def _hear_status(self, message: Any) -> None:
        self._arm.hear_the_controller()
        if self._base:
            self._base[0].hear_the_controller()
        for value in message.status[0].values if message.status else ():
            if value.key == "command_type":
                self._types["controller"] = value.value
            elif value.key == "cmd_vel" and self._base is None:
                self._watch_the_base(value.value == "TwistStamped")


def main() -> int:
    return run_node(
        "redundancy_ik_watchdog", _USAGE, lambda node, spinner: Watchdog(node, spinner).run()
    )


if __name__ == "__main__":
    sys.exit(main())
