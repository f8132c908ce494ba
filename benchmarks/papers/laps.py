"""Siciliano, sections 3, 5 and 6: the joints' drift over ten laps of Choi's circle."""

from pathlib import Path

import numpy as np

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik import Controller
from redundancy_ik.analysis import lie_bracket_residual, run_laps
from redundancy_ik.analysis.repeatability import Laps

SOLVERS = ("pseudoinverse", "extended_jacobian", "inverse_function")


def ten_laps(solver: str, dt: float = 0.02) -> tuple[Controller, Laps]:
    """With default limits. The extended Jacobian optimises manipulability; the inverse function
    unbends the last joint as the target rises."""
    dexterity = {"type": "manipulability", "frame": "tool0", "axes": "xy", "rotation_axes": ""}
    controller = rig.planar(
        {
            "solver": solver,
            "tasks": ["tool", "rest"] if solver == "extended_jacobian" else ["tool"],
            "task.rest": dexterity,
            "inverse_function": {"joints": ["j3"], "slopes": [0.0, -2.0]},
        }
    )
    return controller, run_laps(controller, rig.planar_start(), "tool", rig.circle(), 10.0, 10, dt)


def experiment(folder: Path) -> Table:
    rows = []
    with panels(folder / "laps.png", 3, sharex=True, sharey=True) as axes:
        for panel, solver in zip(axes, SOLVERS, strict=True):
            controller, laps = ten_laps(solver)
            bracket = lie_bracket_residual(controller, laps.q[1, 0])
            rows.append([f"`{solver}`", *laps.drift[[0, -1]], laps.deviation[1:].max(), bracket])
            panel.plot(*np.vstack(laps.q)[:, ::2].T, linewidth=0.7)
            panel.plot(*laps.q[0, 0, ::2], "ko")
            panel.set(title=solver, xlabel="q₁, rad")
        axes[0].set_ylabel("q₃, rad")
    header = ["solver", "drift on lap 1, rad", "on lap 10, rad"]
    return Table([*header, "largest change among laps 2 to 10, rad", "Lie bracket, rad/m²"], rows)
