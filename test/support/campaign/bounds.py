"""Says whether a robot keeps its constraints."""

import numpy as np


class Bounds:
    """Those that hold at the start. A point that starts outside a box need not get into it."""

    def __init__(self, controller, start):
        self._robot, self._settings = controller.robot, controller.settings
        self._kept = [name for name in self._settings["constraints"] if self._holds(name, start)]

    def __bool__(self):
        return bool(self._kept)

    def judge(self, q):
        for name in self._kept:
            assert self._holds(name, q), f"out of the {self._get(name, 'type')} '{name}'"

    def _get(self, name, key):
        return self._settings[f"constraint.{name}.{key}"]

    def _holds(self, name, q):
        if self._get(name, "type") == "joint_sum":
            joints = [self._robot.joint_names.index(joint) for joint in self._get(name, "joints")]
            value = np.array([q[joints] @ self._get(name, "factors")])
        else:
            value = self._robot.frame_pose(q, self._get(name, "frame")).translation
        return np.all((self._get(name, "min") < value) & (value < self._get(name, "max")))
