"""The step against Pink, mink, PlaCo and EmbodiK."""

from contextlib import ExitStack

from matplotlib.figure import Figure

from benchmarks.speed import workloads
from benchmarks.speed.contenders.base import DT, POSTURE_COST, Workload
from benchmarks.speed.processes import Worker
from benchmarks.speed.replay import active_bounds
from benchmarks.speed.report import TIME_COLUMNS, Report, number, percent, spread
from benchmarks.speed.turns import BLOCK, WARM_UP, take_turns
from redundancy_ik import RedundancyIKError

_OURS = "redundancy_ik"
_MODULES = {_OURS: "ours", "Pink": "pink", "mink": "mink", "PlaCo": "placo", "EmbodiK": "embodik"}
_LOST = 0.005  # m or rad: a contender this far from its targets is not doing the same job


def run(report: Report) -> None:
    rounds = report.rounds(120)
    report.text(
        "# The step against other libraries",
        f"Steps of {1e3 * DT:g} ms, position and velocity limits on, and the same smooth, "
        "reachable targets, computed beforehand in each library's own type. The time covers "
        "setting the frames' targets, the kinematics and the solve, and not the integration. Each "
        f"library has a process of its own on the same core, and {rounds} turns of {BLOCK} steps.",
        "Every task asks for its whole error in each step (a gain of 1/dt), which is the default "
        "of Pink and mink and the only way of PlaCo. redundancy_ik and EmbodiK have a strict "
        f"level for each task; the others weight the posture by {POSTURE_COST:g}. Nobody has an "
        "acceleration limit here. "
        "An error is the largest between a frame after a step and that step's target.",
    )
    figure = Figure((11.0, 2.8), layout="constrained")
    cases = (
        ("Panda", "one pose", workloads.panda(), 5.0),
        ("Talos", "the poses of both feet and both hands", workloads.talos(), 4.0),
        ("Floating G1", "the poses of both feet and both hands", workloads.floating_g1(), 4.0),
    )
    for axes, (robot, tasks, workload, speed_up) in zip(figure.subplots(1, 3), cases, strict=True):
        report.text(f"## {robot}, {len(workload.joints)} joints: {tasks} above a posture")
        spreads, versions = _compare(report, robot, workloads.with_full_gain(workload), rounds)
        medians = {name: median for name, (median, _) in spreads.items()}
        for peer in ("Pink", "mink"):
            ratio = medians[peer] / medians[_OURS]
            report.at_least(f"{robot}: {peer}'s time over ours", ratio, speed_up)
        report.at_most(f"{robot}: our time over PlaCo's", medians[_OURS] / medians["PlaCo"], 0.8)
        tail = spreads[_OURS][1] / spreads["PlaCo"][1]
        report.at_most(f"{robot}: our 99th percentile over PlaCo's", tail, 1.0)
        bars = axes.barh(list(medians), list(medians.values()), color=["C0", *["0.65"] * 4])
        axes.bar_label(bars, list(map(number, medians.values())), padding=3)
        axes.set(title=f"{robot}, {len(workload.joints)} joints", xlabel="median step (µs)")
        axes.margins(x=0.25)
        axes.invert_yaxis()
    report.plot(figure, "Median step time of each library")
    report.text(f"Versions: {'; '.join(versions)}.")


def _compare(
    report: Report, robot: str, workload: Workload, rounds: int
) -> tuple[dict[str, tuple[float, float]], list[str]]:
    """Each library's median and 99th percentile, and the versions."""
    with ExitStack() as stack:
        workers = {name: stack.enter_context(Worker(m, workload)) for name, m in _MODULES.items()}
        results = take_turns(workers, rounds, f"peers, {robot}")
    spreads, rows = {name: spread(steps.times) for name, steps in results.items()}, []
    for name, steps in results.items():
        distance, angle = workloads.tracking_errors(workload, steps.positions, WARM_UP)
        if not max(distance, angle) < _LOST:
            raise RedundancyIKError(f"{name} lost its targets by {distance:g} m, {angle:g} rad")
        ratio = f"{number(spreads[name][0] / spreads[_OURS][0])}×"
        rows.append((name, *spreads[name], ratio, 1e6 * distance, 1e6 * angle))
    report.table(("", *TIME_COLUMNS, "time over ours", "error (µm)", "error (µrad)"), rows)
    bound = active_bounds(workload, results[_OURS]).bound
    report.text(f"A bound was active in {percent(bound)} of our steps.")
    return spreads, [worker.version for worker in workers.values()]
