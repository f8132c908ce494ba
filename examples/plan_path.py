"""Plans the joint path for a whole circle of a planar arm's tip, ending where it began.

The pseudoinverse, which sees one step at a time, runs the same lap and drifts. It needs no ROS.
"""

from pathlib import Path

import numpy as np

from redundancy_ik import Controller, Robot, analysis

PERIOD, RADIUS = 4.0, 0.15  # s, m


def circle(time: float) -> tuple[list[float], list[float]]:
    """The tip's position and velocity."""
    rate = 2.0 * np.pi / PERIOD
    cos, sin = RADIUS * np.cos(rate * time), RADIUS * np.sin(rate * time)
    return [sin, 0.65 - cos, 0.0], [rate * cos, rate * sin, 0.0]


robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/planar3.urdf")
tip = {"type": "position", "frame": "tool0", "axes": "xy"}  # leaves one of three joints spare
controller = Controller.from_parameters(
    robot, {"tasks": ["tip"], "task": {"tip": tip}, "solver": "pseudoinverse"}
)

times = np.linspace(0.0, PERIOD, 21)
plan = analysis.optimize_path(controller, "tip", times, [circle(t)[0] for t in times], cyclic=True)
gap = np.linalg.norm(plan.q[-1] - plan.q[0])
print(f"plan: {len(plan.q)} rows of joint positions, ending {gap:.4f} rad from the start")

lap = analysis.run_laps(controller, plan.q[0], "tip", circle, PERIOD, laps=1)
print(f"pseudoinverse: ending {lap.drift[0]:.4f} rad from the start")
