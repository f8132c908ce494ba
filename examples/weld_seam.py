"""Welds round the foot of a pipe, with an arm on a rail and a positioner that holds the part.

The path is in the part's frame, so all nine joints share the work. A second task has the torch
point down in the room, as far as the seam leaves it free to. It needs no ROS.
"""

from pathlib import Path

import numpy as np
import pinocchio as pin

from redundancy_ik import Controller, Robot

DT = 0.005  # s
SPEED = 0.05  # m/s along the seam
RADIUS, HEIGHT = 0.1, 0.05  # m: of the pipe, and of its seam above the table
STACK = {
    "tasks": ["seam", "downhand", "rest"],  # highest priority first
    "task": {
        "seam": {"type": "pose", "frame": "torch", "base": "table", "free_axis": [0.0, 0.0, 1.0]},
        "downhand": {"type": "axis", "frame": "torch", "cone": 0.2},  # rad from the vertical
        "rest": {"type": "posture"},
    },
}


def on_seam(angle: float) -> pin.SE3:
    """The torch leans 45 degrees, into the corner between the pipe and the plate."""
    point = np.array([-RADIUS * np.cos(angle), -RADIUS * np.sin(angle), HEIGHT])
    return pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.75 * np.pi, angle), point)


robot = Robot.from_urdf(Path(__file__).resolve().parent / "urdf/welding_cell.urdf")
controller = Controller.from_parameters(robot, STACK)
seam, q = controller.tasks["seam"], np.array([0.0, 0.0, 0.1, 0.1, 0.0, 0.8, 0.0, 0.7, 0.0])
controller.tasks["downhand"].set_target([0.0, 0.0, -1.0])


def run() -> np.ndarray:
    """Steps until the path has ended, and returns the joint positions of each step."""
    rows = [q]
    while len(rows) % 10 or controller.status.tasks["seam"].state == "tracking":
        rows.append(rows[-1] + DT * controller.step(rows[-1], DT))
    return np.array(rows)


seam.follow_path([on_seam(0.0)])  # no times: a straight line to the start, at full speed
q = run()[-1]

angles = np.linspace(0.0, 2.0 * np.pi, 73)
seam.follow_path([on_seam(angle) for angle in angles], times=angles * RADIUS / SPEED)
weld = run()

tips = np.array([robot.frame_pose(row, "torch", "table").translation for row in weld])
off = np.hypot(np.hypot(tips[:, 0], tips[:, 1]) - RADIUS, tips[:, 2] - HEIGHT)
lean = max(np.arccos(-robot.frame_pose(row, "torch").rotation[2, 2]) for row in weld)
travel = dict(zip(robot.joint_names, np.ptp(weld, axis=0), strict=True))
print(f"{controller.status.tasks['seam'].state} after {len(weld) * DT:.1f} s, ", end="")
print(f"where {angles[-1] * RADIUS / SPEED:.1f} s were asked for")
print(f"at most {1e3 * off.max():.2f} mm from the seam, leaning {np.degrees(lean):.1f} degrees")
print(f"the table turned {np.degrees(travel['turn']):.0f} degrees, ", end="")
print(f"and the rail moved {1e3 * travel['rail']:.0f} mm")
