"""redundancy_ik, through its public interface."""

from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pinocchio as pin

from benchmarks.speed.contenders.base import DT, Array, Base, Workload
from redundancy_ik import Controller, Robot


@cache
def load(urdf: str, *joints: str, floats: bool = False) -> Robot:
    return Robot.from_urdf(urdf, joints, mobile_base="floating" if floats else None)


def start_of(workload: Workload) -> Array:
    return np.concatenate([np.zeros(6 * workload.floats), workload.start])


def controller_for(robot: Robot, workload: Workload) -> Controller:
    """Each frame is a level of its own."""
    tasks = {f"frame{i}": {"type": "pose", "frame": f} for i, f in enumerate(workload.frames)}
    tasks["rest"] = {"type": "posture"}
    controller = Controller.from_parameters(robot, {"tasks": list(tasks), "task": tasks})
    controller.update(workload.parameters)
    controller.tasks["rest"].set_target(start_of(workload))
    for index, (shape, place) in enumerate(workload.obstacles):
        controller.obstacles.set(str(index), shape, place)
    return controller


class Contender(Base):
    def __init__(self, workload: Workload, robot: Robot | None = None) -> None:
        """``robot`` takes the place of the workload's own."""
        self.version = f"redundancy_ik {version('redundancy_ik')}"
        self.q, self._floats = start_of(workload), workload.floats
        robot = robot or load(workload.urdf, *workload.joints, floats=workload.floats)
        self.controller = controller_for(robot, workload)
        tasks: list[Any] = list(self.controller.tasks.values())[:-1]
        self.targets = [
            [(task, task.part_of(pin.SE3(pose))) for task, pose in zip(tasks, poses, strict=True)]
            for poses in workload.targets
        ]

    def step(self, targets: Any) -> Array:
        for task, target in targets:
            task.set_target(target)
        return self.controller.step(self.q, DT)

    def move(self, answer: Array) -> None:
        if self._floats:
            self.q = self.controller.robot.integrate(self.q, answer, DT)
        else:
            super().move(answer)
