"""What the tests of motion share: several arms, and a human hand's path."""

import numpy as np
import pinocchio as pin
from robots import config, ready, robot

from redundancy_ik import Controller

ARMS = ["panda", "ur5", "arm7"]


def tip(name):
    return config(name)["task.tool.frame"]


def tool(name, q):
    return robot(name).frame_pose(q, tip(name))


def framed(name, changes=None):
    """The stack that `frame` gives."""
    return Controller.from_parameters(robot(name), {"frame": tip(name)} | (changes or {}))


def hand(name, time):
    """From the ready pose, eased in over the first second."""
    ease = 0.5 - 0.5 * np.cos(np.pi * min(time, 1.0))
    waves = np.sin(np.array([2.1, 2.6, 3.3]) * time + (0.0, 0.0, 1.0))
    shift = 0.9 * (np.array([0.08, 0.0, -0.1]) + (0.08, 0.16, 0.08) * waves)
    turn = (0.3, 0.3, 0.4) * np.sin(np.array([1.7, 2.3, 1.3]) * time)
    start = _STARTS.get(name) or _STARTS.setdefault(name, tool(name, ready(name)))
    return pin.SE3(pin.exp3(ease * turn) @ start.rotation, start.translation + ease * shift)


_STARTS = {}


def hand_twist(name, time):
    before, after = hand(name, time), hand(name, time + 1e-5)
    turn = pin.log3(after.rotation @ before.rotation.T)
    return np.r_[after.translation - before.translation, turn] / 1e-5


def away(random, length):
    direction = random.normal(size=3)
    return length * direction / np.linalg.norm(direction)


def sender(send, rate, random, unevenness=0.0, until=np.inf):
    due = [0.0]

    def each(time):
        if due[0] - 1e-9 <= time <= until:
            due[0] += (1.0 + unevenness * random.uniform(-1.0, 1.0)) / rate
            send(time)

    return each
