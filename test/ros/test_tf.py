"""Goals in TF frames, against the real tf2_ros. This process is the clock and the broadcaster."""

import time
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest

pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")

import robots
import scenarios
from geometry_msgs.msg import PointStamped, PoseStamped, TransformStamped, TwistStamped, Vector3
from nodes import parameters, running
from rcl_interfaces.srv import GetParameters
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scenes import Nearest, cloud, delete_all, marker
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from std_srvs.srv import SetBool, Trigger
from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.ros.client import Client, RefusedError
from redundancy_ik.ros.conversions import point_message, pose_message
from redundancy_ik.ros.processes import Sandbox

ROBOT = robots.robot("arm7")
ROOT, Q = ROBOT.root_frame, robots.ready("arm7")
GOAL = np.array([0.45, 0.1, 0.5])


def camera(seconds):
    """It slides and pans, at rates that tf2's interpolation reproduces."""
    return pin.SE3(
        pin.exp3(np.array([0.0, 0.0, 0.4 * seconds])), np.array([0.1 * (seconds % 50), 0, 1])
    )


def stamp(seconds):
    return Time(nanoseconds=round(1e9 * seconds)).to_msg()


def transform(frame, pose, seconds, parent=ROOT):
    message = TransformStamped(header=Header(frame_id=parent, stamp=stamp(seconds)))
    message.child_frame_id = frame
    message.transform.translation = Vector3(**dict(zip("xyz", pose.translation, strict=True)))
    message.transform.rotation = pose_message(pose).orientation
    return message


class World:
    """A robot that stands at `Q`, and the frames around it."""

    def __init__(self, client, process):
        self.client, self.process, self.now = client, process, 100.0
        node = client.node
        self.moving, self.static = TransformBroadcaster(node), StaticTransformBroadcaster(node)
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._states = node.create_publisher(JointState, "joint_states", 10)
        self._target = None
        client.subscribe(MarkerArray, "~/markers", self._hear, 1)
        for publisher in (self.moving.pub_tf, self.static.pub_tf):
            client.wait(publisher.get_subscription_count, "the listener")
        self.set_clock(self.now)

    def set_clock(self, seconds):
        def is_there():
            self._clock.publish(Clock(clock=stamp(seconds)))
            self._states.publish(JointState(name=ROBOT.joint_names, position=Q.tolist()))
            is_fresh = self.client.status.get("state") != "stale"
            return abs(self.client.node_time - seconds) < 1e-6 and is_fresh

        self.now = seconds
        self.client.wait(is_there, "the clock")

    def film(self, start, end, pose=camera, frame="camera", count=20):
        for seconds in np.linspace(start, end, count):
            self.moving.sendTransform(transform(frame, pose(seconds), seconds))
        self.client.call(GetParameters, "~/get_parameters")  # a round trip behind them

    def aim(self, frame, point, seconds=0.0):
        """Where the node puts the tool's target, in the root frame."""
        header = Header(frame_id=frame, stamp=stamp(seconds))
        self.client.send("tool", "point", PointStamped(header=header, point=point_message(point)))
        for _ in range(2):  # for a step, and so that the next goal is no sample of a stream
            self.set_clock(self.now + 0.15)
        return self.target()

    def target(self):
        for _ in range(2):  # the first may have been made earlier
            self._target = None
            self.client.wait(lambda: self._target is not None, "the target's marker")
        return self._target

    def _hear(self, message):
        for drawn in message.markers:
            if drawn.ns == "tool/target":
                point = drawn.pose.position
                self._target = np.array([point.x, point.y, point.z])


def test_the_tool_lands_where_a_moving_camera_saw_the_goal():
    """On the simulator and the real clock. It is the node's first goal, and half a second old."""
    with running("arm7") as run:
        client, broadcaster = run.client, TransformBroadcaster(run.client.node)
        client.wait_until_ready()
        goal, start, sent = scenarios.nearby_pose(client, ROBOT, "tool0"), time.time(), [0.0]

        def broadcast():
            run.sandbox.check()
            if (now := time.time()) > sent[0] + 0.01:
                broadcaster.sendTransform(transform("camera", camera(now - start), now))
                sent[0] = now

        client.wait(broadcaster.pub_tf.get_subscription_count, "the listener")
        client.next_status(40.0)
        client.check, first = broadcast, time.time()
        client.wait(lambda: sent[0] > first + 1.0, "the camera to move on")
        seen = sent[0] - 0.5
        in_camera = pose_message(camera(seen - start).actInv(goal))
        header = Header(frame_id="camera", stamp=stamp(seen))
        client.set_parameters({"tf_timeout": 5.0})  # the machine may be busy
        client.send("tool", "pose", PoseStamped(header=header, pose=in_camera))
        scenarios.wait_until_at(client, ROBOT, "tool0", goal)


def test_a_mobile_base_takes_goals_through_its_odometry_frame():
    rover, odom = robots.robot("rover7"), pin.SE3(pin.exp3(np.ones(3)), np.array([3.0, -2.0, 0.0]))
    goal = robots.shifted(rover.frame_pose(robots.ready("rover7"), "tool0"), 0.1, 0.0, 0.05)
    with running("rover7") as run:
        client, broadcaster = run.client, StaticTransformBroadcaster(run.client.node)
        broadcaster.sendTransform(transform("odom", odom, 1.0, "map"))
        client.wait(broadcaster.pub_tf.get_subscription_count, "the listener")
        client.wait_until_ready()
        client.next_status(40.0)
        client.send_pose("tool", odom * goal, "map")
        client.wait(lambda: max(robots.pose_error(client.current_pose("tool"), goal)) < 2e-3, "it")


@pytest.fixture(scope="class")
def one_world():
    given = parameters("arm7", {"use_sim_time": True, "stall_timeout": 0.0, "state_timeout": 60.0})
    with Sandbox() as sandbox, Client(timeout=40.0) as client:
        client.check = sandbox.check
        yield World(client, sandbox.start("node", given))


@pytest.fixture
def world(one_world):
    one_world.set_clock(100.0 * (one_world.now // 100.0 + 1.0) + 10.0)
    return one_world


def at(pose, point=GOAL):
    return pytest.approx(pose.act(point), abs=1e-6)


class TestOnAScriptedClock:
    def test_a_stamp_picks_the_moment_and_none_picks_the_newest(self, world):
        now = world.now
        world.film(now - 3.0, now, count=90)
        assert world.aim("camera", GOAL, now - 0.33) == at(camera(now - 0.33))
        assert world.aim("/camera", GOAL, now - 2.77) == at(camera(now - 2.77))
        assert world.aim("camera", GOAL) == at(camera(now))

    def test_a_long_queue_is_read_back_with_no_gap(self, world):
        """The camera turns about, so that interpolating across unread messages would show."""

        def swaying(seconds):
            return pin.SE3(np.eye(3), np.array([0.1 * np.sin(3.0 * seconds), 0.0, 0.0]))

        now = world.now
        world.film(now - 8.0, now - 7.5, swaying)
        world.film(now, now, frame="other", count=1)
        world.aim("other", GOAL)  # which reads all so far
        for start in np.arange(now - 7.5, now, 0.25):  # a broadcaster holds only 100
            world.film(start, start + 0.245, swaying, count=50)
        for seconds in (now - 0.5, now - 7.0):
            assert world.aim("camera", GOAL, seconds) == at(swaying(seconds))

    def test_a_stale_frame_is_refused_and_the_earlier_goal_stays(self, world):
        now = world.now
        world.film(now - 1.0, now)
        before = world.aim("camera", GOAL)
        world.set_clock(now + 30.0)
        for seconds in (0.0, now - 0.5):
            with pytest.raises(RefusedError, match=r"'camera' is stale.* 30 s old"):
                world.aim("camera", -GOAL, seconds)
        twist = TwistStamped(header=Header(frame_id="camera"))
        with pytest.raises(RefusedError, match="stale"):
            world.client.send("tool", "twist", twist)
        ball = Marker(header=twist.header, type=Marker.SPHERE, scale=Vector3(x=0.1, y=0.1, z=0.1))
        client = world.client
        client.wait(
            lambda: (
                client.publish("~/obstacles", MarkerArray(markers=[ball]))
                or client.status["last_refusal"].startswith("~/obstacles: frame 'camera' is stale")
            ),
            "the obstacle's refusal",
        )
        assert world.target() == pytest.approx(before)
        client.set_parameters({"tf_timeout": 31.0})
        assert world.aim("camera", -GOAL) == at(camera(now), -GOAL)
        client.set_parameters({"tf_timeout": 1.0})

    def test_a_static_frame_does_not_age_unless_it_rides_on_one_that_does(self, world):
        mount = pin.SE3(np.eye(3), np.array([0.0, 0.1, 0.0]))
        world.static.sendTransform(
            [transform("table", mount, 1.0), transform("lens", mount, 1.0, "camera")]
        )
        world.film(world.now - 3.0, world.now - 2.0)
        assert world.aim("table", GOAL, 5.0) == at(mount)
        with pytest.raises(RefusedError, match="'lens' is stale"):
            world.aim("lens", GOAL)

    def test_a_stamp_that_tf_does_not_reach_is_refused(self, world):
        now = world.now
        world.film(now - 1.0, now - 0.5, frame="late")
        for seconds, words in ((now, "after the newest"), (now - 2.0, "before the oldest")):
            with pytest.raises(RefusedError, match=words):
                world.aim("late", GOAL, seconds)
        with pytest.raises(RefusedError, match="Did you mean 'tool0'"):
            world.aim("tol0", GOAL)

    def test_a_goal_may_come_just_before_its_transform(self, world):
        now, client = world.now, world.client
        world.film(now - 1.0, now - 0.1)
        goals = client.tasks["tool"]["goals"]
        header = Header(frame_id="camera", stamp=stamp(now - 0.05))
        client.publish("~/tool/point", PointStamped(header=header, point=point_message(GOAL)))
        client.spin(0.02)
        world.film(now, now, count=1)
        client.wait(lambda: client.tasks["tool"]["goals"] != goals, "the goal")
        assert world.target() == at(camera(now - 0.05))

    @pytest.mark.parametrize(("seconds", "words"), [(0.0, "no stamp"), (1.7e9, "another clock")])
    def test_a_transform_of_unknown_age_is_not_used(self, world, seconds, words):
        world.film(seconds, seconds, frame="odd", count=1)
        with pytest.raises(RefusedError, match=f"'odd' with .*{words}"):
            world.aim("odd", GOAL)

    def test_tf_says_where_a_link_was_before_the_last_joint_states(self, world):
        now, present = world.now, ROBOT.frame_pose(Q, "tool0")
        assert world.aim("tool0", GOAL, now - 3.0) == at(present)
        assert "nor TF say where link 'tool0' was" in world.process.log()
        world.film(now - 4.0, now, frame="tool0")
        assert world.aim("tool0", GOAL, now - 3.0) == at(camera(now - 3.0))
        assert world.aim("tool0", GOAL, world.now) == at(present)
        assert world.aim("tool0", GOAL) == at(present)

    @pytest.mark.parametrize("was_read", [False, True])
    def test_a_jump_back_clears_all_but_the_static_frames(self, world, was_read):
        now, mount = world.now, pin.SE3(np.eye(3), np.array([0.0, 0.0, 0.1]))
        world.static.sendTransform(transform("shelf", mount, 1.0))
        world.film(now - 3.0, now)
        if was_read:
            world.aim("camera", GOAL)
        world.set_clock(now - 2.0)
        world.set_clock(now + 0.5)  # as if the old transforms were fresh again
        with pytest.raises(RefusedError, match="nor has TF a recent transform"):
            world.aim("camera", GOAL)
        assert world.aim("shelf", GOAL) == at(mount)
        world.film(now, now + 0.5, lambda _: mount)
        assert world.aim("camera", -GOAL) == at(mount, -GOAL)

    def test_tf_does_not_wake_the_control_thread(self, world):
        def wake_ups():
            pid = world.process.pid
            text = Path(f"/proc/{pid}/task/{pid}/status").read_text()
            return int(text.partition("\nvoluntary_ctxt_switches:")[2].split()[0])

        world.film(world.now, world.now)
        world.aim("camera", GOAL)
        before, started = wake_ups(), time.monotonic()
        for _ in range(500):
            world.moving.sendTransform(transform("camera", camera(0.0), world.now))
            time.sleep(0.001)  # spaced, so that each would be a wake-up of its own
        assert wake_ups() - before < 100 * (time.monotonic() - started) + 50


def test_a_stream_of_goals_that_wait_for_tf_does_not_hold_up_a_stop(world):
    client, header = world.client, Header(frame_id="camera", stamp=stamp(world.now + 0.5))
    world.film(world.now - 0.5, world.now)
    goal = PointStamped(header=header, point=point_message(GOAL))
    publisher = client.node.create_publisher(PointStamped, "/redundancy_ik/tool/point", 1)
    client.check = lambda: publisher.publish(goal)
    client.wait(lambda: "after the newest" in client.status["last_refusal"], "a refusal")
    before = int(client.status["refusals"])
    for kind, service in ((SetBool, "~/enable"), (Trigger, "~/hold")):
        assert client.call(kind, service).success
    client.next_status(10.0)
    assert int(client.status["refusals"]) - before < 10


def test_a_scene_is_placed_by_its_stamp_and_a_locked_marker_follows_its_frame():
    hand = ROBOT.frame_pose(Q, "tool0")
    changes = {"use_sim_time": True, "stall_timeout": 0.0, "state_timeout": 60.0}
    given = parameters("arm7", changes | {"collision.enabled": True, "tf_timeout": 60.0})
    with Sandbox() as sandbox, Client(timeout=40.0) as client:
        client.check = sandbox.check
        world = World(client, sandbox.start("node", given))
        world.film(98.0, 100.0)
        client.send_pose("tool", hand)
        nearest, header = Nearest(client), Header(frame_id="camera", stamp=stamp(98.5))
        left, right = (hand.act(np.array([x, 0.0, 0.015])) for x in (-0.01, 0.01))

        def meets(point):
            client.wait(lambda: world.set_clock(world.now + 0.05) or nearest.has(point), "it")

        client.set_parameters({"collision.voxel_size": 0.001})
        seen = cloud([camera(98.5).actInv(hand.act(np.array([0.0, 0.0, 0.018])))])
        seen.header = header
        client.publish("~/points", seen)
        meets(hand.act(np.array([0.0, 0.0, 0.018])))
        ball = marker("seen/0", camera(98.5).actInv(left), 0.001, header=header)
        client.publish("~/obstacles", MarkerArray(markers=[ball]))
        meets(left)
        ball = marker("a/0", camera(97.0).actInv(right), 0.001, header=header, frame_locked=True)
        client.publish("~/obstacles", MarkerArray(markers=[delete_all(), ball]))
        client.wait(lambda: world.set_clock(world.now + 0.05) or not nearest.has(left), "the array")
        world.film(world.now, world.now, lambda _: camera(97.0), count=1)
        meets(right)
        ball = marker("old/0", header=Header(frame_id="camera", stamp=stamp(1.0)))
        client.publish("~/obstacles", MarkerArray(markers=[ball]))
        client.wait(lambda: client.status["obstacles"] == "3", "one from before TF begins")
