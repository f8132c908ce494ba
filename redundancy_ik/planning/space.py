"""The joint positions that a robot may take."""

import math
from collections.abc import Generator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.constraints.clearance import Clearance
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.settings.settings import Settings

_SIGHT = 0.01  # m: a pair has a row from this far outside its margin, so that steps stop short
_NARROW = 2.0 * _SIGHT  # m or rad: a range with less room to each side has no slack to give
_DISTANCES = 32  # of two pieces, in a unit of work
_SLICE = 800  # and in one call of the kernel
_DRAWS = 512


class JointSpace:
    """A second copy of the robot's kinematics, among the same obstacles, to try postures on.

    Args:
        constraints: in place of those in ``config``.

    Attributes:
        outer, inner: 2 x n: the position limits, and the same less ``limits.margin``.
        rows, depths: after ``move``, the gradient of each near pair's distance, and how far the
            pair is inside its margin, in m.
        rooms: for each of those rows; see ``Clearance``.
        work: a measure of the work done that needs no clock. A unit takes about 10 µs.
        slowness: each joint's time for a radian, at its speed limit; 0 if it is locked.
    """

    def __init__(
        self,
        present: Kinematics,
        config: Settings,
        limits: JointLimits,
        constraints: Sequence[Constraint] | None = None,
    ) -> None:
        self.constraints = config.constraints if constraints is None else constraints
        self._present, self.limits = present, limits
        self.kinematics = present.twin()
        self.kinematics.limits = limits
        self.outer, self.inner = np.array([limits.min_position, limits.max_position]), limits.inner
        self.work, speeds = 0.0, limits.rates[0]
        self.slowness = np.divide(1.0, speeds, out=np.zeros_like(speeds), where=speeds > 0.0)
        self._clearance = self._proximity = None
        self.rows, self.depths = np.zeros((0, len(present.q))), np.zeros(0)
        self.rooms = np.zeros(0)
        if config["collision.enabled"] or self.constraints:
            settings = config.group("collision") if config["collision.enabled"] else None
            self._clearance = Clearance(self.kinematics, settings, _SIGHT, self.constraints)
            self.rooms, self._proximity = self._clearance.rooms, self._clearance.proximity
            self.rows, self.depths = self._clearance.near.rows, self._clearance.near.row_lower

    def start_at(self, q: ArrayLike) -> Array:
        """Begins a search there, with the uncommanded joints where they are. Returns it checked."""
        self.kinematics.move_like(self._present, q)
        if self._clearance:
            self._clearance.waive_margins()
        return self.kinematics.q.copy()

    def move(self, q: Array, collisions: bool = True) -> int:
        """Goes to ``q``. Returns the number of ``rows``."""
        self.kinematics.update(q)
        count = self._clearance.look(collisions) if self._clearance else 0
        self.depths[:count] -= _SIGHT
        self.work += 1 + count + self._effort()
        return count

    def depth(self, q: Array, slack: float = 0.0, collisions: bool = True) -> float:
        """How far the worst pair is inside its margin, in m, or may get by a joint motion of
        ``slack`` rad from ``q``. It is 0 if none is. A narrow range needs no slack."""
        if not (count := self.move(q, collisions)):
            return 0.0
        room = np.minimum(slack * np.linalg.norm(self.rows[:count], axis=1), _SIGHT)
        room[self.rooms[:count] < _NARROW] = 0.0
        return float((self.depths[:count] + room).max(initial=0.0))

    def set_ends(self, postures: Array) -> None:
        """For ``sweep``: where routes begin and end."""
        if self._proximity:
            self._proximity.set_ends(postures)
            self.work += 1 + self._effort()

    def sweep(self, q: Array, end: Array, slack: float) -> Generator[None, None, float]:
        """The share of this line on which all pairs of bodies keep their margin and ``slack`` m. A
        pair that has less at an end of the route need keep only most of that."""
        share, is_blocked = 0.0 if self._proximity else 1.0, False
        self.work += 1
        yield
        while self._proximity and share < 1.0 and not is_blocked:
            share, is_blocked = self._proximity.sweep(q, end, share, _SIGHT, slack, _SLICE)
            self.work += self._effort()
            yield
        return share

    def probe(self, q: Array, end: Array, slack: float) -> bool:
        """The same at a few postures of the line. Most that are not clear fail this sooner."""
        is_clear = not self._proximity or self._proximity.probe(q, end, _SIGHT, slack)
        self.work += 0.5 + self._effort()
        return is_clear

    def is_clear(self, q: Array, end: Array, slack: float) -> Generator[None, None, bool]:
        return self.probe(q, end, slack) and (yield from self.sweep(q, end, slack)) == 1.0

    def _effort(self) -> float:
        return self._proximity.take_effort() / _DISTANCES if self._proximity else 0.0

    def is_pinched(self, q: Array) -> bool:
        """Whether ``q`` is outside a range that is too narrow to hit by chance, as a coupling."""
        count = self.move(q, False) if self.constraints else 0
        return bool(count and np.any((self.depths[:count] > 0.0) & (self.rooms[:count] < _NARROW)))

    def around(self, q: Array) -> tuple[Array, Array]:
        """The box to draw postures from: the ranges, with at most one whole turn of each joint."""
        lower, upper = self.inner
        low = np.maximum(lower, np.minimum(q - math.pi, upper - math.tau))
        return low, np.minimum(upper, low + math.tau)

    @cached_property
    def draws(self) -> Array:
        """Points of the unit box, the same every time."""
        return np.random.default_rng(0).random((_DRAWS, self.rows.shape[1]))
