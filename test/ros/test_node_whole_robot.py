"""Tools, held objects, joint jogging and a mobile base, through the real node."""

import signal

import numpy as np
import pinocchio as pin
import pytest
from command_line import cli
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from nodes import running
from robots import URDFS, pose_error, ready, robot, shifted
from sensor_msgs.msg import JointState
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik import RedundancyIKError, load_parameters
from redundancy_ik.ros.base_messages import base_pose, base_twist, odometry_message
from redundancy_ik.ros.conversions import pose_message

ROVER = robot("rover7")
BRISK = {
    f"joint_limits.base_{axis}.max_{rate}": 2.0
    for axis in ("x", "y", "yaw")
    for rate in ("velocity", "acceleration")
} | {"task.tool.max_linear_speed": 1.5, "limits.reaction_time": 0.1}


def at(*point):
    return pose_message(pin.SE3(np.eye(3), np.array(point, dtype=float)))


@pytest.mark.parametrize(
    ("command_type", "kind"), [("velocity", TwistStamped), ("position", Twist)]
)
def test_a_mobile_manipulator_drives_to_a_goal_and_is_stopped(command_type, kind):
    changes = BRISK | {"command_type": command_type, "mobile_base.stamped": kind is TwistStamped}
    with running("rover7", changes, ("sim", "node", "watchdog")) as nodes:
        client, twists, poses = nodes.client, [], []
        client.subscribe(
            kind, "~/cmd_vel", lambda message: twists.append(base_twist(message)[[0, 1, 5]])
        )
        client.subscribe(Odometry, "odom", lambda message: poses.append(base_pose(ROVER, message)))
        client.wait_until_ready()
        client.wait(lambda: client.positions, "joint states")
        here = ROVER.frame_pose(ready("rover7"), "tool0")
        client.send_pose("tool", goal := shifted(here, 1.0, 0.8, 0.1))
        client.wait(lambda: client.tasks["tool"]["state"] == "reached", "the goal")
        q = [*poses[-1], *(client.positions[name] for name in ROVER.arm_joint_names)]
        assert max(pose_error(ROVER.frame_pose(q, "tool0"), goal)) < 5e-3
        assert np.hypot(*poses[-1][:2]) > 0.8
        assert not np.array(twists)[:, 1].any()

        client.send_pose("tool", shifted(here, 30.0, 20.0, 0.0))
        client.wait(lambda: twists[-1][0] > 0.5, "speed")
        nodes.node.send_signal(signal.SIGTERM if kind is Twist else signal.SIGKILL)
        client.check = lambda: None
        client.wait(lambda: not twists[-1].any(), "the stop")
        client.wait(lambda: np.array_equal(poses[-1], poses[-10]), "rest")


def test_odometry_is_taken_to_the_link_that_the_base_carries():
    message = odometry_message(
        ROVER, Odometry().header.stamp, np.array([1.0, 2.0, 0.5]), np.zeros(3)
    )
    message.header.frame_id, message.child_frame_id = "left/odom", "left/base_link"
    expected = [1.0 - 0.12 * np.cos(0.5), 2.0 - 0.12 * np.sin(0.5), 0.5]
    assert base_pose(ROVER, message) == pytest.approx(expected)
    message.header.frame_id = "map"
    with pytest.raises(RedundancyIKError, match="set root_frame"):
        base_pose(ROVER, message)


def test_an_offset_a_held_marker_and_a_jog():
    arm, changes = robot("arm7"), {"collision.enabled": True, "task.rest.type": "posture"}
    with running("arm7", changes) as nodes:
        client = nodes.client
        client.wait_until_ready()
        client.wait(lambda: client.positions, "joint states")
        flange = arm.frame_pose(ready("arm7"), "tool0")
        client.set_parameters({"task.tool.offset": [0.0, 0.0, 0.1]})
        tip = flange.act(np.array([0.0, 0.0, 0.1]))
        client.wait(lambda: np.allclose(client.current_pose("tool").translation, tip), "the tip")

        ball = Marker(type=Marker.SPHERE, pose=at(0, 0, 0.1), scale=Vector3(x=0.1, y=0.1, z=0.1))
        ball.header.frame_id, ball.frame_locked = "tool0", True
        top = tip[2] - 0.12
        table = Marker(id=1, type=Marker.CUBE, pose=at(*tip[:2], top - 0.05))
        table.scale = Vector3(x=0.3, y=0.3, z=0.1)
        both = MarkerArray(markers=[ball, table])
        client.wait(
            lambda: client.publish("~/obstacles", both) or client.status["obstacles"] == "2", "it"
        )
        client.send_pose("tool", pin.SE3(flange.rotation, tip - (0.0, 0.0, 0.2)))
        client.wait(lambda: "held object '/0'" in client.tasks["tool"]["cause"], "the table")
        assert client.current_pose("tool").translation[2] == pytest.approx(top + 0.07, abs=4e-3)

        client.set_parameters({"tasks": ["rest"]})
        jog = JointState(name=["j7"], velocity=[0.5])
        client.wait(
            lambda: client.publish("~/rest/joints", jog) or client.positions["j7"] > 0.2, "it"
        )
        client.wait(lambda: client.tasks["rest"]["state"] == "reached", "its end")


def test_init_and_check_know_a_base(tmp_path):
    urdf, file = URDFS["rover7"], tmp_path / "rover.yaml"
    assert "--mobile-base" in cli("init", urdf, "-o", file).out
    assert cli("init", urdf, "-o", file, "--force", "--mobile-base", "differential").code == 0
    assert load_parameters(file)["joints"] == ROVER.arm_joint_names
    done = cli("check", urdf, file)
    assert (done.code, done.row("base_y ")[4]) == (0, "0")
    assert "differential base carries 'base_footprint'" in done.out
