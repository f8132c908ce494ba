"""The things around the robot."""

import math
import weakref
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array, checked, checked_pose
from redundancy_ik.base.errors import RedundancyIKError, brief, unknown
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.model.forward import ForwardKinematics
from redundancy_ik.model.geometry.held import Held, holders_of
from redundancy_ik.model.geometry.solids import Solid
from redundancy_ik.model.geometry.tracking import TRACKING_GAP, Tracks
from redundancy_ik.model.geometry.waivers import Waivers

MAX_OBSTACLES, MAX_HELD = 1_000, 32

# Columns of the kernel's tables of bodies. BIRTH changes when another obstacle takes a row.
ROTATION, ORIGIN, DRIFT, BIRTH = slice(0, 9), slice(9, 12), slice(12, 15), 15
BODY_COLUMNS = 16

_LIFETIME = Parameter("lifetime", 1.0, "", positive=True)


class Obstacle(NamedTuple):
    """One obstacle's shape, 4x4 pose and linear velocity, in the root frame."""

    shape: Solid
    pose: Array
    velocity: Array


class Obstacles(Mapping[str, Obstacle]):
    """Obstacles by name. Their time is the sum of the controller's steps.

    Each has a row of a table that the kernel reads in place, so a change to one touches no other.

    Args:
        kinematics: of the robot that may hold some of them.
    """

    def __init__(self, kinematics: ForwardKinematics | None = None) -> None:
        self.time = 0.0  # internal, as are the other attributes
        self.held: dict[str, Held] = {}  # a new dict after each change
        self.waivers = Waivers(MAX_OBSTACLES)
        self.owner = weakref.proxy(kinematics) if kinematics else None
        self.next_event = math.inf
        self.rows: dict[str, int] = {}
        self.table = np.zeros((MAX_OBSTACLES, BODY_COLUMNS))
        self.shapes: list[kernel.Shape | None] = []  # by row; None where it is free
        self.names: dict[int, str] = {}  # of each row's last obstacle
        self._solids: dict[int, Solid] = {}
        self._free: list[int] = []
        self._expires = np.full(MAX_OBSTACLES, math.inf)
        self._tracks = Tracks(MAX_OBSTACLES)

    def __getitem__(self, name: str) -> Obstacle:
        if held := self.held.get(name):
            pose = self._kinematics().pose(held.link).homogeneous @ held.pose
            return Obstacle(held.shape, pose, np.zeros(3))
        row, pose = self.table[self.rows[name]], np.eye(4)
        pose[:3, :3], pose[:3, 3] = row[ROTATION].reshape(3, 3), row[ORIGIN]
        return Obstacle(self._solids[self.rows[name]], pose, row[DRIFT].copy())

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"shapes": [None] * len(self.shapes), "owner": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, table=state["table"].copy())
        for row, solid in self._solids.items():
            self.shapes[row] = solid.pieces().shape

    def set(
        self,
        name: str,
        shape: Solid,
        pose: Any,
        velocity: ArrayLike | None = None,
        lifetime: float | None = None,
    ) -> None:
        """Adds or moves an obstacle. It stays where it is put, until the next call.

        Args:
            name: any text.
            shape: a ``Sphere``, ``Box``, ``Cylinder``, ``Mesh`` or ``Cloud``.
            pose: a point, an SE3 or a 4x4 matrix, in the root frame.
            velocity: linear, in m/s, for the robot to anticipate. By default it is estimated,
                once successive poses show a steady motion.
            lifetime: in s. By default it stays.
        """
        what = f"obstacle {brief(name)}"
        matrix = _checked_placement(name, shape, pose)
        given = None if velocity is None else checked(velocity, (3,), f"the velocity of {what}")
        life = (
            math.inf if lifetime is None else _LIFETIME.check(lifetime, f"the lifetime of {what}")
        )
        self.place([name], [shape], matrix[None])
        row = self.rows[name]
        self._expires[row] = self.time + life
        if given is not None:
            self.table[row, DRIFT], self._tracks.until[row] = given, self.time + TRACKING_GAP
        self.next_event = float(min(self.next_event, self._expires[row], self._tracks.until[row]))

    def attach(
        self, name: str, shape: Solid, link: str, pose: Any = None, holders: Collection[str] = ()
    ) -> None:
        """Lets a link carry a shape. It keeps clear of obstacles, and of the robot but for the
        hand that ``link`` is a part of. It replaces any obstacle of that name.

        Args:
            name: any text.
            shape: as for ``set``.
            link: the link that carries it.
            pose: a point, an SE3 or a 4x4 matrix, in ``link``. By default at its origin.
            holders: other links that may touch it, such as a second hand.
        """
        robot = self._kinematics().robot
        matrix = _checked_placement(name, shape, np.eye(4) if pose is None else pose)
        if isinstance(holders, str):
            raise RedundancyIKError("holders must be a list of links, not one string")
        link, holders = robot.check_link(link), [robot.check_link(other) for other in holders]
        if len(self.held) >= MAX_HELD and name not in self.held:
            raise RedundancyIKError(f"more held objects than the limit of {MAX_HELD}")
        held, before = Held(shape, link, matrix, holders_of(robot, link, holders)), self.held
        if name in before and before[name].is_same(held):
            return
        self.place([name], [shape], matrix[None])
        row = self.rows[name]
        del self._solids[row]
        self.shapes[row], self._tracks.seen[row] = None, -math.inf
        self.held = self.held | {name: held}
        self.waivers.grant([row])

    def detach(self, name: str) -> None:
        """Lets a held object go. It becomes an obstacle where the last step found it; ``remove``
        would take it away.

        Args:
            name: as given to ``attach``.
        """
        if name not in self.held:
            raise unknown("held object", name, self.held)
        self.set(name, *self[name][:2])

    def place(self, names: Sequence[str], solids: Sequence[Solid], poses: Array) -> None:
        """Internal. Adds or moves many at once, with different names and valid 4x4 poses."""
        new = [name for name in names if name not in self.rows]
        if len(self.rows) + len(new) > MAX_OBSTACLES:
            raise RedundancyIKError(f"more obstacles than the limit of {MAX_OBSTACLES}")
        if new:
            born = [self._take_row(name) for name in new]
            self.table[born, BIRTH] += 1.0
            self._tracks.seen[born] = -math.inf
        self._let_go(names)
        rows = [self.rows[name] for name in names]
        for row, solid in zip(rows, solids, strict=True):
            self._solids[row], self.shapes[row] = solid, solid.pieces().shape
        at = np.array(rows, dtype=int)
        self._tracks.sight(at, poses[:, :3, 3], self.time, self.table[:, DRIFT])
        self.table[at, ROTATION] = poses[:, :3, :3].reshape(-1, 9)
        self.table[at, ORIGIN], self._expires[at] = poses[:, :3, 3], math.inf
        self.next_event = float(self._tracks.until[at].min(initial=self.next_event))

    def remove(self, name: str) -> None:
        """Takes one away. An unknown name is an error.

        Args:
            name: of an obstacle or a held object.
        """
        if name not in self.rows:
            raise unknown("obstacle", name, self.rows)
        row = self.rows.pop(name)
        self._solids.pop(row, None)
        self._let_go([name])
        self.shapes[row], self._expires[row] = None, math.inf
        self._free.append(row)

    def clear(self) -> None:
        """Takes all away."""
        for name in list(self.rows):
            self.remove(name)

    def advance_to(self, time: float) -> None:
        """Internal. Ends lifetimes, and the velocities of obstacles that are no longer moved."""
        self.time = time
        if time < self.next_event:
            return
        for row in np.flatnonzero(self._expires <= time).tolist():
            self.remove(self.names[row])
        has_stopped = self._tracks.until <= time
        self.table[has_stopped, DRIFT], self._tracks.until[has_stopped] = 0.0, math.inf
        self.next_event = float(min(self._expires.min(), self._tracks.until.min()))

    def _kinematics(self) -> ForwardKinematics:
        with suppress(ReferenceError):
            if self.owner is not None and self.owner.robot:
                return cast(ForwardKinematics, self.owner)
        raise RedundancyIKError("these obstacles belong to no controller, so nothing can be held")

    def _let_go(self, names: Collection[str]) -> None:
        if self.held and not self.held.keys().isdisjoint(names):
            self.waivers.grant(self.rows[n] for n in names if n in self.held and n in self.rows)
            self.held = {name: held for name, held in self.held.items() if name not in names}

    def _take_row(self, name: str) -> int:
        if not self._free:
            self._free.append(len(self.shapes))
            self.shapes.append(None)
        self.rows[name] = row = self._free.pop()
        self.names[row] = name
        self.waivers.forget(row)
        return row


def _checked_placement(name: str, shape: Solid, pose: Any) -> Array:
    what = f"obstacle {brief(name)}"
    if not isinstance(name, str) or not isinstance(shape, Solid):
        raise RedundancyIKError(
            f"{what} needs a text name, and a Sphere, Box, Cylinder, Mesh or Cloud"
        )
    if not (hasattr(pose, "__len__") and len(pose) == 3):
        return checked_pose(pose, f"the pose of {what}")
    matrix = np.eye(4)
    matrix[:3, 3] = checked(pose, (3,), f"the position of {what}")
    return matrix
