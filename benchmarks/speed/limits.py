"""The step when bounds are in the way: joint limits, then collisions."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from benchmarks.speed import slowest, workloads
from benchmarks.speed.contenders.base import DT, Workload
from benchmarks.speed.contenders.ours import Contender
from benchmarks.speed.processes import Worker
from benchmarks.speed.replay import active_bounds
from benchmarks.speed.report import TIME_COLUMNS, Report, number, percent, spread
from benchmarks.speed.turns import BLOCK, WARM_UP, Steps, take_turns
from redundancy_ik import RedundancyIKError

_JUMP = 50  # steps between jumps of the targets
_MOVING = 0.01  # rad: a joint that moves less in the free workload keeps its limits
_LEAST_SHARE = 0.1  # of the steps, for a case to count as binding


def run(report: Report) -> None:
    rounds = report.rounds(80)
    report.text(
        "# The step with bounds in the way",
        f"The workloads of `peers` with the default gains, in {rounds} turns of {BLOCK} steps. "
        "Speed: each moving joint is limited to 30% of its peak speed in the free case. Position: "
        "each is limited to the first half of its travel, so the targets are often out of reach. "
        f"Acceleration: the targets jump every {_JUMP * DT:g} s. An untimed replay of the same "
        "steps finds the bounds that were active. The times of these three cases are of those "
        "steps alone in which that kind of bound was.",
    )
    _joint_limits(report, "Panda", workloads.panda(), rounds)
    _joint_limits(report, "Talos", workloads.talos(), rounds)
    slowest.measure(report)
    _collisions(report, rounds)


def _cases(free: Workload) -> dict[str, Workload]:
    path = Contender(free).run(2 * workloads.LAP)[1]
    speeds = np.abs(np.diff(path, axis=0)).max(axis=0) / DT
    slow, narrow = {}, {}
    for name, start, travel, speed in zip(
        free.joints, free.start, (path - free.start).T, speeds, strict=True
    ):
        if abs(farthest := travel[np.abs(travel).argmax()]) > _MOVING:
            slow[name] = {"max_velocity": 0.3 * speed}
            narrow[name] = {
                "max_position" if farthest > 0 else "min_position": start + farthest / 2
            }
    stops = np.random.default_rng(0).integers(workloads.LAP, size=workloads.LAP // _JUMP)
    return {
        "free": free,
        "speed": replace(free, parameters={"joint_limits": slow}),
        "position": replace(free, parameters={"joint_limits": narrow}),
        "acceleration": replace(free, targets=free.targets[stops.repeat(_JUMP)]),
    }


def _joint_limits(report: Report, robot: str, free: Workload, rounds: int) -> None:
    cases = _cases(free)
    results = _measure({name: ("ours", case) for name, case in cases.items()}, rounds, robot)
    rows, free_median = [], spread(results["free"].times)[0]
    for name, steps in results.items():
        active = active_bounds(cases[name], steps)
        counted = ~active.bound if name == "free" else active.bound & getattr(active, name)
        if counted.mean() < _LEAST_SHARE:
            raise RedundancyIKError(f"{robot}, {name}: only {percent(counted)} of the steps count")
        median, high = spread(steps.times[counted])
        shares = map(percent, (active.bound, active.speed, active.position, active.acceleration))
        rows.append((name, median, high, f"{number(median / free_median)}×", *shares))
        if name != "free":
            report.at_most(f"{robot}: {name} limits binding, over free", median / free_median, 3.0)
    report.text(f"## {robot}: joint limits")
    kinds = "steps at any bound", "at speed", "at position", "at acceleration"
    report.table(("case", *TIME_COLUMNS, "time over free", *kinds), rows)


def _collisions(report: Report, rounds: int) -> None:
    cases = {
        "Pink, no collision": ("pink", workloads.panda()),
        "no collision": ("ours", workloads.panda()),
        "self-collision": ("ours", workloads.among_obstacles(0)),
        "self-collision and ten obstacles": ("ours", workloads.among_obstacles(10)),
    }
    results = _measure(cases, rounds, "collisions")
    rows, pink = [], spread(results["Pink, no collision"].times)[0]
    for name, steps in results.items():
        module, workload = cases[name]
        contact = active_bounds(workload, steps).contact if module == "ours" else np.zeros(1, bool)
        error = 1e3 * workloads.tracking_errors(workload, steps.positions, WARM_UP)[0]
        parts = [(name, steps.times, percent(contact), number(error))]
        if workload.obstacles:
            if contact.mean() < _LEAST_SHARE:
                raise RedundancyIKError(f"obstacles matter in only {percent(contact)} of the steps")
            parts.append((f"{name}, steps held back", steps.times[contact], "100%", ""))
        for label, times, *facts in parts:
            median, high = spread(times)
            rows.append((label, median, high, f"{number(median / pink)}×", *facts))
            if workload.obstacles:
                report.at_most(f"{label}, over Pink with none", median / pink, 2.0)
    report.text(
        "## Panda: collision avoidance",
        "The description's own collision meshes, with no SRDF. Of the spheres, boxes and "
        "cylinders, three are next to the path of the hand or the elbow, and seven stand around "
        "the arm. A step is held back when its command lies on a collision bound. Our errors "
        "include the lag of the default gain, which has no feed-forward here.",
    )
    report.table(("case", *TIME_COLUMNS, "time over Pink", "steps held back", "error (mm)"), rows)


def _measure(cases: dict[str, tuple[str, Workload]], rounds: int, label: str) -> dict[str, Steps]:
    with ExitStack() as stack:
        workers = {name: stack.enter_context(Worker(*case)) for name, case in cases.items()}
        return take_turns(workers, rounds, f"limits, {label}")
