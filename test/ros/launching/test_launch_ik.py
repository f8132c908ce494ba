"""ik.launch.py beside a running robot: the description topic, a namespace, topics, the watchdog."""

import os
import signal
import sys
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing is not installed")
sys.path.insert(0, str(Path(__file__).parents[2] / "support"))  # launch_test reads no setup.cfg

import launch_testing.asserts
import scenarios
from launch_ros.actions import Node
from launch_sandbox import LaunchSandbox
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from redundancy_ik import Robot
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.client import Client

URDF = resource("urdf/arm7.urdf")
TOPIC = "/left/velocity_controller/commands"
STATES = "/left/driver/joint_states"


@pytest.mark.launch_test
def generate_test_description():
    robot = Node(
        package="redundancy_ik",
        executable="redundancy_ik_sim",
        namespace="left",
        parameters=[resource("config/arm7.yaml"), {"urdf": str(URDF)}],
        remappings=[("redundancy_ik/commands", TOPIC), ("joint_states", STATES)],
    )
    return LaunchSandbox().describe(
        "ik.launch.py",
        robot,
        frame="tool0",
        solver="nakamura",
        namespace="left",
        command_topic=TOPIC,
        joint_states=STATES,
    )


class TestRunning(unittest.TestCase):
    def test_moves_the_robot_and_the_watchdog_outlives_the_controller(self, proc_info, proc_output):
        robot = Robot.from_urdf(URDF)
        remap = ["--ros-args", "-r", f"joint_states:={STATES}"]
        with Client("/left/redundancy_ik", ros_args=remap) as client:
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            description = client.node.create_publisher(String, "robot_description", latched)
            description.publish(String(data=URDF.read_text()))
            scenarios.starts_at_rest(client, robot, TOPIC)
            assert client.status["solver"] == "nakamura"
            proc_output.assertWaitFor(f"watching {TOPIC}", timeout=30)
            client.wait(lambda: client.node.count_publishers(TOPIC) == 2, "the watchdog")
            # Subscribed early, so that the watchdog has found this reader by the time it speaks.
            commands = scenarios.Commands(client, TOPIC)
            scenarios.reaches_a_goal(client, robot, "tool0")

            client.set_parameters({"task.tool.max_linear_speed": 0.02})  # a long way to go
            client.send_pose("tool", scenarios.nearby_pose(client, robot, "tool0", -0.5))
            client.wait(lambda: commands.moving(0.01), "motion")
            (node,) = (event for event in proc_info if "redundancy_ik_node" in event.process_name)
            os.kill(node.pid, signal.SIGKILL)
            client.wait(lambda: not commands[-1].any(), "zeros from the watchdog")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_others_exit_cleanly(self, proc_info):
        for process in ("redundancy_ik_sim", "redundancy_ik_watchdog"):
            launch_testing.asserts.assertExitCodes(proc_info, process=process)
