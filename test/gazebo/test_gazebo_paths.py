"""A path that is too fast for the joints is kept in Gazebo too."""

import numpy as np
import pytest
import robots
from gazebo_cell import MARKS, Series, parameters, simulated
from sensor_msgs.msg import JointState

from benchmarks.speed.yardsticks import circle, distances, least_time_along, places
from redundancy_ik import Controller
from redundancy_ik.ros.client import trajectory_message

pytestmark = MARKS


@pytest.mark.parametrize(
    ("name", "command_type", "share", "speed"),
    [
        ("ur5", "velocity", 0.1, 0.25),
        ("panda", "position", 1.0, 3.0),
        ("arm7", "velocity", 1.0, 3.0),
    ],
)
def test_a_path_is_slowed_and_kept(name, command_type, share, speed, report):
    changes = {"command_type": command_type, "default_velocity_scaling_factor": share}
    with simulated(parameters(name, changes | {"sim.lag": 0.03})) as cell:
        joints = Series(cell.client, JointState, "joint_states", lambda message: message)
        poses, times = circle(cell.tool, speed=speed, ramp=0.125 / speed)
        sent = cell.now
        cell.client.send(
            "tool", "trajectory", trajectory_message(dict(zip(times, poses, strict=True)))
        )
        cell.until(lambda: cell.client.tasks["tool"].get("progress") == "1", "end of the path")
        cell.settle(poses[-1])
        path = [(time, tools[0].translation) for time, tools in cell.poses.since(sent)]
        states = [dict(zip(m.name, m.position, strict=True)) for _, m in joints.since(sent)]
    away = [time for time, point in path if np.linalg.norm(point - poses[0].translation) > 2e-4]
    body = robots.robot(name)
    limits = Controller.from_parameters(body, robots.config(name) | changes).limits
    least = least_time_along(np.array([[q[j] for j in body.joint_names] for q in states]), limits)
    off, took = distances([point for _, point in path], places(poses)).max(), np.ptp(away)
    report(
        f"{name}, {command_type}, a circle at {speed} m/s with {share:.0%} of the joints' speed: "
        f"{1e3 * off:.2f} mm off, in {took / least:.2f} times toppra's time"
    )
    assert off < 2e-3
    assert times[-1] < took < 1.25 * least
