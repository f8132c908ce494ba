"""Which of a robot's links are kept apart, and by how much."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.constraints.allowed_contacts import AllowedContacts
from redundancy_ik.constraints.proximity import Proximity, Watch, depth_slot
from redundancy_ik.model.geometry.bodies import Body, bodies_of, exact_bodies
from redundancy_ik.model.geometry.pieces import TOLERANCE
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.model.srdf import Srdf

Links = frozenset[str]

RIGID = "no commanded joint moves them against each other"
JOINED = "joined directly"
FINGERS = "one joint closes them on each other, like a gripper's fingers"
NESTED = "one slides inside the other"
OVERLAPPING = "they overlap by design"
FITTED = "their meshes fit closely, and never touch"
DISABLED = "disabled by the SRDF"
EXCLUDED = "excluded by the MJCF"
ALLOWED = "in collision.allowed_contacts"

_POSTURES = 400
_TOUCHING = 0.001  # m
_FITTING = 2.0 * TOLERANCE  # m: the pieces of two meshes cannot resolve a smaller gap
_CROSSING = 1e-6  # m: nearer triangles touch
_OFTEN = 0.1  # of all postures


class Selection(NamedTuple):
    """Every pair of links with shapes has a margin, or is left out."""

    margins: dict[Links, float]
    left_out: dict[Links, str]  # with the reason
    touching: dict[Links, float]  # the share of all postures, for those with a margin


_SELECTIONS: WeakKeyDictionary[Robot, dict[str, Selection]] = WeakKeyDictionary()


def select_pairs(robot: Robot, margin: float, srdf: Srdf | None = None) -> Selection:
    """Leaves out only what the SRDF disables, and what cannot be kept apart.

    Links that are built close together cannot keep the whole ``margin``. They get half of the
    distance that they have in their more open postures, and in each pose that the SRDF names.
    """
    known, key = _SELECTIONS.setdefault(robot, {}), repr((margin, srdf))
    if key not in known:
        if len(known) > 8:
            known.clear()
        known[key] = _select(robot, margin, srdf or Srdf(set(), set(), {}, []))
    return known[key]


def _select(robot: Robot, margin: float, srdf: Srdf) -> Selection:
    bodies = bodies_of(robot)
    joined = {frozenset((joint.parent, joint.child)) for joint in robot.description.joints.values()}
    links = dict.fromkeys(body.link for body in bodies)
    left_out, pairs = {}, []
    for pair in map(frozenset, combinations(links, 2)):
        sides = _between(robot, pair)
        leaders = {robot.tree.joints[j - 1].leader for side in sides for j in side}
        if leaders.isdisjoint(robot.joint_names):
            left_out[pair] = RIGID
        elif pair in srdf.enabled:
            pairs.append(pair)
        elif pair in srdf.disabled:
            left_out[pair] = DISABLED
        elif pair in joined:
            left_out[pair] = JOINED
        elif pair in robot.description.excluded:
            left_out[pair] = EXCLUDED
        elif len(leaders) == 1 and _are_branches(robot, sides):
            left_out[pair] = FINGERS
        else:
            pairs.append(pair)

    kinematics = Kinematics(robot)
    drawn, far = kinematics.positions.copy(), max(2.0 * (margin + _TOUCHING), _FITTING)
    postures = list(_postures(robot, drawn))
    sampled = _distances(kinematics, bodies, pairs, far, postures)
    named = _distances(kinematics, bodies, pairs, far, list(_named(robot, drawn, srdf)))
    beside = _sliding_gaps(kinematics, bodies, pairs, far, drawn)
    margins, touching = {}, {}
    for pair, distances, posed in zip(pairs, sampled.T, named.T, strict=True):
        is_nested = beside.get(pair, far) <= _TOUCHING
        if pair not in srdf.enabled and (is_nested or _is_by_design(bodies, pair, distances)):
            left_out[pair] = NESTED if is_nested else OVERLAPPING
            continue
        if pair not in srdf.enabled and (reason := _fit(kinematics, pair, distances, postures)):
            left_out[pair] = reason
            continue
        clear = distances[distances > _TOUCHING]
        touching[pair] = 1.0 - len(clear) / len(distances)
        usual = [np.quantile(clear, 0.75) if len(clear) else far, beside.get(pair, far), *posed]
        margins[pair] = min([margin, *(0.5 * float(gap) for gap in usual if gap > _TOUCHING)])
    return Selection(margins, left_out, touching)


def without_allowed(selection: Selection, allowed: AllowedContacts) -> Selection:
    """As it is in effect: the kernel passes over the pairs that may touch."""
    gone = {pair for pair in selection.margins if allowed.between([min(pair)], [max(pair)]).any()}
    return Selection(
        {pair: margin for pair, margin in selection.margins.items() if pair not in gone},
        selection.left_out | dict.fromkeys(gone, ALLOWED),
        {pair: share for pair, share in selection.touching.items() if pair not in gone},
    )


def body_pairs(bodies: Sequence[Body], margins: dict[Links, float]) -> dict[tuple[int, int], float]:
    """The same margins, for the links' bodies by their indices."""
    return {
        (a, b): margins[links]
        for a, b in combinations(range(len(bodies)), 2)
        if (links := frozenset((bodies[a].link, bodies[b].link))) in margins
    }


def _between(robot: Robot, pair: Links) -> tuple[set[int], set[int]]:
    """The model's joints that move the one link and not the other, and the reverse."""
    one, other = (set(robot.tree.support(link)) for link in sorted(pair))
    return one - other, other - one


def _are_branches(robot: Robot, sides: tuple[set[int], set[int]]) -> bool:
    """Whether each link hangs from joints of its own, as the description has the tree."""
    joints = [robot.tree.joints[j - 1] for side in sides for j in side]
    runs_down = [robot.tree.links[j.child].joint > robot.tree.links[j.parent].joint for j in joints]
    towards_first = [down == (i < len(sides[0])) for i, down in enumerate(runs_down)]
    return any(towards_first) and not all(towards_first)


def _ranges(robot: Robot, drawn: Array) -> tuple[Array, Array]:
    """Of all joints, commanded or not."""
    joints = [robot.description.joints[name] for name in robot.uncommanded_names]
    lower = np.concatenate([robot.min_position, [joint.lower for joint in joints]])
    upper = np.concatenate([robot.max_position, [joint.upper for joint in joints]])
    return (
        np.where(np.isfinite(lower), lower, drawn - np.pi),
        np.where(np.isfinite(upper), upper, drawn + np.pi),
    )


def _postures(robot: Robot, drawn: Array) -> Iterator[Array]:
    """The description's zero posture, and random ones."""
    yield drawn
    yield from np.random.default_rng(0).uniform(*_ranges(robot, drawn), (_POSTURES, len(drawn)))


def _named(robot: Robot, drawn: Array, srdf: Srdf) -> Iterator[Array]:
    names = robot.joint_names + robot.uncommanded_names
    for pose in srdf.poses.values():
        yield np.array([pose.get(name, zero) for name, zero in zip(names, drawn, strict=True)])


def _distances(
    kinematics: Kinematics,
    bodies: Sequence[Body],
    pairs: Sequence[Links],
    far: float,
    postures: Sequence[Array],
) -> Array:
    """Postures x pairs: the links' distance, or ``far`` if that is less."""
    column = {pair: index for index, pair in enumerate(pairs)}
    watched = body_pairs(bodies, dict.fromkeys(pairs, far))
    columns = np.zeros((len(bodies), len(bodies)), dtype=int)
    for a, b in watched:
        columns[a, b] = column[frozenset((bodies[a].link, bodies[b].link))]
    near = Problem([], len(kinematics.q), max(len(watched), 1))
    proximity = Proximity(kinematics, depth_slot(near), Watch(bodies, watched), len(near.rows))
    distances = np.full((len(postures), len(pairs)), far)
    for row, positions in zip(distances, postures, strict=True):
        kinematics.positions[:] = positions
        kinematics.update(kinematics.q)
        proximity.update()
        ends, found = proximity.distances()
        np.minimum.at(row, columns[tuple(ends.T)], found)
    return distances


def _is_by_design(bodies: Sequence[Body], pair: Links, distances: Array) -> bool:
    """Whether two links always touch; or are mere outlines whose corners graze in most postures.

    A mesh is the real shape, so it gets no such allowance.
    """
    touches = distances <= _TOUCHING
    if touches.all() or touches.mean() <= 0.5:
        return bool(touches.all())
    shapes = [body.pieces for body in bodies if body.link in pair]
    half_width = max(min(map(shape.extent, np.eye(3))) for shape in shapes)
    return all(shape.is_primitive for shape in shapes) and -distances.min() < half_width


def _fit(kinematics: Kinematics, pair: Links, distances: Array, postures: Sequence[Array]) -> str:
    """Why a pair is left out whose meshes fit into each other, like a joint in its housing; or "".

    They never open by more than their pieces can resolve, so the triangles decide. Those may never
    touch; or they overlap as they are drawn, and in most other postures.
    """
    if np.mean(distances <= _TOUCHING) < _OFTEN or distances.max() >= _FITTING:
        return ""
    bodies = exact_bodies(kinematics.robot, pair)
    if all(body.pieces.is_primitive for body in bodies):
        return ""
    touches = _distances(kinematics, bodies, [pair], _CROSSING, postures) < _CROSSING
    if not touches.any():
        return FITTED
    return OVERLAPPING if touches[0, 0] and touches.mean() > 0.5 else ""


def _sliding_gaps(
    kinematics: Kinematics, bodies: Sequence[Body], pairs: Sequence[Links], far: float, drawn: Array
) -> dict[Links, float]:
    """The distance between the hulls of links that only slide against each other, along one line.

    For a telescope, of several such joints, it is that in the zero posture. For one joint it is
    the greatest over a quarter of its stroke: by then a carriage has left its end stop.
    """
    robot = kinematics.robot

    def slides(pair: Links) -> int:
        motions = kinematics.motions[[j - 1 for side in _between(robot, pair) for j in side]]
        is_line = not motions[:, 3:].any() and np.linalg.matrix_rank(motions, 1e-3) == 1
        return len(motions) * bool(is_line)

    sliding, (lower, upper) = list(filter(slides, pairs)), _ranges(robot, drawn)
    strokes = np.copysign(0.25 * (upper - lower), lower + upper - 2.0 * drawn)
    hulls = [body._replace(pieces=body.pieces.hull()) for body in bodies]
    gaps = _distances(kinematics, hulls, sliding, far, [drawn, *(drawn + np.diag(strokes))])
    return {
        pair: float(gap[0] if slides(pair) > 1 else gap.max())
        for pair, gap in zip(sliding, gaps.T, strict=True)
    }
