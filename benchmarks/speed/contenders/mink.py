"""mink, with a site at each frame, and its limits built once."""

from importlib.metadata import version
from typing import Any

import mink
import mujoco

from benchmarks.speed.contenders.base import DT, POSTURE_COST, Array, Base, Workload

VERSION = f"mink {version('mink')} with MuJoCo {version('mujoco')} and DAQP {version('daqp')}"


def model_of(urdf: str, frames: list[str], floats: bool = False) -> Any:
    spec = mujoco.MjSpec.from_string(urdf)
    spec.compiler.balanceinertia = True  # MuJoCo refuses some of the descriptions' inertias
    for frame in frames:
        spec.body(frame).add_site(name=frame)
    if floats:
        spec.worldbody.first_body().add_freejoint()
    return spec.compile()


class Contender(Base):
    version = VERSION

    def __init__(self, workload: Workload) -> None:
        self._model = model = model_of(workload.urdf, workload.frames, workload.floats)
        self.places = [model.joint(name).qposadr[0] for name in workload.joints]
        self.q = model.qpos0.copy()
        self.q[self.places] = workload.start
        self.places[:0] = [0, 1, 2, 4, 5, 6, 3] * workload.floats
        self._configuration = mink.Configuration(model, self.q)
        speeds = dict(zip(workload.joints, workload.max_velocity, strict=True))
        self._limits = [mink.ConfigurationLimit(model), mink.VelocityLimit(model, speeds)]
        gain = workload.gain * DT
        frames = [mink.FrameTask(frame, "site", 1.0, 1.0, gain=gain) for frame in workload.frames]
        posture = mink.PostureTask(model, POSTURE_COST, gain=gain)
        posture.set_target(self.q)
        self._tasks = [*frames, posture]
        self.targets = [
            list(zip(frames, map(mink.SE3.from_matrix, poses), strict=True))
            for poses in workload.targets
        ]

    def step(self, targets: Any) -> Array:
        for task, target in targets:
            task.set_target(target)
        self._configuration.update(self.q)
        return mink.solve_ik(self._configuration, self._tasks, DT, "daqp", limits=self._limits)

    def move(self, answer: Array) -> None:
        self.q = self.q.copy()
        mujoco.mj_integratePos(self._model, self.q, answer, DT)
