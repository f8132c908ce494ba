"""OptIK on one thread, with a bound on its cost that stands for an error of 1e-5."""

import tempfile
from importlib.metadata import version
from typing import Any

import optik

from benchmarks.speed.contenders.base import Array
from benchmarks.speed.contenders.pose_solving import Poses, PoseSolving


class Contender(PoseSolving):
    version = f"optik-py {version('optik-py')}"

    def __init__(self, poses: Poses) -> None:
        super().__init__(poses)
        with tempfile.NamedTemporaryFile("w", suffix=".urdf") as file:
            file.write(poses.urdf)
            file.flush()
            self._robot = optik.Robot.from_urdf_file(file.name, poses.base, poses.frame)
        self._robot.set_parallelism(1)
        self._config = optik.SolverConfig(solution_mode="speed", tol_f=1e-10)
        self._start = poses.start.tolist()

    def prepared(self, pose: Array) -> Any:
        return pose.tolist()

    def solve(self, target: Any) -> Any:
        answer = self._robot.ik(self._config, target, self._start)
        return answer[0] if answer else self._start
