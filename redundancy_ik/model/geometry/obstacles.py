"""The things around the robot."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import Any

import coal
import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked, checked_pose
from redundancy_ik.base.errors import RedundancyIKError, brief, unknown
from redundancy_ik.base.parameters import Parameter

MAX_OBSTACLES = 1_000

_LENGTH = Parameter("size", 1.0, "", positive=True, maximum=1e4)
_LIFETIME = Parameter("lifetime", 1.0, "", positive=True)
_TRACKING_GAP = 0.5  # s: positions further apart in time give no velocity
_JUMP_SPEED = 3.0  # m/s: a faster change is a new sighting, not motion
_SMOOTHING = 0.15  # s: long enough that a sensor's noise does not look like motion


@dataclass(frozen=True)
class Solid:
    """A shape that is centred on its pose. Sizes are in metres."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            _LENGTH.check(value, f"the {name} of a {type(self).__name__.lower()}")


@dataclass(frozen=True)
class Sphere(Solid):
    radius: float


@dataclass(frozen=True)
class Box(Solid):
    """Whole edge lengths."""

    x: float
    y: float
    z: float


@dataclass(frozen=True)
class Cylinder(Solid):
    """Along its z axis."""

    radius: float
    length: float


class Obstacle:
    """One obstacle's shape, 4x4 pose and linear velocity, in the root frame."""

    def __init__(self, shape: Solid) -> None:
        self.shape = shape
        kind = next(kind for kind in (Sphere, Box, Cylinder) if isinstance(shape, kind))
        self.geometry = getattr(coal, kind.__name__)(*map(float, astuple(shape)))
        self.geometry.computeLocalAABB()
        self.pose = np.eye(4)
        self.velocity = np.zeros(3)
        self.seen = -math.inf, np.zeros(3)  # when and where
        self.moves_until = self.expires = math.inf


class Obstacles(Mapping[str, Obstacle]):
    """Obstacles by name. Their time is the sum of the controller's steps."""

    def __init__(self) -> None:
        self._items: dict[str, Obstacle] = {}
        self.time = 0.0  # internal, as are the next three
        self.next_event = math.inf
        self.layout = 0  # counts changes of the set of names
        self.revision = 0  # counts all changes

    def __getitem__(self, name: str) -> Obstacle:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def set(
        self,
        name: str,
        shape: Solid,
        pose: Any,
        velocity: ArrayLike | None = None,
        lifetime: float | None = None,
    ) -> None:
        """Adds or moves an obstacle.

        ``pose`` is a point, an SE3 or a 4x4 matrix in the root frame. The robot anticipates
        ``velocity`` (linear); without it, one is estimated from successive poses. The obstacle
        itself stays where it was put, until the next call or the end of its ``lifetime`` in s.
        """
        what = f"obstacle {brief(name)}"
        if not isinstance(name, str) or not isinstance(shape, Sphere | Box | Cylinder):
            raise RedundancyIKError(f"{what} needs a text name, and a Sphere, Box or Cylinder")
        if name not in self._items and len(self._items) >= MAX_OBSTACLES:
            raise RedundancyIKError(f"more obstacles than the limit of {MAX_OBSTACLES}")
        if hasattr(pose, "__len__") and len(pose) == 3:
            matrix = np.eye(4)
            matrix[:3, 3] = checked(pose, (3,), f"the position of {what}")
        else:
            matrix = checked_pose(pose, f"the pose of {what}")
        given = None if velocity is None else checked(velocity, (3,), f"the velocity of {what}")
        life = (
            math.inf if lifetime is None else _LIFETIME.check(lifetime, f"the lifetime of {what}")
        )

        obstacle = self._items.get(name)
        if obstacle is None or obstacle.shape != shape:
            resized, obstacle = obstacle, Obstacle(shape)
            if resized is not None:
                obstacle.seen, obstacle.velocity = resized.seen, resized.velocity
            self._items[name] = obstacle
            self.layout += 1
        self._track(obstacle, matrix[:3, 3])
        if given is not None:
            obstacle.velocity, obstacle.moves_until = given, self.time + _TRACKING_GAP
        obstacle.pose, obstacle.expires = matrix, self.time + life
        self.next_event = min(self.next_event, obstacle.expires, obstacle.moves_until)
        self.revision += 1

    def remove(self, name: str) -> None:
        if name not in self._items:
            raise unknown("obstacle", name, self._items)
        del self._items[name]
        self.layout += 1
        self.revision += 1

    def clear(self) -> None:
        for name in list(self._items):
            self.remove(name)

    def advance_to(self, time: float) -> None:
        """Internal. Ends lifetimes, and the velocities of obstacles that are no longer moved."""
        self.time = time
        if time < self.next_event:
            return
        for name, obstacle in list(self._items.items()):
            if time >= obstacle.expires:
                self.remove(name)
            elif time >= obstacle.moves_until:
                obstacle.velocity, obstacle.moves_until = np.zeros(3), math.inf
                self.revision += 1
        events = (min(item.expires, item.moves_until) for item in self._items.values())
        self.next_event = min(events, default=math.inf)

    def _track(self, obstacle: Obstacle, position: Array) -> None:
        then, there = obstacle.seen
        elapsed = self.time - then
        if elapsed <= 0.0:
            return
        velocity = (position - there) / elapsed
        if elapsed > _TRACKING_GAP or velocity @ velocity > _JUMP_SPEED**2:
            obstacle.velocity = np.zeros(3)
        else:
            share = min(1.0, elapsed / _SMOOTHING)
            obstacle.velocity = obstacle.velocity + share * (velocity - obstacle.velocity)
            obstacle.moves_until = self.time + max(2.5 * elapsed, 0.03)
        obstacle.seen = self.time, position
