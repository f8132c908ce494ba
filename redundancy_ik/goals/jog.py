"""Moves a target at a commanded twist."""

import numpy as np
import pinocchio as pin

from redundancy_ik.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.cartesian import CartesianTask

_LEASH = 0.03, 0.1  # m and rad, along the motion and across it


class Jog:
    """The target stays on a short leash, so it cannot run away from a robot that is held up.

    Attributes:
        twist: the velocity of the frame's origin, then the angular velocity.
        frame: the link whose axes the twist is in, followed as it moves. None: the task's base.
        expires: when the twist ends, on the caller's clock.
    """

    def __init__(self, task: CartesianTask, start: pin.SE3) -> None:
        self.task = task
        self.twist = np.zeros(6)
        self.frame: str | None = None
        self.expires = 0.0
        self._target = start

    def advance(self, kinematics: Kinematics, dt: float) -> None:
        task = self.task
        twist = self.twist.reshape(2, 3)
        if self.frame is not None:
            twist = twist @ kinematics.pose(self.frame, task.base).rotation.T
        present = task.current_pose(kinematics)
        lead = np.zeros(6)  # only along the task's own axes: the others are free to go anywhere
        axes = task.axes()
        offset = self._target.translation - present.translation
        lead[axes] = np.r_[offset, pin.log3(self._target.rotation @ present.rotation.T)][axes]
        gain = max(task.settings["gain"], 1e-9)
        linear, angular = map(_leashed, lead.reshape(2, 3), twist, _LEASH, (gain, gain))
        target = pin.SE3(pin.exp3(angular) @ present.rotation, present.translation + linear)
        task.set_target_pose(target, twist.ravel())
        self._target = pin.SE3(
            pin.exp3(twist[1] * dt) @ target.rotation, target.translation + twist[0] * dt
        )

    def stop(self) -> None:
        self.task.set_target_pose(self.task.target_pose)


def _leashed(lead: Array, velocity: Array, leash: float, gain: float) -> Array:
    """Along the motion, feedback may undo at most half of the twist: a reversal acts at once."""
    along = np.zeros(3)
    if (speed := float(np.linalg.norm(velocity))) > 0.0:
        ahead, most = float(lead @ velocity) / speed, min(0.5 * speed / gain, leash)
        lead = lead - ahead * velocity / speed
        along = min(max(ahead, -most), most) * velocity / speed
    return along + lead * (leash / max(leash, float(np.linalg.norm(lead))))
