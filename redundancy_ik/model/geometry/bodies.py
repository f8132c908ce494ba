"""A robot's collision bodies, and the pairs of them that are worth keeping apart."""

from itertools import combinations
from typing import NamedTuple
from weakref import WeakKeyDictionary

import coal
import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, unknown
from redundancy_ik.base.files import read_text
from redundancy_ik.model import xml
from redundancy_ik.model.geometry.shapes import read_shapes
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot

MAX_BODIES = 1_000

_SAMPLES = 60
# Links that touch in this share of the samples do so by design. Coarse shapes around a shoulder or
# wrist overlap less often than that, so links that are few joints apart need a smaller share.
_ALWAYS, _OFTEN, _FEW_JOINTS = 0.9, 0.4, 3


class Body(NamedTuple):
    link: str
    geometry: coal.CollisionGeometry
    joint: int  # in the Pinocchio model
    offset: pin.SE3  # on that joint
    center: Array  # of its bounding sphere, in its own frame
    radius: float
    movers: frozenset[str]  # the commanded joints that move it


class Bodies:
    """The convex shapes of a robot.

    Attributes:
        bodies: all of them.
        pairs: for each pair of indices, the smaller body second, its median distance over random
            configurations. Left out are links that are adjacent or always touch.
    """

    def __init__(self, robot: Robot) -> None:
        shapes = read_shapes(robot.description, "collision")
        if not shapes:
            raise RedundancyIKError(f"robot '{robot.name}' has no <collision> shapes")
        if len(shapes) > MAX_BODIES:
            raise RedundancyIKError(f"more collision shapes than the limit of {MAX_BODIES}")
        commanded = set(robot.joint_names)
        self.bodies: list[Body] = []
        self._chains: list[list[int]] = []
        self._leaders = {i + 1: joint.leader for i, joint in enumerate(robot.tree.joints)}
        for shape in shapes:
            geometry = shape.convex()
            geometry.computeLocalAABB()
            joint, offset = robot.tree.links[shape.link]
            chain = [j for j in robot.tree.support(shape.link) if self._leaders[j] in commanded]
            movers = frozenset(self._leaders[j] for j in chain)
            sphere = np.array(geometry.aabb_center), geometry.aabb_radius
            self._chains.append(chain)
            self.bodies.append(
                Body(shape.link, geometry, joint, offset * shape.origin, *sphere, movers)
            )
        self.pairs = self._sampled(robot, self._not_adjacent())

    def _not_adjacent(self) -> list[tuple[int, int]]:
        """Adjacent means that one joint alone moves the two against each other, or that only
        links without shapes lie between a body and the one that carries it."""
        shaped = {chain[-1] if chain else 0 for chain in self._chains}
        own = [chain[-1] if chain else 0 for chain in self._chains]
        carrier = [
            next((j for j in [*reversed(chain[:-1]), 0] if j in shaped), None)
            for chain in self._chains
        ]
        chains = [set(chain) for chain in self._chains]
        return [
            (a, b) if self.bodies[a].radius >= self.bodies[b].radius else (b, a)
            for a, b in combinations(range(len(self.bodies)), 2)
            if len({self._leaders[j] for j in chains[a] ^ chains[b]}) > 1
            and carrier[a] != own[b]
            and carrier[b] != own[a]
        ]

    def _sampled(self, robot: Robot, pairs: list[tuple[int, int]]) -> dict[tuple[int, int], float]:
        if not pairs:
            return {}
        random = np.random.default_rng(0)
        lower = np.where(np.isfinite(robot.min_position), robot.min_position, -np.pi)
        upper = np.where(np.isfinite(robot.max_position), robot.max_position, np.pi)
        kinematics = Kinematics(robot)
        first, second = np.array(pairs).T
        radii = np.array([body.radius for body in self.bodies])
        request, result = coal.DistanceRequest(), coal.DistanceResult()
        distances = np.empty((_SAMPLES, len(pairs)))
        for row in distances:
            kinematics.update(lower + random.random(len(lower)) * (upper - lower))
            poses = [kinematics.joint_pose(body.joint) * body.offset for body in self.bodies]
            centers = np.array([p.act(b.center) for p, b in zip(poses, self.bodies, strict=True)])
            placed = [coal.Transform3s(pose.rotation, pose.translation) for pose in poses]
            row[:] = np.linalg.norm(centers[first] - centers[second], axis=1)
            row -= radii[first] + radii[second]
            for k in np.flatnonzero(row < 0.1):  # farther off, the spheres' distance will do
                a, b = pairs[k]
                result.clear()
                one, other = self.bodies[a].geometry, self.bodies[b].geometry
                row[k] = coal.distance(one, placed[a], other, placed[b], request, result)
        apart = np.array([len(self.bodies[a].movers ^ self.bodies[b].movers) for a, b in pairs])
        touching = (distances < 1e-3).mean(axis=0) >= np.where(apart > _FEW_JOINTS, _ALWAYS, _OFTEN)
        always = {self.links_of(pair) for pair, touch in zip(pairs, touching, strict=True) if touch}
        medians = np.median(distances, axis=0)
        return {
            pair: float(median)
            for pair, median in zip(pairs, medians, strict=True)
            if self.links_of(pair) not in always
        }

    def links_of(self, pair: tuple[int, int]) -> frozenset[str]:
        return frozenset(self.bodies[index].link for index in pair)


_BODIES: WeakKeyDictionary[Robot, Bodies] = WeakKeyDictionary()


def bodies_of(robot: Robot) -> Bodies:
    """Loads the meshes and samples the pairs, once for each robot."""
    if robot not in _BODIES:
        _BODIES[robot] = Bodies(robot)
    return _BODIES[robot]


def disabled_pairs(srdf: str, robot: Robot) -> tuple[set[frozenset[str]], list[str]]:
    """The link pairs that an SRDF (a path or XML text) disables, and warnings about it."""
    root = xml.parse(srdf, "collision.srdf") if "<" in srdf else xml.parse(read_text(srdf), srdf)
    if root.tag != "robot":
        raise root.fault(f"the root element is <{root.tag}>, where an SRDF has <robot>")

    def pairs(tag: str) -> set[frozenset[str]]:
        return {frozenset((e.required("link1"), e.required("link2"))) for e in root.children(tag)}

    disabled = pairs("disable_collisions")
    links = robot.description.links
    strangers = sorted({link for pair in disabled for link in pair if link not in links})
    for element in root.children("disable_default_collisions"):
        disabled |= {frozenset((element.required("link"), other)) for other in links}
    warnings = [f"collision.srdf: {unknown('link', link, links)}" for link in strangers[:1]]
    return disabled - pairs("enable_collisions"), warnings
