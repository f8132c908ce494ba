"""Cubic pieces in a pose or in joints, as a table that the kernel evaluates.

A point is a pose's 16 numbers, or one number a joint. A change or a rate has parts: a pose's shift
and turn (2 x 3, along the base's axes), or the joints (n x 1).
"""

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise
from typing import Protocol

import numpy as np
import pinocchio as pin

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array

SPARE_PIECES = 8  # in front of a table, for the way from where the robot is


class Column(IntEnum):
    BEGINS = 0
    KNOT = 1
    LONGEST = 2  # the most time between two looks ahead
    POINT = 3  # where the piece begins. Its coefficients of t, t² and t³ follow


class Knot(IntEnum):
    """How a piece begins."""

    SMOOTH = 0
    BEND = 1  # looking ahead must not step over it
    CORNER = 2  # the rate jumps, so the robot has to stop


class PathState(IntEnum):
    TIME = 0
    IS_NEW = 1  # the clock's next step does not move it on
    IS_KEPT = 2
    LAG = 3
    OFF = 4
    DEVIATION = 5


class Space(Protocol):
    """What a path runs in.

    Attributes:
        columns: the joints' places in the target; None for a pose.
        shape: of a change.
    """

    columns: list[int] | None
    shape: tuple[int, int]

    def change(self, to: Array, start: Array) -> Array:
        """From one point to another."""

    def changed(self, point: Array, change: Array) -> Array:
        """The inverse."""

    def end_rate(self, rate: Array, change: Array) -> Array:
        """A rate at the end of a piece, as the derivative of the piece's change."""


class Poses:
    columns: list[int] | None = None
    shape = 2, 3

    def change(self, to: Array, start: Array) -> Array:
        to, start = to.reshape(4, 4), start.reshape(4, 4)
        return np.array([to[:3, 3] - start[:3, 3], pin.log3(to[:3, :3] @ start[:3, :3].T)])

    def changed(self, point: Array, change: Array) -> Array:
        pose = point.reshape(4, 4).copy()
        pose[:3, :3], pose[:3, 3] = pin.exp3(change[1]) @ pose[:3, :3], pose[:3, 3] + change[0]
        return pose.ravel()

    def end_rate(self, rate: Array, change: Array) -> Array:
        return np.array([rate[0], rate[1] @ pin.Jlog3(pin.exp3(change[1]))])


class Joints:
    """Those that ``wraps`` marks go the short way from point to point."""

    def __init__(self, columns: Sequence[int], wraps: Array) -> None:
        self.columns: list[int] | None = list(columns)
        self.shape, self._wraps = (len(columns), 1), wraps

    def change(self, to: Array, start: Array) -> Array:
        change = to - start
        return (change - self._wraps * 2.0 * np.pi * np.round(change / (2.0 * np.pi)))[:, None]

    def changed(self, point: Array, change: Array) -> Array:
        return point + change[:, 0]

    def end_rate(self, rate: Array, change: Array) -> Array:
        return rate

    def unwrapped(self, points: Array) -> Array:
        """So that they have no jump."""
        return np.where(self._wraps, np.unwrap(points, axis=0), points)


def changes_between(space: Space, points: Array) -> Array:
    changes = [space.change(to, start) for start, to in pairwise(points)]
    return np.reshape(changes, (-1, *space.shape))


def pieces(
    space: Space, times: Array, points: Array, changes: Array, starts: Array, ends: Array
) -> Array:
    """The table of a cubic Hermite curve, with these rates at the start and the end of each piece.
    Its last row is the end, where it stays."""
    h = np.diff(times).reshape(-1, 1, 1)
    slopes, ends = changes / h, np.reshape(list(map(space.end_rate, ends, changes)), changes.shape)
    powers = starts, (3 * slopes - 2 * starts - ends) / h, (starts + ends - 2 * slopes) / h**2
    first = Column.POINT + points.shape[1]
    table = np.zeros((len(times), first + 3 * space.shape[0] * space.shape[1]))
    table[:, Column.BEGINS], table[:, Column.LONGEST] = times, np.inf
    table[:, Column.POINT : first] = points
    table[:-1, first:] = np.stack(powers, axis=1).reshape(len(h), table.shape[1] - first)
    return table


class Curve:
    """A table whose beginning can be replaced in a time that does not depend on its length.

    Attributes:
        fade: when a change fades and for how long, then that change and its rate. It is added to
            the curve, and ends along a cubic.
    """

    def __init__(self, space: Space, table: Array) -> None:
        self.space, self._first = space, SPARE_PIECES
        self._rows = np.vstack([np.zeros((SPARE_PIECES, table.shape[1])), table])
        self.fade = np.zeros(2 + 2 * space.shape[0] * space.shape[1])

    @property
    def table(self) -> Array:
        return self._rows[self._first :]

    @property
    def end(self) -> float:
        end = self._rows.item(-1, Column.BEGINS)
        return max(end, self.fade[0] + self.fade[1]) if self.fade[1] else end

    def begin_with(self, head: Array, replaced: int) -> None:
        """Puts these pieces in place of so many."""
        self._first += replaced - len(head)
        self.table[: len(head)] = head

    def bind(self, target: Array, velocity: Array, state: Array) -> kernel.Curve:
        return kernel.Curve(self.table, self.space.columns, self.fade, target, velocity, state)

    def at(self, time: float) -> tuple[Array, Array]:
        """The point and the rate. Outside its times, it rests at the nearest point."""
        shape, is_pose = self.space.shape, self.space.columns is None
        point, rate = np.zeros((4, 4) if is_pose else shape[0]), np.zeros(shape[0] * shape[1])
        columns, state = None if is_pose else range(shape[0]), np.zeros(len(PathState))
        kernel.Curve(self.table, columns, self.fade, point, rate, state).aim(time)
        return point.ravel(), rate.reshape(shape)
