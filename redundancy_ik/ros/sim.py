"""``redundancy_ik_sim``: a simulated robot. Commands in, ``joint_states`` out."""

import sys
import time
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from redundancy_ik.base import parameters
from redundancy_ik.base.arrays import checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import given_parameters, load_robot, run_node, settings_of
from redundancy_ik.sim.plant import Plant, PositionPlant, default_start

_USAGE = """A simulated robot. It takes the controller's parameter file. For example:

  redundancy_ik_sim --ros-args -p urdf:=arm.urdf -p sim.lag:=0.03 -p sim.noise:=0.0001"""

_LONGEST_STEP = 0.05  # s: when this process is held up, the robot waits too


class SimNode:
    """Like a ``ForwardCommandController``, it keeps its last command for ever."""

    def __init__(self, node: Node, spinner: Spinner) -> None:
        self._node, self._spinner = node, spinner
        given = given_parameters(node)
        self._settings = settings = settings_of(given, parameters.SIM, parameters.NODE)
        robot = load_robot(node, spinner, given)
        self._joints = robot.joint_names
        start = settings["sim.initial_positions"] or default_start(robot)
        start = checked(start, (len(self._joints),), "sim.initial_positions")
        kind = Plant if settings["command_type"] == "velocity" else PositionPlant
        self._plant = kind(start, settings["sim.lag"], settings["sim.noise"])
        self._at_rest = Kinematics(robot).positions[len(start) :].tolist()
        self._message = JointState(name=robot.joint_names + robot.uncommanded_names)
        self._states = node.create_publisher(JointState, "joint_states", 10)
        self._clock = node.create_publisher(Clock, "/clock", 10) if settings["sim.clock"] else None
        if settings["command_type"] == "trajectory":
            topic = "redundancy_ik/joint_trajectory"
            node.create_subscription(JointTrajectory, topic, self._trajectory, 10)
        else:
            topic = "redundancy_ik/commands"
            node.create_subscription(Float64MultiArray, topic, lambda m: self._command(m.data), 10)

    def run(self) -> None:
        period = 1.0 / self._settings["sim.rate"]
        due = last = time.monotonic()
        while True:
            self._spinner.spin_once(due - time.monotonic())
            if (now := time.monotonic()) >= due:
                elapsed = min(now - last, max(_LONGEST_STEP, 2.0 * period))
                self._plant.advance(period if self._clock else elapsed)
                self._publish()
                due, last = max(due + period, now), now

    def _publish(self) -> None:
        stamp = Time(seconds=self._plant.time) if self._clock else self._node.get_clock().now()
        self._message.header.stamp = stamp.to_msg()
        if self._clock:
            self._clock.publish(Clock(clock=self._message.header.stamp))
        self._message.position = self._plant.measure().tolist() + self._at_rest
        self._message.velocity = self._plant.velocity.tolist() + [0.0] * len(self._at_rest)
        self._states.publish(self._message)

    def _command(self, values: Any) -> None:
        try:
            self._plant.command(checked(values, (len(self._joints),), "a command"))
        except RedundancyIKError as error:
            self._node.get_logger().warning(f"ignored: {error}", throttle_duration_sec=2.0)

    def _trajectory(self, message: Any) -> None:
        if message.points and isinstance(self._plant, PositionPlant):
            point = message.points[-1]
            by_name = dict(zip(message.joint_names, point.positions, strict=False))
            self._plant.time_constant = max(seconds_from(point.time_from_start), 1e-3)
            self._command([by_name.get(name, np.nan) for name in self._joints])


def main() -> int:
    return run_node("redundancy_ik_sim", _USAGE, lambda node, spinner: SimNode(node, spinner).run())


if __name__ == "__main__":
    sys.exit(main())
