"""Carries a cup to a far point: first upright, then with leave to tilt 15 degrees.

The cone ranks above the position, so it is kept even for a point out of reach. It needs no ROS.
"""

from pathlib import Path

import numpy as np

from redundancy_ik import Controller, Robot

DT = 0.005  # s
STACK = {
    "tasks": ["cup", "tool"],  # highest priority first
    "task": {
        "cup": {"type": "axis", "frame": "tool0"},  # the frame's z axis; its roll is free
        "tool": {"type": "position", "frame": "tool0"},
    },
}

robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
controller = Controller.from_parameters(robot, STACK)
q = np.array([0.0, 0.35, 0.0, 1.55, 0.0, 1.24, 0.0])
controller.tasks["cup"].set_target([0.0, 0.0, -1.0])  # straight down

for cone, x in ((0.0, 0.85), (15.0, 0.85), (15.0, 1.3)):  # degrees, m
    controller.update({"task.cup.cone": np.radians(cone)})
    controller.tasks["tool"].set_target([x, 0.0, 0.45])
    for _ in range(1200):
        q = q + DT * controller.step(q, DT)
    tilt = np.degrees(np.arccos(min(1.0, -robot.frame_pose(q, "tool0").rotation[2, 2])))
    tool = controller.status.tasks["tool"]
    print(f"cone of {cone:2.0f} degrees, x = {x:4} m: {tool.state}, ", end="")
    print(f"{1e3 * tool.position_error:.1f} mm off, tilted {tilt:.1f} degrees")
