"""The pose task."""

import pinocchio as pin

from redundancy_ik.tasks.cartesian import FrameTask


class PoseTask(FrameTask):
    """A frame's position and rotation: up to six rows.

    The target is a ``pinocchio.SE3`` or a 4x4 matrix in ``base``. The feed-forward is the
    velocity of the frame's origin, then its angular velocity, in the axes of ``base``.
    """

    type = "pose"
    set_target = FrameTask.set_target_pose

    def part_of(self, pose: pin.SE3) -> pin.SE3:
        return pose
