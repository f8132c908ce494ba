"""The node and the watchdog beside a base's driver: when they speak, and by whose clock."""

import signal
import time
from contextlib import contextmanager

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from nodes import running
from rclpy.time import Time
from robots import ready, robot, shifted
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from redundancy_ik.ros.base_messages import base_twist, odometry_message
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.node.mobile_base import Stop
from redundancy_ik.ros.node.stamps import BaseStamps
from redundancy_ik.ros.processes import Sandbox

ROVER = robot("rover7")
HERE = ROVER.frame_pose(ready("rover7"), "tool0")
TIMEOUT = 0.5  # s: diff_drive_controller's cmd_vel_timeout
BRISK = {f"joint_limits.base_{axis}.max_acceleration": 5.0 for axis in ("x", "y", "yaw")}


class Base:
    """A driver with a clock of its own, under an arm that stands still. It keeps its last command
    for ever, and ignores one whose stamp is too old.

    Attributes:
        heard: each message's twist, and its age on this clock.
        misses_stops: whether zeros get lost on the way.
    """

    def __init__(self, client, ahead):
        self.client, self.ahead, self.heard = client, ahead, []
        self.pose, self.twist, self.misses_stops = np.zeros(3), np.zeros(3), False
        self._odometry = client.node.create_publisher(Odometry, "odom", 1)
        self._states = client.node.create_publisher(JointState, "joint_states", 1)
        self._arm = JointState(name=ROVER.arm_joint_names, position=ready("rover7")[3:])
        self._time, self._check, client.check = time.monotonic(), client.check, self._cycle
        self.connect()

    def connect(self):
        self.topic = self.client.subscribe(TwistStamped, "~/cmd_vel", self._hear, 1000)

    def is_silent(self):
        """Whether six statuses in a row come with no command between them."""
        count = len(self.heard)
        for _ in range(6):
            self.client.next_status(40.0)
        return len(self.heard) == count

    def drive(self):
        self.client.call(SetBool, "~/enable", data=True)
        self.client.send_pose("tool", shifted(HERE, 50.0, 0.0, 0.0))
        self.client.wait(lambda: self.twist[0] > 0.2, "speed")

    def _hear(self, message):
        twist = base_twist(message)[[0, 1, 5]]
        age = time.time() + self.ahead - seconds_from(message.header.stamp)
        self.heard.append((twist, age))
        if age < TIMEOUT and (twist.any() or not self.misses_stops):
            self.twist = twist

    def _cycle(self):
        self._check()
        if (elapsed := time.monotonic() - self._time) < 0.01:
            return
        self._time += elapsed
        (forward, _, turn), yaw = self.twist, self.pose[2]
        self.pose += min(elapsed, 0.05) * np.array(
            [forward * np.cos(yaw), forward * np.sin(yaw), turn]
        )
        stamp = Time(seconds=time.time() + self.ahead).to_msg()
        self._odometry.publish(odometry_message(ROVER, stamp, self.pose, self.twist))
        self._states.publish(self._arm)


@contextmanager
def beside_a_base(changes, programs, ahead=0.0):
    given = BRISK | {"stall_timeout": 0.0} | changes
    with running("rover7", given, programs) as session:
        client = session.client
        session.base = Base(client, ahead)
        client.wait_until_ready()
        client.wait(lambda: session.base.topic.get_publisher_count() == len(programs), "cmd_vel")
        yield session


@pytest.mark.parametrize("command_type", ["velocity", "trajectory"])
def test_cmd_vel_is_silent_at_rest_but_not_before_the_base_has_stopped(command_type):
    with beside_a_base({"command_type": command_type}, ["node"]) as session:
        client, base = session.client, session.base
        assert base.is_silent()
        client.send_pose("tool", HERE)
        client.wait(lambda: client.tasks["tool"]["state"] == "reached", "the goal")
        assert base.is_silent()
        assert not base.heard
        assert not client.status["warning"]

        base.drive()
        base.misses_stops = True
        client.call(SetBool, "~/enable", data=False)
        client.wait(lambda: not base.heard[-1][0].any(), "the first zeros")
        client.node.destroy_subscription(base.topic)
        base.twist, start = np.array([0.2, 0.0, 0.0]), base.pose.copy()
        client.wait(lambda: np.linalg.norm(base.pose - start) > 0.25, "the base to run away")
        base.misses_stops = False
        base.connect()
        client.wait(lambda: not base.twist.any(), "the stop to reach a late subscriber")
        client.wait(base.is_silent, "silence")

        base.twist, count = np.array([0.2, 0.0, 0.0]), len(base.heard)  # navigation has the base
        assert base.is_silent()
        session.node.terminate()
        client.wait(lambda: not base.topic.get_publisher_count(), "the node to end")
        client.spin(0.0)
        assert len(base.heard) == count


def test_zeros_can_hold_the_base_and_a_signal_repeats_them():
    with beside_a_base({"mobile_base.zeros": "always"}, ["node"]) as session:
        client, base = session.client, session.base
        client.wait(lambda: len(base.heard) > 10, "zeros while it waits")
        client.set_parameters({"mobile_base.zeros": "running"})
        client.wait(base.is_silent, "silence while it waits")
        client.send_pose("tool", HERE)
        count = len(base.heard)
        client.wait(lambda: len(base.heard) > count + 10, "zeros while the base is parked")
        assert not any(twist.any() for twist, _ in base.heard)

        client.set_parameters({"mobile_base.zeros": "stopping"})
        base.drive()
        session.node.terminate()
        client.wait(lambda: not any(twist.any() for twist, _ in base.heard[-5:]), "five zeros")


def test_commands_and_the_watchdogs_zeros_go_by_the_bases_clock():
    with beside_a_base({}, ["node", "watchdog"], ahead=-30.0) as session:
        client, base = session.client, session.base
        client.wait(lambda: "30 s behind" in client.status["warning"], "the status")
        client.wait(lambda: "Synchronise the clocks" in session.node.log(), "the log")
        base.drive()
        assert min(age for _, age in base.heard) > -0.01  # so the driver's timeout works

        base.ahead = 0.0
        client.wait(lambda: not client.status["warning"], "the warning to end")
        base.ahead, base.twist = 30.0, np.zeros(3)
        client.wait(lambda: "30 s ahead of" in client.status["warning"], "the status")
        client.wait(lambda: base.twist[0] > 0.2, "commands that the driver takes")
        client.wait(lambda: "hearing the base" in session.watchdog.log(), "the watchdog")
        session.node.send_signal(signal.SIGKILL)
        client.wait(lambda: not base.twist.any(), "zeros that the driver takes")
        assert base.heard[-1][1] > -0.01


def test_a_stop_that_no_odometry_confirms_ends_and_is_taken_up_again():
    stop, zeros = Stop(robot("rover7").base), np.zeros(3)
    stop.note(0.0, np.array([0.0, 0.0, 1.0]))
    for _ in range(5):
        assert stop.is_due(9.0)  # however long the node was held up
        stop.note(9.0, zeros)
    assert not stop.is_due(9.0)
    for now, yaw in [(20.0, 2.0), (20.6, 2.6), (21.2, np.pi - 0.001)]:
        stop.hear(now, np.array([0.0, 0.0, yaw]))
        assert stop.is_due(now)
    stop.hear(21.8, np.array([0.001, 0.0, 0.001 - np.pi]))
    assert not stop.is_due(21.8)


def test_which_stamps_are_taken_for_the_bases_clock():
    def after(stamp_at, follows=True):
        stamps = BaseStamps(client.node, follows)
        for now in np.linspace(100.0, 101.2, 61):
            clock.set_ros_time_override(Time(seconds=now, clock_type=clock.clock_type))
            message = Odometry()
            message.header.stamp = Time(seconds=stamp_at(now)).to_msg()
            stamps.hear(message)
        return stamps.offset, stamps.warning

    with Sandbox(), Client() as client:
        clock = client.node.get_clock()
        clock._set_ros_time_is_active(True)
        assert after(lambda now: 0.0) == after(lambda now: 7.0) == (None, "")
        assert after(lambda now: now - 0.05) == (None, "")
        assert after(lambda now: now - 0.8 * (now > 100.9)) == (None, "")  # a passing delay
        assert after(lambda now: now + 3.0 * (now > 101.15))[0] == pytest.approx(3.0)
        assert after(lambda now: 0.5 * now)[0] == pytest.approx(-0.5 * 101.2)  # a slow simulator
        offset, warning = after(lambda now: now - 3.0, follows=False)
        assert offset is None
        assert "may drive on" in warning
