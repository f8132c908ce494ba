"""Drives an arm through its maker's SDK, with no ROS. The link drops out on the way.

``ControlLoop`` decides what to send when joint states come late or not at all. To use a real arm,
replace ``SimulatedArm``, and read docs/safety.md first.
"""

from pathlib import Path

import numpy as np

from redundancy_ik import Controller, ControlLoop, Robot


class SimulatedArm:
    """Stands for the SDK: it takes joint velocities, and reports positions at 250 Hz."""

    def __init__(self) -> None:
        self.time = 0.0  # on a robot: time.monotonic()
        self.q, self.velocity = np.array([0.0, 0.35, 0.0, 1.55, 0.0, 1.24, 0.0]), np.zeros(7)

    def read_positions(self) -> np.ndarray | None:
        """None if none came in time. On a robot, wait no longer than until ``loop.due``."""
        self.time += 0.004
        self.q = self.q + 0.004 * self.velocity
        return None if 0.3 < self.time < 0.8 else self.q

    def send_velocities(self, velocities: np.ndarray) -> None:
        self.velocity = velocities


robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
controller = Controller.from_parameters(robot, {"frame": "tool0", "command_type": "velocity"})
arm, loop, state = SimulatedArm(), ControlLoop(controller), ""
controller.tasks["tool"].set_target(robot.frame_pose(arm.q + 0.3, "tool0"))

try:
    while state not in ("reached", "blocked", "stalled") and arm.time < 10.0:
        if (positions := arm.read_positions()) is not None:
            loop.receive(arm.time, positions)
        if (command := loop.tick(arm.time)) is not None:
            arm.send_velocities(command.values)
        if (status := loop.status(arm.time)).state != state:
            state, speed = status.state, np.abs(arm.velocity).max()
            print(f"{arm.time:5.2f} s  {state:8}  fastest joint {speed:.2f} rad/s")
finally:  # also on Ctrl-C, or the arm would keep its last velocity
    if (command := loop.stop(arm.time)) is not None:
        arm.send_velocities(command.values)
