"""Talks to a running controller node, by its topics and services."""

import os
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

import pinocchio as pin
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from redundancy_ik.configuration import flatten
from redundancy_ik.errors import RedundancyIKError
from redundancy_ik.ros.conversions import pose_from, pose_message
from redundancy_ik.ros.loop import Loop
from redundancy_ik.ros.startup import plain


class Client:
    """A context manager, for one thread. Messages are handled only inside ``wait`` and ``spin``.

    Topic names that start with ``~/`` are the controller's.

    Attributes:
        node: its own rclpy node.
        status: the newest status's values for the node, as text; empty before the first.
        tasks: the same for each task, by name.
        positions: the newest joint positions, by name.
        check: called while waiting; it may raise to give up early.
    """

    def __init__(self, target: str = "/redundancy_ik", timeout: float = 30.0) -> None:
        self.target, self.timeout = "/" + target.strip("/"), timeout
        self.status: dict[str, str] = {}
        self.tasks: dict[str, dict[str, str]] = {}
        self.positions: dict[str, float] = {}
        self.check: Callable[[], None] = lambda: None
        self._publishers: dict[str, Any] = {}
        self._clients: dict[str, Any] = {}
        self._poses: dict[str, list[Any]] = {}

    def __enter__(self) -> "Client":
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = Node(
            f"redundancy_ik_client_{os.getpid()}",
            namespace=self.target.rpartition("/")[0] or "/",
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._loop = Loop(self.node, threading.Event())
        self.subscribe(DiagnosticArray, "~/status", self._hear_status, 1)
        self.subscribe(JointState, "joint_states", self._hear_state, qos_profile_sensor_data)
        return self

    def __exit__(self, *_: object) -> None:
        self.node.destroy_node()
        self._context.try_shutdown()

    def spin(self, timeout: float = 0.02) -> None:
        """Handles what has come, or comes within the timeout."""
        self.check()
        self._loop.spin_once(timeout)

    def wait(self, condition: Callable[[], Any], what: str, timeout: float | None = None) -> None:
        deadline = time.monotonic() + (self.timeout if timeout is None else timeout)
        while not condition():
            if time.monotonic() > deadline:
                state = f" (status: {self.status})" if self.status else ""
                raise RedundancyIKError(f"timed out waiting for {what}{state}")
            self.spin()

    def wait_until_ready(self) -> None:
        """Until the node is up and has a fresh joint state."""
        self.wait(lambda: self.status, f"the node {self.target}")
        self.wait(lambda: self.status["state"] != "stale", "joint states")

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[Any], Any], qos: Any = 10
    ) -> Any:
        return self.node.create_subscription(kind, self._name(topic), callback, qos)

    def publish(self, topic: str, message: Any) -> None:
        """The first message on a topic waits for a subscriber."""
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(
                type(message), self._name(topic), 10
            )
        publisher = self._publishers[topic]
        self.wait(publisher.get_subscription_count, f"a subscriber to {self._name(topic)}")
        publisher.publish(message)

    def send(self, task: str, topic: str, message: Any) -> None:
        """Publishes a goal on ``~/<task>/<topic>``, and returns once the status shows it. Raises
        the node's reason if it is refused."""
        self.wait(lambda: task in self.tasks, f"the task '{task}'")
        goals, refusals = self.tasks[task]["goals"], self.status["refusals"]
        deadline = time.monotonic() + self.timeout
        while time.monotonic() < deadline:
            self.publish(f"~/{task}/{topic}", message)
            again = time.monotonic() + 2.0  # a message is lost if the node has yet to discover us
            while time.monotonic() < again:
                self.spin()
                if self.tasks.get(task, {}).get("goals", goals) != goals:
                    return
                reason = self.status["last_refusal"]
                if self.status["refusals"] != refusals and reason.startswith(f"~/{task}/{topic}:"):
                    raise RedundancyIKError(f"the node refused {reason}")
        raise RedundancyIKError(f"the node did not take the goal on ~/{task}/{topic}")

    def send_pose(self, task: str, pose: pin.SE3, frame_id: str = "") -> None:
        self.send(
            task, "pose", PoseStamped(header=Header(frame_id=frame_id), pose=pose_message(pose))
        )

    def current_pose(self, task: str) -> pin.SE3:
        """The next pose that the node publishes for a Cartesian task, in its base."""
        if task not in self._poses:
            self._poses[task] = [None]
            newest = self._poses[task]
            self.subscribe(
                PoseStamped, f"~/{task}/current_pose", lambda m: newest.__setitem__(0, m), 1
            )
        self.spin(0.0)
        self._poses[task][0] = None
        self.wait(lambda: self._poses[task][0], f"the pose of '{task}'")
        pose = self._poses[task][0].pose
        return pose_from(pose.position, pose.orientation)

    def call(self, kind: Any, service: str, **fields: Any) -> Any:
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, self._name(service))
        client = self._clients[service]
        self.wait(client.service_is_ready, f"the service {self._name(service)}")
        future = client.call_async(kind.Request(**fields))
        self.wait(future.done, f"an answer from {self._name(service)}")
        return future.result()

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        """All or none. Raises the node's reason if they are refused."""
        messages = [Parameter(k, value=v).to_parameter_msg() for k, v in flatten(changes).items()]
        answer = self.call(
            SetParametersAtomically, "~/set_parameters_atomically", parameters=messages
        )
        if not answer.result.successful:
            raise RedundancyIKError(answer.result.reason)

    def parameters(self) -> dict[str, Any]:
        """All of the node's parameters, by dotted name."""
        names = self.call(ListParameters, "~/list_parameters").result.names
        values = self.call(GetParameters, "~/get_parameters", names=names).values
        return {n: plain(parameter_value_to_python(v)) for n, v in zip(names, values, strict=True)}

    def _name(self, name: str) -> str:
        return self.target + name[1:] if name.startswith("~/") else name

    def _hear_status(self, message: Any) -> None:
        entries = [(s.name, {item.key: item.value for item in s.values}) for s in message.status]
        self.status = entries[0][1]
        self.tasks = {name.rpartition("/")[2]: values for name, values in entries[1:]}

    def _hear_state(self, message: Any) -> None:
        self.positions.update(zip(message.name, message.position, strict=False))
