"""Baerlocher and Boulic, section 5: the incremental projector against one made from scratch."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik import Controller, PositionTask, Solver
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.chiaverini import Chiaverini
from redundancy_ik.solvers.damping import decompose
from redundancy_ik.solvers.nakamura import Nakamura

JOINTS = 49
DEPTHS = range(2, 11)
_DAMPED = {"damping.method": "adaptive"}  # `auto` adds curvature, to the built-in solvers alone


def from_scratch(jacobians: list[Array]) -> Array:
    """Equation 14."""
    return np.eye(JOINTS) - decompose(np.vstack(jacobians)).projector()


def all_from_scratch(jacobians: list[Array]) -> list[Array]:
    return [from_scratch(jacobians[: i + 1]) for i in range(len(jacobians))]


def all_incremental(jacobians: list[Array]) -> list[Array]:
    """Equation 15."""
    projectors = [np.eye(JOINTS)]
    for jacobian in jacobians:
        projectors.append(projectors[-1] - decompose(jacobian @ projectors[-1]).projector())
    return projectors[1:]


class SicilianoSlotine(Solver):
    """``nakamura`` as it was before the incremental projector."""

    def solve(self, problem: Problem) -> Array:
        velocity, projector, above = np.zeros(JOINTS), np.eye(JOINTS), []
        for level in problem.levels:
            svd = decompose(level.jacobian @ projector, level.jacobian)
            wanted = level.reference - level.jacobian @ velocity
            velocity += self.damping.solve(svd, wanted, level.scales, velocity)
            above.append(level.jacobian)
            projector = from_scratch(above)
        return velocity + projector @ problem.z


def steps(controller: Controller, path: Array) -> None:
    for q in path:
        controller.step(q, 0.002)


def experiment(folder: Path) -> Table:
    robot, random = rig.snake(JOINTS), np.random.default_rng(0)
    path = random.uniform(-0.6, 0.6, JOINTS) + np.outer(np.arange(5), np.full(JOINTS, 1e-4))
    solvers = {"scratch": SicilianoSlotine(), "nakamura": Nakamura(), "chiaverini": Chiaverini()}
    rows, differences = [], []
    for depth in DEPTHS:
        links = [f"link{JOINTS - 4 * level}" for level in range(depth)]
        jacobians = [robot.frame_jacobian(path[0], link)[:3] for link in links]
        calls: dict[str, Callable[[], object]] = {
            "14": partial(all_from_scratch, jacobians),
            "15": partial(all_incremental, jacobians),
        }
        differences.append(np.abs(np.subtract(calls["14"](), calls["15"]())).max())
        for name, solver in (*solvers.items(), ("kernel", None)):
            tasks = [PositionTask(link, frame=link) for link in links]
            calls[name] = partial(
                steps, rig.lift_limits(Controller(robot, tasks, solver, parameters=_DAMPED)), path
            )
        time = rig.least_times(calls)
        whole = [time[name] / time["nakamura"] for name in ("scratch", "chiaverini", "kernel")]
        rows.append([depth, (depth + 1) / 2, time["14"] / time["15"], *whole, differences[-1]])

    header = ["levels", "predicted speed-up", "projectors alone", "whole step"]
    with panels(folder / "projector.png", 1) as (panel,):
        for column, style in ((1, "k--"), (2, "o-"), (3, "o-")):
            panel.plot(DEPTHS, [row[column] for row in rows], style, label=header[column])
        panel.set(title="Time from scratch / incremental", xlabel="levels")
        panel.legend()
    others = ["`chiaverini` / `nakamura`", "`task_priority` / `nakamura`", "projectors differ by"]
    return Table(header + others, rows)
