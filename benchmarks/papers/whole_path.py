"""Siciliano, section 4: the best step at each instant, against the best whole path."""

from pathlib import Path

import numpy as np

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from benchmarks.papers.self_motion import LAP, one_lap
from redundancy_ik.analysis import optimize_path
from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.paths.costs import TorqueCost, VelocityCost

DT, STRIDE = 0.001, 20
TIMES = np.linspace(0.0, LAP, round(LAP / DT / STRIDE) + 1)
POINTS = np.array([one_lap(time)[0] for time in TIMES])
LOCAL = {
    "velocity": {"solver": "pseudoinverse"},
    "torque": {
        "solver": "acceleration",
        "acceleration": {"least_torque": True, "self_motion_damping": 0},
    },
}


def ways(cost: str) -> dict[str, Array]:
    """The joint positions at ``TIMES``, by method."""
    controller, start = (
        rig.lift_limits(rig.planar({"tasks": ["tool"]} | LOCAL[cost])),
        rig.planar_start(),
    )

    def best(start: Array | None, cyclic: bool) -> Array:
        return optimize_path(controller, "tool", TIMES, POINTS, start, cyclic, cost).q

    return {
        "local": rig.simulate(controller, start, LAP + DT, DT, {"tool": one_lap}).q[::STRIDE],
        "global": best(start, False),
        "global, cyclic": best(start, True),
        "global, cyclic, free start": best(None, True),
    }


def experiment(folder: Path) -> Table:
    rows, model = [], rig.planar({}).kinematics
    velocity, torque = VelocityCost(model, TIMES, False), TorqueCost(model, TIMES, False)
    with panels(folder / "whole_path.png", 2) as axes:
        for panel, cost in zip(axes, LOCAL, strict=True):
            for name, q in ways(cost).items():
                rates = np.diff(q, axis=0) / TIMES[1]
                error = np.linalg.norm(rig.trace(model.robot, q, "tool0") - POINTS, axis=1).max()
                ends = np.linalg.norm(rates[0]), np.linalg.norm(q[-1] - q[0])
                rows.append([cost, name, velocity.value(q), torque.value(q), *ends, error])
                if cost == "velocity":
                    panel.plot(
                        TIMES[1:] - 0.5 * TIMES[1], np.linalg.norm(rates, axis=1), label=name
                    )
                else:
                    panel.semilogy(TIMES, np.linalg.norm(torque.torques(q), axis=1))
        axes[0].set(title="Least velocity: |q̇|, rad/s", xlabel="s")
        axes[0].legend(loc="lower center", fontsize="small", frameon=False)
        axes[1].set(title="Least torque: |τ|, N m", xlabel="s", ylim=(0.01, None))
    header = ["minimised", "method", "∫q̇², rad²/s", "∫τ², N² m² s", "first speed, rad/s"]
    return Table([*header, "drift, rad", "largest tip error, m"], rows)
