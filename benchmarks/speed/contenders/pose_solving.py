"""What the contenders for whole poses share. It needs only NumPy."""

from time import perf_counter_ns
from typing import Any, NamedTuple

import numpy as np

from benchmarks.speed.contenders.base import Array

SEQUENCE_ERROR = 1e-3  # m and rad, within which a pose of a sequence is met


class Poses(NamedTuple):
    urdf: str
    base: str
    frame: str
    start: Array
    targets: Array  # 4 x 4 each


class PoseSolving:
    """Each ``run`` solves the next targets, and returns their times in µs and the answers."""

    def __init__(self, poses: Poses) -> None:
        self._targets = iter([self.prepared(pose) for pose in poses.targets])

    def prepared(self, pose: Array) -> Any:
        return pose

    def solve(self, target: Any) -> Any:
        raise NotImplementedError

    def run(self, count: int) -> tuple[Array, Array]:
        times, answers = [], []
        for _, target in zip(range(count), self._targets, strict=False):
            started = perf_counter_ns()
            answers.append(self.solve(target))
            times.append(perf_counter_ns() - started)
        return 1e-3 * np.array(times), np.array(answers)
