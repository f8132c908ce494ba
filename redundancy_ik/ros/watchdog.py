"""``redundancy_ik_watchdog``: publishes zeros when the controller falls silent."""

import math
import sys
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from redundancy_ik.base import parameters
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import flush, given_parameters, node_time, run_node

_USAGE = """Publishes zeros on redundancy_ik/commands when velocities stop coming there. It takes
the controller's parameter file, and needs the same remapping of the topic. For example:

  redundancy_ik_watchdog --ros-args -r redundancy_ik/commands:=/velocity_controller/commands"""

_POLL = 0.01  # s
_DISCOVERY = 5.0  # s that the status may take to come, after the first command
_REPEATS = 20  # of the zeros, for a subscriber that has only just connected


class Watchdog:
    """As positions, zeros would be a wild command. So it stands down if its own ``command_type``
    or the controller's status says anything but ``velocity``."""

    def __init__(self, node: Node, spinner: Spinner) -> None:
        self._node, self._spinner, self._now = node, spinner, node_time(node)
        settings = parameters.settings_of(
            given_parameters(node), parameters.WATCHDOG, parameters.NODE
        )
        self._timeout = settings["watchdog.timeout"]
        self._types = {"own": settings["command_type"]}
        self._heard = math.inf  # when a command last asked for motion
        self._length = self._repeats = 0
        self._sent = 0.0
        self._announced = False
        self._status_due = math.inf
        self._publisher = node.create_publisher(Float64MultiArray, "redundancy_ik/commands", 10)
        node.create_subscription(DiagnosticArray, "redundancy_ik/status", self._hear_status, 1)
        node.create_subscription(Float64MultiArray, "redundancy_ik/commands", self._hear, 1)

    def run(self) -> None:
        self._node.get_logger().info(f"ready: watching {self._publisher.topic_name}")
        try:
            while True:
                self._spinner.spin_once(_POLL)
                self._check()
        finally:
            flush(self._publisher)

    def _check(self) -> None:
        now = self._now()
        if self._repeats and abs(now - self._sent) > self._timeout:
            self._send_zeros()
        if self._heard < math.inf:
            # The clock may have jumped back, or have stood at 0 until /clock was first heard.
            self._heard = min(self._heard, now) or now
        if now - self._heard <= self._timeout:
            return
        self._spinner.spin_once(0.0)  # it may be this process that was held up
        if (silence := now - self._heard) <= self._timeout:
            return
        self._heard = math.inf
        if set(self._types.values()) == {"velocity"}:
            self._repeats = _REPEATS
            self._send_zeros()
            self._node.get_logger().error(f"no command for {silence:.3f} s: sent zeros")
        else:
            self._node.get_logger().info(
                "the commands are not velocities: standing down", once=True
            )

    def _send_zeros(self) -> None:
        self._publisher.publish(Float64MultiArray(data=[0.0] * self._length))
        self._repeats, self._sent = self._repeats - 1, self._now()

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
        self._heard = self._now() if any(message.data) else math.inf
        self._repeats *= not any(message.data)  # the controller is back

    def _hear_status(self, message: Any) -> None:
        for value in message.status[0].values if message.status else ():
            if value.key == "command_type":
                self._types["controller"] = value.value


def main() -> int:
    return run_node(
        "redundancy_ik_watchdog", _USAGE, lambda node, spinner: Watchdog(node, spinner).run()
    )


if __name__ == "__main__":
    sys.exit(main())
