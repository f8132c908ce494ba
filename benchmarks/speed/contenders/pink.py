"""Pink. Its position and velocity limits are on by default."""

from importlib.metadata import version
from typing import Any

import pink
import pinocchio as pin

from benchmarks.speed.contenders.base import DT, POSTURE_COST, Array, Base, Workload


class Contender(Base):
    def __init__(self, workload: Workload) -> None:
        self.version = f"Pink {version('pin-pink')} with DAQP {version('daqp')}"
        model = pin.buildModelFromXML(workload.urdf)
        self.places = [model.joints[model.getJointId(name)].idx_q for name in workload.joints]
        self.q = pin.neutral(model)
        self.q[self.places] = workload.start
        self._configuration = pink.Configuration(model, model.createData(), self.q)
        frames = [pink.FrameTask(frame, 1.0, 1.0) for frame in workload.frames]
        posture = pink.PostureTask(POSTURE_COST)
        posture.set_target(self.q)
        self._tasks = [*frames, posture]
        self.targets = [
            list(zip(frames, map(pin.SE3, poses), strict=True)) for poses in workload.targets
        ]

    def step(self, targets: Any) -> Array:
        for task, target in targets:
            task.set_target(target)
        self._configuration.update(self.q)
        return pink.solve_ik(self._configuration, self._tasks, DT, "daqp")
