"""PlaCo. It keeps the joint positions itself, so handing them over is not timed."""

import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin
import placo

from benchmarks.speed.contenders.base import DT, POSTURE_COST, Array, Base, Workload


class Contender(Base):
    def __init__(self, workload: Workload) -> None:
        self.version = f"PlaCo {version('placo')}"
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "robot.urdf").write_text(workload.urdf, encoding="utf-8")
            self._robot = robot = placo.RobotWrapper(folder, placo.Flags.ignore_collisions)
        self.places = [robot.get_joint_offset(name) for name in workload.joints]
        self.q = robot.state.q.copy()
        self.q[self.places] = workload.start
        self.places[:0] = range(7 * workload.floats)
        robot.state.q = self.q
        self._solver = solver = placo.KinematicsSolver(robot)
        solver.dt = DT
        solver.mask_fbase(not workload.floats)
        solver.enable_joint_limits(True)
        solver.enable_velocity_limits(True)
        frames = [solver.add_frame_task(frame, np.eye(4)) for frame in workload.frames]
        for task, frame in zip(frames, workload.frames, strict=True):
            task.configure(frame, "soft", 1.0, 1.0)
        posture = solver.add_joints_task()
        posture.set_joints(dict(zip(workload.joints, workload.start.tolist(), strict=True)))
        posture.configure("posture", "soft", POSTURE_COST**2)  # it weights the squared error
        self.targets = [
            list(zip(frames, map(np.asfortranarray, poses), strict=True))
            for poses in workload.targets
        ]

    def step(self, targets: Any) -> Array:
        for task, target in targets:
            task.T_world_frame = target
        self._robot.update_kinematics()
        return self._solver.solve(False)

    def move(self, answer: Array) -> None:
        """The answer is a displacement."""
        self.q = pin.integrate(self._robot.model, self.q, answer)
        self._robot.state.q = self.q
