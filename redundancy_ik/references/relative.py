"""Moves a target as a device moves, wherever that device is."""

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.poses import changed_pose, pose_change
from redundancy_ik.references.stream import GAP, PoseStream, way_to_frame
from redundancy_ik.tasks.cartesian import SCALE, CartesianTask

_LEFT = np.array([0.03, 0.1])  # m and rad: the most that is left to do when the samples have ended


class Relative:
    """Adds up the device's steps, from where the frame was at the first, and streams the sum.

    The sum is on a leash, so that a blocked robot, or a tracker that jumps, stores up no motion.
    It is never further from the frame than the speed caps allow for in the time that ends a stream.

    Attributes:
        frame: the name of the frame that the device's poses are in.
        sample: the sum; None until it is anchored.
    """

    def __init__(self, task: CartesianTask, device: pin.SE3, frame: str) -> None:
        self._task, self._device, self.frame = task, device, frame
        self._steps: list[tuple[Array, float]] = []  # yet to be added, each with its age
        self._stream: PoseStream | None = None
        self.sample: Array | None = None

    def anchor(self, kinematics: Kinematics) -> PoseStream:
        """Where the frame is. Without this call, the next step does it."""
        self._stream = PoseStream(self._task, self._task.current_pose(kinematics), 0.0)
        self.sample = self._stream.sample
        return self._stream

    def add(self, device: pin.SE3, axes: Array | None, age: float) -> None:
        """``axes`` turns the device's frame into the task's base. Only steps are turned, so a frame
        that moves with the robot does not pass for a motion of the device."""
        step, self._device = pose_change(device, self._device), device
        step[0] *= self._task.own_setting(SCALE)
        self._steps.append((step if axes is None else step @ axes.T, age))

    def advance(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> bool:
        stream = self._stream or self.anchor(kinematics)
        for step, age in self._steps:
            leash = _LEFT + GAP * np.array(self._task.caps())
            moved = changed_pose(pin.SE3(stream.sample), step)
            stream.add(self._within(leash, moved, kinematics), age)
        self._steps.clear()
        if stream.advance(kinematics, velocity, now, dt):
            return True
        self._task.set_target_pose(self._within(_LEFT, pin.SE3(stream.sample), kinematics))
        return False

    def _within(self, leash: Array, pose: pin.SE3, kinematics: Kinematics) -> pin.SE3:
        way = way_to_frame(self._task, pose, kinematics)
        most = leash + np.array([0.0, self._task.cone])
        excess = 1.0 - most / np.maximum(np.linalg.norm(way, axis=1), most)
        pose = changed_pose(pose, excess[:, None] * way)
        return pin.SE3(pin.Quaternion(pose.rotation).normalized(), pose.translation)
