"""The pose task."""

import pinocchio as pin

from redundancy_ik.base.parameters import Parameter
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.cartesian import FrameTask


class PoseTask(FrameTask):
    """A frame's position and rotation: up to six rows.

    The target is a ``pinocchio.SE3`` or a 4x4 matrix in ``base``. The feed-forward is the
    velocity of the frame's origin, then its angular velocity, in the axes of ``base``.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "pose"
    parameters = (
        *FrameTask.parameters,
        Parameter("position_first", False, "Orientation gets only what position leaves, in solvers "
                  "that have priorities. It is true for the task `tool` that `frame` defines."),
    )  # fmt: skip
    set_target = FrameTask.set_target_pose

    def part_of(self, pose: pin.SE3) -> pin.SE3:
        return pose

    def priority_parts(self, robot: Robot) -> list[slice]:
        linear, rows = len(self.settings["axes"]), len(self.axes())
        if self.settings["position_first"] and 0 < linear < rows:
            return [slice(0, linear), slice(linear, rows)]
        return super().priority_parts(robot)
