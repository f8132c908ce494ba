"""How closely and how smoothly a stream of poses is followed."""

from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import numpy as np
import pinocchio as pin
from matplotlib.figure import Figure
from tqdm import tqdm

from benchmarks.speed import robots, workloads
from benchmarks.speed.contenders.base import DT, Array
from benchmarks.speed.contenders.ours import load
from benchmarks.speed.hand import NOISE, RATE, SETTLED, Hand
from benchmarks.speed.processes import Worker
from benchmarks.speed.report import Report, number
from redundancy_ik import Controller, Robot
from redundancy_ik.report.page import legend_strip

_ACCELERATION = 15.0  # rad/s², for all who have a limit
_PANDA_JERKS = (7500.0, 3750.0, 5000.0, 6250.0, 7500.0, 10_000.0, 10_000.0)  # rad/s³
_GAINS = (1.0 / DT, 50.0, 20.0, 10.0, 5.0)  # 1/s. The first is the peers' default
_IDEAL, _OURS, _JERK = "ideal", "redundancy_ik", "redundancy_ik, the Panda's jerk limits"
_PREDICTING = "redundancy_ik, prediction 0.8"
_TARGETS = {_OURS: (65.0, 22.0), _JERK: (65.0, 22.0), _PREDICTING: (24.0, 12.0)}  # lag, error
_OTHER_RATES = 10.0, 100.0  # Hz
_PLOTTED = 2.0, 4.0  # s
_COLORS = "C0", "C2", "C1", "0.6"


def run(report: Report) -> None:
    steps, panda = round((SETTLED + max(2.0, report.rounds(8))) / DT), workloads.panda()
    robot = load(panda.urdf, *panda.joints)
    hand = Hand(robot.frame_pose(panda.start, robots.PANDA_TOOL))
    samples = hand.samples(steps)
    jerks = {j: {"max_jerk": most} for j, most in zip(panda.joints, _PANDA_JERKS, strict=True)}
    runs = {
        _IDEAL: _ours(robot, hand, steps, None, {}),
        _OURS: _ours(robot, hand, steps, samples, {}),
        _JERK: _ours(robot, hand, steps, samples, {"joint_limits": jerks}),
        _PREDICTING: _ours(robot, hand, steps, samples, {"task.tool.prediction": 0.8}),
    }

    targets = {False: _held(samples, steps), True: _interpolated(samples, steps)}
    senders = [*((gain, False) for gain in _GAINS), (_GAINS[1], True), (_GAINS[2], True)]
    peers, versions = [("Pink", None), ("Pink", _ACCELERATION), ("mink", None)], {}
    for (peer, limit), (gain, smooth) in tqdm([*product(peers, senders)], "motion", leave=False):
        workload = replace(panda, targets=targets[smooth], gain=gain, max_acceleration=limit)
        with Worker(peer.lower(), workload) as worker:
            runs[_label(peer, gain, limit, smooth)] = worker.run(steps)[1]
            versions[peer] = worker.version

    failed = [name for name, path in runs.items() if not len(path)]
    runs = {name: path for name, path in runs.items() if name not in failed}
    points = {name: _points(robot, path) for name, path in runs.items()}
    results = {name: hand.quality(runs[name], points[name]) for name in runs}
    ratios = {name: r.acceleration / results[_IDEAL].acceleration for name, r in results.items()}
    report.text(
        "# Following a stream",
        f"The Panda follows a hand's path, sent as poses at {RATE:g} Hz with {1e3 * NOISE:g} mm of "
        f"noise on each axis. Steps are {1e3 * DT:g} ms, the robot is ideal, and a run is judged "
        f"from {SETTLED:g} s to {steps * DT:g} s. The error is the tool's distance from the true "
        "path at the same instant, and the lag is the delay of that path which fits best. "
        "Acceleration and jerk are over all joints. Nothing here depends on the machine's speed.",
        "redundancy_ik has the stack that `frame` gives, its defaults, and `follow`. The ideal run "
        "is the same controller, given the true pose and twist in every step. Pink and mink are "
        "given the newest sample in every step, above a posture, at their default gain of "
        f"{_GAINS[0]:g}/s and at lower ones, which smooth. They leave filtering and prediction to "
        "the caller: where a row says interpolated, their target moves evenly between the last two "
        "samples. Our acceleration limit, and Pink's where a row says "
        f"limited, is {_ACCELERATION:g} rad/s². mink has none.",
    )
    columns = "lag (ms)", "RMS error (mm)", "RMS acceleration (rad/s²)", "over ideal"
    report.table(
        ("", *columns, "peak jerk (rad/s³)"),
        [
            (name, round(r.lag), r.error, r.acceleration, f"{number(ratios[name])}×", r.jerk)
            for name, r in results.items()
        ],
    )
    if failed:
        report.text(f"Not finished, as a step's QP had no solution: {'; '.join(failed)}.")
    for name, (lag, error) in _TARGETS.items():
        report.at_most(f"{name}: lag", results[name].lag, lag, " ms")
        report.at_most(f"{name}: RMS error", results[name].error, error, " mm")
        report.at_most(f"{name}: RMS acceleration over the ideal", ratios[name], 1.5)
    limited = [_label("Pink", gain, _ACCELERATION, smooth) for gain, smooth in senders]
    best = [
        min((name for name in names if name in runs), key=lambda name: results[name].error)
        for names in (limited[len(_GAINS) :], limited[: len(_GAINS)])
    ]
    shown = {name: (runs[name], points[name]) for name in (_OURS, _PREDICTING, *best)}
    report.plot(_plot(hand, samples, shown), "Position, error and acceleration on the hand's path")
    report.text("The same hand at other rates:")
    rows = []
    for rate, prediction in product(_OTHER_RATES, (0.0, 0.8)):
        changes = {"task.tool.prediction": prediction}
        path = _ours(robot, hand, steps, hand.samples(steps, rate), changes)
        r = hand.quality(path, _points(robot, path))
        ratio = number(r.acceleration / results[_IDEAL].acceleration)
        rows.append((f"{rate:g}", f"{prediction:g}", round(r.lag), r.error, f"{ratio}×"))
    report.table(("rate (Hz)", "`prediction`", *columns[:2], "acceleration over ideal"), rows)
    report.text(f"Versions: {'; '.join(versions.values())}.")


def _points(robot: Robot, path: Array) -> Array:
    return np.array([robot.frame_pose(q, robots.PANDA_TOOL).translation.copy() for q in path])


def _label(peer: str, gain: float, limit: float | None, smooth: bool) -> str:
    return f"{peer}, gain {gain:g}/s" + ", limited" * bool(limit) + ", interpolated" * smooth


def _held(samples: dict[int, pin.SE3], steps: int) -> Array:
    """For each step, the newest sample."""
    newest = np.searchsorted(list(samples), np.arange(steps), side="right") - 1
    return np.array([[pose.homogeneous] for pose in samples.values()])[newest]


def _interpolated(samples: dict[int, pin.SE3], steps: int) -> Array:
    """From each sample's arrival, the target takes one period from the sample before to that."""
    poses, targets = list(samples.values()), []
    for index, (first, end) in enumerate(pairwise([*samples, steps])):
        for share in np.arange(1, end - first + 1) / (end - first):
            pose = pin.SE3.Interpolate(poses[max(index - 1, 0)], poses[index], share)
            targets.append([pose.homogeneous])
    return np.array(targets)


def _ours(
    robot: Robot,
    hand: Hand,
    steps: int,
    samples: dict[int, pin.SE3] | None,
    changes: dict[str, Any],
) -> Array:
    """The joint positions after each step. With no samples, it is the ideal run."""
    parameters = {"frame": robots.PANDA_TOOL, "limits.default_acceleration": _ACCELERATION}
    controller = Controller.from_parameters(robot, parameters | changes)
    task, path = controller.tasks["tool"], [robots.PANDA_READY]
    for step in range(steps):
        if samples is None:
            task.set_target(hand.pose(step * DT), hand.twist(step * DT))
        elif step in samples:
            task.follow(samples[step])
        path.append(path[-1] + DT * controller.step(path[-1], DT))
    return np.array(path[1:])


def _plot(hand: Hand, samples: dict[int, pin.SE3], runs: dict[str, tuple[Array, Array]]) -> Figure:
    figure = Figure((8.0, 6.0))
    place, error, acceleration = figure.subplots(3, sharex=True)
    steps = np.arange(*(round(time / DT) for time in _PLOTTED))
    times, sent = DT * (steps + 1), [step for step in steps if step in samples]
    ys = [1e3 * samples[step].translation[1] for step in sent]
    place.plot(DT * np.array(sent), ys, "k.", markersize=4, label="samples", zorder=5)
    for (name, (path, points)), color in zip(runs.items(), _COLORS, strict=True):
        style = {"color": color, "linewidth": 1.3, "zorder": 3 if name in _TARGETS else 2}
        place.plot(times, 1e3 * points[steps, 1], label=name, **style)
        error.plot(times, 1e3 * np.linalg.norm(points[steps] - hand.points(times), axis=1), **style)
        change = np.diff(path, 2, axis=0)[steps - 2] / DT**2
        acceleration.plot(times, np.sqrt(np.mean(change**2, axis=1)), **style)
    place.set(ylabel="the tool's y (mm)")
    error.set(ylabel="distance from\nthe hand (mm)", ylim=0.0)
    acceleration.set(ylabel="acceleration, RMS over\nthe joints (rad/s²)", ylim=0.0)
    acceleration.set(xlabel="time (s)", xlim=_PLOTTED)
    legend_strip(figure, "upper", 2, fontsize="small", frameon=False)
    figure.align_ylabels()
    figure.subplots_adjust(left=0.12)
    return figure
