"""Moves a 7-joint arm's tool to a pose. It needs no ROS."""

from pathlib import Path

import numpy as np
import pinocchio as pin

from redundancy_ik import Controller, Robot

DT = 0.002  # s: the control period

robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
controller = Controller.from_parameters(robot, {"frame": "tool0"})  # one pose task, named "tool"

q = np.array([0.0, 0.35, 0.0, 1.55, 0.0, 1.24, 0.0])
goal = pin.SE3(pin.rpy.rpyToMatrix(np.pi, 0.0, np.pi), np.array([0.45, 0.25, 0.3]))  # tool down
controller.tasks["tool"].set_target(goal)

steps = 0
while controller.status.state == "tracking":  # until "reached" or "blocked"
    velocity = controller.step(q, DT)  # on a robot: read q, and send this velocity
    q = q + DT * velocity
    steps += 1

distance = np.linalg.norm(robot.frame_pose(q, "tool0").translation - goal.translation)
print(f"{controller.status.state} after {steps * DT:.2f} s, {1e3 * distance:.2f} mm from the goal")
