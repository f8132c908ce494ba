"""Distances between near bodies, as rows on the joint velocity."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Pace, Problem
from redundancy_ik.constraints.allowed_contacts import AllowedContacts
from redundancy_ik.constraints.dampers import Slot
from redundancy_ik.model.geometry.bodies import Body
from redundancy_ik.model.geometry.held import Held
from redundancy_ik.model.geometry.obstacles import BIRTH, BODY_COLUMNS, ORIGIN, ROTATION
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot

# Columns of the kernel's notes on the rows.
_BODIES, _SAMPLE, _DISTANCE, _ON_A, _ON_B = slice(0, 2), 2, 3, slice(4, 7), slice(7, 10)


class Contact(NamedTuple):
    """The nearest points of two bodies, in the root frame. The distance is signed."""

    names: tuple[str, str]
    distance: float
    points: tuple[Array, Array]


class Watch(NamedTuple):
    """What to keep apart. Bodies are given by their index."""

    bodies: Sequence[Body]
    pairs: Mapping[tuple[int, int], float]  # with the margin of each
    exposed: Sequence[int] = ()  # to obstacles
    margin: float = 0.0  # from obstacles
    held_margin: float | None = None  # of held objects, from the robot. None leaves them out
    allowed: AllowedContacts = AllowedContacts()  # to touch, in spite of all that


def depth_slot(near: Problem) -> Slot:
    """For a ``Proximity`` with no dampers, whose rows are the first of this problem."""
    return Slot(near, Motion.at_rest(len(near.q)), np.zeros(2))


class Proximity:
    """Fills at most ``capacity`` rows with the gradients of the distances that matter in this step.

    With ``dampers``, the rows' bounds are their velocity dampers, a pair may have several, and a
    base's columns are in its own axes. Without, each pair that is inside its margin has one row,
    and ``row_lower`` says how far.
    """

    def __init__(
        self, kinematics: Kinematics, slot: Slot, watch: Watch, capacity: int, dampers: bool = False
    ) -> None:
        self._kinematics, self._slot, self._obstacles = kinematics, slot, kinematics.obstacles
        self._own, self._dampers, self._limits = watch, dampers, kinematics.limits
        self._notes = np.zeros((capacity, _ON_B.stop))
        self._tree, self._count = kinematics.tree_views(), 0
        self._is_driven = dampers and kinematics.robot.base.size > 0
        if self._is_driven:
            placements, motions, parents, columns, factors = self._tree
            factors = kinematics.robot.base.carrying_factors(factors)
            self._tree = placements, motions.copy(), parents, columns, factors
        self._build()

    def _build(self) -> None:
        """Again whenever the robot takes hold of something, or lets it go."""
        kinematics, slot, self._held = self._kinematics, self._slot, self._obstacles.held
        watch = _holding(self._own, kinematics.robot, self._held)
        bodies, pairs, limits = watch.bodies, watch.pairs, self._limits
        self._labels = [f"link '{body.link}'" for body in self._own.bodies]
        self._labels += [f"held object '{name}'" for name in self._held][
            : len(bodies) - len(self._labels)
        ]
        table, change = np.zeros((len(bodies), BODY_COLUMNS)), slot.bounds.pace[Pace.CHANGE]
        for row, body in zip(table, bodies, strict=True):
            row[ROTATION], row[ORIGIN] = body.offset.rotation.ravel(), body.offset.translation
        margins = np.array(list(pairs.values()), dtype=float)
        self._names = [*(body.link for body in self._own.bodies), *self._held][: len(bodies)]
        self._allowed = None
        if allowed := self._own.allowed:
            self._allowed = np.zeros((len(bodies) + len(self._obstacles.table), len(bodies) + 1))
            self._allowed[: len(bodies), :-1] = allowed.between(self._names, self._names)
        waivers = self._take_in_obstacles()
        self._kernel = kernel.Proximity(
            tree=self._tree,
            bodies=(tuple(b.pieces.shape for b in bodies), [b.joint for b in bodies], table),
            pairs=([a for a, _ in pairs], [b for _, b in pairs], margins),
            obstacles=(self._obstacles.shapes, self._obstacles.table, watch.exposed, watch.margin),
            motion=slot.motion,
            limits=(kinematics.q, limits.min_position, limits.max_position, change),
            out=slot.arrays,
            notes=self._notes,
            dampers=self._dampers,
            reaction_time=limits.reaction_time,
            reach=kinematics.robot.reach() + self._is_driven if self._dampers else 0.0,
            allowed=self._allowed,
            waivers=waivers,
        )

    def _take_in_obstacles(self) -> Array | None:
        """Looks up what the new ones may touch. Returns the table of waivers, for dampers."""
        obstacles = self._obstacles
        self._revision = obstacles.waivers.revision
        if self._allowed is not None:
            allowed, births = self._allowed[len(self._names) :], obstacles.table[:, BIRTH]
            new = np.flatnonzero(allowed[:, -1] != births)
            names = [obstacles.names[row] for row in new.tolist()]
            allowed[new, :-1] = self._own.allowed.between(names, self._names)
            allowed[new, -1] = births[new]
        if not self._dampers:
            return None
        held = [obstacles.rows[name] for name in self._names[len(self._own.bodies) :]]
        return obstacles.waivers.table(len(self._own.bodies), held)

    def refresh(self) -> None:
        """Follows what has been attached, let go or added. ``update`` does this itself."""
        if self._obstacles.held is not self._held:
            self._build()
        elif self._obstacles.waivers.revision != self._revision:
            self._take_in_obstacles()

    def forget(self) -> None:
        """Drops the warm starts, on which the last digits depend."""
        self._kernel.forget()

    def update(self, dt: float = 1.0) -> int:
        """Returns the number of its rows."""
        self.refresh()
        if self._is_driven:
            motions, kinematics = self._tree[1], self._kinematics
            motions[:] = kinematics.motions
            kinematics.robot.base.carry_motions(motions, kinematics.q)
        self._count = self._kernel.update(dt)
        return self._count

    def allows(self, trajectories: Array, count: int) -> bool:
        """After an update: whether all pairs stay apart on these braking trajectories."""
        return self._kernel.allows(trajectories, count)

    def set_ends(self, postures: Array) -> None:
        """See ``JointSpace.sweep``, as for the next three."""
        self.refresh()
        self._kernel.set_ends(postures)

    def probe(self, q: Array, end: Array, extra: float, slack: float) -> bool:
        self.refresh()
        return self._kernel.probe(q, end, extra, slack)

    def sweep(
        self, q: Array, end: Array, share: float, extra: float, slack: float, effort: int
    ) -> tuple[float, bool]:
        """Goes on from a share of the line, for about this effort. Returns how far it is clear, and
        whether it is blocked beyond. The margins count without their ``extra``."""
        self.refresh()
        return self._kernel.sweep(q, end, share, extra, slack, effort)

    def take_effort(self) -> int:
        return self._kernel.take_effort()

    def names(self, row: int) -> tuple[str, str]:
        """The bodies that a row of the last update is about."""
        labels = self._labels
        a, b = (
            labels[index]
            if index < len(labels)
            else f"obstacle '{self._obstacles.names[index - len(labels)]}'"
            for index in map(int, self._notes[row, _BODIES])
        )
        return a, b

    def contacts(self) -> tuple[Contact, ...]:
        """Those of the last update's rows that are about the present, not the braking
        trajectory."""
        return tuple(
            Contact(self.names(row), float(note[_DISTANCE]), (note[_ON_A], note[_ON_B]))
            for row, note in enumerate(self._notes[: self._count].copy())
            if not note[_SAMPLE]
        )

    def distances(self) -> tuple[Array, Array]:
        """The two bodies of each of the last update's rows, and their distance."""
        notes = self._notes[: self._count]
        return notes[:, _BODIES].astype(int), notes[:, _DISTANCE]


def _holding(watch: Watch, robot: Robot, held: Mapping[str, Held]) -> Watch:
    """With the held objects as further bodies."""
    if watch.held_margin is None or not held:
        return watch
    bodies, pairs, exposed = list(watch.bodies), dict(watch.pairs), list(watch.exposed)
    holders = [frozenset([body.link]) for body in bodies]
    for thing in held.values():
        joint, offset = robot.tree.links[thing.link]
        for index, other in enumerate(bodies):
            if other.joint != joint and thing.holders.isdisjoint(holders[index]):
                pairs[index, len(bodies)] = watch.held_margin
        exposed += [len(bodies)] * bool(joint)
        placed = offset * pin.SE3(thing.pose)
        bodies.append(Body(thing.link, thing.shape.pieces(), joint, placed, bool(joint)))
        holders.append(thing.holders)
    return watch._replace(bodies=bodies, pairs=pairs, exposed=exposed)
