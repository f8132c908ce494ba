"""Trajectories are stamped only while the robot's clock is seen to agree with the node's."""

import nodes
import numpy as np
import pytest
import robots
from rclpy.duration import Duration
from rclpy.time import Time
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.node.stamps import Stamps
from redundancy_ik.ros.processes import Sandbox


@pytest.fixture(scope="module")
def sandbox():
    with Sandbox() as made:
        yield made


@pytest.fixture(scope="module")
def client(sandbox):
    with Client(timeout=40.0) as made:
        made.check = sandbox.check
        yield made


def after_a_second(client, sources, cycle):
    """The lead of a stamp over its step, or None for no stamp; and the delay. Each source is a
    joint, and how far the stamps of its states are ahead."""
    clock = client.node.get_clock()
    clock._set_ros_time_is_active(True)
    stamps = Stamps(client.node, "j1")
    for now in np.arange(100.0, 101.0, cycle):
        clock.set_ros_time_override(Time(seconds=now, clock_type=clock.clock_type))
        for joint, ahead in sources:
            state = JointState(name=[joint])
            state.header.stamp = Time(seconds=now + ahead).to_msg()
            stamps.hear(state)
    clock._set_ros_time_is_active(False)
    stamps.step_time = 101.0
    stamp = seconds_from(stamps.stamp())
    return stamp - 101.0 if stamp else None, stamps.delay


@pytest.mark.parametrize(
    ("sources", "cycle", "lead"),
    [
        ([("j1", 0.0)], 0.01, 0.0),
        ([("j1", 0.003)], 0.002, 0.0),
        ([("j1", -0.003)], 0.002, -0.003),
        ([("j1", 0.0), ("j1", 0.0), ("finger", 7.0)], 0.01, 0.0),
        ([("j1", 0.05)], 0.01, None),
        ([("j1", -0.05), ("finger", 0.0)], 0.01, None),
        ([("j1", 0.0)], 1.0 / 30.0, None),
        ([], 0.01, None),
    ],
)
def test_a_stamp_is_the_steps_time_and_ahead_of_neither_clock(client, sources, cycle, lead):
    expected = lead, 0.0 if lead is None else cycle
    assert after_a_second(client, sources, cycle) == pytest.approx(expected, abs=1e-6)


def test_the_node_stamps_its_trajectories_until_the_clocks_part(sandbox, client):
    given = {"command_type": "trajectory", "stall_timeout": 0.0, "state_timeout": 60.0}
    node, heard = sandbox.start("node", nodes.parameters("arm7", given)), []
    client.subscribe(JointTrajectory, "~/joint_trajectory", heard.append, 1000)
    state = JointState(name=robots.robot("arm7").joint_names, position=robots.ready("arm7"))
    clock = client.node.get_clock()

    def publish_states(behind):
        sandbox.check()
        for earlier in (0.002, 0.001, 0.0):  # a cycle of 1 ms, however seldom this is called
            state.header.stamp = (clock.now() - Duration(seconds=behind + earlier)).to_msg()
            client.publish("joint_states", state)

    client.check = lambda: publish_states(0.0)
    client.wait(lambda: client.status.get("cause") == "no goal yet", "the node")
    before = 1e-9 * clock.now().nanoseconds
    client.send_pose("tool", robots.robot("arm7").frame_pose(robots.ready("arm7"), "tool0"))
    client.wait(lambda: heard and heard[-1].header.stamp.sec, "a stamp")
    assert before - 0.01 < seconds_from(heard[-1].header.stamp) < 1e-9 * clock.now().nanoseconds

    client.check = lambda: publish_states(3.0)
    client.wait(lambda: not heard[-1].header.stamp.sec, "a trajectory with no stamp")
    client.wait(lambda: "Synchronise the clocks" in node.log(), "the warning")
