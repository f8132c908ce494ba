"""What the process tests, the launch tests and the Gazebo run all do to a running node."""

from functools import partial

import numpy as np
from robots import pose_error
from std_msgs.msg import Float64MultiArray


class Commands(list):
    """Every command heard on a topic, from now on."""

    def __init__(self, client, topic="~/commands"):
        super().__init__()
        heard = client.subscribe(
            Float64MultiArray, topic, lambda m: self.append(np.array(m.data)), 10_000
        )
        self.publishers = partial(client.node.count_publishers, heard.topic_name)
        client.wait(lambda: self, f"a command on {topic}")

    def moving(self, speed=0.05):
        return np.abs(self[-1]).max() > speed


def positions(client, robot):
    client.wait(lambda: set(robot.joint_names) <= set(client.positions), "joint states")
    return np.array([client.positions[name] for name in robot.joint_names])


def nearby_pose(client, robot, frame, change=0.3):
    """A reachable pose: each joint turned by `change`, in alternating directions."""
    q = positions(client, robot)
    return robot.frame_pose(q + change * (-1.0) ** np.arange(len(q)), frame)


def wait_until_at(client, robot, frame, goal, tolerance=1e-3):
    """By the robot's own joint states, not by the node's word."""
    client.wait(
        lambda: (
            max(pose_error(robot.frame_pose(positions(client, robot), frame), goal)) < tolerance
        ),
        "the frame to arrive",
    )


def starts_at_rest(client, robot, topic="~/commands"):
    """Before its first goal, the node is up and commands zeros."""
    client.wait_until_ready()
    commands = Commands(client, topic)
    client.wait(lambda: len(commands) > 10, "commands")
    assert client.status["state"] == "waiting"
    assert np.array_equal(commands, np.zeros((len(commands), len(robot.joint_names))))


def reaches_a_goal(client, robot, frame, change=0.3, task="tool"):
    goal = nearby_pose(client, robot, frame, change)
    client.send_pose(task, goal)
    wait_until_at(client, robot, frame, goal)
    client.wait(lambda: client.status["state"] == "reached", "the status to say so")


def swaps_solver(client, robot, frame, solver="dls", change=-0.3, task="tool"):
    """The goal outlives a swap on the way to it."""
    goal = nearby_pose(client, robot, frame, change)
    client.send_pose(task, goal)
    client.set_parameters({"solver": solver})
    client.wait(lambda: client.status["solver"] == solver, "the new solver")
    wait_until_at(client, robot, frame, goal)
