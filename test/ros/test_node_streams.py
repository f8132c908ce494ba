"""Stamps, frames and senders of streams, on the real node under a scripted clock."""

import numpy as np
import pinocchio as pin
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from motions import tool
from node_rig import NodeRig
from nodes import parameters
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from robots import config, pose_error, shifted
from std_msgs.msg import Header

from redundancy_ik import RedundancyIKError, load_parameters
from redundancy_ik.ros.client import Client, RefusedError
from redundancy_ik.ros.clocks import stamp_at
from redundancy_ik.ros.conversions import pose_message
from redundancy_ik.ros.processes import Sandbox

PERIOD = 0.04  # s, of the robot and of the senders
POSE = "/redundancy_ik/tool/pose"


@pytest.fixture(scope="module")
def node():
    arm = NodeRig("arm7", config("arm7") | {"sim.rate": 1.0 / PERIOD, "state_timeout": 0.5})
    yield arm
    arm.close()


@pytest.fixture
def arm(node):
    node.hold()
    node.update({"task.tool.prediction": 0.0})
    node.loop.skew = 0.0
    node.run(0.3)
    return node


def stamped(pose, time=0.0, frame=""):
    return PoseStamped(header=Header(stamp=stamp_at(time), frame_id=frame), pose=pose_message(pose))


def stream(arm, leaf, messages):
    """The tool's poses after each message's period."""
    poses = []
    for message in messages:
        if not poses:  # it waits until the node has heard
            arm.client.send("tool", leaf, message)
        elif message:
            arm.client.publish(f"~/tool/{leaf}", message)
        poses.append(tool("arm7", arm.run(PERIOD)[-1]))
    return poses


@pytest.mark.parametrize("skew", [0.0, 30.0], ids=["by the states' stamps", "by their arrival"])
def test_a_goal_in_a_link_uses_the_joints_of_its_stamp(arm, skew):
    """The camera is 0.14 s late. Through the newest joints, the tool would swing past the cup."""
    arm.loop.skew, start = skew, tool("arm7", arm.plant.q)
    cup = shifted(start, 0.0, -0.12 if skew else 0.12, 0.0)
    arm.run(0.2)

    def seen():
        return stamped(tool("arm7", arm.path[-29]).actInv(cup), arm.now - 0.14, "tool0")

    errors = [pose_error(pose, cup)[0] for pose in stream(arm, "pose", (seen() for _ in range(25)))]
    assert max(errors[-8:]) < 0.003


@pytest.mark.parametrize(("skew", "lag"), [(0.0, 0.0), (-5.0, 0.1), (5.0, 0.1)])
def test_samples_are_timed_by_their_stamps_where_the_clocks_agree(arm, skew, lag):
    arm.update({"task.tool.prediction": 1.0})
    start, began, speed = tool("arm7", arm.plant.q), arm.now, 0.1 if skew <= 0.0 else -0.1

    def sample(taken):
        return stamped(shifted(start, 0.0, 0.0, speed * (taken - began)), taken + skew)

    poses = stream(arm, "pose", (sample(arm.now - 0.1) for _ in range(25)))
    travel = poses[-1].translation[2] - start.translation[2]
    assert arm.now - began - travel / speed == pytest.approx(lag, abs=0.045)


def test_a_twist_from_long_ago_is_dropped(arm):
    def send(time):
        message = TwistStamped(header=Header(stamp=stamp_at(time)))
        message.twist.linear.y = 0.05
        arm.client.send("tool", "twist", message)
        before = tool("arm7", arm.plant.q)
        return pose_error(tool("arm7", arm.run(0.2)[-1]), before)[0]

    with pytest.raises(RefusedError, match="stamped 5 s ago"):
        send(arm.now - 5.0)
    assert np.abs(np.diff(arm.run(0.1), axis=0)).max() < 1e-3
    assert min(send(arm.now - 0.1), send(0.0), send(arm.now + 1e6)) > 0.002


def test_a_device_moves_the_tool_along_the_axes_of_its_frame(arm):
    start, device = tool("arm7", arm.plant.q), pin.SE3(np.eye(3), np.array([2.0, 3.0, 1.0]))
    poses = [stamped(shifted(device, 0.004 * step, 0, 0), frame="tool0") for step in range(11)]
    end = stream(arm, "relative_pose", poses + [None] * 10)[-1]
    assert pose_error(end, start * pin.SE3(np.eye(3), np.array([0.04, 0.0, 0.0])))[0] < 0.002
    with pytest.raises(RefusedError, match="frame_id 'vr_room'"):
        arm.client.send("tool", "relative_pose", stamped(device, frame="vr_room"))


def test_two_senders_are_named_but_not_one_that_takes_over(arm):
    client, message = arm.client, stamped(tool("arm7", arm.plant.q))
    one, other = (client.node.create_publisher(PoseStamped, POSE, 1) for _ in range(2))
    client.wait(lambda: one.get_subscription_count() and other.get_subscription_count(), "the node")

    def warning_after(*publishers):
        for publisher in publishers:
            goals = client.tasks["tool"]["goals"]
            publisher.publish(message)
            client.wait(lambda goals=goals: client.tasks["tool"]["goals"] != goals, "the goal")
            arm.run(PERIOD)
        return arm.status().warning

    arm.run(1.0)
    arm.status()
    assert warning_after(one, one, other, other) == ""
    if "publisher_gid" not in arm.loop.last_info:
        pytest.skip("this rclpy does not say who sent a message")
    assert "several senders take turns on ~/tool/pose" in warning_after(one, other)
    assert "several senders" in arm.process.log()


def test_a_best_effort_sender_is_chosen_by_qos_overrides(tmp_path):
    name, path = f"qos_overrides.{POSE}.subscription.reliability", tmp_path / "qos.yaml"
    text = "/**: {ros__parameters: {qos_overrides: {%s: {subscription: {reliability: %s}}}}}"
    path.write_text(text % (POSE, "fast"))
    with pytest.raises(RedundancyIKError, match="'fast' is none of reliable, best_effort"):
        load_parameters(path)
    path.write_text(text % (POSE, "best_effort"))
    assert load_parameters(path) == {}

    misspelt = name.replace("/pose", "/pos")
    with Sandbox() as sandbox, Client(timeout=40.0) as client:
        client.check = sandbox.check
        arguments = ["--params-file", str(path), "-p", f"{misspelt}:=best_effort"]
        process = sandbox.start("node", parameters("arm7"), arguments)
        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        publisher = client.node.create_publisher(PoseStamped, POSE, qos)

        def is_heard():
            publisher.publish(stamped(pin.SE3.Identity()))
            return int(client.tasks.get("tool", {}).get("goals", 0))

        client.wait(is_heard, "a goal")
        assert f"{misspelt} has no effect" in process.log()
        assert f"{name} has no effect" not in process.log()
        changes = [Parameter(name, value=v).to_parameter_msg() for v in ("best_effort", "reliable")]
        same, other = client.call(SetParameters, "~/set_parameters", parameters=changes).results
        assert same.successful
        assert other.reason == f"{name} is read only at start"
