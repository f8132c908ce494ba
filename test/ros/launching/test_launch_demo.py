"""demo.launch.py: start-up, a goal, a solver swap and a clean exit."""

import sys
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing is not installed")
sys.path.insert(0, str(Path(__file__).parents[2] / "support"))  # launch_test reads no setup.cfg

import launch_testing.asserts
import scenarios
from launch_sandbox import LaunchSandbox

from redundancy_ik import Robot
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.client import Client


@pytest.mark.launch_test
@launch_testing.parametrize("use_sim_time", ["false", "true"])
def generate_test_description(use_sim_time):
    return LaunchSandbox().describe("demo.launch.py", use_sim_time=use_sim_time)


class TestRunning(unittest.TestCase):
    def test_starts_reaches_a_goal_and_swaps_solver(self, use_sim_time):
        robot = Robot.from_urdf(resource("urdf/arm7.urdf"))
        with Client() as client:
            scenarios.starts_at_rest(client, robot)
            assert client.parameters()["use_sim_time"] == (use_sim_time == "true")
            scenarios.reaches_a_goal(client, robot, "tool0")
            scenarios.swaps_solver(client, robot, "tool0")
            watchdog = "redundancy_ik_watchdog"
            client.wait(lambda: watchdog in client.node.get_node_names(), "the watchdog")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_all_three_exit_cleanly(self, proc_info):
        assert len(proc_info.process_names()) == 3
        launch_testing.asserts.assertExitCodes(proc_info)
