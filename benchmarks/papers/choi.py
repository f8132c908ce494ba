"""Choi and others, section 4: the tip follows a circle, above a heading of 180°."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik.base.arrays import Array


class Lap(NamedTuple):
    run: rig.Run
    tip_error: Array
    heading_error: Array
    in_reach: Array  # where the heading can be met with room to spare

    @property
    def heading_rms(self) -> float:
        return float(np.sqrt(np.mean(self.heading_error[self.in_reach] ** 2)))


def lap(solver: str, gain: float, bare: bool = True) -> Lap:
    """``bare``: as in the paper, with no damping and no limits. Otherwise, with the defaults."""
    controller = rig.planar({"solver": solver, "task.tool.gain": gain, "task.heading.gain": gain})
    if bare:
        rig.lift_limits(controller).update({"damping.method": "none"})
    controller.tasks["heading"].set_target(np.diag([-1.0, -1.0, 1.0]))
    path = rig.circle()
    run = rig.simulate(controller, rig.planar_start(), 10.0, 0.001, {"tool": path})
    wrists = np.array([path(time)[0][:2] for time in run.time]) + np.array([0.26, 0.0])
    heading_error = np.abs(run.q.sum(axis=1) % (2.0 * np.pi) - np.pi)
    in_reach = np.linalg.norm(wrists, axis=1) < 0.66
    return Lap(run, rig.tip_errors(controller.robot, run, path), heading_error, in_reach)


def experiment(folder: Path) -> Table:
    rows = []
    with panels(folder / "choi.png", 3, legend=4) as (low, high, tip):
        for gain, panel in ((10, low), (250, high)):
            for color, solver in enumerate(("chiaverini", "choi", "task_priority", "nakamura")):
                if (solver, gain) == ("nakamura", 250):
                    continue
                result = lap(solver, gain, bare=solver != "task_priority")
                time, speed = result.run.time, np.abs(result.run.velocity).max()
                errors = result.tip_error.max(), result.tip_error[time >= 0.5].max()
                rows.append([f"`{solver}`", gain, *errors, result.heading_rms, speed])
                if solver != "nakamura":
                    panel.semilogy(time, result.heading_error, f"C{color}", zorder=5 - color)
                if gain == 10:
                    tip.semilogy(time, result.tip_error, f"C{color}", label=solver)
            panel.fill_between(time, 1e-6, 3.0, where=~result.in_reach, color="0.93")
            panel.set(title=f"Heading error at gain {gain}, rad", xlabel="s", ylim=(1e-6, 3.0))
        low.text(4.2, 2e-6, "out of reach,\nor nearly", ha="center", color="0.4")
        tip.set(title="Tip error at gain 10, m", xlabel="s", ylim=(1e-7, 3.0))
    header = ["solver", "gain", "largest tip error, m", "after 0.5 s, m"]
    return Table([*header, "RMS heading error in reach, rad", "peak joint speed, rad/s"], rows)
