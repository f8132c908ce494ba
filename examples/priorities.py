"""Gives the elbow a goal below the tool's: first one it can meet, then one it cannot.

The tool holds its pose through both. It needs no ROS.
"""

from pathlib import Path

import numpy as np

from redundancy_ik import Controller, Robot

DT = 0.002  # s
STACK = {
    "tasks": ["tool", "elbow"],  # highest priority first
    "task": {
        "tool": {"type": "pose", "frame": "tool0"},  # takes six of the seven joints
        "elbow": {"type": "position", "frame": "link4", "axes": "y"},
    },
}

robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
controller = Controller.from_parameters(robot, STACK)
q = np.array([0.0, 0.35, 0.0, 1.55, 0.0, 1.24, 0.0])
controller.tasks["tool"].set_target(robot.frame_pose(q, "tool0"))

for y in (0.1, 1.0):  # m
    controller.tasks["elbow"].set_target([0.0, y, 0.0])  # only y counts
    for _ in range(3000):
        q = q + DT * controller.step(q, DT)
    print(f"elbow to y = {y} m")
    for name, task in controller.status.tasks.items():
        print(f"  {name:5} {task.state:7} {1e3 * task.position_error:7.2f} mm off  {task.cause}")
