"""Distances between near bodies, as rows on the joint velocity."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import coal
import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Pace, Problem
from redundancy_ik.model.geometry.bodies import bodies_of
from redundancy_ik.model.kinematics import Kinematics, Limits

# Columns of the kernel's table of bodies.
_ROTATION, _ORIGIN, _RADIUS, _DRIFT = slice(0, 9), slice(9, 12), 15, slice(16, 19)


class Contact(NamedTuple):
    """The nearest points of two bodies, in the root frame. The distance is signed."""

    names: tuple[str, str]
    distance: float
    points: tuple[Array, Array]


class Proximity:
    """Fills ``problem.rows`` with the gradients of the distances that matter in this step.

    With a ``reaction_time``, ``row_lower`` gets each row's velocity damper. Without one, it gets
    how far each pair is inside its margin, and pairs outside have no row.

    Args:
        pairs: the margin of each pair of the robot's bodies to check.
        exposed: the bodies to check against obstacles, with ``margin``.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        problem: Problem,
        motion: Motion,
        pairs: Mapping[tuple[int, int], float],
        exposed: Sequence[int],
        margin: float,
        reaction_time: float | None = None,
        limits: Limits | None = None,
    ) -> None:
        self._kinematics, self._problem, self._motion = kinematics, problem, motion
        self._obstacles = kinematics.obstacles
        self._bodies = bodies_of(kinematics.robot).bodies
        self._own_pairs = np.array(list(pairs), dtype=int).reshape(-1, 2)
        self._own_margins = np.array(list(pairs.values()), dtype=float)
        self._exposed, self._margin = np.array(exposed, dtype=int), margin
        self._reaction_time = reaction_time
        limits = limits or kinematics.limits
        self._range = limits.min_position, limits.max_position
        self._tree = kinematics.tree_views()
        self._own_table = np.array(
            [
                [*b.offset.rotation.ravel(), *b.offset.translation, *b.center, b.radius, 0, 0, 0]
                for b in self._bodies
            ]
        )
        self._reach = kinematics.robot.reach()
        self._notes = np.zeros((len(problem.rows), 8))
        self._request, self._result = coal.DistanceRequest(), coal.DistanceResult()
        self._lay_out()

    def update(self, dt: float) -> None:
        if self._revision != self._obstacles.revision:
            self._follow_obstacles()
        bodies, pairs = self._kernel.select(dt)
        count = 0
        if pairs:
            shapes, placed = self._geometries, self._transforms
            request, result, record = self._request, self._result, self._kernel.record
            for body in bodies:
                placed[body].setTransform(*self._poses[body])
            for pair, a, b in pairs:
                result.clear()
                distance = coal.distance(
                    shapes[a], placed[a], shapes[b], placed[b], request, result
                )
                count = record(pair, distance, result.getNearestPoint1())
        self._problem.row_count = count

    def names(self, row: int) -> tuple[str, str]:
        """The bodies that a row of the last update is about."""
        a, b = sorted(self._pairs[int(self._notes[row, 0]) % len(self._pairs)])
        return self._names[a], self._names[b]

    def contacts(self) -> tuple[Contact, ...]:
        """Those of the last update's rows that are about the present, not the way to stop."""
        return tuple(
            Contact(self.names(row), float(note[1]), (note[2:5], note[5:]))
            for row, note in enumerate(self._notes[: self._problem.row_count].copy())
            if note[0] < len(self._pairs)
        )

    def _lay_out(self) -> None:
        obstacles, own = self._obstacles, len(self._bodies)
        self._layout, self._revision = obstacles.layout, -1
        self._names = [f"link '{body.link}'" for body in self._bodies]
        self._names += [f"obstacle '{name}'" for name in obstacles]
        self._geometries = [body.geometry for body in self._bodies]
        self._geometries += [obstacle.geometry for obstacle in obstacles.values()]
        self._geometries += self._geometries[:own] * kernel.MAX_SAMPLES  # along the way to stop
        self._transforms = [coal.Transform3s() for _ in self._geometries]
        self._table = np.vstack([self._own_table, np.zeros((len(obstacles), 19))])
        self._table[own:, _RADIUS] = [item.geometry.aabb_radius for item in obstacles.values()]
        poses = np.zeros((len(self._geometries), 12))
        self._poses = [(pose[:9].reshape(3, 3), pose[9:]) for pose in poses]

        outer = np.stack(np.meshgrid(np.arange(own, len(self._table)), self._exposed), -1).reshape(
            -1, 2
        )
        swap = self._table[outer[:, 0], _RADIUS] < self._table[outer[:, 1], _RADIUS]
        outer[swap] = outer[swap, ::-1]  # the kernel's bounds are tightest with the smaller second
        self._pairs = np.vstack([self._own_pairs, outer])
        margins = np.concatenate([self._own_margins, np.full(len(outer), self._margin)])
        problem = self._problem
        self._kernel = kernel.Proximity(
            tree=self._tree,
            bodies=([b.joint for b in self._bodies] + [0] * len(obstacles), self._table, poses),
            pairs=(self._pairs[:, 0].tolist(), self._pairs[:, 1].tolist(), margins),
            normal=self._result.normal,
            motion=self._motion,
            limits=(
                problem.q,
                *self._range,
                problem.pace[Pace.CHANGE],
                problem.lower,
                problem.upper,
            ),
            out=(problem.rows, problem.row_lower, self._notes),
            dampers=self._reaction_time is not None,
            reaction_time=self._reaction_time or 0.0,
            reach=self._reach,
        )

    def _follow_obstacles(self) -> None:
        if self._layout != self._obstacles.layout:
            self._lay_out()
        self._revision = self._obstacles.revision
        if obstacles := list(self._obstacles.values()):
            table = self._table[len(self._bodies) :]
            poses = np.array([obstacle.pose for obstacle in obstacles])
            table[:, _ROTATION] = poses[:, :3, :3].reshape(-1, 9)
            table[:, _ORIGIN] = poses[:, :3, 3]
            table[:, _DRIFT] = [obstacle.velocity for obstacle in obstacles]
