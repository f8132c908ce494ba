"""Judges whether a posture is clear of self-contact, without the wait for cutting up meshes."""

from contextlib import suppress
from itertools import combinations, product

import numpy as np

from redundancy_ik.base.arrays import LARGEST, Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.problem import Problem
from redundancy_ik.constraints.pairs import Links, body_pairs
from redundancy_ik.constraints.proximity import Proximity, Watch, depth_slot
from redundancy_ik.model.geometry.assimp import read_triangles
from redundancy_ik.model.geometry.bodies import MAX_BODIES, Body
from redundancy_ik.model.geometry.pieces import COLUMNS, COUNT, Pieces
from redundancy_ik.model.geometry.shapes import Shape, read_shapes
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot

_DIRECTIONS = np.array([d for d in product(range(-3, 4), repeat=3) if 3 in map(abs, d)], np.float32)
_OFTEN = 0.1  # of all postures: links that are apart in fewer are built to touch


class Contacts:
    """The gaps between links, with each mesh as the hull of its outermost corners.

    Each pair is to keep ``margin``, or half the gap of its more open ``postures`` if that is less.

    Attributes:
        pairs: of the links that the joints can bring together, and can keep apart.
    """

    def __init__(self, robot: Robot, margin: float, postures: Array) -> None:
        self._robot, self._kinematics, self._far = robot, Kinematics(robot), 2.0 * margin
        self._bodies = _bodies(robot)
        joined = {frozenset((j.parent, j.child)) for j in robot.description.joints.values()}
        links = dict.fromkeys(body.link for body in self._bodies)
        pairs = map(frozenset, combinations(links, 2))
        left_out = joined | robot.description.excluded
        self._watch([pair for pair in pairs if pair not in left_out and self.joints(pair)])
        gaps = np.array([self._gaps(q) for q in postures])
        # A hand's fingers are apart as they are drawn, and may be tangled in most other postures.
        gaps = np.vstack([gaps, self._gaps(np.clip(0.0, robot.min_position, robot.max_position))])
        can_part = (gaps[-1] > 0.0) | (np.mean(gaps > 0.0, axis=0) >= _OFTEN)
        self._margins = np.array(
            [0.5 * np.quantile(gap[gap > 0.0], 0.75) for gap in gaps.T[can_part]]
        )
        self._watch([pair for pair, kept in zip(self.pairs, can_part, strict=True) if kept])

    def joints(self, pair: Links) -> set[int]:
        """The places in ``q`` of those that move the two links against each other."""
        tree, names = self._robot.tree, self._robot.joint_names
        one, other = (set(tree.support(link)) for link in pair)
        leaders = {tree.joints[joint - 1].leader for joint in one ^ other}
        return {names.index(name) for name in leaders.intersection(names)}

    def shortfalls(self, q: Array) -> Array:
        """For each pair, the share of its margin that it lacks. Over 1, the links overlap."""
        return np.maximum(1.0 - self._gaps(q) / self._margins, 0.0)

    def _watch(self, pairs: list[Links]) -> None:
        self.pairs, bodies = pairs, self._bodies
        watched = body_pairs(bodies, dict.fromkeys(pairs, self._far))
        column = {pair: index for index, pair in enumerate(pairs)}
        self._columns = np.zeros((len(bodies), len(bodies)), dtype=int)
        for a, b in watched:
            self._columns[a, b] = column[frozenset((bodies[a].link, bodies[b].link))]
        if watched:
            slot = depth_slot(Problem([], len(self._kinematics.q), len(watched)))
            self._near = Proximity(self._kinematics, slot, Watch(bodies, watched), len(watched))

    def _gaps(self, q: Array) -> Array:
        gaps = np.full(len(self.pairs), self._far)
        if self.pairs:
            self._kinematics.update(q)
            self._near.update()
            ends, distances = self._near.distances()
            np.minimum.at(gaps, self._columns[tuple(ends.T)], distances)
        return gaps


def _bodies(robot: Robot) -> list[Body]:
    """Without the shapes that cannot be read, of which `check` tells."""
    bodies = []
    with suppress(RedundancyIKError):
        for shape in read_shapes(robot.description, "collision")[:MAX_BODIES]:
            joint, offset = robot.tree.links[shape.link]
            with suppress(RedundancyIKError):
                bodies.append(Body(shape.link, _hull(shape), joint, offset * shape.origin, True))
    return bodies


def _hull(shape: Shape) -> Pieces:
    if shape.kind != "mesh":
        return shape.pieces()
    corners = (read_triangles(shape.path()) * shape.size).reshape(-1, 3)
    if not (len(corners) and (np.abs(corners) < LARGEST).all()):
        raise RedundancyIKError("the mesh has no shape")
    in_cube = np.ascontiguousarray((corners / (np.ptp(corners, axis=0) + 1e-6)).T, np.float32)
    outermost = {int((direction @ in_cube).argmax()) for direction in _DIRECTIONS}
    node = np.zeros((1, COLUMNS))
    node[0, COUNT] = len(outermost)
    return Pieces(node, corners[sorted(outermost)])
