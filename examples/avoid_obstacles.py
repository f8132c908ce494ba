"""Sends the tool past a ball, then into a table, where it stops short. It needs no ROS."""

from pathlib import Path

import numpy as np
import pinocchio as pin

from redundancy_ik import Box, Controller, Robot, Sphere

DT = 0.004  # s

robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
controller = Controller.from_parameters(robot, {"frame": "tool0", "collision.enabled": True})
q = np.array([0.0, 0.35, 0.0, 1.55, 0.0, 1.24, 0.0])
start = robot.frame_pose(q, "tool0")

# Shapes are centred on their poses in the root frame, so the table's top is at z = 0.15 m.
controller.obstacles.set("table", Box(0.6, 1.2, 0.1), [0.6, 0.0, 0.1])
controller.obstacles.set("ball", Sphere(0.05), start.translation + np.array([0.0, 0.18, -0.05]))

beyond = start.translation + np.array([0.0, 0.36, 0.0])
for label, position in (("past the ball", beyond), ("into the table", beyond * [1.0, 1.0, 0.0])):
    controller.tasks["tool"].set_target(pin.SE3(start.rotation, position))
    heights = []
    while not heights or controller.status.state == "tracking":
        q = q + DT * controller.step(q, DT)
        heights.append(robot.frame_pose(q, "tool0").translation[2])
    status = controller.status
    print(f"{label}: {status.state}, z from {min(heights):.3f} to {max(heights):.3f} m")
    if status.cause:
        print(f"  {status.cause}")
