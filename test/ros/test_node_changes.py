"""Solvers and tasks change on the running node, and the bounds hold."""

from contextlib import contextmanager

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped
from nodes import running
from rclpy.node import Node
from robots import robot, shifted
from scenarios import Commands, nearby_pose, positions, wait_until_at
from std_msgs.msg import Float64MultiArray

from redundancy_ik.ros.conversions import point_message
from redundancy_ik.settings.classes import solver_types

HAND = "panda_hand_tcp"
ACCELERATION = 3.0  # low, so that a jump would stand out


@pytest.fixture
def client():
    names = robot("panda").joint_names
    limits = {f"joint_limits.{name}.max_acceleration": ACCELERATION for name in names}
    with running("panda", limits) as session:
        session.client.wait_until_ready()
        yield session.client


@contextmanager
def within_bounds(client):
    """Judges by when each command was sent. A step's clock is read after the command before it
    was sent, so no step can be longer than the time across two commands."""
    recorder = Node("recorder", context=client.node.context)
    record = recorder.create_subscription(
        Float64MultiArray, "/redundancy_ik/commands", print, 100_000
    )
    client.wait(lambda: record.handle.take_message(Float64MultiArray, False), "the recorder")
    yield Commands(client)
    taken = list(iter(lambda: record.handle.take_message(Float64MultiArray, False), None))
    recorder.destroy_node()
    commands = np.array([message.data for message, _ in taken])
    times = 1e-9 * np.array(
        [info["source_timestamp"] - taken[0][1]["source_timestamp"] for _, info in taken]
    )
    new = np.r_[True, np.diff(commands, axis=0).any(axis=1)]  # without repeats
    commands, allowed = commands[new], ACCELERATION * (times[new][2:] - times[new][:-2])
    assert np.all(np.abs(commands) <= robot("panda").max_velocity + 1e-9)
    assert np.all(np.abs(np.diff(commands[1:], axis=0)).max(axis=1) <= allowed + 1e-4)
    assert np.abs(commands).max() > 3.0 * np.median(allowed)  # so a stop or a restart would show


def test_a_solver_swap_and_a_new_task_list_cause_no_jump(client):
    panda = robot("panda")
    with within_bounds(client) as commands:
        goal = nearby_pose(client, panda, HAND, 0.6)
        client.send_pose("tool", goal)
        client.wait(lambda: commands.moving(0.3), "motion")
        client.set_parameters({"solver": "nakamura"})
        elbow = {"type": "position", "frame": "panda_link4", "axes": "z"}
        client.set_parameters({"tasks": ["tool", "elbow", "rest"], "task.elbow": elbow})
        wait_until_at(client, panda, HAND, goal)
    assert list(client.tasks) == ["tool", "elbow", "rest"]

    def height():
        return panda.frame_pose(positions(client, panda), "panda_link4").translation[2]

    wanted = height() - 0.02
    client.send("elbow", "point", PointStamped(point=point_message([0, 0, wanted])))
    client.wait(lambda: abs(height() - wanted) < 1e-3, "the elbow")


def test_bounds_hold_through_every_solver(client):
    panda, seen = robot("panda"), []
    start = panda.frame_pose(positions(client, panda), HAND)
    with within_bounds(client) as commands:
        client.check = lambda: seen.append([client.positions[name] for name in panda.joint_names])
        for index, solver in enumerate(solver_types()):
            client.send_pose("tool", shifted(start, 0.1, 0.3 * (-1) ** (index // 2), 0.0))
            client.set_parameters({"solver": solver})
            client.wait(lambda s=solver: client.status["solver"] == s, solver)
            until = len(commands) + 50
            client.wait(lambda n=until: len(commands) > n, "more commands")
    assert np.all((panda.min_position < seen) & (seen < panda.max_position))
