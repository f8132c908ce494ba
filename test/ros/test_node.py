"""The node in its own process, driving the simulator over real DDS."""

import time

import numpy as np
import pinocchio as pin
import pytest
import scenarios
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseStamped, Transform, Twist, TwistStamped, Vector3
from nodes import running
from rcl_interfaces.srv import DescribeParameters
from rclpy.duration import Duration
from robots import pose_error, ready, robot, shifted
from scenarios import Commands, nearby_pose, positions, wait_until_at
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik import RedundancyIKError
from redundancy_ik.ros.conversions import point_message, pose_message

HAND = "panda_hand_tcp"
RATE = 200.0


@pytest.fixture(scope="module")
def shared():
    """On simulated time, so that a step is 1 / RATE however busy the machine is."""
    with running("panda", {"use_sim_time": True, "sim": {"clock": True, "rate": RATE}}) as session:
        scenarios.starts_at_rest(session.client, robot("panda"))
        yield session


@pytest.fixture
def client(shared):
    """With the ready configuration, and the tool at its ready pose."""
    client = shared.client
    client.set_parameters(
        {"solver": "task_priority", "tasks": ["tool", "rest"], "collision.enabled": False}
    )
    home = robot("panda").frame_pose(ready("panda"), HAND)
    client.send_pose("tool", home)
    arrive(client, home)
    yield client
    for subscription in list(client.node.subscriptions):
        if subscription.msg_type is Float64MultiArray:
            client.node.destroy_subscription(subscription)


def here(client, frame=HAND):
    return robot("panda").frame_pose(positions(client, robot("panda")), frame)


def arrive(client, goal, tolerance=1e-3):
    wait_until_at(client, robot("panda"), HAND, goal, tolerance)


def steps(client, count):
    """Lets this many more commands go by, and returns them."""
    commands = Commands(client)
    client.wait(lambda: len(commands) >= count, "commands")
    return np.array(commands)


def test_reaches_a_goal(client):
    scenarios.reaches_a_goal(client, robot("panda"), HAND)
    assert max(pose_error(client.current_pose("tool"), here(client))) < 2e-3


def test_parameters_are_declared_checked_and_mirrored(client):
    before = client.parameters()
    assert (before["limits.margin"], before["task.tool.axes"]) == (0.02, "xyz")
    (described,) = client.call(
        DescribeParameters, "~/describe_parameters", names=["damping.method"]
    ).descriptors
    assert "filtered" in described.additional_constraints
    for change, cause in (
        ({"solver": "nakamora"}, "Did you mean 'nakamura'"),
        ({"task.tool.gian": 1.0}, "Did you mean 'task.tool.gain'"),
        ({"command_type": "position"}, "cannot change"),
    ):
        with pytest.raises(RedundancyIKError, match=cause):
            client.set_parameters({"limits.margin": 0.05} | change)
        client.wait(lambda c=cause: c in client.status["last_refusal"], "the refusal in the status")
    assert client.parameters() == before
    client.set_parameters({"task.tool.gain": 6, "task.spare": {"type": "Posture"}})
    after = client.parameters()
    assert (
        repr(after["task.tool.gain"]),
        after["task.spare.type"],
        after["task.spare.joints"],
    ) == ("6.0", "posture", [])
    client.set_parameters({"task.tool.gain": None, "task.spare": None})
    assert client.parameters() == before


def pose_goal(frame_id="", xyz=(0.3, 0.0, 0.4), xyzw=(1.0, 0.0, 0.0, 0.0)):
    message = PoseStamped(header=Header(frame_id=frame_id))
    message.pose.position = point_message(xyz)
    for name, value in zip("xyzw", xyzw, strict=True):
        setattr(message.pose.orientation, name, float(value))
    return message


def trajectory_goal(*timed_poses):
    points = []
    for seconds, pose in timed_poses:
        message = pose_message(pose)
        transform = Transform(translation=vector(pose.translation), rotation=message.orientation)
        when = Duration(seconds=seconds).to_msg()
        points.append(MultiDOFJointTrajectoryPoint(transforms=[transform], time_from_start=when))
    return MultiDOFJointTrajectory(points=points)


def vector(values):
    return Vector3(**dict(zip("xyz", map(float, values), strict=True)))


def test_wrong_goals_are_refused_and_the_earlier_goal_stays(client, shared):
    goal, origin = nearby_pose(client, robot("panda"), HAND), pin.SE3.Identity()
    client.send_pose("tool", goal)
    stamped = trajectory_goal((1.0, origin))
    stamped.header.stamp.sec = int(time.time())
    for topic, message, cause in (
        ("pose", pose_goal(xyzw=(0, 0, 0, 0)), "quaternion is zero"),
        ("pose", pose_goal(xyzw=(np.nan, 0, 0, 1)), "quaternion must be finite"),
        ("pose", pose_goal(xyz=(np.inf, 0, 0)), "position must be finite"),
        ("pose", pose_goal("panda_lnk0"), "Did you mean 'panda_link0'"),
        ("twist", TwistStamped(twist=Twist(linear=vector([np.nan, 0, 0]))), "twist must be finite"),
        ("trajectory", trajectory_goal(), "empty"),
        ("trajectory", trajectory_goal((1.0, origin), (1.0, origin)), "must rise"),
        ("trajectory", stamped, "from now"),
    ):
        with pytest.raises(RedundancyIKError, match=cause):
            client.send("tool", topic, message)
    arrive(client, goal)
    assert "quaternion is zero" in shared.node.log()


def test_lenient_goals(client):
    client.send("tool", "pose", pose_goal("/panda_link0", (0.5, 0.0, 0.5), (0.7, 0.7, 0, 0)))
    arrive(client, pin.SE3(pin.exp3(np.pi * np.array([1, 1, 0]) / 2**0.5), np.array([0.5, 0, 0.5])))
    tip = {"type": "position", "frame": HAND}
    client.set_parameters({"tasks": ["tip", "rest"], "task.tip": tip})
    client.send("tip", "pose", pose_goal(xyzw=(0, 0, 0, 0)))
    client.wait(lambda: np.allclose(here(client).translation, [0.3, 0, 0.4], atol=1e-3), "the tip")


def test_a_point_in_a_moving_link_keeps_the_orientation(client):
    start = here(client)
    client.send(
        "tool",
        "point",
        PointStamped(header=Header(frame_id=HAND), point=point_message([0, 0, 0.1])),
    )
    arrive(client, start * shifted(pin.SE3.Identity(), 0, 0, 0.1), 3e-3)


def test_a_trajectory_is_followed_with_feed_forward(client):
    start, radii = here(client), []
    angles = np.linspace(0.0, 2.0 * np.pi, 200)
    lap = [
        (0.02 + 0.5 * a, shifted(start, 0.08 * (1 - np.cos(a)), 0.08 * np.sin(a), 0))
        for a in angles
    ]
    client.send("tool", "trajectory", trajectory_goal(*lap))

    def measure():
        offset = here(client).translation - start.translation
        radii.append((offset[0], np.hypot(offset[0] - 0.08, offset[1])))
        return client.status["state"] == "reached"

    client.wait(measure, "the lap")
    assert np.max(radii, axis=0)[0] > 0.15
    assert abs(np.median(radii, axis=0)[1] - 0.08) < 2e-3  # with feedback alone it shrinks by 6 mm


def test_a_posture_goal(client):
    client.set_parameters({"tasks": ["bend"], "task.bend": {"type": "posture", "gain": 5.0}})
    with pytest.raises(RedundancyIKError, match="1 positions for 2 joints"):
        client.send("bend", "joints", JointState(name=["a", "b"], position=[0.0]))
    client.send("bend", "joints", JointState(name=["panda_joint1"], position=[0.3]))
    client.wait(lambda: abs(client.positions["panda_joint1"] - 0.3) < 1e-3, "the joint")


def test_a_flood_of_goals_ends_at_the_newest_and_states_are_still_answered(client):
    start, states = here(client), []
    subscription = client.subscribe(JointState, "joint_states", states.append, 10_000)
    client.wait(lambda: states, "a state")
    commands, first = Commands(client), len(states)
    for offset in np.linspace(0.0, 0.1, 5000):
        client.publish("~/tool/pose", PoseStamped(pose=pose_message(shifted(start, offset, 0, 0))))
        client.spin(0.0)
    arrive(client, shifted(start, 0.1, 0, 0))
    client.node.destroy_subscription(subscription)
    assert len(commands) > 0.5 * (len(states) - first)


def test_pause_resume_and_hold(client):
    goal = nearby_pose(client, robot("panda"), HAND, 0.7)
    client.set_parameters({"task.tool": {"max_linear_speed": 0.1, "max_angular_speed": 0.3}})
    commands = Commands(client)
    client.send_pose("tool", goal)
    client.wait(commands.moving, "motion")
    assert client.call(SetBool, "~/enable", data=False).success
    client.wait(lambda: client.status["state"] == "paused" and not commands[-1].any(), "the pause")
    assert not steps(client, 20).any()
    client.call(SetBool, "~/enable", data=True)
    client.wait(commands.moving, "motion")
    assert client.call(Trigger, "~/hold").success
    client.wait(lambda: client.status["state"] == "reached", "the hold")
    assert pose_error(here(client), goal)[0] > 0.05
    client.set_parameters({"task.tool": {"max_linear_speed": None, "max_angular_speed": None}})


def test_obstacles_block_move_expire_and_are_refused_whole(client):
    start, drawn = here(client), set()
    client.set_parameters({"collision.enabled": True})
    client.subscribe(
        MarkerArray, "~/markers", lambda m: drawn.update(item.ns for item in m.markers)
    )

    def marker(number, x, kind=Marker.CUBE, **more):
        pose = pose_message(pin.SE3(np.eye(3), np.array([x, 0.0, 0.5])))
        return Marker(
            ns="wall", id=number, type=kind, pose=pose, scale=vector([0.1, 2.0, 2.0]), **more
        )

    def show(*markers, until):
        client.wait(
            lambda: client.publish("~/obstacles", MarkerArray(markers=markers)) or until(),
            "obstacles",
        )

    def count(expected):
        return lambda: client.status["obstacles"] == str(expected)

    show(
        marker(0, 0.5),
        marker(1, 3.0, Marker.ARROW),
        until=lambda: "wall/1" in client.status["last_refusal"],
    )
    assert count(0)()
    show(
        marker(0, 0.5),
        marker(1, 3.0, Marker.SPHERE),
        marker(2, -3.0, Marker.CYLINDER),
        until=count(3),
    )
    goal = shifted(start, 0.25, 0, 0)
    client.send_pose("tool", goal)
    client.wait(lambda: "obstacle 'wall/0'" in client.status["cause"], "the block")
    assert here(client).translation[0] < 0.43
    client.wait(
        lambda: {"nearest", "tool/target", "tool/trail", "tool/manipulability"} <= drawn, "markers"
    )
    show(Marker(ns="wall", id=1, action=Marker.DELETE), until=count(2))
    client.publish(
        "~/obstacles",
        MarkerArray(markers=[marker(0, 0.9, lifetime=Duration(seconds=1.0).to_msg())]),
    )
    arrive(client, goal)
    client.wait(count(1), "the lifetime")
    show(Marker(action=Marker.DELETEALL), until=count(0))


def test_diagnostics(client):
    heard = []
    client.subscribe(DiagnosticArray, "/diagnostics", heard.append)
    client.wait(lambda: heard, "diagnostics")
    assert [entry.name for entry in heard[0].status] == [
        "redundancy_ik",
        "redundancy_ik/tool",
        "redundancy_ik/rest",
    ]
    expected = np.linalg.svd(
        robot("panda").frame_jacobian(positions(client, robot("panda")), HAND)
    )[1][-1]
    assert float(client.tasks["tool"]["smallest_singular_value"]) == pytest.approx(
        expected, abs=0.02
    )
    assert float(client.status["step_time_us"]) > 0.0
