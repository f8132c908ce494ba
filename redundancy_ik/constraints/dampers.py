"""Velocity dampers on distances that Python works out. For collisions, the kernel does the same."""

from collections.abc import Callable

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.mobile_base import YAW, to_base_axes

Distances = Callable[[Kinematics], tuple[Array, Array, float]]

_SAMPLES, _STRIDE = (
    8,
    0.4,
)  # of the braking trajectory: at most so many, one for this many rad in all
_ROUNDING = 1e-4  # m
_LOOKS = [1, 3, -1]  # the points of a bent braking trajectory that are checked


class Dampers:
    """Adds rows to ``bounds``, leaving out those that the joint bounds alone satisfy.

    Attributes:
        sources: for each row of the last update, the index of its distance.
    """

    ROWS = 2 + _SAMPLES  # for each distance

    def __init__(
        self, distances: Distances, kinematics: Kinematics, bounds: Problem, motion: Motion
    ) -> None:
        self._distances, self._bounds, self._motion = distances, bounds, motion
        self._present, self._ahead = kinematics, Kinematics(kinematics.robot, kinematics.obstacles)
        self._ahead.limits = self._limits = kinematics.limits
        self._is_mobile = kinematics.robot.mobile_base is not None
        self.sources: list[int] = []

    def update(self, dt: float) -> None:
        motion, limits = self._motion, self._limits
        time = kernel.damper_time(limits.reaction_time, max(dt, motion.times[0]), motion.times[1])
        self.sources = []
        rows, distances, margin, nearer = self._measure(self._present)
        self._least = np.minimum(0.25 * margin, distances - nearer) - _ROUNDING
        self._last = motion.velocity.copy()
        self._delay = limits.reaction_time + max(dt, motion.times[0])
        depths = np.maximum(margin - distances, np.minimum(0.0, margin - distances + nearer))
        push = np.minimum(kernel.PUSH_SPEED, kernel.PUSH_RATE * np.abs(rows).sum(axis=1))
        self._add(rows, np.minimum(depths / time, push))

        turn = float(np.abs(motion.heading).sum()) * time
        if not turn > kernel.STRAIGHT:
            return
        kept = np.minimum(0.5 * np.minimum(margin, distances), distances)
        count = min(_SAMPLES, 1 + int(turn / _STRIDE))
        for when in np.arange(1, count + 1) * (time / count):
            rows, distances, _, nearer = self._measure(self._moved(when * motion.heading))
            # It never asks for more than braking gives, so it can always be met.
            least = rows @ motion.heading - (distances - nearer - kept) / when
            self._add(rows, np.minimum(least, rows @ motion.braking))
            if (is_through := (distances < 0.5 * kept) & (kept > 0.0)).any():
                self._brake(rows, int(is_through.argmax()))
                break

    def allows(self, ways: Array) -> bool:
        """Whether the robot stays within the bounds on these braking trajectories. The rows are
        linear about the last command, so they can be wrong about an answer that is far from it."""
        end = ways[0, -1]
        points = (0.5 * end, end) if len(ways) == 1 else np.concatenate(ways[:, _LOOKS])
        # The ways lag behind the answer, but a real robot lags behind the commands before it.
        following_error = self._limits.reaction_time * (self._last - ways[0, 0] / self._delay)
        for point in points:
            _, distances, _, nearer = self._measure(self._moved(point), following_error)
            if not (distances - nearer >= self._least).all():
                return False
        return True

    def _moved(self, travel: Array) -> Kinematics:
        """No joint goes past its limit."""
        q, limits = self._present.q, self._limits
        there = self._present.after(travel)
        self._ahead.positions[:] = self._present.positions
        self._ahead.update(
            there.clip(np.minimum(limits.min_position, q), np.maximum(limits.max_position, q))
        )
        return self._ahead

    def _brake(self, rows: Array, index: int) -> None:
        """Once the braking trajectory crosses a bound, the shortest way back may lead further out
        first. So the joints that move that distance also have to brake."""
        row = -self._motion.heading * (np.abs(rows[index]) > 1e-9)
        if size := np.linalg.norm(row):
            self._add(row[None] / size, row[None] @ self._motion.braking / size, index)

    def _measure(
        self, kinematics: Kinematics, following_error: Array | float = 0.0
    ) -> tuple[Array, Array, float, Array]:
        """Also, by how much the robot's deviations, and any following_error, may shorten each
        distance."""
        rows, distances, margin = self._distances(kinematics)
        if self._is_mobile:
            to_base_axes(rows, 0.5 * (self._present.q[YAW] + kinematics.q[YAW]))
        nearer = np.maximum(
            0.0, -(rows @ (self._motion.deviations + following_error).T).min(axis=1)
        )
        return rows, distances, margin, nearer

    def _add(self, rows: Array, least: Array, first: int = 0) -> None:
        """A number that is not finite gets through, and the solver brakes for it."""
        bounds = self._bounds
        worst = np.minimum(rows * bounds.lower, rows * bounds.upper).sum(axis=1)
        found = np.flatnonzero(~(worst >= least))
        if len(found):
            span = slice(bounds.row_count, bounds.row_count + len(found))
            bounds.rows[span], bounds.row_lower[span] = rows[found], least[found]
            bounds.row_count = span.stop
            self.sources += (found + first).tolist()
