"""Subscriptions whose messages may be refused, and the record of refusals."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.serialization import deserialize_message

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.ros.node.rivals import Rivals
from redundancy_ik.ros.startup import node_time
from redundancy_ik.settings.names import QOS

MAX_MESSAGE_BYTES = 8 * 1024 * 1024
QUICK_BYTES = 4096  # larger messages are unpacked beside the control loop


class Inbox:
    """A refusal goes to the log and the status, and changes nothing.

    ``meanwhile`` does slow work while the robot stays under control.
    """

    def __init__(self, node: Node, meanwhile: Callable[[Callable[[], Any]], Any]) -> None:
        self._node, self.meanwhile = node, meanwhile
        self.refusals = 0
        self.last_refusal = ""
        self.rivals = Rivals(node_time(node))
        self._overrides = {f"{QOS}.{name}" for name in node.get_parameters_by_prefix(QOS)}
        self._unread = set(self._overrides)

    def warn_of_unread_overrides(self) -> None:
        for name in sorted(self._unread):
            self._node.get_logger().warning(
                f"{name} has no effect: only `subscription.reliability` is read, of a task's "
                "topics, of ~/obstacles and of ~/points, by their full names"
            )

    def refuse(self, source: str, error: Exception) -> None:
        text = f"{source}: {error}"
        if text != self.last_refusal:
            self._node.get_logger().warning(f"refused {text}", throttle_duration_sec=0.01)
        else:
            self._node.get_logger().warning(f"refused {text}", throttle_duration_sec=2.0)
        self.refusals += 1
        self.last_refusal = text

    def overriding(self, topic: str) -> QoSOverridingOptions:
        """For a subscription whose reliability a parameter may set."""
        override = f"{QOS}.{self._node.resolve_topic_name(topic)}.subscription.reliability"
        self._unread.discard(override)
        return QoSOverridingOptions([QoSPolicyKind.RELIABILITY] * (override in self._overrides))

    def subscribe(
        self,
        kind: Any,
        topic: str,
        apply: Callable[[Any], None],
        read: Callable[[Any], Any] | None = None,
        depth: int = 1,
        is_reliable: bool = True,
    ) -> Any:
        """``apply`` gets each message, or what ``read`` makes of it.

        ``read`` is for messages that can be large. It may run in another thread.
        """

        def unpack(data: bytes) -> Any:
            assert read is not None
            return read(deserialize_message(data, kind))

        def receive(message: Any) -> None:
            try:
                if read is None:
                    apply(message)
                    if is_reliable:  # a goal, and not a sensor's reading
                        joints = tuple(getattr(message, "name", ()))
                        self.rivals.hear(topic, joints, subscription.last_info)
                elif len(message) > MAX_MESSAGE_BYTES:
                    raise RedundancyIKError(f"over the limit of {MAX_MESSAGE_BYTES >> 20} MB")
                elif len(message) > QUICK_BYTES:
                    apply(self.meanwhile(lambda: unpack(message)))
                else:
                    apply(unpack(message))
            except RedundancyIKError as error:
                self.refuse(topic, error)

        reliability = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=depth, reliability=reliability)
        options = self.overriding(topic)
        subscription: Any = self._node.create_subscription(
            kind, topic, receive, qos, raw=read is not None, qos_overriding_options=options
        )
        return subscription
