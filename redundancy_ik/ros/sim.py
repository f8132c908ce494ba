"""``redundancy_ik_sim``: a simulated robot. Commands in, ``joint_states`` out."""

import sys
import time

from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from redundancy_ik.base import parameters
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.ros.driver_topics import DriverTopics
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import given_parameters, load_robot, run_node
from redundancy_ik.settings.outputs import types_text
from redundancy_ik.sim.driver import Driver

_USAGE = """A simulated robot. It takes the controller's parameter file. For example:

  redundancy_ik_sim --ros-args -p urdf:=arm.urdf -p sim.lag:=0.03 -p sim.noise:=0.0001"""

_LONGEST_STEP = 0.05  # s: when this process is held up, the robot waits too


class SimNode:
    """Moves a kinematic plant in real time."""

    def __init__(self, node: Node, spinner: Spinner) -> None:
        self._node, self._spinner = node, spinner
        given = given_parameters(node)
        self._settings = settings = parameters.settings_of(given, parameters.SIM, parameters.NODE)
        robot = load_robot(node, spinner, given)
        self._driver = Driver(robot, given | settings)
        self._plant = self._driver.plant
        self._at_rest = Kinematics(robot).positions[len(robot.joint_names) :].tolist()
        self._topics = DriverTopics(node, robot, given, self._driver)
        self._clock = node.create_publisher(Clock, "/clock", 10) if settings["sim.clock"] else None
        node.get_logger().info(
            f"simulating {len(robot.joint_names)} joints at {settings['sim.rate']:g} Hz, "
            f"under {types_text(self._driver.controllers)} commands"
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
        now = Time(seconds=self._plant.time) if self._clock else self._node.get_clock().now()
        stamp, driver = now.to_msg(), self._driver
        if self._clock:
            self._clock.publish(Clock(clock=stamp))
        if driver.wrench_link:
            self._topics.publish_wrench(stamp, driver.wrench_link, driver.wrench())
        self._topics.publish_states(stamp, driver, self._at_rest, [0.0] * len(self._at_rest))


def main() -> int:
    return run_node("redundancy_ik_sim", _USAGE, lambda node, spinner: SimNode(node, spinner).run())


if __name__ == "__main__":
    sys.exit(main())
