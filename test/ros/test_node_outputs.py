"""Several controllers on the real node, with the simulator and the watchdog."""

import signal
from contextlib import closing

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from node_rig import NodeRig
from nodes import running
from outputs import gripping, lift, slip
from robots import pose_error, ready, robot, shifted
from scenarios import Commands
from trajectory_msgs.msg import JointTrajectory

from redundancy_ik.ros.base_messages import base_pose


def test_tiagos_arm_torso_and_base_reach_a_goal_on_three_topics():
    tiago, start = robot("tiago"), ready("tiago")
    brisk = {f"joint_limits.{joint}.max_acceleration": 2.0 for joint in ("base_x", "base_yaw")}
    brisk |= {"mobile_base.arm_reach": 0.0, "task.tool.max_linear_speed": 0.5}
    with running("tiago", brisk) as nodes:
        client, arm, torso, twists, poses = nodes.client, [], [], [], []
        client.subscribe(JointTrajectory, "~/arm/joint_trajectory", arm.append)
        client.subscribe(JointTrajectory, "~/torso/joint_trajectory", torso.append)
        client.subscribe(Twist, "~/cmd_vel", twists.append)
        client.subscribe(Odometry, "odom", lambda message: poses.append(base_pose(tiago, message)))
        client.wait_until_ready()
        goal = shifted(tiago.frame_pose(start, "arm_tool_link"), 0.3, 0.05, 0.1)
        client.send_pose("tool", goal)

        def q():
            return np.r_[poses[-1], [client.positions[name] for name in tiago.arm_joint_names]]

        client.wait(lambda: poses and client.positions and arm and torso and twists, "all three")
        client.wait(lambda: client.tasks["tool"]["state"] == "reached", "the goal")
        assert max(pose_error(tiago.frame_pose(q(), "arm_tool_link"), goal)) < 5e-3
        moved = abs(q() - start)
        assert min(moved[0], 10.0 * moved[3], moved[4:].max()) > 0.02
        assert list(torso[-1].joint_names) == ["torso_lift_joint"]
        assert list(arm[-1].joint_names) == [f"arm_{i}_joint" for i in range(1, 8)]
        assert client.status["command_type"] == "torso: trajectory, arm: trajectory"


def test_a_grip_holds_on_two_topics_of_different_types():
    with closing(NodeRig("arm_pair", gripping("velocity", "trajectory"))) as rig:
        lift(rig)
        rig.enable(False)
        rig.run(0.3)
        assert slip(rig) < 1e-3


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=["SIGTERM", "SIGKILL"])
def test_every_output_is_stopped_when_the_node_ends(number):
    """The watchdog has no parameters, so it has to learn of the outputs from the status."""
    shares = {"a": ["j1", "j2"], "b": ["j3", "j4"], "c": ["j5", "j6"], "d": ["j7"]}
    given = {f"output.{name}.joints": joints for name, joints in shares.items()}
    given |= {"output.c.command_type": "position", "output.d.command_type": "trajectory"}
    given |= {"outputs": list(shares), "twist_timeout": 60.0}
    with running("arm7", given) as nodes:
        client, segments = nodes.client, []
        watchdog = nodes.sandbox.start("watchdog") if number == signal.SIGKILL else None
        client.wait_until_ready()
        a, b, c = (Commands(client, f"~/{name}/commands") for name in "abc")
        client.subscribe(JointTrajectory, "~/d/joint_trajectory", segments.append, 10_000)
        client.send("tool", "twist", TwistStamped(twist=Twist(angular=Vector3(y=0.03, z=0.06))))
        client.wait(lambda: a[-1].any() and b[-1].any() and segments, "motion")
        if watchdog:
            heard = [f"hearing velocity commands for '{name}'" for name in "ab"]
            client.wait(lambda: all(words in watchdog.log() for words in heard), "the watchdog")
            client.wait(lambda: a.publishers() == b.publishers() == 2, "its publishers")
        client.check = lambda: None
        nodes.node.send_signal(number)
        nodes.node.wait(30)
        client.wait(lambda: not (a[-1].any() or b[-1].any()), "zeros")
        if not watchdog:
            client.wait(lambda: len({p.positions[0] for p in segments[-1].points}) == 1, "a hold")
        assert min(command[1] for command in c) > 1.0  # j6 was never sent to zero
