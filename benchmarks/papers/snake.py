"""Siciliano, section 5: a snake arm draws its tip back along a torus, and must stay inside."""

from pathlib import Path

import numpy as np
from matplotlib.patches import Annulus

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik import Controller, PositionTask, Task
from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics

MAJOR, TUBE = 0.45, 0.1  # the torus's radii; its centre line passes through the snake's base
CENTER = np.array([0.0, MAJOR, 0.0])
FREE = 0.06  # the distance from the centre line at which the constraint starts
LINKS = [f"link{i}" for i in range(2, 17)]
BEND = 2.0 * np.arcsin(0.08 / MAJOR)  # between two chords of 0.16 m
START = BEND * np.array([0.5, 0.0] + [1.0, 0.0] * 7)
SECONDS, BACK = 10.0, 0.5  # s, and rad round the torus


def off_center(points: Array) -> Array:
    """From the torus's centre line to each point."""
    flat = (points - CENTER) * [1.0, 1.0, 0.0]
    return points - CENTER - MAJOR * flat / np.linalg.norm(flat, axis=-1, keepdims=True)


class InsideTorus(Task):
    """The constraint task: one row, the norm of how far the joints stray beyond ``FREE``."""

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        offsets = off_center(np.array([kinematics.pose(link).translation for link in LINKS]))
        distances = np.linalg.norm(offsets, axis=1)
        excess = np.maximum(0.0, distances - FREE)
        size, row = np.hypot(np.linalg.norm(excess), 0.005), np.zeros(len(kinematics.q))
        for i in np.flatnonzero(excess):
            row += excess[i] / size * offsets[i] / distances[i] @ kinematics.jacobian(LINKS[i])[:3]
        return row[None], np.array([0.005 - size])


def retreat(time: float) -> tuple[Array, Array]:
    """Back along the centre line, from rest to rest."""
    phase = np.pi * time / SECONDS
    angle = 8.0 * BEND - BACK * (1.0 - np.cos(phase)) / 2.0
    rate = -BACK * np.sin(phase) * np.pi / SECONDS / 2.0
    c, s = MAJOR * np.cos(angle), MAJOR * np.sin(angle)
    return CENTER + np.array([s, -c, 0.0]), rate * np.array([c, s, 0.0])


def experiment(folder: Path) -> Table:
    robot, rows = rig.snake(16), []
    cases = {"tip alone": "dls", "augmented": "dls", "prioritised": "task_priority"}
    with panels(folder / "snake.png", 3) as axes:
        for panel, (title, solver) in zip(axes, cases.items(), strict=True):
            tasks = [PositionTask("tool", frame="tool0"), InsideTorus("inside")]
            parameters = {"solver": solver, "task.inside.enabled": title != "tip alone"}
            controller = Controller(robot, tasks, parameters=parameters)
            run = rig.simulate(controller, START, SECONDS, 0.005, {"tool": retreat})
            bodies = np.array([rig.skeleton(robot, q) for q in run.q[::-20]])
            furthest = np.linalg.norm(off_center(bodies), axis=-1).max()
            rows.append([title, f"`{solver}`", rig.tip_errors(robot, run, retreat).max(), furthest])
            panel.add_patch(Annulus(CENTER[:2], MAJOR + TUBE, 2.0 * TUBE, color="0.92"))
            panel.plot(*bodies[-1, :, :2].T, ".-", color="0.6", label="start")
            panel.plot(*bodies[0, :, :2].T, ".-", label="end")
            panel.set(title=title, aspect="equal", xlabel="m", xlim=(-0.2, 0.8), ylim=(-0.2, 1.1))
        axes[0].legend(loc="center left")
    header = ["stack", "solver", "largest tip error, m", "furthest joint from the centre line, m"]
    return Table(header, rows)
