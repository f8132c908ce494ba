"""gazebo.launch.py inside a GroupAction. Scripts stand in for Gazebo and ros2_control, so this
checks what is started and how; test/gazebo runs the real ones."""

import os
import sys
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing is not installed")
sys.path.insert(0, str(Path(__file__).parents[2] / "support"))  # launch_test reads no setup.cfg

from launch.actions import GroupAction, OpaqueFunction, SetEnvironmentVariable
from launch_ros.actions import PushRosNamespace
from launch_sandbox import LaunchSandbox, include

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.launching.gazebo import PACKAGES

SAY = 'echo "ran $(basename "$0") in $SCOPE: $*"'


@pytest.mark.launch_test
def generate_test_description():
    sandbox, outer = LaunchSandbox(), []
    for package in PACKAGES:
        sandbox.add_file(package, f"share/{package}/package.xml", "<package/>")
    for package, name in (("ros_gz_sim", "create"), ("controller_manager", "spawner")):
        sandbox.add_program(package, name, SAY)
    for package, name in (
        ("gz", "gz"),
        ("ros_gz_bridge", "parameter_bridge"),
        ("robot_state_publisher", "robot_state_publisher"),
    ):
        sandbox.add_program(package, name, f"{SAY}; exec sleep 300")
    group = GroupAction(
        [
            SetEnvironmentVariable("PATH", f"{sandbox.folder}/lib/gz:{os.environ['PATH']}"),
            SetEnvironmentVariable("SCOPE", "the group"),
            PushRosNamespace("cell"),
            include("gazebo.launch.py", headless="true", frame="tool0"),
        ]
    )
    keep = OpaqueFunction(function=outer.append)
    return sandbox.describe(None, group, keep), {"outer": outer}


class TestRunning(unittest.TestCase):
    def test_the_later_steps_run_in_the_group_and_leave_nothing_outside(self, proc_output, outer):
        with Client() as client:
            client.wait(lambda: client.status, "the node, in the root namespace")
            assert client.parameters("frame") == {"frame": "tool0"}
        lines = "".join(event.text.decode() for event in proc_output).splitlines()
        ran = [line for line in lines if line.startswith("ran ")]
        assert len(ran) == 6
        assert all(" in the group: " in line and "/cell" not in line for line in ran), ran
        assert {"frame", "urdf", "use_sim_time"}.isdisjoint(outer[0].launch_configurations)
