"""A sensor's points as an obstacle: the cubes that hold one, less the robot itself."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array, checked_pose
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.model.geometry.bodies import bodies_of
from redundancy_ik.model.geometry.obstacles import Obstacles
from redundancy_ik.model.geometry.solids import Box, Cloud
from redundancy_ik.model.kinematics import Kinematics

MAX_SENSED_POINTS = 2_100_000  # a picture of 1920 x 1080
MAX_VOXELS = 400_000  # more than a picture of 640 x 480 can fill

# Of the margin. Were it over 1, the robot would erase each obstacle as it came near.
_PADDING = 0.75


class Voxeliser:
    """It notes where the robot is and what it holds, so that ``cloud`` may run in any thread.

    ``settings`` are the ``collision`` parameters.
    """

    def __init__(self, kinematics: Kinematics, settings: Mapping[str, Any]) -> None:
        self._robot = kinematics.robot
        self._joints = list(map(kinematics.joint_pose, range(self._robot.tree.model.njoints)))
        self._size, self._padding = settings["voxel_size"], _PADDING * settings["margin"]
        self._held: dict[str, tuple[kernel.Shape, Array]] = {}
        self.take_out_held(kinematics)

    def take_out_held(self, kinematics: Kinematics) -> bool:
        """Notes those that are new, where they are now. Returns whether there are any."""
        new = {
            name: (held.shape.pieces().shape, kinematics.pose(held.link).homogeneous @ held.pose)
            for name, held in kinematics.obstacles.held.items()
            if name not in self._held
        }
        self._held = self._held | new
        return bool(new)

    def cloud(self, axes: Sequence[NDArray[Any]], pose: Array) -> Cloud | None:
        """The cubes, on a grid along the root frame's axes; None if no point is left.

        Args:
            axes: x, y and z, as matrices of one shape.
            pose: 4x4, of the frame that they are in.
        """
        check_count(count := axes[0].size)
        parts = [
            (body.pieces.shape, (self._joints[body.joint] * body.offset).homogeneous)
            for body in bodies_of(self._robot)
        ]
        shapes, poses = zip(*parts, *self._held.values(), strict=True)
        centers, size = np.empty((min(count, MAX_VOXELS), 3)), self._size
        found = kernel.voxelise(
            [
                axis if axis.dtype in (np.float32, np.float64) else axis.astype(float)
                for axis in axes
            ],
            np.ascontiguousarray(pose),
            size,
            shapes,
            np.array([each.ravel() for each in poses]),
            self._padding,
            centers,
        )
        if found < 0:
            raise RedundancyIKError(
                f"the points fill more voxels than the limit of {MAX_VOXELS:,}: "
                "raise collision.voxel_size, or crop them"
            )
        return Cloud.unchecked(Box(size, size, size), centers[:found]) if found else None


def set_points(
    kinematics: Kinematics,
    settings: Mapping[str, Any],
    points: ArrayLike,
    pose: Any,
    q: ArrayLike | None,
    name: str,
) -> None:
    """See ``Controller.set_points``."""
    matrix = np.eye(4) if pose is None else checked_pose(pose, "the pose of the points")
    if q is not None:
        kinematics = kinematics.twin()
        kinematics.update(q)
    cloud = Voxeliser(kinematics, settings).cloud(_axes_of(points), matrix)
    replace_cloud(kinematics.obstacles, name, cloud)


def replace_cloud(obstacles: Obstacles, name: str, cloud: Cloud | None) -> None:
    if cloud is not None:
        obstacles.set(name, cloud, np.zeros(3))
    elif name in obstacles:
        obstacles.remove(name)


def check_count(count: int) -> None:
    if count > MAX_SENSED_POINTS:
        raise RedundancyIKError(f"{count:,} points are over the limit of {MAX_SENSED_POINTS:,}")


def _axes_of(points: ArrayLike) -> list[NDArray[Any]]:
    """Views of the x, y and z of a list or a picture of points."""
    try:
        array = np.asarray(points)
    except ValueError:
        array = np.array(None)
    if array.shape == (0,):
        array = np.empty((0, 3))
    if array.dtype.kind not in "fiu" or array.ndim not in (2, 3) or array.shape[-1] != 3:
        raise RedundancyIKError(
            f"points must be n x 3 or height x width x 3 numbers, not {brief(points)}"
        )
    return [np.atleast_2d(array[..., axis]) for axis in range(3)]
