"""Time and memory at the usual size and at ten times that, beside what the maths needs."""

import ctypes
import gc
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np

from benchmarks.speed import workloads
from benchmarks.speed.contenders.base import DT, Array, Base, Workload
from benchmarks.speed.contenders.ours import Contender, controller_for, load
from benchmarks.speed.report import Report, number, spread
from benchmarks.speed.turns import take_turns
from redundancy_ik import Robot

_SLACK = 1.5  # for caches and noise, on the growth that the maths needs
_SET_UPS = 5


class _Case(NamedTuple):
    """``set_up`` makes what has that size from scratch, and ``loop`` steps with it."""

    set_up: Callable[[], Any]
    loop: Callable[[], Base]


class _Follower(Contender):
    """Follows a trajectory."""

    def __init__(self, workload: Workload, poses: list[Array], times: list[float]) -> None:
        super().__init__(workload)
        self.controller.tasks["frame0"].follow_path(poses, times)
        self.targets = [[]] * workloads.LAP


def _joints(count: int) -> _Case:
    workload = workloads.chain(count, 1)
    return _Case(
        lambda: _stepped(Robot.from_urdf(workload.urdf), workload), lambda: Contender(workload)
    )


def _obstacles(count: int) -> _Case:
    workload = workloads.among_obstacles(count)
    robot = load(workload.urdf, *workload.joints)
    _stepped(robot, replace(workload, obstacles=()))  # the robot keeps its meshes
    return _Case(lambda: _stepped(robot, workload), lambda: Contender(workload))


def _points(count: int, rate: int = 50) -> _Case:
    """The Panda's lap, again and again, at ``rate`` points a second."""
    workload, times = workloads.panda(), (np.arange(count) / rate).tolist()
    poses = [workload.targets[round(at / DT) % workloads.LAP, 0] for at in times]

    task = Contender(workload).controller.tasks["frame0"]

    def set_up() -> Any:
        task.follow_path(poses, times)
        return task

    return _Case(set_up, lambda: _Follower(workload, poses, times))


def _dense_points(rate: int) -> _Case:
    return _points(round(rate * DT * workloads.LAP) + 1, rate)


def _stepped(robot: Robot, workload: Workload) -> Any:
    controller = controller_for(robot, workload)
    controller.step(workload.start, DT)
    return controller


class _Size(NamedTuple):
    """``needs`` holds the power of the size that a step, the set-up and the memory need."""

    name: str
    usual: int
    case: Callable[[int], _Case]
    needs: tuple[int, int, int]


_SIZES = (
    _Size("joints", 7, _joints, (1, 2, 2)),
    _Size("joints", 20, _joints, (1, 2, 2)),
    _Size("obstacles", 10, _obstacles, (1, 1, 1)),
    _Size("trajectory points", 1000, _points, (0, 1, 1)),
    _Size("trajectory points a second", 50, _dense_points, (1, 1, 1)),
)


def run(report: Report) -> None:
    rows = []
    for size in _SIZES:
        counts = size.usual, 10 * size.usual
        cases = {count: size.case(count) for count in counts}
        loops = {count: case.loop() for count, case in cases.items()}
        steps = take_turns(loops, report.rounds(16), f"growth, {size.name}")
        set_ups = [[_milliseconds(case.set_up) for case in cases.values()] for _ in range(_SET_UPS)]
        figures = {
            "median step (µs)": [spread(steps[count].times)[0] for count in counts],
            "set-up (ms of CPU)": np.median(set_ups, axis=0).tolist(),
            "memory (kB)": _in_new_process(_kilobytes, size.case, counts),
        }
        what = f"{counts[0]:,} to {counts[1]:,} {size.name}"
        for (figure, (small, large)), power in zip(figures.items(), size.needs, strict=True):
            rows.append((what, figure, small, large, f"{number(large / small)}×", f"{10**power}×"))
            report.at_most(
                f"{what}: {figure.partition(' (')[0]}", large / small, _SLACK * 10**power
            )
    report.text(
        "## Ten times the usual size",
        "Joints: the chain with one level; the set-up goes from URDF text to the first step. With "
        "a fixed number of task rows a step is linear in the joints, and the null space's basis "
        "is quadratic. Obstacles: the Panda of `limits`, with ten times as many both next to its "
        "path and around it; the set-up goes from a loaded robot to the first step. Each obstacle "
        "is a pair with each link. Trajectory points: the Panda's lap, repeated or cut finer; "
        "the set-up builds the waypoints and the trajectory. A step finds its segment by "
        "bisection.",
        "Memory is what the set-up leaves allocated, by glibc's count, for Python, C and C++ "
        f"alike. A target allows {_SLACK:g}× the growth the maths needs, for caches and noise.",
    )
    report.table(("size", "figure", "usual", "ten times", "growth", "the maths needs"), rows)


def _milliseconds(work: Callable[[], Any]) -> float:
    """Processor time: on a busy machine, only the longer set-up would be interrupted."""
    started = time.process_time()
    work()
    return 1e3 * (time.process_time() - started)


def _in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """There Python takes all its memory from malloc."""
    os.environ["PYTHONMALLOC"] = "malloc"
    try:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(function, *arguments).result()
    finally:
        del os.environ["PYTHONMALLOC"]


class _MallocInfo(ctypes.Structure):
    """glibc's ``struct mallinfo2``."""

    _fields_ = (("counts", ctypes.c_size_t * 10),)


def _allocated() -> int:
    gc.collect()
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = _MallocInfo
    counts = mallinfo().counts
    return int(counts[4] + counts[7])  # in mapped blocks, and in the heap


def _kilobytes(case: Callable[[int], _Case], counts: tuple[int, ...]) -> list[float]:
    sizes = []
    for count in counts:
        set_up = case(count).set_up
        set_up()  # what is imported or cached once does not count
        before, kept = _allocated(), set_up()
        sizes.append(1e-3 * (_allocated() - before))
        del kept
    return sizes
