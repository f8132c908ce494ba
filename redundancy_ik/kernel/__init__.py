"""The compiled core. Internal: its names may change between releases.

Each object is given its arrays once, checks their shape and type, and then works on them in
place, so a step costs one call an object and allocates nothing.
"""

from enum import IntEnum
from importlib.util import find_spec

if find_spec(f"{__name__}._core") is None:
    raise ImportError(
        f"the kernel is not built in {__path__[0]}. Run `pip install -e .` in the source folder, "
        "or start Python elsewhere to use an installed copy"
    )

from redundancy_ik.kernel._core import (
    RANK_TOLERANCE,
    TRAJECTORY_COUNT,
    TRAJECTORY_POINTS,
    Axes,
    BoxDistances,
    Curvature,
    Curve,
    Dampers,
    Delay,
    Descent,
    FrameRows,
    Gauge,
    Hierarchy,
    JointBounds,
    JointMap,
    PathClock,
    PostureRows,
    Progress,
    Proximity,
    Reviews,
    Sequence,
    Shape,
    Slot,
    Stream,
    Svd,
    choose_vertices,
    collect,
    damping_factors,
    instruction_sets,
    stopping_distance,
    voxelise,
)

__all__ = [
    "RANK_TOLERANCE",
    "TRAJECTORY_COUNT",
    "TRAJECTORY_POINTS",
    "Axes",
    "BoxDistances",
    "Curvature",
    "Curve",
    "Dampers",
    "Delay",
    "Descent",
    "FrameRows",
    "Gauge",
    "Hierarchy",
    "JointBounds",
    "JointMap",
    "Outcome",
    "PathClock",
    "PostureRows",
    "Progress",
    "Proximity",
    "Reviews",
    "Sequence",
    "Shape",
    "Slot",
    "Stream",
    "Svd",
    "choose_vertices",
    "collect",
    "damping_factors",
    "instruction_sets",
    "stopping_distance",
    "voxelise",
]


class Outcome(IntEnum):
    """What ``Hierarchy.solve`` returns."""

    FREE = 0  # no bound was in the way
    BOUNDED = 1
    RELAXED = 2  # a rank of safety could not be met within those above it, and gave way
    INVALID = 3  # unusable numbers: the output is the slowest velocity the joint bounds allow
    UNFINISHED = 4  # an iteration limit was met: bounds and priorities hold, but a rank got less
