"""mink on a sequence: for each pose, steps from the last answer until that pose is met."""

from itertools import islice
from time import process_time

import mink
import numpy as np

from benchmarks.speed.contenders.base import Array
from benchmarks.speed.contenders.mink import VERSION, model_of
from benchmarks.speed.contenders.pose_solving import SEQUENCE_ERROR, Poses

_STEPS = 20
# With less damping it jumps, and with a weaker posture it loses the path for hundreds of poses.
_DAMPING, _POSTURE_COST = 10.0, 0.01


class Contender:
    version = VERSION

    def __init__(self, poses: Poses) -> None:
        model = model_of(poses.urdf, [poses.frame])
        self._configuration = mink.Configuration(model, poses.start)
        self._limits = [mink.ConfigurationLimit(model)]
        self._tool = mink.FrameTask(poses.frame, "site", 1.0, 1.0, lm_damping=_DAMPING)
        posture = mink.PostureTask(model, _POSTURE_COST)
        posture.set_target(poses.start)
        self._tasks = [self._tool, posture]
        self._targets = iter([mink.SE3.from_matrix(pose) for pose in poses.targets])

    def run(self, count: int) -> tuple[Array, Array]:
        """The CPU time in s, and the answers."""
        configuration, answers, started = self._configuration, [], process_time()
        for target in islice(self._targets, count):
            self._tool.set_target(target)
            for _ in range(_STEPS):
                step = mink.solve_ik(configuration, self._tasks, 1.0, "daqp", limits=self._limits)
                configuration.integrate_inplace(step, 1.0)
                error = self._tool.compute_error(configuration)
                if max(error[:3] @ error[:3], error[3:] @ error[3:]) <= SEQUENCE_ERROR**2:
                    break
            answers.append(configuration.q)
        return np.array([process_time() - started]), np.array(answers)
