"""Collects joint positions from messages that may be shuffled, partial or faulty."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import LARGEST, Array
from redundancy_ik.loop.credibility import SLACK, Credibility
from redundancy_ik.loop.turns import Turns
from redundancy_ik.model.robot import Robot

Joints = NDArray[np.intp] | slice
"""An index of some commanded joints."""

_JUMP = 1.0  # rad: a reading that is nearer to the last position is on the same turn

# Where a message's values go and come from: those of commanded joints, then the others.
_Layout = tuple[Joints, NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]


class JointStates:
    """The newest position of each joint, and when it arrived. Stamps are not trusted.

    Uncommanded joints go straight into ``positions``, which has the commanded ones first.

    Attributes:
        q: the commanded joints, with their turns counted where the driver wraps them.
        oldest: when the stalest commanded joint was last heard of.
        credibility: which messages are believed. The others count as lost.
    """

    def __init__(self, robot: Robot, positions: Array) -> None:
        self._names = robot.joint_names
        self._place = {name: i for i, name in enumerate(self._names + robot.uncommanded_names)}
        self.q = positions[: len(self._names)].copy()
        self._positions = positions
        self._heard = np.full(len(self.q), -math.inf)
        self.oldest = -math.inf
        self._turns, scale = Turns(robot), joint_scale(robot)
        self.credibility, self._slack = Credibility(robot, scale), SLACK * scale.min()
        self._layouts: dict[tuple[str, ...], _Layout] = {}

    def receive(self, now: float, names: Sequence[str], array: Array) -> Joints | None:
        """Returns the commanded joints that the message had news of, if any."""
        if array.shape != (len(names),):
            return None
        if not math.hypot(*array.tolist()) < LARGEST:
            names = [n if abs(v) < LARGEST else "" for n, v in zip(names, array, strict=True)]
        key = tuple(names)
        joints, sources, others, other_sources = self._layouts.get(key) or self._lay_out(key)
        q, last = array[sources], self.q[joints]
        change = math.dist(q.tolist(), last.tolist())
        if self.oldest == -math.inf or change > _JUMP:
            q = self._turns.unwrap(joints, q, last, now - self._heard[joints])
        if change > self._slack:
            (whole := self.q.copy())[joints] = q
            if not self.credibility.believes(now, whole, self.q, now - self._heard):
                return None
        elif len(sources):
            self.credibility.confirm(now)
        if len(others):
            self._positions[others] = array[other_sources]
        if not len(sources):
            return None
        self.q[joints], self._heard[joints] = q, now
        self.oldest = now if len(sources) == len(self.q) else float(self._heard.min())
        return joints

    def missing(self, since: float) -> list[str]:
        return [name for name, at in zip(self._names, self._heard, strict=True) if at <= since]

    def _lay_out(self, names: tuple[str, ...]) -> _Layout:
        if len(self._layouts) > 16:  # a few publishers, not one that shuffles every message
            self._layouts.clear()
        found = {self._place[name]: i for i, name in enumerate(names) if name in self._place}
        places, sources = np.array(sorted(found.items()), dtype=int).reshape(-1, 2).T
        ours = places < len(self.q)
        joints = slice(None) if ours.sum() == len(self.q) else places[ours]
        self._layouts[names] = joints, sources[ours], places[~ours], sources[~ours]
        return self._layouts[names]


def joint_scale(robot: Robot) -> Array:
    """What counts as a radian of each joint, for thresholds: a quarter metre of one that slides."""
    types = [robot.description.joints[name].type for name in robot.joint_names]
    return np.array([0.25 if kind == "prismatic" else 1.0 for kind in types])
