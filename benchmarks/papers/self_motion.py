"""Siciliano, section 7: after one fast lap the tip stops. Do the joints?"""

from pathlib import Path

import numpy as np

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik.base.arrays import Array

LAP, DT = 3.0, 0.002
CIRCLE = rig.circle(period=1.0)


def one_lap(time: float) -> tuple[Array, Array]:
    """Choi's circle from rest to rest."""
    angle = 2.0 * np.pi * min(time / LAP, 1.0)
    point, velocity = CIRCLE((angle - np.sin(angle)) / (2.0 * np.pi))
    return point, velocity * (1.0 - np.cos(angle)) / LAP


def experiment(folder: Path) -> Table:
    rows = []
    with panels(folder / "self_motion.png", 1) as (panel,):
        for least_torque, damping in ((False, 0), (False, 10), (True, 0), (True, 10)):
            settings = {"self_motion_damping": damping, "least_torque": least_torque}
            controller = rig.lift_limits(
                rig.planar({"solver": "acceleration", "tasks": ["tool"], "acceleration": settings})
            )
            run = rig.simulate(controller, rig.planar_start(), 2.0 * LAP, DT, {"tool": one_lap})
            model, torques = controller.kinematics, []
            accelerations = np.diff(run.velocity, axis=0)[: round(LAP / DT)] / DT
            for q, velocity, change in zip(run.q[1:], run.velocity, accelerations, strict=False):
                model.update(q)  # gravity is along the joints' axes
                torques.append(model.mass_matrix() @ change + model.bias_torque(velocity))
            speeds = np.linalg.norm(run.velocity, axis=1)
            error = rig.tip_errors(controller.robot, run, one_lap).max()
            rms = np.linalg.norm(torques) / np.sqrt(len(torques))
            rows.append([damping, str(least_torque).lower(), error, speeds[-1], rms])
            label = f"damping {damping}" + ", least torque" * least_torque
            panel.semilogy(run.time, speeds, label=label)
        panel.axvline(LAP, color="0.5", linestyle=":")
        panel.set(title="Norm of the joint velocity, rad/s", xlabel="s", ylim=(1e-3, 50.0))
        panel.legend(loc="lower right")
    header = ["`self_motion_damping`", "`least_torque`", "largest tip error, m"]
    return Table([*header, "joint speed 3 s after the stop, rad/s", "RMS torque, N m"], rows)
