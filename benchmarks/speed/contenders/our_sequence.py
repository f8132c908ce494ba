"""``Controller.solve_sequence``, for a pose above a posture."""

from importlib.metadata import version
from time import process_time

import numpy as np

from benchmarks.speed.contenders.base import Array
from benchmarks.speed.contenders.pose_solving import Poses
from redundancy_ik import Controller, PoseTask, PostureTask, Robot


class Contender:
    version = f"redundancy_ik {version('redundancy_ik')}"

    def __init__(self, poses: Poses) -> None:
        robot = Robot.from_urdf(poses.urdf, root_frame=poses.base)
        tasks = [PoseTask("tool", frame=poses.frame), PostureTask("rest")]
        self._controller = Controller(robot, tasks)
        self._controller.tasks["rest"].set_target(poses.start)
        self._q, self._left = poses.start, poses.targets

    def run(self, count: int) -> tuple[Array, Array]:
        """The CPU time in s, and the answers."""
        targets, self._left, started = self._left[:count], self._left[count:], process_time()
        answers = self._controller.solve_sequence(self._q, {"tool": targets}).q
        self._q = answers[-1]
        return np.array([process_time() - started]), answers
