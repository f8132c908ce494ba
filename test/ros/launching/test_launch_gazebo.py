"""gazebo.launch.py, with empty scripts in place of Gazebo and ros2_control.

This checks what is started, in which order and with which files. It simulates nothing.
"""

import shlex
import unittest
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing is not installed")

import yaml
from launch_sandbox import LaunchSandbox

from redundancy_ik.ros.client import Client

PROGRAMS = {
    "ros_gz_sim": "create",
    "ros_gz_bridge": "parameter_bridge",
    "robot_state_publisher": "robot_state_publisher",
    "controller_manager": "spawner",
}
PLUGINS = ("gz_ros2_control", "joint_state_broadcaster", "forward_command_controller")
GZ_SIM = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess
from launch.substitutions import LaunchConfiguration

def generate_launch_description():
    gazebo = ExecuteProcess(cmd=["echo", LaunchConfiguration("gz_args")], name="gazebo")
    return LaunchDescription([gazebo])
"""


@pytest.mark.launch_test
def generate_test_description():
    sandbox = LaunchSandbox()
    sandbox.add_file("ros_gz_sim", "share/ros_gz_sim/launch/gz_sim.launch.py", GZ_SIM)
    for package, program in PROGRAMS.items():
        sandbox.add_program(package, program, "true")
    for package in PLUGINS:
        sandbox.add_file(package, f"share/{package}/package.xml", "<package/>")
    return sandbox.describe(
        "gazebo.launch.py", robot="snake", headless="true", world="my world.sdf"
    )


class TestRunning(unittest.TestCase):
    def test_starts_everything_in_order(self, proc_info):
        with Client() as client:
            client.wait(lambda: client.status, "the node")
            topic = "/velocity_controller/commands"
            client.wait(lambda: client.node.count_publishers(topic) == 2, "node and watchdog")
            parameters = client.parameters()
        assert parameters["use_sim_time"]
        assert parameters["joints"] == [f"j{i}" for i in range(1, 17)]

        started = [event.cmd for event in proc_info]
        assert [Path(command[0]).name for command in started] == [
            "echo",
            "parameter_bridge",
            "robot_state_publisher",
            "create",
            "spawner",
            "spawner",
            "redundancy_ik_node",
            "redundancy_ik_watchdog",
        ]
        gazebo, _, state_publisher, _, broadcaster, controller, *_ = started
        assert shlex.split(gazebo[1]) == ["-r", "-s", "my world.sdf"]
        assert (broadcaster[1], controller[1]) == ("joint_state_broadcaster", "velocity_controller")

        published = yaml.safe_load(Path(state_publisher[-1]).read_text())["/**"]["ros__parameters"]
        urdf = ET.fromstring(published["robot_description"])
        assert len(urdf.findall("ros2_control/joint")) == 16
        controllers = yaml.safe_load(Path(urdf.findtext("gazebo/plugin/parameters")).read_text())
        assert controllers[controller[1]]["ros__parameters"]["joints"] == parameters["joints"]
