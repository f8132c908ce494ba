"""Joint states and time as they really come. The test is the robot, and owns the clock."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped, Vector3
from nodes import running
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from robots import pose_error, ready, robot
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from redundancy_ik.ros.conversions import pose_message

NAMES = robot("arm7").joint_names


def tool(q):
    return robot("arm7").frame_pose(q, "tool0")


def clean(q):
    return [JointState(name=NAMES, position=q.tolist())]


class Lockstep:
    """Each tick sets the clock, sends the states and waits for their answers."""

    def __init__(self, client):
        self.client, self.time, self.q = client, 1000.0, ready("arm7")
        self.clock = client.node.create_publisher(Clock, "/clock", 10)
        self.states = client.node.create_publisher(
            JointState, "joint_states", qos_profile_sensor_data
        )
        self.commands = []
        client.subscribe(
            Float64MultiArray, "~/commands", lambda m: self.commands.append(np.array(m.data)), 1000
        )
        client.wait(self.greet, "the node")
        client.call(Trigger, "~/hold")  # a round trip, to let the last answers come in

    def greet(self):
        if self.commands and self.client.status.get("cause") == "no goal yet":
            return True
        self.clock.publish(Clock(clock=Time(seconds=self.time).to_msg()))
        self.states.publish(clean(self.q)[0])
        return self.client.spin()

    def tick(self, dt=0.01, messages=clean):
        self.q = self.q + max(dt, 0.0) * self.commands[-1]
        self.time += dt
        self.clock.publish(Clock(clock=Time(seconds=self.time).to_msg()))
        for message in messages(self.q):
            count = len(self.commands)
            self.states.publish(message)
            if len(message.position) == len(message.name):
                self.client.wait(lambda n=count: len(self.commands) > n, "an answer")
        return self.commands[-1]

    def aim(self, topic, message):
        """The clock stands still meanwhile."""
        self.client.send("tool", topic, message)

    def reach(self, change, seconds=3.0, dt=0.01, messages=clean):
        goal = tool(ready("arm7") + change)
        self.aim("pose", PoseStamped(pose=pose_message(goal)))
        for _ in range(round(seconds / dt)):
            self.tick(dt, messages)
        return max(pose_error(tool(self.q), goal))


@pytest.fixture(scope="module")
def plant():
    with running("arm7", {"use_sim_time": True, "state_timeout": 0.2}, ["node"]) as session:
        yield Lockstep(session.client)


def test_shuffled_names_extra_joints_and_any_stamp(plant):
    random = np.random.default_rng(0)

    def untidy(q):
        order = random.permutation(9)
        message = JointState(
            name=[[*NAMES, "wheel", "lid"][i] for i in order],
            position=np.r_[q, 5.0, np.nan][order].tolist(),
            velocity=[np.nan] * 9 * int(random.integers(2)),
        )
        message.header.stamp.sec = int(random.choice([0, 1_800_000_000]))
        return [message]

    assert plant.reach(0.2, messages=untidy) < 1e-3


def test_states_at_20_hz(plant):
    assert plant.reach(-0.2, dt=0.05) < 1e-3
    assert np.abs(plant.commands[-5:]).max() < 0.1


def halves(q):
    return [
        JointState(name=NAMES[part], position=q[part].tolist()) for part in (slice(4), slice(4, 7))
    ]


def without_j5(q):
    return [JointState(name=NAMES, position=np.where(np.arange(7) == 4, np.nan, q).tolist())]


@pytest.mark.parametrize(
    ("faulty", "missing"),
    [
        (lambda q: halves(q)[:1], "j5, j6, j7 on"),
        (without_j5, "for j5 on"),
        (
            lambda q: [JointState(name=NAMES, position=q[:6].tolist()), halves(q)[1]],
            "j1, j2, j3, j4 on",
        ),
    ],
    ids=["one publisher stops", "NaN", "too few positions"],
)
def test_missing_joints_end_in_zeros_and_are_named(plant, faulty, missing):
    assert plant.reach(-0.2, seconds=4.0, messages=halves) < 1e-3
    plant.reach(0.5, seconds=0.1, messages=halves)
    speeds = [np.abs(plant.tick(messages=faulty)).max() for _ in range(23)]
    plant.client.wait(lambda: missing in plant.client.status["cause"], "the status")
    assert (speeds[10] > 0.1, plant.commands[-1].any()) == (True, False)
    assert plant.client.status["state"] == "stale"
    count = len(plant.commands)
    plant.reach(0.5, seconds=0.2)
    assert (
        0.0 < np.abs(np.diff(plant.commands[count - 1 :], axis=0)).max() < 0.5
    )  # a ramp, not a jump


def test_a_clock_that_fails_while_the_robot_moves_ends_in_zeros(plant):
    plant.reach(0.0)
    plant.reach(0.5, seconds=0.1)

    def stopped():
        plant.q = plant.q + 0.001 * plant.commands[-1]
        return not plant.tick(0.0).any()

    assert not stopped()
    plant.client.wait(stopped, "zeros")
    plant.client.wait(lambda: "/clock" in plant.client.status["cause"], "the status")
    assert plant.reach(0.0) < 1e-3


def test_a_clock_that_pauses_and_jumps_back(plant):
    plant.reach(0.0)
    plant.client.set_parameters({"twist_timeout": 60.0})
    plant.aim("twist", TwistStamped(twist=Twist(linear=Vector3(y=0.3))))
    for _ in range(30):
        plant.tick()
    count = len(plant.commands)
    assert np.abs(plant.commands[-1]).max() > 0.45
    for dt in [0.0] * 10 + [-500.0] + [0.01] * 150:
        plant.tick(dt)
    assert np.abs(np.diff(plant.commands[count - 1 :], axis=0)).max() <= 15.0 * 0.025
    twist = robot("arm7").frame_jacobian(plant.q, "tool0") @ plant.commands[-1]
    assert np.abs(twist).max() < 1e-3  # the jog was dropped
