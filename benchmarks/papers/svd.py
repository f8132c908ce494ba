"""Maciejewski and Reagin, Table 1: the stages of one step, in scalar and in vector code."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik import Controller, JointCentering, PoseTask, PositionTask, Robot, kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.solvers.task_priority import TaskPriority

STAGES = ("multiply", "sweep", "normalise")
SAMPLES = 100
VECTOR = next(isa for isa in ("avx2", "baseline") if isa in kernel.instruction_sets())


def stage_times(jacobians: list[Array]) -> dict[str, Array]:
    """Seconds for each stage of one sweep, started from the step before."""
    m, n = jacobians[0].shape
    times: dict[str, list[tuple[float, ...]]] = {"scalar": [], VECTOR: []}
    for before, now in pairwise(10 * jacobians):
        for isa, samples in times.items():
            svd = kernel.Svd(np.empty((m, m)), np.empty(m), np.empty((m, n)), 1, isa)
            for _ in range(8):
                svd.decompose(before)
            samples.append(svd.time_stages(now, 30))  # short, so that few are interrupted
    # A stage's time is a difference of two, so its least would be noise.
    return {isa: np.median(samples, axis=0) for isa, samples in times.items()}


def solve_calls(robot: Robot, path: Array, second: bool) -> dict[str, Callable[[], None]]:
    """Calls that solve along the path: equation 2, or 4 with a ``second`` task. "copy" only fills
    in the Jacobians, as all of them do."""
    below = PositionTask("elbow", frame="link4") if second else JointCentering("rest")
    tasks = [PoseTask("tool", frame="tool0"), below]
    controller = rig.lift_limits(Controller(robot, tasks))
    problem, jacobians = controller._pipeline.problem, []
    for q in path:
        controller.step(q, 0.002)
        jacobians.append(problem.stacked.jacobian.copy())

    def along_path(solve: Callable[[int], object]) -> None:
        target = problem.stacked.jacobian
        for jacobian in jacobians:
            target[:] = jacobian
            solve(0)

    solver = TaskPriority()
    solver.max_sweeps = 1
    solves = {isa: solver.bind(problem, isa) for isa in ("scalar", VECTOR)} | {"copy": abs}
    return {name: partial(along_path, solve) for name, solve in solves.items()}


def experiment(folder: Path) -> Table:
    rows = []
    for n in (7, 8, 16):
        robot, random = rig.snake(n), np.random.default_rng(n)
        swing = 0.05 * np.sin(np.linspace(0.0, 2.0 * np.pi, SAMPLES))
        path = random.uniform(-1.0, 1.0, n) + np.outer(swing, random.uniform(-1.0, 1.0, n))
        jacobians = [robot.frame_jacobian(q, "tool0") for q in path]
        stages = stage_times(jacobians)
        times = dict(zip(STAGES, zip(*stages.values(), strict=True), strict=True))
        times["SVD"] = tuple(stage.sum() for stage in stages.values())
        for name, second in (("SVD and solve (2)", False), ("SVD and solve (4)", True)):
            least = rig.least_times(solve_calls(robot, path, second), 100)
            times[name] = tuple((least[isa] - least["copy"]) / SAMPLES for isa in stages)
        rows += [[n, name, 1e6 * a, 1e6 * b, a / b] for name, (a, b) in times.items()]

        svd = kernel.Svd(np.empty((6, 6)), np.empty(6), np.empty((6, n)), 1, VECTOR)
        calls = {"ours": svd.decompose, "LAPACK": partial(np.linalg.svd, full_matrices=False)}
        least = rig.least_times(
            {name: lambda c=call, js=jacobians: list(map(c, js)) for name, call in calls.items()}
        )
        lapack, ours = (1e6 * least[name] / SAMPLES for name in ("LAPACK", "ours"))
        rows.append([n, "LAPACK against ours, from Python", lapack, ours, lapack / ours])

    with panels(folder / "svd.png", 3, sharex=True, sharey=True) as axes:
        for panel, n in zip(axes, (7, 8, 16), strict=True):
            own = [row for row in rows if row[0] == n][-2::-1]
            for column, side, label in ((2, 0.4, "scalar"), (3, -0.4, f"vector ({VECTOR})")):
                names, widths = [row[1] for row in own], [row[column] for row in own]
                panel.barh(names, widths, side, align="edge", label=label)
            panel.set(title=f"{n} joints", xlabel="µs")
        axes[0].legend()
    return Table(["joints", "stage", "scalar, µs", f"vector ({VECTOR}), µs", "ratio"], rows)
