"""`~/<task>/result`, as a node that knows nothing of our client sees it."""

import itertools
from collections import Counter

import numpy as np
import pinocchio as pin
import pytest
import robots
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Quaternion, TwistStamped, WrenchStamped
from nav_msgs.msg import Path
from nodes import running
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from scenarios import positions
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from std_srvs.srv import SetBool

from redundancy_ik import ControlLoop
from redundancy_ik.references.trajectory import Waypoint
from redundancy_ik.ros.client import RefusedError, trajectory_message
from redundancy_ik.ros.conversions import pose_message
from redundancy_ik.ros.node.open_goals import OpenGoals

ARM = robots.robot("arm7")
HOME = ARM.frame_pose(robots.ready("arm7"), "tool0")
QUICK, SLOW = ({"task.tool.max_linear_speed": speed} for speed in (0.5, 0.002))


def beside(x=0.0, y=0.0, z=0.0):
    return pin.SE3(HOME.rotation, HOME.translation + np.array([x, y, z]))


class Sender:
    """Gives each goal a stamp of its own, and finds its result by that alone."""

    def __init__(self, client):
        self.client, self.heard, self.open, self._count = client, [], set(), itertools.count(1)
        self._topics = {}

    def header(self, frame_id="", is_goal=True):
        seconds = self.client.node_time
        stamp = Time(sec=int(seconds), nanosec=int(1e3 * (seconds % 1.0)) * 10**6)
        stamp.nanosec += next(self._count)
        if is_goal:
            self.open.add((stamp.sec, stamp.nanosec))
        return Header(stamp=stamp, frame_id=frame_id)

    def send(self, topic, message, task="tool", frame_id=""):
        if task not in self._topics:
            name = f"~/{task}/result"
            self._topics[task] = self.client.subscribe(DiagnosticArray, name, self.heard.append)
            self.client.wait(self._topics[task].get_publisher_count, "the result topic")
        self.client.next_status(40.0)
        message.header = self.header(frame_id)
        try:
            self.client.send(task, topic, message)
        except RefusedError:
            assert self.result(message)["state"] == "refused"
        return message

    def pose(self, pose, **options):
        return self.send("pose", PoseStamped(pose=pose_message(pose)), **options)

    def result(self, goal):
        self.client.wait(lambda: self.results(goal), "the result")
        (entry,) = self.results(goal)[0].status
        values = {item.key: item.value for item in entry.values}
        assert (entry.level == DiagnosticStatus.OK) == (values["state"] == "reached")
        return values

    def results(self, goal):
        return [each for each in self.heard if each.header.stamp == goal.header.stamp]

    def let_pass(self, seconds):
        end = self.client.node_time + seconds
        self.client.wait(lambda: self.client.node_time > end, "time to pass")


@pytest.fixture(scope="module")
def started():
    with running("arm7", {"task.tool.gain": 15.0, "stall_timeout": 1.0}) as ros:
        ros.client.wait_until_ready()
        yield Sender(ros.client)


@pytest.fixture
def sender(started):
    """Checks that each goal of a test has had exactly one result, and nothing else has any."""
    started.client.set_parameters(QUICK)
    yield started
    started.client.hold()
    started.let_pass(0.1)
    counts = Counter((each.header.stamp.sec, each.header.stamp.nanosec) for each in started.heard)
    expected, started.open = dict.fromkeys(started.open, 1), set()
    started.heard.clear()
    assert counts == expected


def test_reached_is_of_the_new_goal(sender):
    assert sender.result(sender.pose(HOME))["state"] == "reached"
    sender.let_pass(0.25)
    result = sender.result(sender.pose(beside(y=0.05)))
    assert (result["state"], result["cause"]) == ("reached", "")
    assert result["goal"] == sender.client.tasks["tool"]["goals"]
    assert float(result["position_error"]) <= 1e-3
    assert float(result["duration"]) > 0.1
    assert sender.client.current_pose("tool").translation == pytest.approx(
        beside(y=0.05).translation, abs=1.5e-3
    )


def test_a_trajectory_that_stands_at_its_end_must_run_out_and_a_pause_ends_nothing(sender):
    here = sender.client.current_pose("tool")
    goal = sender.send("trajectory", trajectory_message({0.0: here, 0.6: here, 0.7: here}))
    sender.client.call(SetBool, "~/enable", data=False)
    sender.let_pass(0.8)
    assert not sender.results(goal)
    sender.client.call(SetBool, "~/enable", data=True)
    result = sender.result(goal)
    assert result["state"] == "reached"
    assert float(result["duration"]) > 1.2


def test_replaced_dropped_and_refused(sender):
    sender.client.set_parameters(SLOW)
    first = sender.pose(beside(z=-0.2))
    wrong = sender.pose(HOME, frame_id="mars")
    assert "unknown frame_id 'mars'" in sender.result(wrong)["cause"]
    backwards = sender.send("trajectory", trajectory_message({1.0: HOME, 0.5: HOME}))
    assert sender.result(backwards)["state"] == "refused"
    assert not sender.results(first)
    second = sender.send("trajectory", trajectory_message({60.0: beside(z=-0.1)}))
    assert sender.result(first)["state"] == "replaced"
    assert float(sender.result(first)["position_error"]) > 0.15
    sender.client.hold()
    assert list(sender.result(second).values())[:2] == ["dropped", "~/hold was called"]


def test_a_trajectory_that_is_cut_short_is_not_reached():
    """The task then rests at its target, and the status says so."""
    loop, q, told = ControlLoop(robots.controller("arm7")), robots.ready("arm7"), []
    task = loop.controller.tasks["tool"]
    goals = OpenGoals(loop.controller, lambda: 0.0, lambda *result: told.append(result[2]))
    loop.receive(10.0, q)
    loop.goals.follow(10.0, task, [Waypoint(60.0, beside(z=-0.1))])
    goals.begin(task, None, 1)
    for now in (10.0, 10.01, 10.02, 1.0, 1.01):
        loop.receive(now, q)
        loop.tick(now)
        goals.review(status := loop.status(now))
    assert status.tasks["tool"].state == "reached"
    assert [(each["state"], each["cause"]) for each in told] == [
        ("dropped", "the clock jumped back")
    ]


def path_of(*poses):
    return Path(poses=[PoseStamped(pose=pose_message(pose)) for pose in poses])


def test_a_path_is_straight_lines_through_poses_in_their_frames(sender):
    client, seen = sender.client, []
    sender.result(sender.send("path", path_of(HOME)))
    corners = [HOME, beside(y=0.06), beside(y=0.06, z=-0.06)]
    path = path_of(HOME.actInv(corners[1]), corners[2])
    path.poses[1].header = Header(frame_id=ARM.root_frame, stamp=Time(sec=1000))
    sender.send("path", path, frame_id="tool0")

    def is_over():
        seen.append(ARM.frame_pose(positions(client, ARM), "tool0").translation - HOME.translation)
        return sender.results(path)

    client.wait(is_over, "the result")
    result = sender.result(path)
    assert (result["state"], result["progress"]) == ("reached", "1")
    assert float(result["deviation"]) < 5e-3
    assert client.tasks["tool"].keys() >= {"progress", "scale", "deviation"}
    x, y, z = np.transpose(seen)
    assert np.hypot(x, np.minimum(np.abs(z), np.abs(y - 0.06))).max() < 5e-3
    assert client.current_pose("tool").translation == pytest.approx(
        corners[2].translation, abs=3e-3
    )


def test_a_path_that_takes_long_to_read_is_sent_once(sender, monkeypatch):
    client, path = sender.client, path_of(*(beside(y=1e-5 * step) for step in range(2000)))
    sender.result(sender.send("path", path_of(HOME)))
    before = int(client.tasks["tool"]["goals"])
    monkeypatch.setattr("redundancy_ik.ros.client._STATUSES_TO_RESEND", 6)
    result = sender.result(sender.send("path", path))
    assert (result["state"], int(result["goal"])) == ("reached", before + 1)


def test_wrong_paths_are_refused_whole(sender):
    unturned, elsewhere = path_of(*[HOME] * 100), path_of(HOME, HOME)
    unturned.poses[70].pose.orientation = Quaternion(w=0.0)
    elsewhere.poses[1].header.frame_id = "mars"
    for path, cause in [
        (Path(), "the path is empty"),
        (unturned, "pose 70: the quaternion is zero"),
        (elsewhere, "unknown frame_id 'mars'"),
        (Path(poses=[PoseStamped(header=Header(frame_id="x" * 9_000_000))]), "limit of 8 MB"),
    ]:
        assert cause in sender.result(sender.send("path", path))["cause"]
    assert sender.client.tasks["tool"]["has_goal"] == "False"


def test_a_jog_replaces_a_goal_and_has_no_result(sender):
    sender.client.set_parameters(SLOW)
    goal = sender.pose(beside(z=-0.2))
    sender.client.send("tool", "twist", TwistStamped())
    assert list(sender.result(goal).values())[:2] == ["replaced", "the task was jogged"]
    sender.client.wait(lambda: sender.client.tasks["tool"]["state"] == "reached", "the jog's end")


def test_a_stream_is_one_goal(sender):
    """Its first sample cannot be told from a lone goal. A busy machine may break it in two."""
    for step in range(12):
        last = PoseStamped(header=sender.header(is_goal=False), pose=pose_message(beside(z=-0.02)))
        last.pose.position.y += 0.002 * step
        sender.client.publish("~/tool/pose", last)
        sender.client.next_status(40.0)
    assert sender.result(last)["state"] == "reached"
    assert len(sender.heard) <= 4
    sender.open = {(each.header.stamp.sec, each.header.stamp.nanosec) for each in sender.heard}


def test_a_load_drops_a_goal(sender):
    client, push = sender.client, WrenchStamped()
    client.set_parameters(SLOW | {"task.tool.max_force": 5.0})
    client.publish("~/tool/wrench", push)
    goal = sender.pose(beside(z=-0.2))
    client.set_parameters(QUICK)
    push.wrench.force.z = 20.0
    client.wait(lambda: client.publish("~/tool/wrench", push) or sender.results(goal), "the end")
    client.set_parameters({"task.tool.max_force": 0.0})
    assert list(sender.result(goal).values())[:2] == ["dropped", "a load led the frame away"]


def test_blocked_comes_once_and_a_removed_task_answers(sender):
    client = sender.client
    client.set_parameters({"joint_limits.j1.max_position": 0.2})
    client.set_parameters({"tasks": ["pose"], "task.pose": {"type": "posture", "gain": 15.0}})
    goal = sender.send("joints", JointState(name=["j1"], position=[0.3]), "pose")
    assert list(sender.result(goal).values())[:2] == ["blocked", "joint 'j1' is at its upper limit"]
    client.set_parameters({"joint_limits.j1.max_position": 2.9})
    client.wait(lambda: client.tasks["pose"]["state"] == "reached", "the goal, which stayed")
    client.set_parameters({"task.pose.gain": 0.01})
    goal = sender.send("joints", JointState(name=["j1"], position=[0.0]), "pose")
    client.set_parameters({"tasks": ["tool", "rest"], "task.tool.gain": 15.0})
    assert list(sender.result(goal).values())[:2] == ["dropped", "the task was removed"]


def test_stalled(sender):
    def freeze(value):
        given = [Parameter("sim.frozen", value=value).to_parameter_msg()]
        sender.client.call(SetParameters, "/redundancy_ik_sim/set_parameters", parameters=given)

    freeze(True)
    result = sender.result(sender.pose(beside(z=-0.25)))
    freeze(False)
    sender.client.call(SetBool, "~/enable", data=True)
    assert (result["state"], "not follow" in result["cause"]) == ("stalled", True)
