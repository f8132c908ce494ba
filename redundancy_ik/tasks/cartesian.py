"""What the tasks in space share: a frame, a base, axis masks and speed caps."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik import kernel
from redundancy_ik.base.arrays import LARGEST, Array, checked_pose
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.base import Task, Update


class CartesianTask(Task):
    """A task whose target is a part of a pose in ``base``.

    Whatever the part, it is stored as a whole pose and twist, so that goals from topics can treat
    all these tasks alike.
    """

    parameters = (
        *Task.parameters,
        Parameter("frame", "", "The link to move.", "link"),
        Parameter(
            "base",
            "",
            "The link that targets and axes are in. Default: `root_frame`. Another link makes "
            "the task relative to it.",
            "link",
        ),
        Parameter("axes", "xyz", "The directions of `base` in which position counts.", "axes"),
        Parameter(
            "rotation_axes", "xyz", "The axes of `base` about which rotation counts.", "axes"
        ),
        Parameter("max_linear_speed", 0.5, "Caps the feedback term, in m/s.", positive=True),
        Parameter("max_angular_speed", 1.5, "Caps the feedback term, in rad/s.", positive=True),
    )
    uses_frame = True
    uses_position = True
    uses_rotation = True

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._pose = np.eye(4)
        self._twist = np.zeros(6)
        self._pose_slot = kernel.Slot(self._pose, LARGEST, pose=True)
        self._twist_slot = kernel.Slot(self._twist, LARGEST)
        self._moving = False

    @property
    def frame(self) -> str:
        return str(self.settings["frame"])

    @property
    def base(self) -> str | None:
        return self.settings["base"] or None

    @property
    def target(self) -> Any:
        return self.part_of(self.target_pose)

    @property
    def target_pose(self) -> pin.SE3:
        """The target as a whole pose. The parts that the task does not use mean nothing."""
        return pin.SE3(self._pose)

    def current_pose(self, kinematics: Kinematics) -> pin.SE3:
        return kinematics.pose(self.frame, self.base)

    def part_of(self, pose: pin.SE3) -> Any:
        """The part of a pose that is this task's target."""
        raise NotImplementedError

    def measure(self, kinematics: Kinematics) -> Any:
        return self.part_of(self.current_pose(kinematics))

    def set_target_pose(self, target: Any, velocity: ArrayLike | None = None) -> None:
        """Takes the part it needs of a pose and a twist (linear, then angular)."""
        if velocity is None and not self._moving:
            matrix = target.homogeneous if target.__class__ is pin.SE3 else target
            if self._pose_slot.store(matrix):  # the usual call, checked in the kernel
                self.has_goal = True
                return
        self._set_moving_target(target, velocity)

    def _set_moving_target(self, pose: Any, velocity: ArrayLike | None) -> None:
        before = self._pose.copy()
        if not self._pose_slot.store(getattr(pose, "homogeneous", pose)):
            self._pose[:] = checked_pose(pose, f"the target of '{self.name}'")
        try:
            if not self._twist_slot.store(velocity):
                twist = self._checked_velocity(getattr(velocity, "vector", velocity), 6)
                self._twist[:] = 0.0 if twist is None else twist
        except RedundancyIKError:
            self._pose[:] = before
            raise
        self._moving, self.has_goal = velocity is not None, True

    def _set_part(self, pose: Array, velocity: Any, part: slice) -> None:
        """As ``set_target_pose``, where the velocity may be just its ``part`` of a twist."""
        if velocity is not None and not (hasattr(velocity, "__len__") and len(velocity) == 6):
            twist = np.zeros(6)
            twist[part] = self._checked_velocity(velocity, 3)
            velocity = twist
        self.set_target_pose(pose, velocity)

    def activate(self, kinematics: Kinematics) -> None:
        if not self.has_goal:
            self.set_target_pose(self.current_pose(kinematics))
            self.has_goal = False

    def axes(self) -> list[int]:
        """Which entries of a twist the rows are."""
        linear = self.settings["axes"] if self.uses_position else ""
        angular = self.settings["rotation_axes"] if self.uses_rotation else ""
        return ["xyz".index(axis) for axis in linear] + [3 + "xyz".index(axis) for axis in angular]

    def counted(self, change: Array, pose: pin.SE3) -> Array:
        """What the task minds of a small change (2 x 3: shift, then turn) from this pose."""
        kept = np.zeros(6)
        kept[self.axes()] = 1.0
        return change * kept.reshape(2, 3)

    def prepare(self, robot: Robot) -> None:
        if self.uses_frame and not self.frame:
            raise RedundancyIKError(f"task.{self.name}.frame is missing: name the link to move")
        if not self.axes():
            raise RedundancyIKError(f"task '{self.name}' has no axes left: disable it instead")

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [axis >= 3 for axis in self.axes()]

    def reach(self, robot: Robot) -> float:
        return robot.reach(self.frame, self.base)

    def feedback_law(self, kinematics: Kinematics) -> Callable[[Array, float], Array]:
        part = 0 if self.uses_position else 1
        cap, braking = self._caps()[part], self._braking(kinematics)[part]

        def feedback(error: Array, gain: float) -> Array:
            size = math.sqrt(error @ error) + 1e-300
            return error * min(gain, cap / size, math.sqrt(2.0 * braking / size))

        return feedback

    def _caps(self) -> tuple[float, float]:
        return self.settings["max_linear_speed"], self.settings["max_angular_speed"]

    def _braking(self, kinematics: Kinematics) -> tuple[float, float]:
        """The linear and angular deceleration to count on. Feedback asks for no more speed than
        this can stop before the goal, or a slow robot would overshoot it."""
        columns = kinematics.terms(self.frame, self.base)[1] if self.frame else slice(None)
        weakest = float(kinematics.limits.max_acceleration[columns].min(initial=np.inf))
        return 0.2 * weakest * self.reach(kinematics.robot), 0.3 * weakest


class FrameTask(CartesianTask):
    """A frame's position and rotation, filled in by the kernel.

    The position error is p* − p. The rotation error is the rotation vector of R* Rᵀ; with a
    mask, the twist about the free axis, or all but the twist about the one kept axis, is left out.
    """

    def bind(self, kinematics: Kinematics, rows: Rows) -> Update:
        base = self.base or kinematics.robot.root_frame
        joints, columns, factors = kinematics.terms(self.frame, base)
        return kernel.FrameRows(
            frame=kinematics.link_views(self.frame),
            base=kinematics.link_views(base),
            relative=base != kinematics.robot.root_frame,
            motions=kinematics.motions,
            joints=joints,
            columns=columns,
            factors=factors,
            target=self._pose,
            velocity=self._twist,
            axes=self.axes(),
            gain=self.settings["gain"],
            caps=self._caps(),
            braking=self._braking(kinematics),
            rows=rows,
        ).update
