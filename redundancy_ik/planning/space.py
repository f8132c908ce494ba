"""The joint positions that a robot may take."""

import math
from collections.abc import Sequence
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
        work: the postures tried, and their near pairs: a measure of work that needs no clock.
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
        self.work = 0
        self._clearance = None
        self.rows, self.depths = np.zeros((0, len(present.q))), np.zeros(0)
        self.rooms = np.zeros(0)
        if config["collision.enabled"] or self.constraints:
            settings = config.group("collision") if config["collision.enabled"] else None
            self._clearance = Clearance(self.kinematics, settings, _SIGHT, self.constraints)
            self.rooms = self._clearance.rooms
            self.rows, self.depths = self._clearance.near.rows, self._clearance.near.row_lower

    def start_at(self, q: ArrayLike) -> Array:
        """Begins a search there, with the uncommanded joints where they are. Returns it checked."""
        self.kinematics.move_like(self._present, q)
        if self._clearance:
            self._clearance.waive_margins()
        return self.kinematics.q.copy()

    def move(self, q: Array) -> int:
        """Goes to ``q``. Returns the number of ``rows``."""
        self.kinematics.update(q)
        count = self._clearance.look() if self._clearance else 0
        self.depths[:count] -= _SIGHT
        self.work += 1 + count
        return count

    def depth(self, q: Array, slack: float = 0.0) -> float:
        """How far the worst pair is inside its margin, in m, or may get by a joint motion of
        ``slack`` rad from ``q``. It is 0 if none is. A narrow range needs no slack."""
        if not (count := self.move(q)):
            return 0.0
        room = np.minimum(slack * np.linalg.norm(self.rows[:count], axis=1), _SIGHT)
        room[self.rooms[:count] < _NARROW] = 0.0
        return float((self.depths[:count] + room).max(initial=0.0))

    def is_pinched(self, q: Array) -> bool:
        """Whether ``q`` is outside a range that is too narrow to hit by chance, as a coupling."""
        count = self.move(q) if self.constraints else 0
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
