"""A task of your own."""

from typing import Any

import numpy as np

from redundancy_ik import Parameter, RedundancyIKError, Robot, Task


class DistanceTask(Task):
    """The distance between two links: one row. The target is a number, in metres."""

    type = "distance"
    size = 1
    parameters = (
        *Task.parameters,
        Parameter("frame", "", "One link.", "link"),
        Parameter("base", "", "The other. Default: `root_frame`.", "link"),
    )

    def prepare(self, robot: Robot) -> None:
        if not self.settings["frame"]:
            raise RedundancyIKError(f"task.{self.name}.frame is missing")

    def measure(self, kinematics: Any) -> float:
        pose = kinematics.pose(self.settings["frame"], self.settings["base"])
        return float(np.linalg.norm(pose.translation))

    def evaluate(self, kinematics: Any) -> tuple[np.ndarray, np.ndarray]:
        links = self.settings["frame"], self.settings["base"]
        distance = self.measure(kinematics)
        direction = kinematics.pose(*links).translation / max(distance, 1e-9)
        jacobian = direction @ kinematics.jacobian(*links)[:3]
        return np.array([jacobian]), np.array([self.target - distance])
