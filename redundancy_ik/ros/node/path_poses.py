"""Reads a ``nav_msgs/Path``."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.references.aims import check_count
from redundancy_ik.ros.conversions import pose_from
from redundancy_ik.tasks.cartesian import CartesianTask


class PathPoses(NamedTuple):
    """Each pose is in its own frame, or if it names none, in the path's. Its stamp is not read."""

    stamp: Any
    frame_ids: list[str]
    poses: list[pin.SE3]

    def placed(self, frames: Mapping[str, pin.SE3]) -> list[pin.SE3]:
        return [frames[name] * pose for name, pose in zip(self.frame_ids, self.poses, strict=True)]


def read_path_poses(task: CartesianTask, message: Any) -> PathPoses:
    check_count(len(message.poses), "path")
    path = PathPoses(message.header.stamp, [], [])
    for index, each in enumerate(message.poses):
        position = each.pose.position if task.uses_position else None
        try:
            pose = pose_from(position, each.pose.orientation if task.uses_rotation else None)
        except RedundancyIKError as error:
            raise RedundancyIKError(f"pose {index}: {error}") from None
        path.frame_ids.append(each.header.frame_id or message.header.frame_id)
        path.poses.append(pose)
    return path
