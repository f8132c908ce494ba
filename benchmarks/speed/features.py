"""The step with one feature in use, beside the plain step."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.speed import workloads
from benchmarks.speed.contenders.base import DT, Array, Workload
from benchmarks.speed.contenders.ours import Contender, load
from benchmarks.speed.report import TIME_COLUMNS, Report, number, percent, spread
from benchmarks.speed.turns import BLOCK, take_turns
from redundancy_ik import RedundancyIKError, Robot

_STREAM_RATE = 30.0  # Hz
_CUT = 0.1  # of the targets' range along each axis: how much the box cuts off at either end
_NEAR = 0.02  # m, from a face of the box
_LEAST_SHARE = 0.1  # of the steps, in which the tool must be that near
_AT_REST = 1e-3  # m or rad: a base that moves further has not been at rest


class _Streaming(Contender):
    """Only the steps in which a sample is due get a target."""

    def __init__(self, workload: Workload) -> None:
        super().__init__(workload)
        samples = np.floor(np.arange(len(self.targets)) * DT * _STREAM_RATE)
        is_due = np.diff(samples, prepend=-1.0) > 0.0
        self.targets = [t if due else [] for t, due in zip(self.targets, is_due, strict=True)]

    def step(self, targets: Any) -> Array:
        for task, target in targets:
            task.follow(target)
        return self.controller.step(self.q, DT)


class _OnAPath(Contender):
    """The same targets, as one trajectory of so many points."""

    def __init__(self, workload: Workload, count: int, laps: int) -> None:
        super().__init__(workload)
        steps = np.linspace(0, laps * len(self.targets), count).round().astype(int)
        poses = workload.targets[steps % len(self.targets), 0]
        self.controller.tasks["frame0"].follow_path(poses, DT * steps)
        self.targets = [[]] * len(self.targets)


def run(report: Report) -> None:
    rounds, plain = report.rounds(80), workloads.panda()
    report.text(
        "# The step with a feature in use",
        f"The Panda's workload of `limits`, in {rounds} turns of {BLOCK} steps of {1e3 * DT:g} ms. "
        f"Stream: the targets come through `follow`, at {_STREAM_RATE:g} Hz. Path: they are one "
        "trajectory. Box: a keep-in box "
        f"cuts {_CUT:.0%} off each end of the targets' range. Joint costs: from 8 at the first "
        "joint down to 1 at the last. Wheeled base: a differential one, which stays at rest "
        "because the goals are within the arm's reach.",
    )
    low, high = _box(plain)
    box = {"type": "box", "frame": plain.frames[0], "min": low.tolist(), "max": high.tolist()}
    costs = dict(zip(plain.joints, np.linspace(8.0, 1.0, len(plain.joints)).tolist(), strict=True))
    wheeled = Robot.from_urdf(plain.urdf, plain.joints, mobile_base="differential")
    laps = 2 + max(rounds * BLOCK, 20_000) // len(plain.targets)
    contenders = {
        "plain": Contender(plain),
        "stream": _Streaming(plain),
        **{f"path of {n:,} points": _OnAPath(plain, n, laps) for n in (2_000, 20_000)},
        "keep-in box": Contender(
            replace(plain, parameters={"constraints": ["cell"], "constraint.cell": box})
        ),
        "joint costs": Contender(replace(plain, parameters={"joint_cost": costs})),
        "wheeled base at rest": Contender(
            replace(plain, start=np.r_[np.zeros(3), plain.start]), wheeled
        ),
    }
    results = take_turns(contenders, rounds, "features")

    if (travel := np.abs(results["wheeled base at rest"].positions[:, :3]).max()) > _AT_REST:
        raise RedundancyIKError(f"the base is not at rest: it moved by {travel:g}")
    for name, contender in contenders.items():
        along = contender.controller.status.tasks["frame0"].path
        if isinstance(contender, _OnAPath) and not (along and along.scale > 0.99):
            raise RedundancyIKError(f"the {name} is not being followed at its own pace: {along}")
    points = _tool_points(plain, results["keep-in box"].positions)
    is_near = np.minimum(points - low, high - points).min(axis=1) < _NEAR
    if is_near.mean() < _LEAST_SHARE:
        raise RedundancyIKError(f"the tool is near the box in only {percent(is_near)} of the steps")

    rows, plain_median = [], spread(results["plain"].times)[0]
    for name, steps in results.items():
        median, slow = spread(steps.times)
        rows.append((name, median, slow, f"{number(median / plain_median)}×"))
        if name != "plain":
            report.at_most(f"{name}, over plain", median / plain_median, 3.0)
    report.table(("case", *TIME_COLUMNS, "time over plain"), rows)
    report.text(
        f"The tool was within {1e3 * _NEAR:g} mm of a face of the box in {percent(is_near)} of "
        "that case's steps."
    )


def _box(workload: Workload) -> tuple[Array, Array]:
    """Its lowest and highest corner. Where the cut would leave the start outside, it gives way."""
    points = workload.targets[:, 0, :3, 3]
    cut = _CUT * np.ptp(points, axis=0)
    low, high = points.min(axis=0) + cut, points.max(axis=0) - cut
    return np.minimum(low, points[0] - _NEAR), np.maximum(high, points[0] + _NEAR)


def _tool_points(workload: Workload, positions: Array) -> Array:
    """At every seventh step."""
    robot = load(workload.urdf, *workload.joints)
    return np.array([robot.frame_pose(q, workload.frames[0]).translation for q in positions[::7]])
