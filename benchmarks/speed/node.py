"""The node's delay over DDS at 1 kHz, against a node that only echoes."""

import sys
import time
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from sensor_msgs.msg import JointState
from tqdm import trange

from benchmarks.speed import robots, usage
from benchmarks.speed.driver import FINGER, JOINTS, PERIOD, Driver, Turn
from benchmarks.speed.messages import trajectory_message
from benchmarks.speed.report import TIME_COLUMNS, Report, number, percent, spread
from redundancy_ik import RedundancyIKError, Robot
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox

_STATES = 1500  # that count, in a turn
_ECHO, _POSE, _TRAJECTORY = "bare echo node", "ours, pose goal", "ours, trajectory"
_ARRIVED = 0.01  # m


class _Sample(NamedTuple):
    turn: Turn
    cpu: float  # share of a core
    megabytes: float


def run(report: Report) -> None:
    rounds = report.rounds(12)
    samples = _measure(rounds)
    report.text(
        "# The node at 1 kHz",
        "The Panda, with one pose task above a posture, over real DDS on loopback. One process "
        f"sends joint states to our node and to a bare rclpy node (`rclpy.spin`, same QoS) in "
        f"turn, {rounds} turns of {_STATES} states for each row. The arm follows our commands, and "
        f"ends each turn within {1e3 * _ARRIVED:g} mm of a new goal.",
        "A delay runs from just before a state is published to the receipt of its command by DDS. "
        "Commands carry no stamp, so one finger is commanded as an eighth joint: each state holds "
        "a serial number in that finger's position, and the command returns it. A state counts as "
        "answered only if a command was computed from that very state. Memory is the peak "
        "resident size, shared libraries included.",
    )
    delays = {name: np.concatenate([s.turn.delays for s in run]) for name, run in samples.items()}
    echo = spread(delays[_ECHO][np.isfinite(delays[_ECHO])])[0]
    figure, rows = Figure((7.0, 3.4), layout="constrained"), []
    axes = figure.subplots()
    for name, turns in samples.items():
        answered = np.isfinite(delays[name])
        median, high = spread(delays[name][answered])
        rate = len(answered) / sum(sample.turn.seconds for sample in turns)
        cpu, memory = np.mean([sample.cpu for sample in turns]), turns[-1].megabytes
        shares = percent(answered), percent(delays[name] < 1e6 * PERIOD)
        ratio = f"{number(median / echo)}×"
        rows.append((name, rate, *shares, median, high, ratio, f"{cpu:.0%}", memory))
        ordered = np.sort(delays[name][answered])
        axes.semilogx(ordered, 100.0 * np.arange(1, len(ordered) + 1) / len(answered), label=name)
        if name != _ECHO:
            report.at_least(f"{name}: the sender kept its rate", rate, 0.99 / PERIOD, " Hz")
            report.at_least(f"{name}: states answered", 100.0 * answered.mean(), 99.0, "%")
            report.at_most(f"{name}: median delay over the echo's", median / echo, 1.3)
    report.at_most("our memory", samples[_TRAJECTORY][-1].megabytes, 200.0, " MB")
    header = "", "states a second", "answered", "within 1 ms", *TIME_COLUMNS, "delay over echo"
    report.table((*header, "CPU, of a core", "memory (MB)"), rows)
    axes.set(xlabel="delay from state to command (µs)", ylabel="states answered by then (%)")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set(major_formatter="{x:,.0f}", minor_formatter=NullFormatter())
    axes.legend(loc="lower right")
    axes.grid(alpha=0.3, which="both")
    report.plot(figure, "The share of states answered within a delay")


def _measure(rounds: int) -> dict[str, list[_Sample]]:
    urdf, samples = robots.example(robots.PANDA), defaultdict(list)
    tool = partial(Robot.from_urdf(urdf, robots.PANDA_JOINTS).frame_pose, frame=robots.PANDA_TOOL)
    home, away = tool(robots.PANDA_READY), tool(robots.PANDA_READY + 0.2)
    parameters = {
        "urdf": urdf,
        "joints": JOINTS,
        "tasks": ["tool", "rest"],
        "task.tool": {"type": "pose", "frame": robots.PANDA_TOOL},
        "task.rest": {"type": "posture", "gain": 1.0},
    }
    with Sandbox() as sandbox, Client() as client:
        pid = sandbox.start("node", parameters, ["-r", "joint_states:=~/joint_states"]).pid
        echo_pid = sandbox.run([sys.executable, "-m", "benchmarks.speed.echo"]).pid
        ours, echo = Driver(client, "redundancy_ik", False), Driver(client, "echo", True)

        def keep_up(driver: Driver) -> None:
            sandbox.check()
            driver.send()
            time.sleep(PERIOD)

        client.check = partial(keep_up, echo)
        client.wait(lambda: echo.connected, "the echo node")
        client.check = partial(keep_up, ours)
        client.wait_until_ready()
        client.send("rest", "joints", JointState(position=[*robots.PANDA_READY, FINGER]))
        path = [pin.SE3.Interpolate(away, home, share) for share in np.linspace(0.05, 1.0, 20)]
        for _ in trange(rounds, desc="node", unit="round", leave=False):
            samples[_ECHO].append(_sample(echo, echo_pid))
            for name, goal in ((_POSE, away), (_TRAJECTORY, home)):
                ours.turn(0)  # it has stopped for want of states, and a goal needs a fresh one
                if name == _POSE:
                    client.send_pose("tool", goal)
                else:  # it lasts for all the states that count
                    seconds = 0.35 + PERIOD * _STATES
                    client.send("tool", "trajectory", trajectory_message(path, seconds))
                samples[name].append(_sample(ours, pid))
                distance = np.linalg.norm(tool(ours.q).translation - goal.translation)
                if not distance < _ARRIVED:
                    raise RedundancyIKError(f"{name}: the arm ended {distance:.3f} m from its goal")
    return samples


def _sample(driver: Driver, pid: int) -> _Sample:
    started, cpu = time.monotonic(), usage.cpu_seconds(pid)
    turn = driver.turn(_STATES)
    share = (usage.cpu_seconds(pid) - cpu) / (time.monotonic() - started)
    return _Sample(turn, share, usage.megabytes(pid, peak=True))
