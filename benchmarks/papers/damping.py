"""Siciliano, section 3: each damping method, on a circle that leaves the workspace by 1 cm."""

from pathlib import Path

import numpy as np

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik.base.parameters import DAMPING_METHODS


def experiment(folder: Path) -> Table:
    rows, path = [], rig.circle(radius=0.235)
    with panels(folder / "damping.png", 2, legend=6) as (left, right):
        for method in DAMPING_METHODS:
            controller = rig.planar({"solver": "dls", "tasks": ["tool"], "damping.method": method})
            run = rig.simulate(rig.lift_limits(controller), rig.planar_start(), 10.0, 0.002,
                               {"tool": path})  # fmt: skip
            errors = rig.tip_errors(controller.robot, run, path)
            speeds = np.linalg.norm(run.velocity, axis=1)
            jolt = np.linalg.norm(np.diff(run.velocity, axis=0), axis=1).max() / 0.002
            early = errors[run.time < 2.0].max()
            rows.append([f"`{method}`", early, errors.max(), speeds.max(), jolt])
            style = {"color": "0.8", "linewidth": 0.7} if method == "none" else {}
            left.semilogy(run.time, speeds, label=method, **style)
            right.semilogy(run.time, errors, **style)
        left.set(title="Norm of the joint velocity, rad/s", xlabel="s", ylim=(0.05, 100.0))
        right.set(title="Tip error, m", xlabel="s", ylim=(1e-6, 1.0))
    header = ["method", "tip error in the first 2 s, m", "largest, m"]
    return Table([*header, "peak speed, rad/s", "peak acceleration, rad/s²"], rows)
