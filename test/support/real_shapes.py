"""Judges postures by Coal's distances between a description's own triangles and primitives."""

from itertools import combinations

import coal
import numpy as np
from robots import random_q

from redundancy_ik import Kinematics
from redundancy_ik.constraints.clearance import Clearance
from redundancy_ik.constraints.collision import selection_of
from redundancy_ik.model.geometry.shapes import read_shapes


class RealShapes:
    """`pairs` are sets of two link names."""

    def __init__(self, robot, pairs):
        self._kinematics, self._shapes = (
            Kinematics(robot),
            read_shapes(robot.description, "collision"),
        )
        self._geometries = [
            coal.MeshLoader().load(str(shape.path()), np.array(shape.size))
            if shape.kind == "mesh"
            else getattr(coal, shape.kind.title())(*shape.size)
            for shape in self._shapes
        ]
        for geometry in self._geometries:
            geometry.computeLocalAABB()
        links = [shape.link for shape in self._shapes]
        both = combinations(range(len(links)), 2)
        self._pairs = {
            (a, b): p for a, b in both if (p := frozenset((links[a], links[b]))) in pairs
        }

    def within(self, q, distance):
        """Whether a pair is nearer than `distance(pair)`."""
        self._kinematics.update(q)
        poses = [self._kinematics.pose(shape.link) * shape.origin for shape in self._shapes]
        placed = [coal.Transform3s(pose.rotation, pose.translation) for pose in poses]
        shapes, request = self._geometries, coal.CollisionRequest()
        centers = [p.act(np.array(s.aabb_center)) for p, s in zip(poses, shapes, strict=True)]
        for (a, b), pair in self._pairs.items():
            request.security_margin = near = distance(pair)
            reach = shapes[a].aabb_radius + shapes[b].aabb_radius + near
            if np.linalg.norm(centers[a] - centers[b]) < reach and coal.collide(
                shapes[a], placed[a], shapes[b], placed[b], request, coal.CollisionResult()
            ):
                return True
        return False


def survey(robot, settings, count, seed):
    """Whether each random posture is allowed: of those that touch, and of those that are clear
    by each pair's margin and 10 mm more. Links that are built closer than that never are, so
    they need only half as much again as their margin."""
    margins, random = selection_of(robot, settings)[0].margins, np.random.default_rng(seed)
    whole = settings["self_margin"]
    needed = {p: m + (0.01 if m == whole else min(0.01, 0.5 * m)) for p, m in margins.items()}
    real, kinematics = RealShapes(robot, margins), Kinematics(robot)
    clearance, touching, clear = Clearance(kinematics, settings), [], []
    for _ in range(count):
        kinematics.update(random_q(robot, random, 0.0))
        if not real.within(kinematics.q, needed.get):
            clear.append(clearance.is_clear())
        elif real.within(kinematics.q, lambda _: 0.0):
            touching.append(clearance.is_clear())
    return np.array(touching), np.array(clear)
