"""How far a task is from its target, worked out from its parameters alone."""

import math

import numpy as np
import pinocchio as pin

_NONE = np.zeros(1)


def _least_turn(one, other):
    """The rotation vector that takes one direction to the other."""
    return pin.log3(pin.Quaternion.FromTwoVectors(one, other).normalized().matrix())


class TaskError:
    """Against the target that the task has when this is made."""

    TYPES = ("pose", "position", "posture", "axis", "look_at")

    def __init__(self, controller, name):
        self._robot, self._limits = controller.robot, controller.limits
        self._values, self._prefix = controller.settings.values, f"task.{name}."
        self._target, self._rows = controller.tasks[name].target, getattr(self, f"_{self['type']}")

    def __getitem__(self, key):
        return self._values.get(self._prefix + key)

    def sizes(self, q):
        """In metres and in radians. Within a cone there is no error."""
        sizes = np.array([np.linalg.norm(part) for part in self._rows(q)])
        return np.maximum(sizes - (0.0, self["cone"] or 0.0), 0.0)

    def doubt(self, q, play):
        """By how much the sizes can differ, if each joint is off by up to its `play`."""
        here, total = self._rows(q), np.zeros(2)
        for step in np.diag(play)[play > 0.0]:
            total += [
                np.linalg.norm(a - b) for a, b in zip(self._rows(q + step), here, strict=True)
            ]
        return total

    def _frame(self, q):
        pose = self._robot.frame_pose(q, self["frame"], self["base"] or None)
        return pose.act(np.array(self["offset"] or [0.0] * 3)), pose.rotation

    def _along_axes(self, vector):
        return vector * [axis in self["axes"] for axis in "xyz"]

    def _position(self, q):
        return self._along_axes(self._target - self._frame(q)[0]), _NONE

    def _pose(self, q):
        point, rotation = self._frame(q)
        turn = pin.log3(self._target.rotation @ rotation.T)
        if axis := self["free_axis"]:
            turn = _least_turn(rotation @ axis, self._target.rotation @ axis)
        return self._along_axes(self._target.translation - point), turn

    def _axis(self, q):
        return _NONE, _least_turn(self._frame(q)[1] @ self["axis"], self._target)

    def _look_at(self, q):
        point, rotation = self._frame(q)
        return _NONE, _least_turn(rotation @ self["axis"], self._target - point)

    def _posture(self, q):
        error, limits = self._target - q, self._limits
        wraps = np.isinf(limits.min_position) & np.isinf(limits.max_position)
        error -= wraps * math.tau * np.round(error / math.tau)
        return _NONE, error[-len(self._robot.arm_joint_names) :]
