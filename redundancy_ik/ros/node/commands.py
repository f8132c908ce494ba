"""Publishes joint velocities, or positions for robots that have no velocity interface."""

import array
import math

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.controller import Controller
from redundancy_ik.ros.startup import flush

_LEAST_HORIZON = 0.02  # s
_FADING = 0.2  # s
_LEAD_AT_REST = 0.2  # of the lead at full speed. With none, an arm that sags would sink for good


class VelocityCommands:
    """Every message is finite and whole, and a stop is zeros."""

    def __init__(self, node: Node, controller: Controller) -> None:
        self._controller = controller
        self._message = Float64MultiArray()
        self._message.data = array.array("d", [0.0] * len(controller.robot.joint_names))
        self._data = np.frombuffer(self._message.data)
        self._publisher = self._advertise(node)
        self.max_lead = 0.0

    def send(self, q: Array, velocity: Array, dt: float) -> None:
        self._data[:] = velocity
        self._publisher.publish(self._message)

    def repeat(self) -> None:
        self._publisher.publish(self._message)

    def stop(self, q: Array | None) -> None:
        """``q`` is the measured position, where that is fresh."""
        self._data[:] = 0.0
        self.repeat()

    def close(self) -> None:
        self.stop(None)
        flush(self._publisher)

    def _advertise(self, node: Node) -> Publisher:
        return node.create_publisher(Float64MultiArray, "~/commands", 10)


class PositionCommands(VelocityCommands):
    """The integral of the velocity, kept near the measured position. A stop is a hold, and
    nothing is sent before the position is known."""

    def __init__(self, node: Node, controller: Controller) -> None:
        super().__init__(node, controller)
        self._known = False
        self._speeds = np.zeros_like(self._data)  # recent peaks, fading
        self._wrapping = np.flatnonzero(controller.robot.continuous)

    def send(self, q: Array, velocity: Array, dt: float) -> None:
        if not self._known:
            self._data[:], self._known = q, True
        q = self._unwrapped(q)
        self._speeds = np.maximum(np.abs(velocity), self._speeds * math.exp(-dt / _FADING))
        self._data[:] = self._moved(q, velocity * dt)
        self._publish(q, velocity, dt)

    def repeat(self) -> None:
        if self._known:
            self._publish(self._data, np.zeros_like(self._data), 0.0)

    def stop(self, q: Array | None) -> None:
        # Held at one position, so that sag does not add up; but a robot that something else has
        # moved is held where it now is.
        self._speeds[:] = 0.0
        if q is not None:
            q = self._unwrapped(q) if self._known else q
            if not self._known or (np.abs(self._data - q) > self._lead()).any():
                self._data[:], self._known = q, True
        self.repeat()

    def _unwrapped(self, q: Array) -> Array:
        """Some drivers report a continuous joint within one turn. The command does not jump."""
        q, joints = q.copy(), self._wrapping
        q[joints] += math.tau * np.round((self._data[joints] - q[joints]) / math.tau)
        return q

    def _lead(self) -> Array:
        at_rest = _LEAD_AT_REST * self._controller.limits.max_velocity
        return np.maximum(self.max_lead * np.maximum(self._speeds, at_rest), 1e-3)

    def _moved(self, q: Array, change: Array) -> Array:
        limits, last, lead = self._controller.limits, self._data, self._lead()
        lower, upper = np.minimum(limits.min_position, last), np.maximum(limits.max_position, last)
        return (last + change).clip(lower, upper).clip(q - lead, q + lead)

    def _publish(self, q: Array, velocity: Array, dt: float) -> None:
        self._publisher.publish(self._message)


class TrajectoryCommands(PositionCommands):
    """One point a little ahead. It has no velocities: by default, JointTrajectoryController
    refuses a trajectory that does not end at rest."""

    def _advertise(self, node: Node) -> Publisher:
        return node.create_publisher(JointTrajectory, "~/joint_trajectory", 10)

    def _publish(self, q: Array, velocity: Array, dt: float) -> None:
        horizon = max(2.0 * dt, _LEAST_HORIZON)
        point = JointTrajectoryPoint(
            positions=self._moved(q, velocity * (horizon - dt)).tolist(),
            time_from_start=Duration(seconds=horizon).to_msg(),
        )
        names = self._controller.robot.joint_names
        self._publisher.publish(JointTrajectory(joint_names=names, points=[point]))


COMMAND_TYPES = {
    "velocity": VelocityCommands,
    "position": PositionCommands,
    "trajectory": TrajectoryCommands,
}
