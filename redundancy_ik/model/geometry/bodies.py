"""A robot's collision bodies."""

from collections.abc import Collection
from typing import NamedTuple
from weakref import WeakKeyDictionary

import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.geometry.pieces import Pieces, collection
from redundancy_ik.model.geometry.shapes import read_shapes
from redundancy_ik.model.robot import Robot

MAX_BODIES = 1_000


class Body(NamedTuple):
    """One <collision> of a link."""

    link: str
    pieces: Pieces
    joint: int  # in the Pinocchio model
    offset: pin.SE3  # on that joint
    moves: bool  # with a commanded joint


_BODIES: WeakKeyDictionary[Robot, list[Body]] = WeakKeyDictionary()


def bodies_of(robot: Robot) -> list[Body]:
    """Loads the meshes, once for each robot."""
    if robot not in _BODIES:
        _BODIES[robot] = _read(robot)
    return _BODIES[robot]


def exact_bodies(robot: Robot, links: Collection[str]) -> list[Body]:
    """Those of these links, with each mesh as its triangles. Such a body has no inside."""
    bodies = []
    for body, shape in zip(
        bodies_of(robot), read_shapes(robot.description, "collision"), strict=True
    ):
        if body.link in links and shape.kind == "mesh":
            vertices, faces = shape.triangles()
            bodies.append(body._replace(pieces=collection(vertices[faces])))
        elif body.link in links:
            bodies.append(body)
    return bodies


def _read(robot: Robot) -> list[Body]:
    shapes = read_shapes(robot.description, "collision")
    if not shapes:
        raise RedundancyIKError(f"robot '{robot.name}' has no <collision> shapes")
    if len(shapes) > MAX_BODIES:
        raise RedundancyIKError(f"more collision shapes than the limit of {MAX_BODIES}")
    tree, commanded = robot.tree, set(robot.joint_names)
    bodies = []
    for shape in shapes:
        joint, offset = tree.links[shape.link]
        moves = any(tree.joints[j - 1].leader in commanded for j in tree.support(shape.link))
        bodies.append(Body(shape.link, shape.pieces(), joint, offset * shape.origin, moves))
    return bodies
