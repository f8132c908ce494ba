"""The unchanged node drives the 7-joint arm in Gazebo Classic, under gravity.

One run is recorded, and the tests judge it by the poses that Gazebo itself reports.
"""

import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import gazebo_world
import numpy as np
import pinocchio as pin
import pytest
import robots
import scenarios
from gazebo_installation import find_or_install
from gazebo_plot import plot
from gazebo_run import CIRCLE_SECONDS, ROBOT, Run, circle_errors

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.launching.gazebo_model import simulated_description
from redundancy_ik.ros.processes import Sandbox

PLOT = Path(__file__).parents[2] / "build/gazebo.png"
PARAMETERS = robots.config("arm7") | {"urdf": robots.URDFS["arm7"], "use_sim_time": True}


def start_gazebo(sandbox, root, client):
    """Returns the file that the bridge records to."""
    start = dict(zip(ROBOT.joint_names, robots.ready("arm7"), strict=True))
    urdf = ET.tostring(simulated_description(ROBOT, start, Path()), encoding="unicode")
    channel = sandbox.folder / "bridge.socket"
    record = sandbox.folder / "record"
    record.touch()
    gazebo = gazebo_world.prepare(root, sandbox.folder, urdf, start, channel.name)
    bridge = Path(__file__).with_name("gazebo_bridge.py")
    sandbox.run([sys.executable, bridge, channel, record, *ROBOT.joint_names])
    client.wait(channel.exists, "the bridge")
    sandbox.run(["env", f"--chdir={sandbox.folder}", *gazebo])
    return record


@pytest.fixture(scope="module")
def run(request):
    with request.config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        root = find_or_install()
    with Sandbox() as sandbox:
        with Client(timeout=120.0) as client:
            client.check = sandbox.check
            run = Run(start_gazebo(sandbox, root, client))
            node = sandbox.start("node", PARAMETERS)
            scenarios.starts_at_rest(client, ROBOT)
            run.rest(client)
            run.reach_poses(client)
            run.follow_circle(client, swap_to="choi")
            run.interrupt(client, "SIGTERM", node.terminate)
            run.exit_code = node.wait(30.0)

        node = sandbox.start("node", PARAMETERS)
        watchdog = sandbox.start("watchdog", PARAMETERS)
        with Client(timeout=120.0) as client:
            client.check = sandbox.check
            scenarios.starts_at_rest(client, ROBOT)
            client.wait(lambda: "ready" in watchdog.log(), "the watchdog")
            run.interrupt(client, "SIGKILL", node.kill)
        run.finish()
    plot(run, PLOT)
    return run


def test_arm_stands_still_under_gravity(run, report):
    rows = run.between(0.1, run.times["rest"])
    assert np.abs(rows["position"] - robots.ready("arm7")).max() < 1e-4
    model = pin.buildModelFromUrdf(str(robots.URDFS["arm7"]))
    gravity = pin.computeGeneralizedGravity(model, model.createData(), robots.ready("arm7"))
    report(f"At rest the shoulder holds {abs(rows['torque'][-1, 1]):.1f} N m")
    assert abs(gravity[1]) > 20.0
    np.testing.assert_allclose(rows["torque"][-1], gravity, atol=0.01)


def test_reaches_poses(run, report):
    errors = [robots.pose_error(run.tool_at(end), goal) for _, end, goal in run.goals]
    metres, radians = np.max(errors, axis=0)
    report(f"{len(errors)} poses: at most {1e3 * metres:.3f} mm and {1e3 * radians:.3f} mrad off")
    assert metres < 0.002
    assert radians < 0.002


def test_follows_a_circle_through_a_solver_swap(run, report):
    start, swap = run.times["circle"], run.times["swap"]
    assert start + 0.25 * CIRCLE_SECONDS < swap < start + 0.75 * CIRCLE_SECONDS
    rows = run.between(start, start + CIRCLE_SECONDS)
    errors = circle_errors(rows, start)
    before, after = errors[rows["time"] < swap].max(), errors[rows["time"] >= swap].max()
    report(f"Circle: at most {1e3 * before:.2f} mm off, and {1e3 * after:.2f} mm after the swap")
    assert errors.max() < 0.002


@pytest.mark.parametrize("signal", ["SIGTERM", "SIGKILL"])
def test_stops_when_the_node_is_ended(run, report, signal):
    """After SIGTERM by the node's own last command; after SIGKILL by the watchdog's."""
    rows = run.between(run.times[signal], run.times[signal] + 1.0)
    speeds = np.abs(rows["velocity"]).max(axis=1)
    assert speeds[0] > 0.1
    delay = rows["time"][speeds > 1e-4][-1] - rows["time"][0]
    report(f"{signal}: at rest after {1e3 * delay:.0f} ms")
    assert delay < 0.2
    assert not rows["command"][-1].any()


def test_node_exits_cleanly(run):
    assert run.exit_code == 0


def test_joints_stay_within_their_limits(run):
    assert np.all(run.rows["position"] > ROBOT.min_position)
    assert np.all(run.rows["position"] < ROBOT.max_position)
    assert np.all(np.abs(run.rows["command"]) <= ROBOT.max_velocity + 1e-9)
