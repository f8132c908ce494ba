"""Maciejewski and Reagin, section II: is one sweep enough? Its error against the step's size."""

from pathlib import Path

import numpy as np

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik import Controller, Robot, kernel
from redundancy_ik.base.resources import resource

STEPS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # the norm of the change in q, rad
SAMPLES = 500


def errors(robot: Robot, step: float) -> tuple[list[float], list[float]]:
    """Along a line in joint space: the singular values' largest error over σ₁, and the relative
    error of the damped command."""
    svd = kernel.Svd(np.empty((6, 6)), sigma := np.empty(6), np.empty((6, 7)), max_sweeps=1)
    common = {"frame": "tool0", "damping.method": "constant", "task.tool.gain": 0.0}
    one, converged = controllers = [
        rig.lift_limits(Controller(robot, parameters=common | {"svd.max_sweeps": sweeps}))
        for sweeps in (1, 0)
    ]
    random = np.random.default_rng(0)
    values, commands = [], []
    for _ in range(SAMPLES // 10):
        start, direction = random.uniform(-2.0, 2.0, 7), random.normal(size=7)
        twist = random.normal(size=6)
        for controller in controllers:
            controller.tasks["tool"].set_target(np.eye(4), twist)
        for count in range(-8, 11):  # the first rounds converge at the start
            q = start + max(0, count) * step * direction / np.linalg.norm(direction)
            jacobian = robot.frame_jacobian(q, "tool0")
            svd.decompose(jacobian)
            rough, exact = one.step(q, 0.001), converged.step(q, 0.001)
            if count > 0:
                true = np.linalg.svd(jacobian, compute_uv=False)
                values.append(np.abs(sigma - true).max() / true[0])
                commands.append(np.linalg.norm(rough - exact) / np.linalg.norm(exact))
    return values, commands


def experiment(folder: Path) -> Table:
    robot = Robot.from_urdf(resource("urdf/arm7.urdf"))
    rows = [
        [step, *(size(part) for part in errors(robot, step) for size in (np.median, np.max))]
        for step in STEPS
    ]
    header = ["step, rad", "σ: median", "σ: largest", "command: median", "command: largest"]
    with panels(folder / "sweep.png", 1) as (panel,):
        for column, style in enumerate(("C0o-", "C0o:", "C1o-", "C1o:"), start=1):
            panel.loglog(STEPS, [row[column] for row in rows], style, label=header[column])
        panel.set(title="Relative error after one sweep", xlabel=header[0])
        panel.legend()
    return Table(header, rows)
