"""The topics of a simulated robot, the same for our own simulator and for Gazebo."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from trajectory_msgs.msg import JointTrajectory

from redundancy_ik.base import parameters
from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.base_messages import base_twist, odometry_message, twist_type
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.settings.outputs import Output
from redundancy_ik.sim.driver import Driver, State
from redundancy_ik.sim.mobile_plant import MobilePlant

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # then nothing is there to listen
    TFMessage = None


class DriverTopics:
    """Like a ``ForwardCommandController``, it keeps its last command for ever.

    Args:
        given: the parameters.
        commanded: its plant takes the commands.
        heard: is given the output's name for each, but for a base's.
    """

    def __init__(
        self,
        node: Node,
        robot: Robot,
        given: Mapping[str, Any],
        commanded: Driver,
        heard: Callable[[str], None] = lambda _: None,
    ) -> None:
        plant, self._controllers = commanded.plant, commanded.controllers
        self._node, self._robot, self._plant, self._heard = node, robot, plant, heard
        settings = parameters.settings_of(given, parameters.SIM, parameters.NODE, parameters.ROBOT)
        self._period = 1.0 / settings["sim.rate"]
        self._states = node.create_publisher(JointState, "joint_states", 10 * settings["sim.bunch"])
        for output in self._controllers:
            topic = f"redundancy_ik/{output.topic}"
            if output.command_type == "trajectory":
                node.create_subscription(JointTrajectory, topic, partial(self._segment, output), 10)
            else:
                node.create_subscription(Float64MultiArray, topic, partial(self._array, output), 10)
        if isinstance(plant, MobilePlant):
            kind = twist_type(settings["mobile_base.stamped"])
            node.create_subscription(kind, "redundancy_ik/cmd_vel", self._drive, 10)
            self._odometry = node.create_publisher(Odometry, "odom", 10 * settings["sim.bunch"])
            self._tf = node.create_publisher(TFMessage, "/tf", 10) if TFMessage else None
        if task := settings["sim.wrench"]:
            self._wrench = node.create_publisher(WrenchStamped, f"redundancy_ik/{task}/wrench", 10)
        if not node.has_parameter("sim.frozen"):
            node.declare_parameter("sim.frozen", False)
        node.add_on_set_parameters_callback(self._set)

    def publish_states(
        self, stamp: Any, driver: Driver, positions: Sequence[float], velocities: Sequence[float]
    ) -> None:
        """Reads the driver's encoders. The last two are those of the uncommanded joints."""
        driver.sample()
        for state in driver.take_all(driver.plant.time + 0.5 * self._period):
            if state.names[0] in self._robot.base.joints:
                self._publish_odometry(stamp, state)
                continue
            names = [*state.names, *self._robot.uncommanded_names]
            message = JointState(header=Header(stamp=stamp), name=names)
            message.position = [*state.positions.tolist(), *positions]
            message.velocity = [*state.velocities.tolist(), *velocities]
            self._states.publish(message)

    def publish_wrench(self, stamp: Any, link: str, wrench: Array) -> None:
        """Force, then torque. Call it before the states, so that their answer can heed it."""
        message = WrenchStamped(header=Header(stamp=stamp, frame_id=link))
        force, torque = message.wrench.force, message.wrench.torque
        force.x, force.y, force.z, torque.x, torque.y, torque.z = map(float, wrench)
        self._wrench.publish(message)

    def _publish_odometry(self, stamp: Any, state: State) -> None:
        message = odometry_message(self._robot, stamp, state.positions, state.velocities)
        self._odometry.publish(message)
        if self._tf:
            moved = TransformStamped(header=message.header, child_frame_id=message.child_frame_id)
            shift, place = moved.transform.translation, message.pose.pose.position
            shift.x, shift.y, shift.z = place.x, place.y, place.z
            moved.transform.rotation = message.pose.pose.orientation
            self._tf.publish(TFMessage(transforms=[moved]))

    def _drive(self, message: Any) -> None:
        if isinstance(self._plant, MobilePlant) and np.isfinite(twist := base_twist(message)).all():
            self._plant.drive(twist[list(self._robot.base.twist_axes)])

    def _set(self, changes: list[Any]) -> SetParametersResult:
        ours = {
            change.name: change.value
            for change in changes
            if change.name.startswith(("sim.", "gazebo."))
        }
        if ours.keys() - {"sim.frozen"} or not all(isinstance(v, bool) for v in ours.values()):
            reason = "only sim.frozen, true or false, can change once the simulator has started"
            return SetParametersResult(successful=False, reason=reason)
        self._plant.frozen = ours.get("sim.frozen", self._plant.frozen)
        return SetParametersResult(successful=True)

    def _array(self, output: Output, message: Any) -> None:
        self._command(output, message.data)

    def _segment(self, output: Output, message: Any) -> None:
        def positions(point: Any) -> list[float]:
            by_name = dict(zip(message.joint_names, point.positions, strict=False))
            return [by_name.get(name, np.nan) for name in output.joints]

        if message.points:
            first, last = message.points[0], message.points[-1]
            start = None if seconds_from(first.time_from_start) else positions(first)
            self._command(output, positions(last), seconds_from(last.time_from_start), start)

    def _command(
        self, output: Output, values: Any, duration: float = 0.0, start: Any = None
    ) -> None:
        self._heard(output.name)
        shape = (len(output.joints),)
        what = f"a command for '{output.name}'" if output.name else "a command"
        try:
            start = None if start is None else checked(start, shape, what)
            self._controllers[output].command(checked(values, shape, what), duration, start)
        except RedundancyIKError as error:
            self._node.get_logger().warning(f"ignored: {error}", throttle_duration_sec=2.0)
