"""Talks to a running controller node, by its topics and services. ``GoalClient`` is built on it."""

import itertools
import os
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pinocchio as pin
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseStamped, Transform, Vector3
from numpy.typing import ArrayLike
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rclpy.validate_full_topic_name import validate_full_topic_name
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.ros.conversions import point_message, pose_from, pose_message, seconds_from
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import plain
from redundancy_ik.settings.names import flatten

_STATUSES_TO_RESEND = 30
_READING = 120.0  # s beyond the time-out, for which the node may read a long path
_RESULTS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_NUMBERS = itertools.count()  # of the clients in this process, whose nodes need names of their own


class RefusedError(RedundancyIKError):
    """A goal was not taken."""


class _TimedOutError(RedundancyIKError):
    pass


def trajectory_message(poses: Mapping[float, pin.SE3]) -> Any:
    """Of poses by their time from the start."""
    message = MultiDOFJointTrajectory()
    for seconds, pose in poses.items():
        x, y, z = pose.translation.tolist()
        rotation = pose_message(pose).orientation
        point = MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=Vector3(x=x, y=y, z=z), rotation=rotation)],
            time_from_start=Duration(seconds=seconds).to_msg(),
        )
        message.points.append(point)
    return message


def _values(entry: Any) -> dict[str, str]:
    return {item.key: item.value for item in entry.values}


class Client:
    """A context manager, for one thread. Messages are handled only inside ``wait`` and ``spin``.

    Topic names that start with ``~/`` are the controller's.

    Attributes:
        node: its own rclpy node.
        status: the newest status's values for the node, as text; empty before the first.
        tasks: the same for each task, by name.
        heard: the ``time.monotonic()`` of the newest status.
        node_time: its stamp, in s on the node's clock.
        positions: the newest joint positions, by name.
        own_goals: by task, the node's count of its goals once it has taken our last ``send``.
        is_sending: whether a goal has been published that the node has not answered.
        check: called while waiting; it may raise to give up early.
    """

    def __init__(
        self, target: str = "/redundancy_ik", timeout: float = 30.0, ros_args: Sequence[str] = ()
    ) -> None:
        self.target, self.timeout = "/" + target.strip("/"), timeout
        self._ros_args = list(ros_args)
        self.heard = self.node_time = 0.0
        self.own_goals: dict[str, int] = {}
        self.is_sending = False
        self.status: dict[str, str] = {}
        self.tasks: dict[str, dict[str, str]] = {}
        self.positions: dict[str, float] = {}
        self.check: Callable[[], None] = lambda: None
        self._publishers: dict[str, Any] = {}
        self._clients: dict[str, Any] = {}
        self._poses: dict[str, list[Any]] = {}
        self._results: dict[str, deque[dict[str, str]]] = {}

    def __enter__(self) -> "Client":
        self._context = rclpy.Context()
        namespace, _, name = self.target.rpartition("/")
        try:
            validate_full_topic_name(self.target)
            rclpy.init(
                args=self._ros_args,
                context=self._context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self.node = Node(
                f"redundancy_ik_client_{os.getpid()}_{next(_NUMBERS)}",
                namespace=namespace or "/",
                context=self._context,
                start_parameter_services=False,
                enable_rosout=False,
            )
        except Exception as error:  # rclpy has no common base for what bad arguments raise
            self._context.try_shutdown()
            reason = " ".join(str(error).split()).partition(", at ")[0].rstrip(" ^")
            raise RedundancyIKError(f"ROS refused the node name or arguments: {reason}") from None
        self.target = f"{self.node.get_namespace().rstrip('/')}/{name}"  # `-r __ns:=` counts
        self._spinner = Spinner(self.node)
        self.subscribe(DiagnosticArray, "~/status", self._hear_status, 1)
        self.subscribe(JointState, "joint_states", self._hear_state, qos_profile_sensor_data)
        return self

    def __exit__(self, *_: object) -> None:
        self.node.destroy_node()
        self._context.try_shutdown()

    def spin(self, timeout: float = 0.02) -> None:
        """Handles what has come, or comes within the timeout."""
        self.check()
        try:
            if self._context.ok():
                return self._spinner.spin_once(timeout)
        except Exception:  # what rclpy raises depends on where the shutdown finds it
            if self._context.ok():
                raise
        raise RedundancyIKError("ROS has been shut down")

    def wait(self, condition: Callable[[], Any], what: str, timeout: float | None = None) -> None:
        deadline = time.monotonic() + (self.timeout if timeout is None else timeout)
        while not condition():
            if time.monotonic() > deadline:
                state = f" (status: {self.status})" if self.status else ""
                raise _TimedOutError(f"timed out waiting for {what}{state}")
            self.spin()

    def wait_until_ready(self) -> None:
        """Until the node is up and has a fresh joint state."""
        try:
            self.wait(lambda: self.status and self.status["state"] != "stale", "the node")
        except _TimedOutError:
            if self.status:
                raise RedundancyIKError(f"{self.target} has {self.status['cause']}") from None
            topics = (name for name, _ in self.node.get_topic_names_and_types())
            found = {t.removesuffix("/markers") for t in topics if t.endswith("/markers")}
            found = {name for name in found if self.node.count_publishers(f"{name}/status")}
            raise RedundancyIKError(
                f"no status from the node {self.target} within {self.timeout:g} s, in "
                f"ROS_DOMAIN_ID {self._context.get_domain_id()}. "
                + (f"Found: {listed(sorted(found))}" if found else "Is it running?")
            ) from None

    def next_status(self, timeout: float) -> None:
        heard = self.heard
        try:
            self.wait(lambda: self.heard > heard, "a status", timeout)
        except _TimedOutError:
            raise RedundancyIKError(f"the node {self.target} has fallen silent") from None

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
        self.own_goals[task] = int(goals)
        deadline = time.monotonic() + self.timeout
        while time.monotonic() < deadline:
            self.is_sending = True
            self.publish(f"~/{task}/{topic}", message)
            self.own_goals[task] += 1
            # A message is lost if the node has yet to discover us. It is sent again only once the
            # node has shown for a while that it runs, is not busy with a goal, and lacks it.
            idle = 0
            while idle < _STATUSES_TO_RESEND:
                self.next_status(self.timeout)
                idle += (
                    self.status.get("reading", "") != task or time.monotonic() > deadline + _READING
                )
                if self.tasks.get(task, {}).get("goals", goals) != goals:
                    self.is_sending = False
                    return
                reason = self.status["last_refusal"]
                if self.status["refusals"] != refusals and reason.startswith(f"~/{task}/{topic}:"):
                    self.is_sending = False
                    raise RefusedError(f"the node refused {reason}")
        raise RedundancyIKError(f"the node did not take the goal on ~/{task}/{topic}")

    def send_pose(self, task: str, pose: pin.SE3, frame_id: str = "") -> None:
        self.send(
            task, "pose", PoseStamped(header=Header(frame_id=frame_id), pose=pose_message(pose))
        )

    def send_point(self, task: str, point: ArrayLike, frame_id: str = "") -> None:
        header = Header(frame_id=frame_id)
        self.send(task, "point", PointStamped(header=header, point=point_message(point)))

    def send_joints(self, task: str, positions: Mapping[str, float]) -> None:
        message = JointState(name=list(positions), position=list(positions.values()))
        self.send(task, "joints", message)

    def send_trajectory(self, task: str, poses: Mapping[float, pin.SE3]) -> None:
        """Poses in the task's base, by their time from now."""
        self.send(task, "trajectory", trajectory_message(poses))

    def is_replaced(self, task: str) -> bool:
        """Whether the task has taken a goal from elsewhere since our last ``send``."""
        return int(self.tasks[task]["goals"]) > self.own_goals[task]

    def results(self, task: str) -> deque[dict[str, str]]:
        """The values of the task's latest results. The first call begins to listen for them."""
        if task not in self._results:
            heard = self._results[task] = deque(maxlen=100)

            def hear(message: Any) -> None:
                heard.append(_values(message.status[0]))

            self.subscribe(DiagnosticArray, f"~/{task}/result", hear, _RESULTS)
        return self._results[task]

    def prepare_hold(self) -> Any:
        """Connects to ``~/hold`` ahead of need, so that a stop does not wait for discovery."""
        return self._service(Trigger, "~/hold")

    def hold(self) -> None:
        """Drops all goals: the robot stays where it is."""
        try:
            self.call(Trigger, "~/hold")
        except Exception:
            if self._context.ok() or "~/hold" not in self._clients:
                raise
            self._hold_after_shutdown()

    def _hold_after_shutdown(self) -> None:
        """On a signal, the handler that a user's ``rclpy.init`` installs shuts down every context
        in the process. Nothing can be published or waited on then, but a service client that
        exists already can still send and take."""
        handle, deadline = self._clients["~/hold"].handle, time.monotonic() + self.timeout
        number = handle.send_request(Trigger.Request())
        while time.monotonic() < deadline:
            header, _ = handle.take_response(Trigger.Response)
            if header is not None and header.request_id.sequence_number == number:
                return
            time.sleep(0.005)
        raise RedundancyIKError(f"no answer from {self._name('~/hold')}")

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
        client = self._service(kind, service)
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

    def parameters(self, prefix: str = "") -> dict[str, Any]:
        """The node's parameters, by dotted name: all, or those that start with ``prefix``."""
        names = self.call(ListParameters, "~/list_parameters").result.names
        names = [name for name in names if name.startswith(prefix)]
        values = self.call(GetParameters, "~/get_parameters", names=names).values
        return {n: plain(parameter_value_to_python(v)) for n, v in zip(names, values, strict=True)}

    def _service(self, kind: Any, service: str) -> Any:
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, self._name(service))
        return self._clients[service]

    def _name(self, name: str) -> str:
        return self.target + name[1:] if name.startswith("~/") else name

    def _hear_status(self, message: Any) -> None:
        entries = [(s.name, _values(s)) for s in message.status]
        self.status, self.heard = entries[0][1], time.monotonic()
        self.node_time = seconds_from(message.header.stamp)
        self.tasks = {name.rpartition("/")[2]: values for name, values in entries[1:]}

    def _hear_state(self, message: Any) -> None:
        self.positions.update(zip(message.name, message.position, strict=False))
