"""Finds joint positions for a pose, and says when there are none. It needs no ROS."""

from pathlib import Path

import numpy as np
import pinocchio as pin

from redundancy_ik import Controller, Robot

robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
controller = Controller.from_parameters(robot, {"frame": "tool0"})
down = pin.rpy.rpyToMatrix(np.pi, 0.0, 0.0)

for position in ([-0.3, 0.4, 0.2], [2.0, 0.0, 0.2]):  # m: behind the arm, and out of its reach
    controller.tasks["tool"].set_target(pin.SE3(down, np.array(position)))
    solution = controller.solve(np.zeros(7))  # the search starts here, and prefers what is near
    distance = np.linalg.norm(robot.frame_pose(solution.q, "tool0").translation - position)
    print(f"{position}: {'reached' if solution.reached else 'missed'}, {1e3 * distance:.2f} mm off")
    print(f"  q = {solution.q.round(3)}")
