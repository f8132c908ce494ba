"""Runs the reviews."""

from collections.abc import Iterator

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.supervision.escape import Escape, Nudge
from redundancy_ik.control.supervision.progress import LEAST_SHARE, Progress
from redundancy_ik.tasks.stack import Stack

_HAMPERED = 0.5  # a task that gets less than this share may be in a singularity
_TOUCHING = 0.02  # m/s: a pair that may approach no faster than this is at its margin
_SLICE = 0.005  # s of the robot's time, in which a review does one piece of its work


class Supervisor:
    """Judges progress, and finds ways out of exact singularities. A review is spread over several
    steps, so that none of them takes long.

    Attributes:
        nudge: what to add to the solver's answer for now, if anything.
    """

    def __init__(self, stack: Stack, limits: JointLimits, tolerances: tuple[float, float]) -> None:
        self._limits, self._problem = limits, stack.problem
        self.progress = Progress(stack, tolerances)
        self.nudge: Nudge | None = None
        self._escape = Escape(stack.problem, limits.min_position, limits.max_position)
        self._units = np.eye(len(limits.locked))
        robot = stack.kinematics.robot
        self._locked = self._units[
            limits.locked | ~np.isin(robot.joint_names, robot.arm_joint_names)
        ]

    def review(self) -> Iterator[None]:
        """Resume it after a step, ``pieces`` times, until it ends."""
        self.nudge, shares = None, {}
        yield  # the first step of all has the most to do
        for entry in self.progress.entries:
            if (share := self.progress.share(entry)) < _HAMPERED:
                shares[entry] = share
                yield
        self.progress.judge([entry for entry, share in shares.items() if share < LEAST_SHARE])
        yield
        if entry_to_try := self._escape.choose(list(shares)):
            yield
            # Without the curvature of a contact, there is no telling a way out along it.
            stops = self._joint_stops()
            yield
            self.nudge = yield from self._escape.nudge(entry_to_try, stops, self._locked)
            if self.nudge:
                self.progress.judge([])

    @property
    def pieces(self) -> int:
        return max(1, int(self._problem.dt / _SLICE))

    def stops(self) -> tuple[Array, list[int], list[int]]:
        """The unit directions that bounds forbid now: first those of the joints at a position
        limit, then those of the rows at a collision margin. And these joints and rows."""
        problem, stops = self._problem, self._joint_stops()
        rows = np.flatnonzero(problem.row_lower[: problem.row_count] > -_TOUCHING)
        normals = -problem.rows[rows] / np.linalg.norm(problem.rows[rows], axis=1, keepdims=True)
        return np.vstack([stops, normals]), stops.nonzero()[1].tolist(), rows.tolist()

    def _joint_stops(self) -> Array:
        at_lower, at_upper = self._limits.reached()
        return (self._units * at_upper - self._units * at_lower)[at_lower ^ at_upper]
