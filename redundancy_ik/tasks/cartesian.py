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
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.offsets import OFFSET, placement_of
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.base import BLEND_RADIUS, KEEP_PATH, PREDICTION, Task
from redundancy_ik.tasks.constraint import one_sided_feedback
from redundancy_ik.tasks.pointing import CONE

MAX_POSITION_ERROR = Parameter("max_position_error", 0.0, "Once the frame has been this near "
    "its target, the robot is stopped if it gets further off, in m. 0 is off.",
    minimum=0.0)  # fmt: skip


class CartesianTask(Task):
    """A task whose target is a part of a pose in ``base``.

    Whatever the part, it is stored as a whole pose and twist, so that goals from topics can treat
    all these tasks alike.
    """

    parameters = (
        *Task.parameters,
        Parameter("frame", "", "The link to move.", "link"),
        OFFSET,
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
        Parameter("max_linear_speed", 0.5, "Caps the feedback term, and the whole motion while it "
                  "follows a stream, in m/s.", positive=True),
        Parameter("max_angular_speed", 1.5, "The same, in rad/s.", positive=True),
        PREDICTION,
        KEEP_PATH,
        BLEND_RADIUS,
        MAX_POSITION_ERROR,
    )  # fmt: skip
    uses_frame = True
    uses_position = True
    uses_rotation = True
    places_frame = True  # internal: whether a target's position is where the frame is to be

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._pose = np.eye(4)
        self._twist = np.zeros(6)
        self._pose_slot = kernel.Slot(self._pose, LARGEST, pose=True)
        self._twist_slot = kernel.Slot(self._twist, LARGEST)
        self._moving = False
        self._is_streamed = np.zeros(1)
        self._offset: tuple[Any, pin.SE3] = None, pin.SE3.Identity()  # the setting, and as a pose

    @property
    def frame(self) -> str:
        """The link that it moves."""
        return str(self.settings["frame"])

    @property
    def base(self) -> str | None:
        """The link that targets are in, or None for ``root_frame``."""
        return self.settings["base"] or None

    @property
    def offset(self) -> pin.SE3:
        """The tool's centre point in ``frame``."""
        if self._offset[0] is not (given := self.settings["offset"]):
            self._offset = given, placement_of(given, f"task.{self.name}.offset")
        return self._offset[1]

    @property
    def cone(self) -> float:
        """Internal. 0 if it has none."""
        return self.own_setting(CONE)

    @property
    def is_moving(self) -> bool:
        """Internal. Whether the target has a velocity."""
        return self._moving

    @property
    def target_velocity(self) -> Array:
        """Internal. The linear part of that."""
        return self._twist[:3].copy()

    @property
    def target(self) -> Any:
        return self.part_of(self.target_pose)

    @property
    def target_pose(self) -> pin.SE3:
        """The target as a whole pose. The parts that the task does not use mean nothing."""
        return pin.SE3(self._pose)

    @property
    def target_point(self) -> tuple[float, float, float]:
        """Internal. Its translation."""
        pose = self._pose
        return pose.item(3), pose.item(7), pose.item(11)

    @property
    def goal_pose(self) -> pin.SE3:
        """Internal. The same; but in a stream, the last sample."""
        sample = self.reference.sample if self.reference else None
        return self.target_pose if sample is None else pin.SE3(sample)

    def current_pose(self, kinematics: Kinematics) -> pin.SE3:
        """Where the tool is.

        Args:
            kinematics: the robot at the joint positions in question.

        Returns:
            The pose of ``offset`` on ``frame``, in ``base``.
        """
        return kinematics.pose(self.frame, self.base) * self.offset

    def current_twist(self, kinematics: Kinematics, velocity: Array) -> Array:
        """Internal. At this joint velocity."""
        return kinematics.jacobian(self.frame, self.base, self.offset.translation) @ velocity

    def part_of(self, pose: pin.SE3) -> Any:
        """The part of a pose that is this task's target.

        Args:
            pose: in ``base``.

        Returns:
            What ``set_target`` takes.
        """
        raise NotImplementedError

    def measure(self, kinematics: Kinematics) -> Any:
        return self.part_of(self.current_pose(kinematics))

    def set_target_pose(self, target: Any, velocity: ArrayLike | None = None) -> None:
        """Sets the goal, from the part that it needs of a whole pose.

        Args:
            target: an SE3 or a 4x4 matrix, in ``base``.
            velocity: a twist to feed forward: linear in m/s, then angular in rad/s.
        """
        if velocity is None and not self._moving:
            matrix = target.homogeneous if target.__class__ is pin.SE3 else target
            if self._pose_slot.store(matrix):  # the usual call, checked in the kernel
                self.has_goal, self.reference = True, None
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
        self.reference, self._is_streamed[0] = None, 0.0

    def sample_for(self, target: Any) -> Any:
        return self.pose_for(target)

    def start_stream(self, pose: pin.SE3, twist: Array) -> tuple[Array, Array]:
        """Internal. As ``start_moving``, with the speed caps on the whole motion."""
        arrays = self.start_moving(pose, twist)
        self._is_streamed[0] = 1.0
        return arrays

    def start_moving(self, pose: Any, twist: Array) -> tuple[Array, Array]:
        """Internal. Sets the target, and returns it and its twist as arrays to write in place."""
        self.set_target_pose(pose, twist)
        return self._pose, self._twist

    def stop_target(self, sample: Array | None = None) -> None:
        self.set_target_pose(self.target_pose if sample is None else sample)

    def pose_for(self, target: Any) -> Any:
        """Internal. A whole pose whose part is this target."""
        return target

    def next_pose(self, target: Any, before: Array | None) -> Array:
        """Internal. The same as a checked matrix, for the point of a path after ``before``."""
        return checked_pose(self.pose_for(target), f"the target of '{self.name}'")

    def _set_part(self, pose: Array, velocity: Any, part: slice) -> None:
        """As ``set_target_pose``, where the velocity may be just its ``part`` of a twist."""
        if velocity is not None and not (hasattr(velocity, "__len__") and len(velocity) == 6):
            twist = np.zeros(6)
            twist[part] = self._checked_velocity(velocity, 3)
            velocity = twist
        self.set_target_pose(pose, velocity)

    def activate(self, kinematics: Kinematics, is_final: bool = True) -> None:
        if not self.has_goal:
            self.set_target_pose(self.current_pose(kinematics))
            self.has_goal = False

    def axes(self) -> list[int]:
        """Internal. Which entries of a twist the rows are."""
        linear = self.settings["axes"] if self.uses_position else ""
        angular = self.settings["rotation_axes"] if self.uses_rotation else ""
        return ["xyz".index(axis) for axis in linear] + [3 + "xyz".index(axis) for axis in angular]

    def counted(self, change: Array, pose: pin.SE3) -> Array:
        """Internal. What the task minds of a small change (2 x 3: shift, then turn) from this
        pose.
        """
        kept = np.zeros(6)
        kept[self.axes()] = 1.0
        return change * kept.reshape(2, 3)

    def is_in_the_room(self, robot: Robot) -> bool:
        return self.base in (None, robot.root_frame)

    def prepare(self, robot: Robot) -> None:
        if self.uses_frame and not self.frame:
            raise RedundancyIKError(f"task.{self.name}.frame is missing: name the link to move")
        if not (self.offset.isIdentity() or self.uses_frame):
            raise RedundancyIKError(f"task.{self.name}.offset: this type has no frame")
        if self.own_setting(MAX_POSITION_ERROR) and not self.uses_position:
            raise RedundancyIKError(f"task.{self.name}.max_position_error: it holds no position")
        if not self.axes():
            raise RedundancyIKError(f"task '{self.name}' has no axes left: disable it instead")

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [axis >= 3 for axis in self.axes()]

    def one_sided_rows(self, robot: Robot) -> list[bool]:
        return [is_angular and self.cone > 0.0 for is_angular in self.angular_rows(robot)]

    def reach(self, robot: Robot) -> float:
        return robot.reach(self.frame, self.base) + float(np.linalg.norm(self.offset.translation))

    def remeasures(self, earlier: dict[str, Any]) -> bool:
        return bool(earlier["offset"] != self.settings["offset"])

    def feedback_law(self, kinematics: Kinematics) -> Callable[[Array, float], Array]:
        linear, has_cone = self.angular_rows(kinematics.robot).count(False), self.cone > 0.0
        shift, turn = zip(self.caps(), self.braking(kinematics), strict=True)
        turning = one_sided_feedback if has_cone else _feedback

        def feedback(error: Array, gain: float) -> Array:
            if linear in (0, len(error)):
                return _feedback(error, gain, *shift) if linear else turning(error, gain, *turn)
            parts = _feedback(error[:linear], gain, *shift), turning(error[linear:], gain, *turn)
            return np.concatenate(parts)

        return feedback

    def caps(self) -> tuple[float, float]:
        """Internal. The linear and angular speed."""
        return self.settings["max_linear_speed"], self.settings["max_angular_speed"]

    def braking(self, kinematics: Kinematics) -> tuple[float, float]:
        """Internal. The linear and angular deceleration to count on. Feedback asks for no more
        speed than this can stop before the goal, or a slow robot would overshoot it."""
        robot = kinematics.robot
        own = kinematics.terms(self.frame, self.base)[1] if self.frame else range(len(kinematics.q))
        # The arm makes up for a base, which is slow.
        columns = [j for j in own if j >= robot.base.size] or list(own)
        weakest = float(kinematics.limits.sure_acceleration[columns].min(initial=np.inf))
        return 0.2 * weakest * self.reach(robot), 0.3 * weakest


def _feedback(error: Array, gain: float, speed: float, braking: float) -> Array:
    size = math.sqrt(error @ error) + 1e-300
    return error * min(gain, speed / size, math.sqrt(2.0 * braking / size))
