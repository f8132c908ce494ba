"""Collects joint positions from messages that may be shuffled, partial or faulty."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import LARGEST
from redundancy_ik.model.robot import Robot


class JointStates:
    """The newest position of each joint, and when it arrived. Stamps are not trusted.

    Attributes:
        positions: the commanded joints, then the uncommanded ones.
        oldest: when the stalest commanded joint was last heard of.
    """

    def __init__(self, robot: Robot, positions: np.ndarray) -> None:
        self._names = robot.joint_names
        self._place = {name: i for i, name in enumerate(self._names + robot.uncommanded_names)}
        self.positions = positions
        self.q = positions[: len(self._names)]
        self._heard = np.full(len(positions), -math.inf)
        self.oldest = -math.inf
        self._layout: Sequence[str] = ()
        self._sources = self._places = np.zeros(0, dtype=int)
        self._commanded = 0

    def receive(self, message: Any, now: float) -> bool:
        """Returns whether the message had news of a commanded joint."""
        names, values = message.name, message.position
        if len(values) != len(names):
            return False
        if not math.hypot(*values) < LARGEST:
            names = [
                name if abs(v) < LARGEST else "" for name, v in zip(names, values, strict=True)
            ]
        if names != self._layout:
            found = {self._place[name]: i for i, name in enumerate(names) if name in self._place}
            self._places, self._sources = np.array([[*found], [*found.values()]], dtype=int)
            self._layout, self._commanded = names, sum(i < len(self.q) for i in found)
        self.positions[self._places] = np.frombuffer(values)[self._sources]
        self._heard[self._places] = now
        whole = self._commanded == len(self.q)
        self.oldest = now if whole else self._heard[: len(self.q)].min()
        return self._commanded > 0

    def missing(self, since: float) -> list[str]:
        return [name for name, at in zip(self._names, self._heard, strict=False) if at <= since]

    def shift(self, seconds: float) -> None:
        """Follows a jump of the clock."""
        self._heard += seconds
        self.oldest += seconds
