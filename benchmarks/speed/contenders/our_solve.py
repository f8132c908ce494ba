"""``Controller.solve``, on the stack that ``frame`` gives."""

from importlib.metadata import version

from benchmarks.speed.contenders.base import Array
from benchmarks.speed.contenders.pose_solving import Poses, PoseSolving
from redundancy_ik import Controller, Robot


class Contender(PoseSolving):
    version = f"redundancy_ik {version('redundancy_ik')}"

    def __init__(self, poses: Poses) -> None:
        super().__init__(poses)
        robot = Robot.from_urdf(poses.urdf, root_frame=poses.base)
        self._controller = Controller.from_parameters(robot, {"frame": poses.frame})
        self._task, self._start = self._controller.tasks["tool"], poses.start

    def solve(self, target: Array) -> Array:
        self._task.set_target(target)
        return self._controller.solve(self._start).q
