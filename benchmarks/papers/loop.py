"""Siciliano, section 3: the tip's drift with an open loop, a closed one, and the transpose."""

from pathlib import Path

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels

LAWS = (("pseudoinverse", 0), ("pseudoinverse", 10), ("transpose", 10))
DT = 0.005


def experiment(folder: Path) -> Table:
    rows, path, lap = [], rig.circle(), round(10.0 / DT)
    with panels(folder / "loop.png", 1) as (panel,):
        for solver, gain in LAWS:
            controller = rig.planar({"solver": solver, "tasks": ["tool"], "task.tool.gain": gain})
            run = rig.simulate(rig.lift_limits(controller), rig.planar_start(), 50.0, DT,
                               {"tool": path})  # fmt: skip
            errors = rig.tip_errors(controller.robot, run, path)
            rows.append([f"`{solver}`", gain, errors[:lap].max(), errors[-lap:].max()])
            panel.semilogy(run.time[1:], errors[1:], label=f"{solver}, gain {gain}")
        panel.set(title="Tip error, m", xlabel="s", ylim=(1e-6, 1.0))
        panel.legend(loc="lower right", ncol=3)
    return Table(["solver", "gain", "largest tip error on lap 1, m", "on lap 5, m"], rows)
