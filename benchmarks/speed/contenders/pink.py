"""Pink. Its position and velocity limits are on by default."""

from importlib.metadata import version
from typing import Any

import numpy as np
import pink
import pinocchio as pin
from pink.exceptions import NoSolutionFound
from pink.limits import AccelerationLimit

from benchmarks.speed.contenders.base import DT, POSTURE_COST, Array, Base, Workload


class Contender(Base):
    def __init__(self, workload: Workload) -> None:
        self.version = f"Pink {version('pin-pink')} with DAQP {version('daqp')}"
        root = [pin.JointModelFreeFlyer()] * workload.floats
        self._model = model = pin.buildModelFromXML(workload.urdf, *root)
        self.places = [model.joints[model.getJointId(name)].idx_q for name in workload.joints]
        self.q = pin.neutral(model)
        self.q[self.places] = workload.start
        self.places[:0] = range(7 * workload.floats)
        self._configuration = pink.Configuration(model, model.createData(), self.q)
        self._limits: list[Any] | None = None
        if workload.max_acceleration:
            limit = AccelerationLimit(model, np.full(model.nv, workload.max_acceleration))
            self._limits = [model.configuration_limit, model.velocity_limit, limit]
        gain = workload.gain * DT
        frames = [pink.FrameTask(frame, 1.0, 1.0, gain=gain) for frame in workload.frames]
        posture = pink.PostureTask(POSTURE_COST, gain=gain)
        posture.set_target(self.q)
        self._tasks = [*frames, posture]
        self.targets = [
            list(zip(frames, map(pin.SE3, poses), strict=True)) for poses in workload.targets
        ]

    def step(self, targets: Any) -> Array:
        for task, target in targets:
            task.set_target(target)
        self._configuration.update(self.q)
        return pink.solve_ik(self._configuration, self._tasks, DT, "daqp", limits=self._limits)

    def run(self, steps: int) -> tuple[Array, Array]:
        """With an acceleration limit its QP can be infeasible. Such a run has no steps."""
        try:
            return super().run(steps)
        except NoSolutionFound:
            if not self._limits:
                raise
            return np.empty(0), np.empty((0, len(self.places)))

    def move(self, answer: Array) -> None:
        self.q = pin.integrate(self._model, self.q, DT * answer)
        if self._limits:
            self._limits[-1].set_last_integration(answer, DT)
