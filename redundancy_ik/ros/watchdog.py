"""``redundancy_ik_watchdog``: publishes zeros when the controller falls silent."""

import math
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from redundancy_ik.base import parameters
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.ros.base_messages import TwistTopic, base_twist, twist_type
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import flush, given_parameters, node_time, run_node
from redundancy_ik.settings.names import check_topic_part
from redundancy_ik.settings.outputs import Output, read_outputs, types_from

_USAGE = """Publishes zeros on redundancy_ik/commands when velocities stop coming there, and
likewise on each output's redundancy_ik/NAME/commands and a mobile base's redundancy_ik/cmd_vel. It
takes the controller's parameter file, and needs the same remapping of the topics. For example:

  redundancy_ik_watchdog --ros-args -r redundancy_ik/commands:=/velocity_controller/commands"""

_POLL = 0.01  # s
_DISCOVERY = 5.0  # s that the status may take to come, after the first command
_REPEATS = 20  # of the zeros, for a subscriber that has only just connected
_REST = 0.02  # rad/s or m/s: spare joints creep more slowly than this
_AVERAGED = 10  # commands, over which the answers to a sensor's noise cancel
_MOST = 1000  # outputs: no robot has more joints
_AWAY = 1.0  # s of silence, after which it says again what it hears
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

    def check(
        self, catch_up: Callable[[], Any], takes_zeros: Callable[[], bool] = lambda: True
    ) -> None:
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
        if not takes_zeros():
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


class _OutputWatch:
    """As positions, zeros would be a wild command. So it leaves its output alone if the watchdog's
    own parameters or the controller's status say anything but ``velocity``.

    Attributes:
        types: the command type, by who says so: ``own`` or ``controller``.
    """

    def __init__(self, node: Node, name: str, timeout: float, types: dict[str, str]) -> None:
        self._node, self.types = node, types
        self._length, self._announced, self._status_due = 0, False, math.inf
        self._last = math.inf
        self._whose = f" for '{name}'" if name else ""
        topic = f"redundancy_ik/{Output(name, (), 'velocity').topic}"
        self.publisher = node.create_publisher(Float64MultiArray, topic, 10)
        self.channel = _Channel(node, timeout, self._stop)
        node.create_subscription(Float64MultiArray, topic, self._hear, 1)

    def check(self, catch_up: Callable[[], Any]) -> None:
        self.channel.check(catch_up, lambda: set(self.types.values()) == {"velocity"})

    def _stop(self) -> None:
        self.publisher.publish(Float64MultiArray(data=[0.0] * self._length))

    def _hear(self, message: Any) -> None:
        self._length, logger = len(message.data), self._node.get_logger()
        self._announced &= time.monotonic() - self._last < _AWAY
        self._last = time.monotonic()
        self._status_due = min(self._status_due, time.monotonic() + _DISCOVERY)
        is_guessing = self.types == {"own": "velocity"} and time.monotonic() > self._status_due
        if is_guessing and any(message.data):
            logger.warning(
                f"no redundancy_ik/status heard: taking command_type to be velocity{self._whose}",
                throttle_duration_sec=30.0,
            )
        elif "controller" in self.types and not self._announced:
            self._announced = True
            logger.info(f"hearing {self.types['controller']} commands{self._whose}")
        self.channel.hear(message.data)


class Watchdog:
    """Watches each output, and a mobile base, once its own parameters or the status tell of it."""

    def __init__(self, node: Node, spinner: Spinner) -> None:
        self._node, self._spinner, given = node, spinner, given_parameters(node)
        settings = parameters.settings_of(
            given, parameters.WATCHDOG, parameters.NODE, parameters.ROBOT
        )
        self._timeout = settings["watchdog.timeout"]
        self._outputs = {
            name: _OutputWatch(node, name, self._timeout, {"own": kind})
            for name, _, kind in read_outputs(given)
        }
        self._base: tuple[_Channel, TwistTopic] | None = None
        node.create_subscription(DiagnosticArray, "redundancy_ik/status", self._hear_status, 1)
        if settings["mobile_base.type"] != "none":
            self._watch_the_base(settings["mobile_base.stamped"])

    def run(self) -> None:
        topics = ", ".join(output.publisher.topic_name for output in self._outputs.values())
        self._node.get_logger().info(f"ready: watching {topics}")
        catch_up = partial(self._spinner.spin_once, 0.0)
        try:
            while True:
                self._spinner.spin_once(_POLL)
                for output in list(self._outputs.values()):  # catching up may add one
                    output.check(catch_up)
                if self._base:
                    self._base[0].check(catch_up)
        finally:
            for output in self._outputs.values():
                flush(output.publisher)
            if self._base:
                self._base[1].flush()

    def _watch_the_base(self, is_stamped: bool) -> None:
        topic, node = "redundancy_ik/cmd_vel", self._node
        twists = TwistTopic(node, topic, is_stamped)
        channel = _Channel(node, self._timeout, lambda: twists.publish(np.zeros(3)))
        self._base, now = (channel, twists), node_time(node)

        def hear(message: Any) -> None:
            node.get_logger().info("hearing the base's commands", once=True)
            channel.hear(twist := base_twist(message).tolist())
            if is_stamped and any(twist):  # the zeros go by the clock of the command that they end
                stamp = seconds_from(message.header.stamp)
                twists.offset = stamp - now() if stamp else None

        node.create_subscription(twist_type(is_stamped), topic, hear, 1)

    def _hear_types(self, types: dict[str, str]) -> None:
        for name, kind in types.items():
            if name not in self._outputs and kind == "velocity" and len(self._outputs) < _MOST:
                with suppress(RedundancyIKError):  # anyone may publish anything
                    checked = name and check_topic_part("output", name)
                    self._outputs[name] = _OutputWatch(self._node, checked, self._timeout, {})
        for name, output in self._outputs.items():
            output.types["controller"] = types.get(name, "another sender's")

    def _hear_status(self, message: Any) -> None:
        for output in self._outputs.values():
            output.channel.hear_the_controller()
        if self._base:
            self._base[0].hear_the_controller()
        for value in message.status[0].values if message.status else ():
            if value.key == "command_type":
                self._hear_types(types_from(value.value))
            elif value.key == "cmd_vel" and self._base is None:
                self._watch_the_base(value.value == "TwistStamped")


def main() -> int:
    return run_node(
        "redundancy_ik_watchdog", _USAGE, lambda node, spinner: Watchdog(node, spinner).run()
    )


if __name__ == "__main__":
    sys.exit(main())
