"""Runs the reviews."""

from collections.abc import Iterator

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.curvature import Curvature
from redundancy_ik.control.supervision.escape import Escape, EscapeSearch
from redundancy_ik.control.supervision.progress import Progress
from redundancy_ik.tasks.stack import Entry, Stack

_TOUCHING = 0.02  # m/s: a pair that may approach no faster than this is at its margin
_SLICE = 0.005  # s of the robot's time, in which a review does one piece of its work


class Supervisor:
    """Judges progress, and finds ways out of exact singularities. A search is spread over several
    steps, so that none of them takes long.

    Attributes:
        escape: what to add to the solver's answer for now, if anything.
    """

    def __init__(
        self, stack: Stack, limits: JointLimits, progress: Progress, curvature: Curvature | None
    ) -> None:
        self._limits, self._problem = limits, stack.problem
        self._progress, self._curvature = progress, curvature
        self.escape: Escape | None = None
        self._search = EscapeSearch(
            stack.problem, limits.min_position, limits.max_position, progress.came_from
        )
        self._units = np.eye(len(limits.locked))
        robot = stack.kinematics.robot
        self._locked = self._units[
            limits.locked | ~np.isin(robot.joint_names, robot.arm_joint_names)
        ]

    def review(self) -> Iterator[None] | None:
        """If that starts a search: resume it after each step, ``pieces`` times, until it ends."""
        self.escape, hampered = None, self._progress.hampered()
        if not hampered:
            self._search.note_free()
        elif self._curvature:
            hampered = [e for e in hampered if self._curvature.may_be_at_saddle(e.level)]
        return self._look_for_an_escape(hampered) if hampered else None

    def _look_for_an_escape(self, hampered: list[Entry]) -> Iterator[None]:
        if entry := self._search.choose(hampered):
            yield
            # Without the curvature of a contact, there is no telling a way out along it.
            sides = self._limits.sides_reached()
            yield
            stops = self._joint_stops(sides)
            yield
            self.escape = yield from self._search.find(entry, stops, self._locked)
            if self.escape:
                self._progress.forget()

    @property
    def pieces(self) -> int:
        return max(1, int(self._problem.dt / _SLICE))

    def stops(self, problem: Problem) -> tuple[Array, list[int], list[int]]:
        """The unit directions that bounds forbid now: first those of the joints at a position
        limit, then those of the rows at a collision margin. And these joints and rows."""
        stops = self._joint_stops(self._limits.sides_reached())
        rows = np.flatnonzero(problem.row_lower[: problem.row_count] > -_TOUCHING)
        normals = -problem.rows[rows] / np.linalg.norm(problem.rows[rows], axis=1, keepdims=True)
        return np.vstack([stops, normals]), stops.nonzero()[1].tolist(), rows.tolist()

    def _joint_stops(self, sides: list[int]) -> Array:
        stops = np.zeros((len(sides) - sides.count(0), len(sides)))
        for row, joint in enumerate(joint for joint, side in enumerate(sides) if side):
            stops[row, joint] = sides[joint]
        return stops
