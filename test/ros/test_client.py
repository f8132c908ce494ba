"""The public client, against the node and the simulator in processes of their own."""

import math
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pinocchio as pin
import pytest
import robots
from command_line import until
from interface import ROOT, blocks
from nodes import PATIENT, running
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from redundancy_ik import RedundancyIKError, RedundancyIKWarning
from redundancy_ik.ros import GoalClient
from redundancy_ik.ros.goal_messages import goal_message
from redundancy_ik.ros.goal_result import GoalMonitor
from redundancy_ik.ros.path_messages import path_message

ARM = robots.robot("arm7")
HOME = ARM.frame_pose(robots.ready("arm7"), "tool0")
QUICK, SLOW = ({"task.tool.max_linear_speed": speed} for speed in (0.5, 0.002))
FAR = HOME.translation + np.array([0.0, 0.0, -0.25])

# For speed alone: DDS takes 3 s to find a client right after the last one left.
BREATHE = "import time; time.sleep(0.25)"
BESIDE_A_NODE = f"""
import rclpy
from redundancy_ik.ros import GoalClient

rclpy.init()
node = rclpy.create_node("mine")
with GoalClient(connect_timeout=60.0) as client:
    client.current_pose("tool")
print("mine lives:", rclpy.ok(), flush=True)


def go():
    client.send("tool", {FAR.tolist()})
    client.wait("tool", timeout=100.0, progress=lambda _: print("moving", flush=True))


{BREATHE}
client = GoalClient(connect_timeout=60.0)
node.create_timer(0.01, go)
rclpy.spin(node)
"""


def status(state, error=0.1):
    return {"state": state, "error": str(error)}


def test_blocked_needs_a_second_without_progress():
    monitor = GoalMonitor()
    for step in range(40):  # it creeps
        assert not monitor.is_over(0.1 * step, status("blocked", 0.99**step))
    assert not monitor.is_over(4.8, status("blocked", 0.99**39))
    assert monitor.is_over(5.0, status("blocked", 0.99**39))


def test_reconfiguring_is_on_the_way():
    monitor = GoalMonitor()
    assert not monitor.is_over(0.0, status("blocked"))
    for second in range(1, 10):  # the tool leaves its goal meanwhile
        assert not monitor.is_over(second, status("reconfiguring", 0.1 * second))
    assert not monitor.is_over(9.5, status("blocked", 0.9))
    assert monitor.is_over(12.0, status("reached", 1e-4))


def test_targets_become_messages():
    turn = pin.rpy.rpyToMatrix(0.1, 0.2, 0.3)

    def rotation(type_name, target):
        topic, message = goal_message("t", type_name, target, "", lambda: [1.0, 0.0, 0.0])
        assert topic == "pose"
        q = message.pose.orientation
        return pin.Quaternion(q.w, q.x, q.y, q.z).matrix()

    assert np.allclose(rotation("orientation", turn), turn)
    assert np.allclose(rotation("pose", pin.SE3(turn, np.ones(3)).homogeneous), turn)
    assert np.allclose(rotation("axis", [0, 3, -4])[:, 0], [0.0, 0.6, -0.8])


@pytest.mark.parametrize(
    ("type_name", "target", "cause"),
    [
        ("pose", np.eye(3), "give a point, an SE3 or a 4x4 matrix"),
        ("pose", [[1, 2], 3], "give a point"),
        ("pose", np.diag([2.0, 1.0, 1.0, 1.0]), "not a rotation matrix"),
        ("position", [0.0, math.nan, 0.0], "must be finite"),
        ("orientation", [0, 0, 1], "give a 3x3 rotation"),
        ("axis", [0, 0, 0], "must not be zero"),
        ("posture", {}, "give a dict"),
        ("posture", {"j1": "up"}, "must be numbers"),
        ("joint_centering", [0, 0, 1], "takes no goal"),
    ],
)
def test_wrong_targets(type_name, target, cause):
    with pytest.raises(RedundancyIKError, match=cause):
        goal_message("t", type_name, target, "", lambda: [0.0, 0.0, 1.0])


@pytest.mark.parametrize(
    ("type_name", "targets", "times", "frame", "cause"),
    [
        ("pose", [], None, "", "is empty"),
        ("pose", HOME, None, "", "must be a list"),
        ("pose", [HOME, [0.0, math.nan, 0.0]], None, "", "target 1: .*finite"),
        ("pose", [HOME, HOME], [1.0], "", "one for each target"),
        ("pose", [HOME, HOME], [1.0, 1.0], "", "must rise"),
        ("pose", [FAR], None, "link1", "give whole poses"),
        ("posture", [{"j1": 0.0}], None, "", "needs times"),
        ("posture", [{"j1": 0.0}, {"j2": 0.0}], [1.0, 2.0], "", "other joints"),
    ],
)
def test_wrong_paths(type_name, targets, times, frame, cause):
    with pytest.raises(RedundancyIKError, match=cause):
        path_message("t", type_name, targets, times, frame, list, lambda: HOME)


def test_a_postures_path_keeps_the_order_of_its_joints():
    targets = [{"a": 1.0, "b": 2.0}, {"b": 4.0, "a": 3.0}]
    topic, message = path_message("t", "posture", targets, [0.5, 2.0], "", list, list)
    assert (topic, message.joint_names) == ("trajectory", ["a", "b"])
    assert [list(point.positions) for point in message.points] == [[1.0, 2.0], [3.0, 4.0]]


def test_only_the_client_needs_ros():
    code = (
        "import sys; sys.modules['rclpy'] = None; import redundancy_ik.cli.main\n"
        "from redundancy_ik.ros import GoalResult; print('fine')\n"
        "from redundancy_ik.ros import GoalClient"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "fine\n"
    assert "ImportError: GoalClient needs ROS 2" in done.stderr


@pytest.fixture(scope="module")
def started():
    with (
        running("arm7", {"task.tool.gain": 15.0}) as ros,
        GoalClient(connect_timeout=60.0) as client,
    ):
        yield SimpleNamespace(**vars(ros), goals=client)


@pytest.fixture
def ros(started):
    started.goals.set_parameters(QUICK)
    assert started.goals.move("tool", HOME)
    return started


def has_goal(ros):
    ros.client.spin(0.0)
    for _ in range(2):
        ros.client.next_status(30.0)
    return ros.client.tasks["tool"]["has_goal"] == "True"


def test_goals_in_quick_succession_are_each_reached(ros):
    point = HOME.translation + np.array([0.0, 0.1, 0.0])
    assert ros.goals.move("tool", HOME)
    sent = ros.goals.connection.node_time
    ros.goals.send("tool", point)
    assert ros.goals.connection.node_time - sent > 0.1  # it waited, so as not to be a stream
    result = ros.goals.wait("tool")
    assert (result.state, result.cause) == ("reached", "")
    assert result.position_error <= 1e-3 < result.duration
    assert (
        max(robots.pose_error(ros.goals.current_pose("tool"), pin.SE3(HOME.rotation, point))) < 3e-3
    )


def test_refusals_leave_the_goal_in_force(ros):
    for call, cause in [
        (lambda: ros.goals.move("tol", FAR), "Did you mean 'tool'"),
        (lambda: ros.goals.move("tool", FAR, frame="mars"), "unknown frame_id 'mars'"),
        (lambda: ros.goals.move("tool", FAR, timeout=math.nan), "timeout must be"),
        (lambda: ros.goals.wait("rest"), "sent no goal to 'rest'"),
        (lambda: ros.goals.current_pose("rest"), "has no pose"),
        (lambda: ros.goals.set_parameters({"solver": "none"}), "solver"),
    ]:
        with pytest.raises(RedundancyIKError, match=cause):
            call()
    assert ros.goals.wait("tool")
    ros.client.send_pose("tool", HOME)
    assert ros.goals.wait("tool").state == "replaced"


def test_a_slowed_path_outlasts_its_times_and_the_time_out(ros):
    points = [HOME.translation + np.array([0.0, y, 0.0]) for y in (0.01, 0.02)]
    ros.goals.set_parameters({"speed_override": 0.2})
    try:
        result = ros.goals.follow_path("tool", points, [0.2, 0.4], timeout=0.8)
        assert (result.state, result.progress) == ("reached", 1.0)
        assert result.duration > 1.2
        goal = pin.SE3(HOME.rotation, points[-1])
        assert max(robots.pose_error(ros.goals.current_pose("tool"), goal)) < 3e-3
        ros.goals.set_parameters({"speed_override": 0.0})
        result = ros.goals.follow_path("tool", [FAR], timeout=0.2)
        assert (result.state, has_goal(ros)) == ("timed_out", False)
    finally:
        ros.goals.set_parameters({"speed_override": 1.0})


def test_a_blocked_goal_stays(ros):
    ros.goals.set_parameters({"joint_limits.j1.max_position": 0.1})
    ros.goals.set_parameters({"tasks": ["pose"], "task.pose": {"type": "posture", "gain": 15.0}})
    try:
        result = ros.goals.move("pose", {"j1": 0.5})
        assert (result.state, result.cause) == ("blocked", "joint 'j1' is at its upper limit")
        assert 0.39 < result.rotation_error < 0.5
        ros.goals.set_parameters({"joint_limits.j1.max_position": 2.9})
        assert ros.goals.wait("pose")
    finally:
        ros.goals.set_parameters({"tasks": ["tool", "rest"]})


def test_a_time_out_or_an_exception_stops_the_robot(ros):
    ros.goals.set_parameters(SLOW)
    result = ros.goals.move("tool", FAR, timeout=0.2)
    assert (result.state, result.cause) == ("timed_out", "tracking")
    assert result.position_error == pytest.approx(0.25, abs=0.03)
    assert not has_goal(ros)

    with pytest.raises(ZeroDivisionError), GoalClient(connect_timeout=60.0) as client:
        client.send("tool", FAR)
        assert has_goal(ros)
        raise ZeroDivisionError
    assert not has_goal(ros)
    with pytest.raises(RedundancyIKError, match="closed"):
        client.send("tool", FAR)


def test_ctrl_c_stops_the_robot_beside_a_users_node(ros):
    ros.goals.set_parameters(SLOW)
    process = ros.sandbox.run([sys.executable, "-c", BESIDE_A_NODE])
    until(lambda: "moving" in process.log() or process.poll() is not None, "the goal")
    assert has_goal(ros), process.log()
    process.send_signal(signal.SIGINT)
    process.wait(60)
    ros.sandbox.processes.remove(process)  # it was meant to fail
    assert "mine lives: True" in process.log()
    assert "did not confirm" not in process.log()
    assert not has_goal(ros), process.log()


def test_a_stall_drops_the_goal(ros):
    def freeze(value):
        given = [Parameter("sim.frozen", value=value).to_parameter_msg()]
        ros.client.call(SetParameters, "/redundancy_ik_sim/set_parameters", parameters=given)

    ros.goals.set_parameters({"stall_timeout": 1.0})  # or it may be blocked before it stalls
    freeze(True)
    try:
        result = ros.goals.move("tool", FAR)
        assert (result.state, "j2" in result.cause or "j4" in result.cause) == ("stalled", True)
        assert not has_goal(ros)
        with pytest.raises(RedundancyIKError, match="the node is stalled"):
            ros.goals.send("tool", FAR)
    finally:
        freeze(False)
        ros.goals.set_parameters({"stall_timeout": PATIENT["stall_timeout"]})
        ros.client.call(SetBool, "~/enable", data=True)
        ros.client.wait(lambda: ros.client.status["state"] != "stalled", "the node to resume")


def test_a_node_that_falls_silent(ros, monkeypatch):
    monkeypatch.setattr("redundancy_ik.ros.goal_client._SILENCE", 0.3)
    ros.goals.set_parameters(SLOW)
    ros.goals.send("tool", FAR)
    ros.node.send_signal(signal.SIGSTOP)
    try:
        with (
            pytest.warns(RedundancyIKWarning, match="did not confirm the stop"),
            pytest.raises(RedundancyIKError, match="fallen silent"),
        ):
            ros.goals.wait("tool")
    finally:
        ros.node.send_signal(signal.SIGCONT)
    until(lambda: not has_goal(ros), "the stop, which waited in the queue")


def test_the_code_in_the_manual(ros):
    code = "\n".join(blocks((ROOT / "docs/client.md").read_text(encoding="utf-8"), "python"))
    code = code.replace("with GoalClient()", f"{BREATHE}\nwith GoalClient(connect_timeout=60.0)")
    process = ros.sandbox.run([sys.executable, "-c", f"{code}\nassert all(results), results"])
    assert process.wait(180) == 0, process.log()
    ros.goals.set_parameters({"tasks": ["tool", "rest"]})
    assert "the move ended as reached" in process.log()
    assert np.allclose(ros.goals.current_pose("tool").translation, [0.5, 0.1, 0.35], atol=3e-3)
