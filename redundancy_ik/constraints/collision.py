"""Self-collision and obstacles, as bounds inside the solve."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.constraints.pairs import Selection, body_pairs, select_pairs
from redundancy_ik.constraints.proximity import Dampers, Proximity, Watch
from redundancy_ik.model.geometry.bodies import bodies_of
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.model.srdf import read_srdf

ROW_CAPACITY = 96

# As in contacts.c: a pair within this share of its margin is inside it. If excused, it keeps this
# many m, and what this many rad of the joints are worth.
_INSIDE, _LEAST_GAP, _LEVER = 0.95, 0.002, 0.5


def selection_of(robot: Robot, settings: Mapping[str, Any]) -> tuple[Selection, list[str]]:
    """The pairs of links under these ``collision`` parameters, and warnings about the SRDF."""
    srdf = read_srdf(settings["srdf"], robot.description) if settings["srdf"] else None
    return select_pairs(robot, settings["self_margin"], srdf), srdf.warnings if srdf else []


def _watch(robot: Robot, selection: Selection, margin: float, extra: float = 0.0) -> Watch:
    bodies = bodies_of(robot)
    pairs = body_pairs(bodies, {pair: own + extra for pair, own in selection.margins.items()})
    return Watch(bodies, pairs, [i for i, body in enumerate(bodies) if body.moves], margin + extra)


class Collisions(Proximity):
    """A velocity damper on each near pair's signed distance d (Faverjon and Tournassoud):

        ḋ ≥ −(d − margin) / τ

    τ is the reaction time, the step, and the time that the fastest joint needs to stop. Inside
    the margin the same rule moves the pair apart.

    That is first order, and links move on arcs. So the joint path q + s q̇, for s up to τ, is
    sampled too, and each sample must keep half the margin. Braking stays on that path.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        problem: Problem,
        motion: Motion,
        settings: Mapping[str, Any],
        limits: JointLimits,
    ) -> None:
        selection, self.warnings = selection_of(kinematics.robot, settings)
        watch = _watch(kinematics.robot, selection, settings["margin"])
        super().__init__(kinematics, problem, watch, Dampers(motion, limits, limits.reaction_time))


class Clearance:
    """Whether a posture keeps the margins of these ``collision`` parameters, and ``extra`` m more.

    It judges the joint positions that ``kinematics`` has at the time, among its obstacles.

    Attributes:
        near: has the rows of the last look.
    """

    def __init__(
        self, kinematics: Kinematics, settings: Mapping[str, Any], extra: float = 0.0
    ) -> None:
        robot, self.near = kinematics.robot, Problem([], len(kinematics.q), ROW_CAPACITY)
        watch = _watch(robot, selection_of(robot, settings)[0], settings["margin"], extra)
        self.proximity = Proximity(kinematics, self.near, watch)
        self._extra, self._excused = extra, set[tuple[int, ...]]()

    def excuse(self) -> None:
        """Takes the present posture for the start. As for ``Collisions``, a pair that starts inside
        its margin and can hardly be moved, like a shoulder above its table, need not leave it."""
        self._excused = set()
        self.proximity.forget()
        count = self.look()
        bodies, distances = self.proximity.distances()
        is_inside = distances <= _INSIDE * (distances + self.near.row_lower[:count] - self._extra)
        is_fixed = self._attainable(count) - distances < self.near.row_lower[:count]
        self._excused = set(map(tuple, bodies[is_inside & is_fixed].tolist()))

    def look(self) -> int:
        """Refills ``near``, and returns its row count."""
        self.proximity.update()
        count = self.near.row_count
        if self._excused and count:
            bodies, distances = self.proximity.distances()
            where = [pair in self._excused for pair in map(tuple, bodies.tolist())]
            depths = self.near.row_lower[:count]
            np.minimum(depths, self._attainable(count) - distances, out=depths, where=where)
        return count

    def is_clear(self) -> bool:
        return not (self.near.row_lower[: self.look()] >= 0.0).any()

    def rows(self) -> tuple[Array, Array]:
        """For each pair that is too near: the gradient of its distance, and by how much, in m."""
        near = np.flatnonzero(self.near.row_lower[: self.look()] >= 0.0)
        return self.near.rows[near], self.near.row_lower[near]

    def _attainable(self, count: int) -> Array:
        return self._extra + _LEAST_GAP + _LEVER * np.abs(self.near.rows[:count]).sum(axis=1)
