"""Moves a target at a commanded twist."""

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.poses import changed_pose, pose_change
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.frame import FrameTask

_LEASH = np.array([0.03, 0.1])  # m and rad: how far the target may be ahead of the frame
_STRAY = np.array([0.015, 0.06])  # m and rad: the jog stops when the frame is this far aside
_PRESSED = np.array([0.004, 0.015])  # m and rad: how far the target may be behind a contact
_BRAKING = 0.8  # of a base's deceleration
_ENDED = 1e-4  # m/s or rad/s


class Jog:
    """Along the twist the target stays on a leash, so it cannot run away from a robot that is held
    up. Across the twist it stays put, and the jog slows to a stop if the frame strays.
    It slows down no faster than a mobile base can, or the arm would have to make up for that.

    Attributes:
        twist: the velocity of the frame's origin, then the angular velocity.
        frame: the link whose axes the twist is in, followed as it moves. None: the task's base.
        expires: when the twist ends, on the caller's clock.
    """

    sample: Array | None = None

    def __init__(self, task: CartesianTask) -> None:
        task.stop_target()
        self.task = task
        self.twist = np.zeros(6)
        self.frame: str | None = None
        self.expires = 0.0
        self._target: pin.SE3 | None = None
        self._last = np.zeros((2, 3))  # the twist of the last step, in the task's base
        self._held_up = np.zeros(6)  # the twist that had to slow down

    def set_expiry(self, expires: float) -> None:
        """Of a twist that has none yet."""
        self.expires = expires if self.expires == np.inf else self.expires

    def advance(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> bool:
        task = self.task
        twist = self.twist.reshape(2, 3) * (now < self.expires)
        if self.frame is not None:
            twist = twist @ kinematics.pose(self.frame, task.base).rotation.T
        self._last = twist = _slowed(self._last, twist, _stopping_time(kinematics, velocity) / dt)
        present = task.current_pose(kinematics)
        if self._target is None:
            task.set_target_pose(present)
        if now >= self.expires and np.abs(twist).max() < _ENDED:
            task.stop_target()
            return False
        is_other_way = self._held_up @ self.twist < 0.5 * _size(self._held_up) * _size(self.twist)
        if self._target is None or is_other_way:
            self._target = present  # it starts afresh, at full speed
        lead = task.counted(pose_change(self._target, present), present)
        free = twist.copy()  # what no contact is in the way of
        for side, contact in enumerate(task.touch.contacts if isinstance(task, FrameTask) else ()):
            if contact:  # the target yields with the frame
                out = contact.way_out
                lead[side] -= min(0.0, lead[side] @ out + _PRESSED[side]) * out
                free[side] -= min(0.0, free[side] @ out) * out

        speeds = _size(free)
        directions = free / np.maximum(speeds, 1e-12)[:, None]
        ahead = (lead * directions).sum(axis=1)
        aside = lead - ahead[:, None] * directions
        paces = np.clip(1.5 * (1.0 - _size(aside) / _STRAY), 0.0, 1.0)
        # An orientation that ranks below the position does not hold that up.
        paces[:] = paces[0] if task.settings.get("position_first") else paces.min(), paces.min()
        self._held_up = self.twist * np.repeat(paces < 1.0, 3)
        twist = paces[:, None] * twist
        # Feedback may undo at most half of the twist, so a reversal acts at once.
        most = np.minimum(0.5 * speeds / max(task.settings["gain"], 1e-9), _LEASH)
        lead = aside + ahead.clip(-most, most)[:, None] * directions

        task.set_target_pose(target := changed_pose(present, lead), twist.ravel())
        self._target = changed_pose(target, dt * twist)
        return True


def _stopping_time(kinematics: Kinematics, velocity: Array) -> float:
    base = slice(kinematics.robot.base.steered)
    if not base.stop:
        return 0.0
    return (
        float((np.abs(velocity[base]) / kinematics.limits.sure_acceleration[base]).max()) / _BRAKING
    )


def _slowed(last: Array, wanted: Array, steps: float) -> Array:
    """``wanted``, but it keeps what is left of ``last`` if that fades over so many steps."""
    if steps <= 1.0:
        return wanted
    along = (wanted * last).sum(axis=1) / np.maximum((last * last).sum(axis=1), 1e-300)
    return wanted + np.maximum(0.0, 1.0 - 1.0 / steps - along)[:, None] * last


def _size(vectors: Array) -> Array:
    return np.sqrt((vectors * vectors).sum(axis=-1))
