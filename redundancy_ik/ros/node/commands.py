"""Publishes the loop's commands."""

import array

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from redundancy_ik.control.controller import Controller
from redundancy_ik.loop.commands import Command
from redundancy_ik.loop.outputs import Split
from redundancy_ik.ros.node.stamps import Stamps
from redundancy_ik.ros.startup import flush
from redundancy_ik.settings.outputs import Output, types_text


class _ArrayTopic:
    """Velocities or positions."""

    def __init__(self, node: Node, output: Output) -> None:
        self.publisher = node.create_publisher(Float64MultiArray, f"~/{output.topic}", 10)
        self._message = Float64MultiArray()
        self._message.data = array.array("d", [0.0] * len(output.joints))
        self._data = np.frombuffer(self._message.data)

    def publish(self, command: Command) -> None:
        self._data[:] = command.values
        self.publisher.publish(self._message)


class _TrajectoryTopic:
    """Two things in a trajectory suit the defaults of JointTrajectoryController. It has a point at
    time 0, or the controller would start from the measured position, which lags. And it has no
    velocities, or it would have to end at rest."""

    def __init__(self, node: Node, output: Output) -> None:
        self.publisher = node.create_publisher(JointTrajectory, f"~/{output.topic}", 10)
        self._names, self.stamps = list(output.joints), Stamps(node, output.joints[0])

    def publish(self, command: Command) -> None:
        start = command.start - command.velocity * self.stamps.delay
        when = Duration(seconds=command.duration + self.stamps.delay).to_msg()
        points = [
            JointTrajectoryPoint(positions=start.tolist()),
            JointTrajectoryPoint(positions=command.values.tolist(), time_from_start=when),
        ]
        message = JointTrajectory(joint_names=self._names, points=points)
        message.header.stamp = self.stamps.stamp()
        self.publisher.publish(message)


class CommandTopic:
    """The topic of each output.

    Attributes:
        stamps: one for each that takes trajectories. They need each joint state and step's time.
        types: the outputs' command types, for the status.
    """

    @property
    def warning(self) -> str:
        """For the status and the log."""
        return ""

    def __init__(self, node: Node, controller: Controller) -> None:
        outputs = controller.settings.outputs
        self._split = Split(outputs, controller.robot.arm_joint_names)
        self._topics: dict[str, _ArrayTopic | _TrajectoryTopic] = {}
        for output in outputs:
            kind = _TrajectoryTopic if output.command_type == "trajectory" else _ArrayTopic
            self._topics[output.name] = kind(node, output)
        self.stamps = [t.stamps for t in self._topics.values() if isinstance(t, _TrajectoryTopic)]
        self.types = types_text(outputs)

    def publish(self, command: Command) -> None:
        for name, part in self._split(command).items():
            self._topics[name].publish(part)

    def idle(self) -> None:
        """Called in each cycle that has no command."""

    def close(self, last: Command | None) -> None:
        if last is not None:
            self.publish(last)
        for topic in self._topics.values():
            flush(topic.publisher)
