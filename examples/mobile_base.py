"""Sends an arm on wheels to a goal beside it, and to one across the room. It needs no ROS."""

from pathlib import Path

import numpy as np

from redundancy_ik import Controller, Robot

urdf = Path(__file__).resolve().parents[1] / "urdf/rover7.urdf.xacro"
robot = Robot.from_urdf(urdf, mobile_base="differential")
controller = Controller.from_parameters(robot, {"frame": "tool0"})
q = np.array([0.0, 0.0, 0.0, 0.0, 0.1, 0.0, 1.75, 0.0, 1.29, 0.0])  # x, y and yaw, then the arm
dt = 0.02  # s

for shift in ([0.0, 0.15, 0.0], [-2.0, 1.5, 0.1]):  # m, in the odometry frame
    goal = robot.frame_pose(q, "tool0")
    goal.translation += shift
    controller.tasks["tool"].set_target(goal)
    for _ in range(2000):
        q = q + dt * controller.step(q, dt)  # the base's velocity is in the odometry frame too
        if controller.status.state == "reached":
            break
    print(f"{controller.status.state}, with the base at x = {q[0]:.2f} m, y = {q[1]:.2f} m")
