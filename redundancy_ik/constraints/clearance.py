"""Whether a posture keeps the constraints' margins, for searches."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.constraints.collision import watch_of
from redundancy_ik.constraints.proximity import Proximity, depth_slot
from redundancy_ik.model.kinematics import Kinematics

# As in contacts.c: a pair within this share of its margin is inside it. With a margin waiver, it
# keeps this many m, and what this many rad of the joints are worth.
_INSIDE, _LEAST_GAP, _LEVER = 0.95, 0.002, 0.5
_PAIRS = 96  # the deepest: one is enough to reject a posture
_ROUNDING = 1e-6  # so that a bound whose min is its max can be kept


class Clearance:
    """Judges the joint positions that ``kinematics`` has at the time, among its obstacles.

    Args:
        settings: the ``collision`` parameters; None for no collision checks.
        extra: m to keep beyond each margin.
        constraints: any others.

    Attributes:
        proximity: for the collisions, if they count.
        near: has the rows of the last look.
        rooms: for each of those, how far outside its margin it can get before the opposite bound
            stops it. That is half the width of a range, so about 0 for a coupling.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        settings: Mapping[str, Any] | None,
        extra: float = 0.0,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        self._kinematics, self._constraints = kinematics, constraints
        self._extra, self._waived = extra, set[tuple[int, ...]]()
        capacity = _PAIRS * bool(settings) + sum(other.size for other in constraints)
        self.near, self.proximity = Problem([], len(kinematics.q), capacity), None
        self.rooms = np.full(capacity, np.inf)
        if settings:
            watch = watch_of(kinematics.robot, settings, extra)[0]
            self.proximity = Proximity(kinematics, depth_slot(self.near), watch, _PAIRS)

    def waive_margins(self) -> None:
        """Takes the present posture for the start. As for ``Collisions``, a pair that starts inside
        its margin and can hardly be moved, like a shoulder above its table, need not leave it."""
        if proximity := self.proximity:
            proximity.forget()
            proximity.update()
            bodies, distances = proximity.distances()
            depths = self.near.row_lower[: len(distances)]
            is_inside = distances <= _INSIDE * (distances + depths - self._extra)
            is_fixed = self._attainable(len(distances)) - distances < depths
            self._waived = set(map(tuple, bodies[is_inside & is_fixed].tolist()))

    def look(self, collisions: bool = True) -> int:
        """Refills ``near``, and returns its row count."""
        near, count = self.near, 0
        proximity = self.proximity if collisions else None
        if proximity and (count := proximity.update()) and self._waived:
            bodies, distances = proximity.distances()
            where = [pair in self._waived for pair in map(tuple, bodies.tolist())]
            depths = near.row_lower[:count]
            np.minimum(depths, self._attainable(count) - distances, out=depths, where=where)
        if self._constraints:
            self.rooms[:count] = np.inf
        for constraint in self._constraints:
            rows, distances = constraint.checked_distances(self._kinematics)
            margin = constraint.settings["margin"] - _ROUNDING
            depths = np.nan_to_num(margin + self._extra - distances, nan=1.0)
            span = slice(count, count := count + len(found := np.flatnonzero(depths >= 0.0)))
            near.rows[span], near.row_lower[span] = rows[found], depths[found]
            if len(found):
                self.rooms[span] = rooms(rows, depths - self._extra, found)
        return count

    def is_clear(self) -> bool:
        return not (self.near.row_lower[: self.look()] >= 0.0).any()

    def rows(self) -> tuple[Array, Array]:
        """For each distance that is too short: its gradient, and by how much, in m."""
        near = np.flatnonzero(self.near.row_lower[: self.look()] >= 0.0)
        return self.near.rows[near], self.near.row_lower[near]

    def _attainable(self, count: int) -> Array:
        return self._extra + _LEAST_GAP + _LEVER * np.abs(self.near.rows[:count]).sum(axis=1)


def rooms(rows: Array, depths: Array, chosen: Any = slice(None)) -> Array:
    """Half the width of the range that each chosen row makes with an opposite one, if any."""
    is_opposite = (rows[chosen, None] == -rows).all(axis=2) & rows.any(axis=1)
    halves = -0.5 * (depths[chosen, None] + depths)
    return halves.min(axis=1, where=is_opposite, initial=np.inf).clip(0.0)


def ignored_turns(kinematics: Kinematics, constraints: Sequence[Constraint]) -> NDArray[np.bool_]:
    """The joints whose whole turns change none of these constraints. A sum of joints minds them."""
    start, n = kinematics.q.copy(), len(kinematics.q)
    is_ignored = np.ones(n, dtype=bool)
    for constraint in constraints:
        distances = []
        for turn in math.tau * np.eye(n + 1, n):
            kinematics.update(start + turn)
            distances.append(constraint.checked_distances(kinematics)[1])
        is_ignored &= np.isclose(distances[:-1], distances[-1], equal_nan=True).all(axis=1)
    kinematics.update(start)
    return is_ignored
