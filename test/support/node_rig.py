"""A `LoopRig` whose loop is the real node, on a scripted /clock."""

from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3
from loop_rig import LoopRig
from rcl_interfaces.srv import GetParameters
from rclpy.time import Time
from robots import URDFS
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.loop.commands import Command
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.conversions import pose_message, seconds_from
from redundancy_ik.ros.processes import Sandbox


class NodeRig(LoopRig):
    """The node runs in a process of its own. This process is its robot and its clock."""

    def __init__(self, name, parameters, seed=0):
        super().__init__(name, parameters, seed)
        with ExitStack() as stack:
            sandbox = stack.enter_context(Sandbox())
            self.client = stack.enter_context(Client(timeout=40.0))
            self.client.check = sandbox.check
            given = {"urdf": URDFS[name], "joints": self.robot.joint_names, "use_sim_time": True}
            self.process = sandbox.start("node", parameters | given)
            self.loop = _NodeLoop(
                self.client, self.controller.settings.outputs, self.robot.joint_names
            )
            self.loop.greet(self.now, self.plant.measure(), self.robot.joint_names)
            self.close = stack.pop_all().close

    def send_joints(self, task, positions):
        self.client.send_joints(task, positions)

    def send_pose(self, task, pose):
        self.client.send_pose(task, pose)

    def send_relative(self, task, pose):
        self.client.send(task, "relative_pose", PoseStamped(pose=pose_message(pose)))

    def send_twist(self, task, twist, link):
        message = TwistStamped(header=Header(frame_id=link))
        message.twist.linear, message.twist.angular = (
            Vector3(x=x, y=y, z=z) for x, y, z in (twist[:3], twist[3:])
        )
        self.client.send(task, "twist", message)

    def send_trajectory(self, task, poses):
        self.client.send_trajectory(task, poses)

    def add_box(self, box, center):
        pose = pose_message(pin.SE3(np.eye(3), np.array(center, dtype=float)))
        boxes = MarkerArray(
            markers=[Marker(type=Marker.CUBE, pose=pose, scale=Vector3(**vars(box)))]
        )
        client = self.client
        client.wait(
            lambda: client.publish("~/obstacles", boxes) or client.status["obstacles"] == "1", "it"
        )

    def enable(self, enabled):
        assert self.client.call(SetBool, "~/enable", data=enabled).success

    def hold(self):
        self.client.hold()

    def update(self, changes):
        self.client.set_parameters(changes)

    def status(self):
        self.client.spin(0.0)
        for _ in range(2):  # the first may have been made earlier
            self.client.next_status(40.0)
        return SimpleNamespace(**self.client.status)


class _NodeLoop:
    """What a `Rig` needs of a loop, by topics. With a `skew`, joint states are stamped by a clock
    that is so far ahead."""

    skew = None

    @property
    def last_info(self):
        return getattr(self._topics[0], "last_info", {})

    def __init__(self, client, outputs, names):
        self._client, self._states, self.due = client, [], 0.0
        self._clock = client.node.create_publisher(Clock, "/clock", 10)
        self._publisher = client.node.create_publisher(JointState, "joint_states", 100)
        self._values, self._velocity = np.zeros((2, len(names)))
        self._durations, self._topics = {}, []  # of the outputs that were heard in this tick
        for output in outputs:
            is_timed = output.command_type == "trajectory"
            kind, hear = (
                (JointTrajectory, self._hear_point) if is_timed else (Float64MultiArray, self._hear)
            )
            hear = partial(hear, output, output.places(names))
            self._topics.append(client.subscribe(kind, f"~/{output.topic}", hear))

    def _hear(self, output, places, message):
        self._values[places], self._durations[output] = message.data, 0.0

    def _hear_point(self, output, places, message):
        start, end = (np.array(point.positions) for point in message.points)
        at_once, duration = (seconds_from(point.time_from_start) for point in message.points)
        assert (at_once, tuple(message.joint_names)) == (0.0, output.joints)
        self._values[places], self._velocity[places] = end, (end - start) / duration
        self._durations[output] = duration

    def greet(self, now, q, names):
        def is_heard():
            self.receive(now, q, names)
            self._publish(now)
            is_waiting = self._client.status.get("cause") == "no goal yet"
            return is_waiting and all(topic.get_publisher_count() for topic in self._topics)

        self._client.wait(is_heard, "the node")

    def receive(self, now, positions, names):
        self._states.append(JointState(name=names, position=positions.tolist()))
        if self.skew is not None:
            self._states[-1].header.stamp = Time(seconds=now + self.skew).to_msg()

    def tick(self, now):
        """The node answers a request between two cycles, so after two it has done all it will."""
        self._publish(now)
        for _ in range(2):
            self._client.call(GetParameters, "~/get_parameters")
        for topic in self._topics:
            while taken := topic.handle.take_message(topic.msg_type, False):
                topic.callback(taken[0])
        self.due, heard, self._durations = now + 0.01, self._durations, {}
        if not heard:
            return None
        return Command(self._values.copy(), self._velocity.copy(), max(heard.values()))

    def _publish(self, now):
        self._clock.publish(Clock(clock=Time(seconds=now).to_msg()))
        for message in self._states:
            self._publisher.publish(message)
        self._states = []
