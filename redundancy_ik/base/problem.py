"""The arrays of one step: what tasks and constraints write, and what solvers read."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array


class Rows(NamedTuple):
    """A block of task rows. All but ``error`` are already multiplied by ``weights``."""

    jacobian: Array
    error: Array
    feedback: Array  # gain * error, capped
    reference: Array  # feed-forward + feedback: the velocity that the task asks for
    weights: Array

    @classmethod
    def zeros(cls, rows: int, joints: int) -> "Rows":
        vectors = np.zeros((3, rows))
        return cls(np.zeros((rows, joints)), vectors[0], vectors[1], vectors[2], np.ones(rows))

    def part(self, rows: slice) -> "Rows":
        """A view of some rows."""
        return Rows(*(array[rows] for array in self))


class Level(NamedTuple):
    """The rows of one priority, as in ``Rows``."""

    jacobian: Array
    error: Array
    feedback: Array
    reference: Array
    weights: Array
    scales: Array  # the size of each row's entries far from singularities, for `auto` damping


class Model(NamedTuple):
    """What some methods need beyond the present rows."""

    at: Callable[[Array], "Problem"]  # the levels and z at another q; valid until the next call
    mass_matrix: Callable[[], Array]
    bias_torque: Callable[[Array], Array]  # Coriolis and gravity, at a joint velocity


class Motion(NamedTuple):
    """What the bounds know of the robot beside its position, with a base's part in its own axes.
    It outlives parameter changes."""

    velocity: Array  # the command in force. In a step, only the safety filter's commit writes it
    acceleration: Array  # of that command
    heading: Array  # the velocity that it settles to; see JointLimits
    braking: Array  # what a step of braking would ask for
    # 3 x n. The robot may also be at q plus either of the first two rows. The third takes back what
    # is in flight, which the joints' limits allow for by the reaction time.
    deviations: Array
    times: Array  # how long a command may stay in force, if longer than its step; and to stop

    @classmethod
    def at_rest(cls, joints: int) -> "Motion":
        velocity, acceleration, heading, braking = np.zeros((4, joints))
        return cls(velocity, acceleration, heading, braking, np.zeros((3, joints)), np.zeros(2))


class Pace(IntEnum):
    """The rows of ``Problem.pace``, which have one number a joint."""

    CHANGE = 0  # the change of velocity that the acceleration limit allows
    COAST = 1  # the change if the acceleration stays as it is
    SWERVE = 2  # how far the jerk limit allows the change to be from that
    STOP = 3  # 1 or -1 where the upper or lower position limit holds the joint back


class Curved(NamedTuple):
    """The rows that curvature adds to the levels. See ``control/curvature.py``."""

    capacities: list[int]  # for each level
    rows: Array
    reference: Array
    levels: Array  # for each: how many of its rows are in use, and their weight from 0 to 1


class Problem:
    """One step's input to a solver. The arrays are refilled in place; solvers only read them.

    Args:
        sizes: the number of rows in each level.
        joints: their number.
        row_capacity: the most ``rows``.

    Attributes:
        levels: highest priority first. A row of zeros asks for nothing.
        stacked: all levels as one, with each level in one of ``spans``.
        z: the null-space vector. ``has_z`` says whether any task feeds it.
        joint_names, q: the joints and their positions.
        velocity: the last command.
        dt: the step's length, in s.
        lower, upper: the joint velocities allowed in this step.
        rows, row_lower: further bounds; ``rows @ v >= row_lower`` for the first ``row_count``.
        max_velocity, max_acceleration: the joints' limits. A locked joint has no speed.
        model: see ``Model``.
    """

    model: Model

    def __init__(self, sizes: Sequence[int], joints: int, row_capacity: int = 0) -> None:
        self.stacked = Level(*Rows.zeros(sum(sizes), joints), np.ones(sum(sizes)))
        self.spans = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
        self.levels = [Level(*(array[span] for array in self.stacked)) for span in self.spans]
        self.curved: Curved | None = None  # internal
        self.one_sided = np.zeros(sum(sizes))  # internal: 1 on the rows that are J v >= reference
        self.tied: list[int] = []  # internal: levels of positions whose orientations are the next
        self.joint_scales: Array | None = None  # internal: see solvers/weighting.py
        self.z = np.zeros(joints)
        self.has_z = False
        self.joint_names: list[str] = []
        self.q = np.zeros(joints)
        self.velocity = np.zeros(joints)
        self.answer = np.zeros(joints)  # internal: what the solver gave, within the bounds
        self.dt = 1e-3
        self.lower = np.full(joints, -np.inf)
        self.upper = np.full(joints, np.inf)
        self.rows = np.zeros((row_capacity, joints))
        self.row_lower = np.zeros(row_capacity)
        self.row_floor = np.full(row_capacity, 1e29)  # internal: ranks above row_lower, if less
        self.rows_in_use = np.zeros(1)  # internal: row_count, where the kernel can get at it
        self.pace = np.zeros((len(Pace), joints))  # internal
        self.pace[[Pace.CHANGE, Pace.SWERVE]] = np.inf
        self.max_velocity = np.full(joints, np.inf)
        self.max_acceleration = np.full(joints, np.inf)
        self.max_jerk = np.full(joints, np.inf)  # internal: the safety filter's alone

    @property
    def row_count(self) -> int:
        """How many of ``rows`` are in use."""
        return int(self.rows_in_use.item())

    @row_count.setter
    def row_count(self, count: int) -> None:
        self.rows_in_use[0] = count

    def share_bounds(self, other: "Problem") -> None:
        """Internal. Takes the other's arrays for the last command, the bounds and the answer."""
        self.velocity, self.lower, self.upper = other.velocity, other.lower, other.upper
        self.rows, self.row_lower, self.rows_in_use = other.rows, other.row_lower, other.rows_in_use
        self.max_velocity, self.max_acceleration = other.max_velocity, other.max_acceleration
        self.answer, self.row_floor, self.pace = other.answer, other.row_floor, other.pace
