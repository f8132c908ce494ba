"""What the contenders for routes share. It needs only NumPy."""

from typing import NamedTuple

from benchmarks.speed.contenders.base import Array


class Solid(NamedTuple):
    kind: str  # box, cylinder or sphere
    size: list[float]  # the edges; the radius and the length; or the radius
    pose: Array  # 4 x 4


class Problem(NamedTuple):
    kind: str
    start: Array
    goal: Array
    obstacles: list[Solid]


class Scenes(NamedTuple):
    urdf: str  # its path
    packages: list[str]
    joints: list[str]
    frame: str
    srdf: str  # its path, if there is one
    ignored: list[tuple[str, str]]  # the pairs of links that are not checked
    problems: list[Problem]
