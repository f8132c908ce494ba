"""A humanoid, through the real node and the command line."""

import signal

import numpy as np
import pytest
from command_line import cli
from geometry_msgs.msg import TwistStamped
from humanoid import LIGHT_URDF, SOLES, light, light_standing
from nav_msgs.msg import Odometry
from nodes import PATIENT
from robots import pose_error, shifted

from redundancy_ik import RedundancyIKError, load_parameters
from redundancy_ik.ros.base_messages import base_pose, base_twist
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.physics.scene import Scene
from redundancy_ik.ros.processes import Sandbox


def test_a_humanoid_squats_and_the_watchdog_stops_it():
    body, start, twists, poses = light(), light_standing(), [], []
    start[5] = np.pi / 2  # so that its own axes are not the odometry frame's
    given = PATIENT | {"urdf": str(LIGHT_URDF), "mobile_base.type": "floating"}
    given |= {"sim.initial_positions": start.tolist(), "tasks": [*SOLES, "pelvis"]}
    for link in given["tasks"]:
        given |= {f"task.{link}.type": "pose", f"task.{link}.frame": link}
    with Sandbox() as sandbox, Client(timeout=40.0) as client:
        client.check = sandbox.check
        _, node, watchdog = (sandbox.start(name, given) for name in ("sim", "node", "watchdog"))
        client.subscribe(TwistStamped, "~/cmd_vel", twists.append)
        client.subscribe(Odometry, "odom", lambda message: poses.append(base_pose(body, message)))
        client.wait_until_ready()
        client.wait(lambda: client.positions and poses, "joint states and odometry")
        goal = start.copy()
        goal[1:4] += -0.08, -0.2, -0.3
        client.send_pose("pelvis", squat := body.frame_pose(goal, "pelvis"))
        client.wait(lambda: client.tasks["pelvis"]["state"] == "reached", "the squat")
        q = [*poses[-1], *(client.positions[name] for name in body.arm_joint_names)]
        assert max(pose_error(body.frame_pose(q, "pelvis"), squat)) < 5e-3
        for sole in SOLES:
            assert max(pose_error(body.frame_pose(q, sole), body.frame_pose(start, sole))) < 5e-3
        fastest = max(twists, key=lambda message: -message.twist.linear.y)
        assert fastest.header.frame_id == "odom"
        assert -fastest.twist.linear.y > 3.0 * abs(fastest.twist.linear.x)

        client.wait(lambda: "the base's commands" in watchdog.log(), "the watchdog")
        client.set_parameters({"tasks": ["pelvis"]})
        client.send_pose("pelvis", shifted(squat, 0.0, 0.0, 30.0))
        client.wait(lambda: twists[-1].twist.linear.z > 0.2, "speed")
        node.send_signal(signal.SIGKILL)
        client.check = lambda: None
        client.wait(lambda: not base_twist(twists[-1]).any(), "the stop")
        client.wait(lambda: np.array_equal(poses[-1], poses[-10]), "rest")


def test_init_check_and_solve_know_a_floating_base_and_gazebo_refuses_it(tmp_path):
    file, frames = tmp_path / "humanoid.yaml", [f"--frame={f}" for f in (*SOLES, "right_hand")]
    assert "foot" in cli("init", LIGHT_URDF, "-o", file, "--mobile-base", "floating", *frames).out
    assert "left_knee" in load_parameters(file)["joints"]
    done = cli("check", LIGHT_URDF, file)
    assert (done.code, done.row("base_rz ")[4]) == (0, "6")
    assert "Mimic" not in done.out
    assert "sideways" not in done.out
    task = load_parameters(file)["tasks"][2]
    assert cli("solve", LIGHT_URDF, file, "--task", task, "--offset", 0, 0, -0.1).code == 0
    with pytest.raises(RedundancyIKError, match="floating: use redundancy_ik_sim"):
        Scene(light(), {})
