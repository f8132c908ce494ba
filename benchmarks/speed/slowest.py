"""The slowest step while goals are out of reach."""

import time
from dataclasses import replace

import numpy as np
import pinocchio as pin

from benchmarks.speed import workloads
from benchmarks.speed.contenders.base import DT, Array, Workload
from benchmarks.speed.contenders.ours import Contender
from benchmarks.speed.report import Report, number

_STEPS, _REPLAYS, _GOALS = 3000, 3, 4
_AWAY = 1.2  # m


def measure(report: Report) -> None:
    report.text(
        "## Goals out of reach",
        f"Each frame's goal is {_AWAY:g} m away in a random direction, for {_STEPS * DT:g} s from "
        f"rest. A step's time is its least over {_REPLAYS} replays. Of {_GOALS} such runs, the row "
        "is the one whose slowest step is furthest above its median.",
    )
    rows = []
    for name, workload in _cases().items():
        runs = [
            np.min([_times(workload, seed) for _ in range(_REPLAYS)], axis=0)
            for seed in range(_GOALS)
        ]
        times = max(runs, key=lambda run: run.max() / np.median(run))
        ratio = times.max() / np.median(times)
        rows.append((name, np.median(times), times.max(), f"{number(ratio)}×"))
        report.at_most(f"{name}: slowest step out of reach, over the median", ratio, 10.0)
    report.table(("robot", "median (µs)", "slowest (µs)", "slowest over median"), rows)


def _cases() -> dict[str, Workload]:
    panda = workloads.panda()
    two_levels = replace(
        panda,
        frames=panda.frames * 2,
        targets=panda.targets.repeat(2, axis=1),
        parameters={"task.frame0.type": "position", "task.frame1.type": "orientation"},
    )
    return {
        "Panda": panda,
        "Panda, position above orientation": two_levels,
        "Panda, `position_first`": replace(panda, parameters={"task.frame0.position_first": True}),
        "Talos": workloads.talos(),
    }


def _times(workload: Workload, seed: int) -> Array:
    contender, random = Contender(workload), np.random.default_rng(seed)
    for (task, _), matrix in zip(contender.targets[0], workload.targets[0], strict=True):
        pose, direction = pin.SE3(matrix), random.normal(size=3)
        pose.translation += _AWAY * direction / np.linalg.norm(direction)
        task.set_target(task.part_of(pose))
    step, q, times = contender.controller.step, workload.start, np.zeros(_STEPS)
    for index in range(_STEPS):
        started = time.perf_counter()
        velocity = step(q, DT)
        times[index] = time.perf_counter() - started
        q = q + DT * velocity
    return 1e6 * times
