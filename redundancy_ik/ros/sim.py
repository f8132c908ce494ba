"""``redundancy_ik_sim``: a simulated robot. Commands in, ``joint_states`` out."""

import sys
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from trajectory_msgs.msg import JointTrajectory

from redundancy_ik.base import parameters
from redundancy_ik.base.arrays import checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.mobile_base import BASE_JOINTS
from redundancy_ik.ros.base_messages import odometry_message, planar_twist, twist_type
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import given_parameters, load_robot, run_node
from redundancy_ik.sim.driver import Driver, State
from redundancy_ik.sim.mobile_plant import MobilePlant

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # then nothing is there to listen
    TFMessage = None

_USAGE = """A simulated robot. It takes the controller's parameter file. For example:

  redundancy_ik_sim --ros-args -p urdf:=arm.urdf -p sim.lag:=0.03 -p sim.noise:=0.0001"""

_LONGEST_STEP = 0.05  # s: when this process is held up, the robot waits too


class SimNode:
    """Like a ``ForwardCommandController``, it keeps its last command for ever."""

    def __init__(self, node: Node, spinner: Spinner) -> None:
        self._node, self._spinner = node, spinner
        given = given_parameters(node)
        self._settings = settings = parameters.settings_of(given, parameters.SIM, parameters.NODE)
        robot = load_robot(node, spinner, given)
        self._robot, self._joints = robot, robot.arm_joint_names
        self._driver = Driver(robot, settings)
        self._plant = self._driver.plant
        self._others = robot.uncommanded_names
        self._at_rest = Kinematics(robot).positions[len(robot.joint_names) :].tolist()
        self._states = node.create_publisher(JointState, "joint_states", 10 * settings["sim.bunch"])
        self._clock = node.create_publisher(Clock, "/clock", 10) if settings["sim.clock"] else None
        if settings["command_type"] == "trajectory":
            topic = "redundancy_ik/joint_trajectory"
            node.create_subscription(JointTrajectory, topic, self._trajectory, 10)
        else:
            topic = "redundancy_ik/commands"
            node.create_subscription(Float64MultiArray, topic, lambda m: self._command(m.data), 10)
        if isinstance(self._plant, MobilePlant):
            kind = twist_type(
                parameters.settings_of(given, parameters.ROBOT)["mobile_base.stamped"]
            )
            node.create_subscription(kind, "redundancy_ik/cmd_vel", self._drive, 10)
            self._odometry = node.create_publisher(Odometry, "odom", 10 * settings["sim.bunch"])
            self._tf = node.create_publisher(TFMessage, "/tf", 10) if TFMessage else None
        if not node.has_parameter("sim.frozen"):
            node.declare_parameter("sim.frozen", False)
        node.add_on_set_parameters_callback(self._set)
        node.get_logger().info(
            f"simulating {len(robot.joint_names)} joints at {settings['sim.rate']:g} Hz, "
            f"under {settings['command_type']} commands"
        )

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
        header = Header(stamp=stamp.to_msg())
        if self._clock:
            self._clock.publish(Clock(clock=header.stamp))
        self._driver.sample()
        for state in self._driver.take_all(self._plant.time + 0.5 / self._settings["sim.rate"]):
            if self._robot.mobile_base and state.names[0] == BASE_JOINTS[0]:
                self._publish_odometry(header.stamp, state)
                continue
            message = JointState(header=header, name=[*state.names, *self._others])
            message.position = state.positions.tolist() + self._at_rest
            message.velocity = state.velocities.tolist() + [0.0] * len(self._others)
            self._states.publish(message)

    def _publish_odometry(self, stamp: Any, state: State) -> None:
        message = odometry_message(self._robot, stamp, state.positions, state.velocities)
        self._odometry.publish(message)
        if self._tf:
            moved = TransformStamped(header=message.header, child_frame_id=message.child_frame_id)
            moved.transform.translation.x, moved.transform.translation.y = state.positions[
                :2
            ].tolist()
            moved.transform.rotation = message.pose.pose.orientation
            self._tf.publish(TFMessage(transforms=[moved]))

    def _drive(self, message: Any) -> None:
        if (
            isinstance(self._plant, MobilePlant)
            and np.isfinite(twist := planar_twist(message)).all()
        ):
            self._plant.drive(twist)

    def _set(self, changes: list[Any]) -> SetParametersResult:
        ours = {change.name: change.value for change in changes if change.name.startswith("sim.")}
        if ours.keys() - {"sim.frozen"} or not all(isinstance(v, bool) for v in ours.values()):
            reason = "only sim.frozen, true or false, can change once the simulator has started"
            return SetParametersResult(successful=False, reason=reason)
        self._plant.frozen = ours.get("sim.frozen", self._plant.frozen)
        return SetParametersResult(successful=True)

    def _command(self, values: Any, duration: float = 0.0, start: Any = None) -> None:
        shape = (len(self._joints),)
        try:
            arm = self._plant.arm if isinstance(self._plant, MobilePlant) else self._plant
            start = None if start is None else checked(start, shape, "a command")
            arm.command(checked(values, shape, "a command"), duration, start)
        except RedundancyIKError as error:
            self._node.get_logger().warning(f"ignored: {error}", throttle_duration_sec=2.0)

    def _trajectory(self, message: Any) -> None:
        def positions(point: Any) -> list[float]:
            by_name = dict(zip(message.joint_names, point.positions, strict=False))
            return [by_name.get(name, np.nan) for name in self._joints]

        if message.points:
            first, last = message.points[0], message.points[-1]
            start = None if seconds_from(first.time_from_start) else positions(first)
            self._command(positions(last), seconds_from(last.time_from_start), start)


def main() -> int:
    return run_node("redundancy_ik_sim", _USAGE, lambda node, spinner: SimNode(node, spinner).run())


if __name__ == "__main__":
    sys.exit(main())
