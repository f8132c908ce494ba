"""How the node starts, stops and fails, and its other command types."""

import signal
import sys

import numpy as np
import pytest
import scenarios
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nodes import parameters, running
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from robots import URDFS, chain, ready, robot, shifted
from rosgraph_msgs.msg import Clock
from scenarios import Commands, positions
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from redundancy_ik import RedundancyIKError
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox

ARM = robot("arm7")


def keep_moving(client):
    """A slow turn that takes a minute to reach a limit."""
    client.wait_until_ready()
    commands = Commands(client)
    client.set_parameters({"twist_timeout": 60.0})
    client.send("tool", "twist", TwistStamped(twist=Twist(angular=Vector3(z=0.06))))
    client.wait(lambda: commands.moving(0.02), "motion")
    return commands


def last_word(client, process, commands):
    """The last command that an ended process sent."""
    process.wait(30)
    client.wait(lambda: not client.node.count_publishers("/redundancy_ik/commands"), "silence")
    for _ in range(20):
        client.spin(0.005)
    return commands[-1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_signal_ends_in_zeros(number):
    with running("arm7") as session:
        commands = keep_moving(session.client)
        session.node.send_signal(number)
        assert last_word(session.client, session.node, commands).tolist() == [0.0] * 7
        assert session.node.returncode == 0
        assert "Traceback" not in session.node.log()


@pytest.mark.parametrize("program", ["node", "watchdog"])
def test_a_burst_of_signals_ends_in_a_stop_and_a_clean_exit(program):
    with running("arm7", programs=["sim", "node", "watchdog"]) as session:
        commands, process = keep_moving(session.client), getattr(session, program)
        session.client.wait(lambda: "ready" in process.log(), "it to start")
        for number in [signal.SIGINT, signal.SIGTERM] * 20_000:
            process.send_signal(number)  # which does nothing once the process has ended
        assert process.wait(30) == 0
        assert "Traceback" not in process.log()
        if program == "node":
            session.client.wait(lambda: not commands[-1].any(), "zeros")


def test_the_simulator_misbehaves_as_it_is_told():
    faults = {"split": 2, "bunch": 3, "copies": 2, "resolution": 1e-4, "servo_time": 0.01}
    with running("arm7", {"sim": faults | {"state_delay": 0.01, "repeat": 2}}) as session:
        client, states = session.client, []
        client.subscribe(JointState, "joint_states", states.append, 100)
        client.wait_until_ready()
        scenarios.reaches_a_goal(client, ARM, "tool0")
        assert {len(state.name) for state in states} == {3, 4}
        keep_moving(client)
        with Client("/redundancy_ik_sim") as sim:
            with pytest.raises(RedundancyIKError, match=r"only sim\.frozen"):
                sim.set_parameters({"sim.lag": 0.1})
            sim.set_parameters({"sim.frozen": True})
        client.wait(lambda: client.status["state"] == "stalled", "the stall")


FAULTY = """
from redundancy_ik.solvers.dls import DampedLeastSquares
class Faulty(DampedLeastSquares):
    def solve(self, problem):
        raise ZeroDivisionError("in a plug-in")
"""


def test_an_exception_ends_in_zeros(tmp_path, monkeypatch):
    (tmp_path / "faulty.py").write_text(FAULTY)
    (info := tmp_path / "faulty-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[redundancy_ik.solvers]\nfaulty = faulty:Faulty\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    with running("arm7") as session:
        commands = keep_moving(session.client)
        session.client.check = lambda: None
        session.client.set_parameters({"solver": "faulty"})
        assert not last_word(session.client, session.node, commands).any()
        assert session.node.returncode == 1
        assert "in a plug-in" in session.node.log()


def test_the_watchdog_stops_the_robot_after_sigkill():
    """Simulated time measures the delay, whatever the machine's load."""
    timed = {"use_sim_time": True, "sim.clock": True}
    with running("arm7", timed, ["sim", "node", "watchdog"]) as session:
        client = session.client
        client.wait(
            lambda: client.node.count_subscribers("/redundancy_ik/commands") == 2, "the watchdog"
        )
        commands = keep_moving(client)
        client.wait(lambda: "hearing velocity" in session.watchdog.log(), "it to find the node")
        until = len(commands) + 300
        client.wait(lambda: len(commands) > until, "the watchdog to hear commands")
        alarms = session.watchdog.log().count("no command for")  # a busy machine may cause some
        session.node.kill()
        client.wait(lambda: not commands[-1].any(), "zeros")
        assert len(commands[-1]) == 7
        client.wait(lambda: session.watchdog.log().count("no command for") > alarms, "its reason")
        silence = float(session.watchdog.log().split("no command for ")[-1].split()[0])
        assert 0.1 <= silence < 0.2


def test_the_first_tick_of_the_clock_is_not_taken_for_silence():
    with running("arm7", {"use_sim_time": True}, ["watchdog"]) as session:
        client, log = session.client, session.watchdog.log
        moving = Float64MultiArray(data=[1.0])
        client.wait(lambda: client.publish("~/commands", moving) or "no redundancy" in log(), "it")
        ticks = iter(range(10**6))

        def tick():
            client.publish("/clock", Clock(clock=Time(seconds=500 + 0.01 * next(ticks)).to_msg()))
            return "no command for" in log()

        client.wait(tick, "the alarm")
        assert float(log().split("no command for ")[1].split()[0]) < 100.0


def test_a_silent_robot_ends_in_zeros():
    with running("arm7") as session:
        commands = keep_moving(session.client)
        session.sim.stop()
        session.client.set_parameters({"state_timeout": 0.2})
        session.client.wait(lambda: session.client.status["state"] == "stale", "the status")
        session.client.wait(lambda: not commands[-1].any(), "zeros")


@pytest.mark.parametrize("kind", ["position", "trajectory"])
def test_position_modes_reach_a_goal(kind):
    with running("arm7", {"command_type": kind, "rate": 100.0}) as session:
        session.client.wait_until_ready()
        scenarios.reaches_a_goal(session.client, ARM, "tool0")


def test_a_position_command_stays_near_a_stuck_robot_and_never_becomes_zeros():
    slow = {"command_type": "position", "task.tool.max_linear_speed": 0.2}
    with running("arm7", slow, ["node"]) as session:
        client, start, commands = session.client, ready("arm7"), []
        watchdog = session.sandbox.start("watchdog")  # not even told the command type
        client.subscribe(
            Float64MultiArray, "~/commands", lambda m: commands.append(np.array(m.data)), 10_000
        )
        state = JointState(name=ARM.joint_names, position=start.tolist())
        publisher = client.node.create_publisher(JointState, "joint_states", 10)
        client.check = lambda: publisher.publish(state)
        client.wait(
            lambda: commands and client.node.count_subscribers("/redundancy_ik/status") == 2, "both"
        )
        client.wait_until_ready()
        assert np.array_equal(commands[-1], start)
        client.send_pose("tool", shifted(ARM.frame_pose(start, "tool0"), 0.0, 0.4, 0.0))
        lead = 0.1 * ARM.max_velocity
        client.wait(lambda: np.abs(np.array(commands) - start).max() > 0.05, "a lead")
        client.wait(lambda: client.status["state"] == "stalled", "the stall")
        client.wait(lambda: np.allclose(commands[-1], start), "the command to come back")
        client.wait(lambda: "hearing position" in watchdog.log(), "the watchdog to find the node")
        session.node.stop()
        client.wait(lambda: "standing down" in watchdog.log(), "the watchdog")
        watchdog.stop()
        last_word(client, session.node, commands)
        assert "no redundancy_ik/status" not in watchdog.log()
        assert np.all(np.abs(np.array(commands) - start) <= lead + 1e-12)


def test_a_position_command_does_not_jump_where_a_continuous_joint_wraps():
    changes = {"command_type": "position", "tasks": ["bend"], "task.bend.type": "posture"}
    with running("planar3", changes, ["node"]) as session:
        client, names, commands = session.client, ["j1", "j2", "j3"], [np.array([3.0, 0.0, 0.0])]
        client.subscribe(
            Float64MultiArray, "~/commands", lambda m: commands.append(np.array(m.data)), 10_000
        )
        publisher = client.node.create_publisher(JointState, "joint_states", 10)

        def report():
            wrapped = (commands[-1] + np.pi) % (2 * np.pi) - np.pi
            publisher.publish(JointState(name=names, position=wrapped.tolist()))

        client.check = report
        client.wait_until_ready()
        client.send("bend", "joints", JointState(name=["j1"], position=[-2.9]))
        client.wait(lambda: commands[-1][0] > 3.2, "the joint to pass half a turn")
        assert np.abs(np.diff(commands, axis=0)).max() < 0.2


def test_two_namespaces_and_the_description_topic():
    with (
        Sandbox() as sandbox,
        Client("/a/redundancy_ik", 60) as a,
        Client("/b/redundancy_ik", 60) as b,
    ):
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        b.node.create_publisher(String, "robot_description", latched).publish(
            String(data=URDFS["arm7"].read_text())
        )
        for space, changes in (("a", {}), ("b", {"urdf": ""})):
            for program in ("sim", "node"):
                sandbox.start(program, parameters("arm7", changes), ["-r", f"__ns:=/{space}"])
        scenarios.starts_at_rest(b, ARM)
        a.wait_until_ready()
        scenarios.reaches_a_goal(a, ARM, "tool0")
        scenarios.starts_at_rest(b, ARM)
        assert np.array_equal(positions(b, ARM), ready("arm7"))
        scenarios.swaps_solver(b, ARM, "tool0")
        assert a.parameters()["solver"] == "task_priority"


HEAD = f"/**:\n  ros__parameters:\n    urdf: {URDFS['arm7']}\n"
COMMA = chain(("revolute", "0,5 0 0", "0 0 1")).replace("\n", "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "    frame: tool_0\n", "Did you mean 'tool0'"),
        (HEAD + f"    frame: tip\n    robot_description: '{COMMA}'\n", "comma"),
        (HEAD + f"    frame: tool0\n    robot_description: {URDFS['snake']}\n", "not XML text"),
        (HEAD + "    frame: tool0\n    joints: [j1, 2]\n", "lists of one type"),
        (HEAD + "    frame: [\n", "line"),
    ],
    ids=["frame", "description", "path as text", "mixed list", "syntax"],
)
def test_a_wrong_start_gives_one_message(text, cause, tmp_path):
    (tmp_path / "arm.yaml").write_text(text)
    with Sandbox() as sandbox:
        node = sandbox.run(
            [
                sys.executable,
                "-m",
                "redundancy_ik.ros.node",
                "--ros-args",
                "--params-file",
                str(tmp_path / "arm.yaml"),
            ]
        )
        assert node.wait(60) == 1
        (line,) = node.log().splitlines()
    assert cause in line


def test_sources_in_the_working_folder_do_not_hide_the_package(tmp_path, monkeypatch):
    (tmp_path / "redundancy_ik").mkdir()
    (tmp_path / "redundancy_ik/__init__.py").write_text("raise ImportError('no kernel here')")
    monkeypatch.chdir(tmp_path)
    with running("arm7") as session:
        scenarios.starts_at_rest(session.client, ARM)
