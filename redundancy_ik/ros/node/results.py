"""The result topic of each task."""

import math
import struct
import time
from collections.abc import Collection
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from redundancy_ik.ros.node.entries import entry

# A listener that is discovered only after its goal has ended can still ask for the result.
_QOS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LINGER = 5.0  # s for which the topic outlives its task, so that the last result arrives
_LEVELS = {"reached": DiagnosticStatus.OK} | dict.fromkeys(
    ("stalled", "refused"), DiagnosticStatus.ERROR
)


class Results:
    """A result has its goal's stamp, and one entry, whose level is OK only if that was reached."""

    def __init__(self, node: Node, robot: str) -> None:
        self._node, self._robot = node, robot
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._publishers: dict[str, Any] = {}
        self._ends: dict[str, float] = {}

    def follow_tasks(self, names: Collection[str]) -> None:
        """``names`` are the tasks that take goals. Call it now and then."""
        now = time.monotonic()
        for name in names:
            self._ends.pop(name, None)
            if name not in self._publishers:
                topic = f"~/{name}/result"
                self._publishers[name] = self._node.create_publisher(DiagnosticArray, topic, _QOS)
        for name in self._publishers.keys() - names:
            if self._ends.get(name, math.inf) < now:
                self._node.destroy_publisher(self._publishers.pop(name))
                del self._ends[name]
            else:
                self._ends.setdefault(name, now + _LINGER)

    def is_heard(self, name: str) -> bool:
        return bool(self._publishers[name].get_subscription_count())

    def publish(self, name: str, stamp: Any, values: dict[str, Any]) -> None:
        level = _LEVELS.get(values["state"], DiagnosticStatus.WARN)
        status = [entry(f"{self._name}/{name}", self._robot, level, values)]
        self._publishers[name].publish(DiagnosticArray(header=Header(stamp=stamp), status=status))


def stamp_of(message: Any) -> Any:
    """Of a message that begins with a header, which may still be serialised and be too large to
    unpack. The second byte of CDR has the byte order, and the data begin at the fifth."""
    if not isinstance(message, bytes):
        return message.header.stamp
    sec, nanosec = struct.unpack_from("<iI" if message[1] & 1 else ">iI", message, 4)
    return Time(sec=sec, nanosec=nanosec)
