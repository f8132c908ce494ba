"""Publishes the loop's commands."""

import array

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from redundancy_ik.control.controller import Controller
from redundancy_ik.loop.commands import Command
from redundancy_ik.ros.node.stamps import Stamps
from redundancy_ik.ros.startup import flush


class CommandTopic:
    """``~/commands``, or ``~/joint_trajectory``. Two things in a trajectory suit the defaults of
    JointTrajectoryController. It has a point at time 0, or the controller would start from the
    measured position, which lags. And it has no velocities, or it would have to end at rest.

    Attributes:
        stamps: for trajectories, and else None. It needs each joint state, and each step's time.
    """

    stamps: Stamps | None = None

    @property
    def warning(self) -> str:
        """For the status and the log."""
        return ""

    def __init__(self, node: Node, controller: Controller) -> None:
        self._names = controller.robot.arm_joint_names
        self._message = Float64MultiArray()
        self._message.data = array.array("d", [0.0] * len(self._names))
        self._data = np.frombuffer(self._message.data)
        if controller.settings["command_type"] == "trajectory":
            self._publisher = node.create_publisher(JointTrajectory, "~/joint_trajectory", 10)
            self.stamps = Stamps(node, self._names[0])
        else:
            self._publisher = node.create_publisher(Float64MultiArray, "~/commands", 10)

    def publish(self, command: Command) -> None:
        if self.stamps:
            start = command.start - command.velocity * self.stamps.delay
            when = Duration(seconds=command.duration + self.stamps.delay).to_msg()
            points = [
                JointTrajectoryPoint(positions=start.tolist()),
                JointTrajectoryPoint(positions=command.values.tolist(), time_from_start=when),
            ]
            message = JointTrajectory(joint_names=self._names, points=points)
            message.header.stamp = self.stamps.stamp()
            self._publisher.publish(message)
        else:
            self._data[:] = command.values
            self._publisher.publish(self._message)

    def idle(self) -> None:
        """Called in each cycle that has no command."""

    def close(self, last: Command | None) -> None:
        if last is not None:
            self.publish(last)
        flush(self._publisher)
