"""``redundancy_ik_gazebo``: Gazebo in place of ``redundancy_ik_sim``."""

import array
import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, WrenchStamped
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.ros.conversions import pose_message, vector_from
from redundancy_ik.ros.driver_topics import DriverTopics
from redundancy_ik.ros.physics.installation import require
from redundancy_ik.ros.physics.lockstep import Lockstep
from redundancy_ik.ros.physics.process import GazeboProcess
from redundancy_ik.ros.physics.scene import Scene
from redundancy_ik.ros.physics.simulation import Simulation
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import given_parameters, load_robot, run_node
from redundancy_ik.settings.outputs import types_text

_USAGE = """A robot in Gazebo, with the topics and the node name of redundancy_ik_sim. It takes the
controller's parameter file. Give the controller and the watchdog use_sim_time:=true. For example:

  redundancy_ik_gazebo --ros-args -p urdf:=arm.urdf --params-file arm.yaml -p
  gazebo.world:=cell.sdf"""

_REVIEW = 1.0  # s between looks at Gazebo's errors


class GazeboNode:
    """Publishes the state after each period of Gazebo, and waits for the answer."""

    def __init__(
        self,
        node: Node,
        spinner: Spinner,
        given: dict[str, Any],
        scene: Scene,
        process: GazeboProcess,
        setup: dict[str, Any],
    ) -> None:
        self._node, self._spinner, self._scene, self._process = node, spinner, scene, process
        settings, exchange = scene.settings, partial(process.exchange, meanwhile=self._catch_up)
        self._simulation = simulation = Simulation(scene, exchange, exchange(setup))
        self._lockstep = Lockstep(
            scene.period, settings["gazebo.real_time_factor"], settings["rate"]
        )
        self._topics = DriverTopics(node, scene.robot, given, simulation.commanded, self._hear)
        self._clock = node.create_publisher(Clock, "/clock", 10)
        if scene.camera:
            self._points = node.create_publisher(PointCloud2, "redundancy_ik/points", 1)
        if scene.watched:
            self._poses = node.create_publisher(PoseArray, "gazebo/poses", 100)
        node.create_subscription(WrenchStamped, "gazebo/push", self._push, 10)
        self._commands, self._next_review = 0, 0.0

    def run(self) -> None:
        settings, logger = self._scene.settings, self._node.get_logger()
        has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if settings["gazebo.window"] and has_display and not self._process.open_window():
            logger.warning("this Gazebo has no gz-sim-gui-client, so there is no window")
        types = types_text(self._simulation.commanded.controllers)
        logger.info(
            f"simulating {len(self._scene.robot.joint_names)} joints in Gazebo at "
            f"{settings['sim.rate']:g} Hz, under {types} commands. Gazebo's own "
            f"tools reach it with GZ_IP=127.0.0.1 GZ_PARTITION={self._process.partition}"
        )
        while True:
            self._simulation.advance()
            self._catch_up()  # what comes after this is an answer to the new state
            self._publish()
            self._lockstep.ask(now := time.monotonic())
            while (left := self._lockstep.until - time.monotonic()) > 0.0:
                self._spinner.spin_once(left)
            if now >= self._next_review:
                self._next_review = now + _REVIEW
                self._review()

    def _catch_up(self) -> None:
        self._spinner.spin_once(0.0)

    def _hear(self, output: str) -> None:
        self._commands += 1
        self._lockstep.hear(output)

    def _publish(self) -> None:
        simulation, scene = self._simulation, self._scene
        stamp = _stamp(simulation.plant.time)
        self._clock.publish(Clock(clock=stamp))
        if scene.wrist:
            self._topics.publish_wrench(stamp, scene.wrist.link, simulation.wrench)
        self._topics.publish_states(stamp, simulation.driver, *simulation.others)
        if simulation.poses:
            poses = [pose_message(pose) for pose in simulation.poses]
            self._poses.publish(
                PoseArray(header=Header(stamp=stamp, frame_id="gazebo"), poses=poses)
            )
        if simulation.cloud:
            age, points = simulation.cloud
            header = Header(stamp=_stamp(simulation.plant.time - age), frame_id=scene.camera_frame)
            self._points.publish(_cloud_message(header, points))

    def _push(self, message: Any) -> None:
        try:
            parts = message.wrench.force, message.wrench.torque
            wrench = np.concatenate([vector_from(part, "the wrench") for part in parts])
            self._simulation.push(message.header.frame_id, wrench)
        except RedundancyIKError as error:
            self._node.get_logger().warning(f"ignored a push: {error}", throttle_duration_sec=2.0)

    def _review(self) -> None:
        logger = self._node.get_logger()
        for line in self._process.new_errors():
            logger.warning(f"Gazebo: {line}")
        if fault := self._process.window_fault():
            logger.warning(f"going on without Gazebo's window, which ended with {fault}")
        if self._commands > 100 and not self._clock.get_subscription_count():
            logger.warning(
                "commands come, and nothing reads /clock. Give the controller and the watchdog "
                "use_sim_time:=true, or they take a slow Gazebo for a slow or silent robot",
                once=True,
            )


def _stamp(seconds: float) -> Any:
    """To the microsecond, so that the sum of many periods does not jitter."""
    return Time(nanoseconds=1000 * round(1e6 * max(seconds, 0.0))).to_msg()


def _cloud_message(header: Any, points: Any) -> PointCloud2:
    fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    message = PointCloud2(header=header, height=1, width=len(points), fields=fields, is_dense=True)
    message.point_step, message.row_step = 12, points.nbytes
    message.data = array.array("B", points.tobytes())
    return message


def _run(node: Node, spinner: Spinner) -> None:
    given = given_parameters(node)
    node.set_parameters([Parameter("use_sim_time", value=False)])  # it makes that time
    scene = Scene(load_robot(node, spinner, given), given)
    with (
        tempfile.TemporaryDirectory(prefix="redundancy_ik_") as folder,
        GazeboProcess(require(), Path(folder), scene.world.folders) as process,
    ):
        GazeboNode(node, spinner, given, scene, process, scene.write(Path(folder))).run()


def main() -> int:
    return run_node("redundancy_ik_sim", _USAGE, _run, program="redundancy_ik_gazebo")


if __name__ == "__main__":
    sys.exit(main())
