"""Distances between near bodies, as rows on the joint velocity."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Pace, Problem
from redundancy_ik.model.geometry.bodies import Body
from redundancy_ik.model.geometry.obstacles import BODY_COLUMNS, ORIGIN, ROTATION
from redundancy_ik.model.kinematics import Kinematics, Limits

# Columns of the kernel's notes on the rows.
_BODIES, _SAMPLE, _DISTANCE, _ON_A, _ON_B = slice(0, 2), 2, 3, slice(4, 7), slice(7, 10)


class Contact(NamedTuple):
    """The nearest points of two bodies, in the root frame. The distance is signed."""

    names: tuple[str, str]
    distance: float
    points: tuple[Array, Array]


class Watch(NamedTuple):
    """What to keep apart. Bodies are given by their index."""

    bodies: Sequence[Body]
    pairs: Mapping[tuple[int, int], float]  # with the margin of each
    exposed: Sequence[int] = ()  # to obstacles
    margin: float = 0.0  # from obstacles


class Dampers(NamedTuple):
    """What velocity dampers need to know."""

    motion: Motion
    limits: Limits
    reaction_time: float


class Proximity:
    """Fills ``problem.rows`` with the gradients of the distances that matter in this step.

    With ``dampers``, ``row_lower`` gets each row's velocity damper, and a pair may have several.
    Without, each pair that is inside its margin has one row, and ``row_lower`` says how far.
    """

    def __init__(
        self, kinematics: Kinematics, problem: Problem, watch: Watch, dampers: Dampers | None = None
    ) -> None:
        self.watch, self._problem, self._obstacles = watch, problem, kinematics.obstacles
        self._notes = np.zeros((len(problem.rows), _ON_B.stop))
        bodies, pairs = watch.bodies, watch.pairs
        table = np.zeros((len(bodies), BODY_COLUMNS))
        for row, body in zip(table, bodies, strict=True):
            row[ROTATION], row[ORIGIN] = body.offset.rotation.ravel(), body.offset.translation
        still = Dampers(Motion.at_rest(len(kinematics.q)), kinematics.limits, 0.0)
        motion, limits, reaction_time = dampers or still
        margins = np.array(list(pairs.values()), dtype=float)
        made = kernel.Proximity(
            tree=kinematics.tree_views(),
            bodies=(tuple(b.pieces.shape for b in bodies), [b.joint for b in bodies], table),
            pairs=([a for a, _ in pairs], [b for _, b in pairs], margins),
            obstacles=(self._obstacles.shapes, self._obstacles.table, watch.exposed, watch.margin),
            motion=motion,
            limits=(
                problem.q,
                limits.min_position,
                limits.max_position,
                problem.pace[Pace.CHANGE],
                problem.lower,
                problem.upper,
            ),
            out=(problem.rows, problem.row_lower, self._notes),
            dampers=dampers is not None,
            reaction_time=reaction_time,
            reach=kinematics.robot.reach() if dampers else 0.0,
        )
        self._update, self.forget = made.update, made.forget

    def update(self, dt: float = 1.0) -> None:
        self._problem.row_count = self._update(dt)

    def names(self, row: int) -> tuple[str, str]:
        """The bodies that a row of the last update is about."""
        bodies = self.watch.bodies
        a, b = (
            f"link '{bodies[index].link}'"
            if index < len(bodies)
            else f"obstacle '{self._obstacles.names[index - len(bodies)]}'"
            for index in map(int, self._notes[row, _BODIES])
        )
        return a, b

    def contacts(self) -> tuple[Contact, ...]:
        """Those of the last update's rows that are about the present, not the way to stop."""
        return tuple(
            Contact(self.names(row), float(note[_DISTANCE]), (note[_ON_A], note[_ON_B]))
            for row, note in enumerate(self._notes[: self._problem.row_count].copy())
            if not note[_SAMPLE]
        )

    def distances(self) -> tuple[Array, Array]:
        """The two bodies of each of the last update's rows, and their distance."""
        notes = self._notes[: self._problem.row_count]
        return notes[:, _BODIES].astype(int), notes[:, _DISTANCE]
