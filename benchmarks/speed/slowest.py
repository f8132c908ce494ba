"""The slowest step while goals are out of reach."""

import time

import numpy as np

from benchmarks.speed.contenders.base import DT, Array, Workload
from benchmarks.speed.contenders.ours import Contender
from benchmarks.speed.report import Report, number

_STEPS, _REPLAYS, _GOALS = 3000, 3, 4
_AWAY = 1.2  # m


def measure(report: Report, workloads: dict[str, Workload]) -> None:
    report.text(
        "## Goals out of reach",
        f"Each frame's goal is {_AWAY:g} m away in a random direction, for {_STEPS * DT:g} s from "
        f"rest. A step's time is its least over {_REPLAYS} replays. Of {_GOALS} such runs, the row "
        "is the one whose slowest step is furthest above its median.",
    )
    rows = []
    for name, workload in workloads.items():
        runs = [
            np.min([_times(workload, seed) for _ in range(_REPLAYS)], axis=0)
            for seed in range(_GOALS)
        ]
        times = max(runs, key=lambda run: run.max() / np.median(run))
        ratio = times.max() / np.median(times)
        rows.append((name, np.median(times), times.max(), f"{number(ratio)}×"))
        report.at_most(f"{name}: slowest step out of reach, over the median", ratio, 10.0)
    report.table(("robot", "median (µs)", "slowest (µs)", "slowest over median"), rows)


def _times(workload: Workload, seed: int) -> Array:
    contender, random = Contender(workload), np.random.default_rng(seed)
    for task, pose in contender.targets[0]:
        direction = random.normal(size=3)
        pose.translation += _AWAY * direction / np.linalg.norm(direction)
        task.set_target(pose)
    step, q, times = contender.controller.step, workload.start, np.zeros(_STEPS)
    for index in range(_STEPS):
        started = time.perf_counter()
        velocity = step(q, DT)
        times[index] = time.perf_counter() - started
        q = q + DT * velocity
    return 1e6 * times
