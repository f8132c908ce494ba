"""EmbodiK, with strict priorities: each frame is a level of its own, as ours are."""

import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import embodik
import numpy as np

from benchmarks.speed.contenders.base import DT, Array, Base, Workload


class Contender(Base):
    def __init__(self, workload: Workload) -> None:
        self.version = f"EmbodiK {version('embodik')}"
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "robot.urdf")
            path.write_text(workload.urdf, encoding="utf-8")
            self._robot = robot = embodik.RobotModel(str(path), floating_base=workload.floats)
        self.places = [robot.get_joint_config_index(name) for name in workload.joints]
        self.q = np.zeros(robot.nq)
        self.q[self.places] = workload.start
        if workload.floats:
            self.q[6], self.places[:0] = 1.0, range(7)
        self._solver = solver = embodik.KinematicsSolver(robot)
        solver.dt = DT
        solver.enable_position_limits(True)
        solver.enable_velocity_limits(True)
        frames = [solver.add_frame_task(frame, frame) for frame in workload.frames]
        posture = solver.add_posture_task("posture")
        posture.set_target_configuration(self.q)
        posture.solve_mode = embodik.TaskSolveMode.MIN_ERROR  # it cannot be met, even scaled down
        for priority, task in enumerate([*frames, posture]):
            task.priority, task.weight = priority, 1.0 / DT  # the weight is its gain
        self.targets = [
            [
                (task, pose[:3, 3].copy(), np.asfortranarray(pose[:3, :3]))
                for task, pose in zip(frames, poses, strict=True)
            ]
            for poses in workload.targets
        ]

    def step(self, targets: Any) -> Array:
        for task, position, rotation in targets:
            task.set_target_pose(position, rotation)
        return self._solver.solve_velocity(self.q).joint_velocities

    def move(self, answer: Array) -> None:
        self.q = self._robot.integrate(self.q, DT * answer)
