"""Two hand-held devices move two arms, which then carry a box together. It needs no ROS.

Each arm has a controller of its own: the left takes velocities, and the right positions. One solve
commands both. To use real arms, replace ``SimulatedArm``, and read docs/safety.md first.
"""

from pathlib import Path

import numpy as np
import pinocchio as pin

from redundancy_ik import Controller, ControlLoop, Robot
from redundancy_ik.loop.commands import Command

DT = 0.008  # s between joint states
SAMPLE_EVERY = 4  # states: the devices report at about 30 Hz
TYPES = {"left": "velocity", "right": "position"}


class SimulatedArm:
    """Stands for one arm's SDK."""

    def __init__(self, side: str) -> None:
        self.names, self.command_type = [f"{side}_{i}_joint" for i in range(1, 8)], TYPES[side]
        self.q, self.command = np.array([0.0, 0.5, 0.0, 1.4, 0.0, 1.1, 0.0]), None

    def read_positions(self) -> np.ndarray:
        if self.command is not None:
            self.q = self.q + DT * self.command if self.command_type == "velocity" else self.command
        return self.q


arms = {side: SimulatedArm(side) for side in TYPES}
robot = Robot.from_urdf(Path(__file__).resolve().parent / "urdf/arm_pair.urdf.xacro")
parameters = {
    "outputs": list(arms),
    "output": {s: {"joints": a.names, "command_type": a.command_type} for s, a in arms.items()},
    "tasks": ["left", "right"],
    "task.left": {"type": "pose", "frame": "left_hand"},
    "task.right": {"type": "pose", "frame": "right_hand"},
    "task.grip": {"type": "pose", "frame": "right_hand", "base": "left_hand", "gain": 20.0},
}
controller = Controller.from_parameters(robot, parameters)
loop, time = ControlLoop(controller), 0.0  # on a robot: time.monotonic()


def send(command: Command | None) -> None:
    if command is not None:
        for side, part in loop.split(command).items():
            arms[side].command = part.values


def hand(side: str, base: str = "table") -> np.ndarray:
    q = np.concatenate([arm.q for arm in arms.values()])
    return robot.frame_pose(q, f"{side}_hand", base).translation


def operate(**shifts: list[float]) -> np.ndarray:
    """The operator moves these devices in 2 s, and lets go of their buttons a second later.
    Returns where the right hand has been, as the left one sees it."""
    global time
    places = []
    for step in range(round(3.5 / DT)):
        time += DT
        for arm in arms.values():
            loop.receive(time, arm.read_positions(), arm.names)
        places.append(hand("right", "left_hand"))
        if step % SAMPLE_EVERY == 0 and step * DT < 3.0:
            share = 0.5 - 0.5 * np.cos(np.pi * min(step * DT / 2.0, 1.0))
            for side, shift in shifts.items():  # a device is anywhere: only its motion counts
                device = pin.SE3(np.eye(3), np.array([2.0, 0.0, 1.2]) + share * np.array(shift))
                controller.tasks[side].follow_relative(device)
        send(loop.tick(time))
    return np.array(places)


try:
    gaps = np.linalg.norm(operate(left=[0.0, -0.1, 0.0], right=[0.0, 0.1, 0.0]), axis=1)
    print(f"the hands close in from {gaps[0]:.3f} m to {gaps[-1]:.3f} m")

    controller.update({"tasks": ["grip", "left"]})  # the grip holds what it finds
    height, places = hand("right")[2], operate(left=[-0.05, 0.1, 0.2])
    slip = np.linalg.norm(places - places[0], axis=1).max()
    print(f"one device lifts the box by {hand('right')[2] - height:.3f} m")
    print(f"the grip slips {1e3 * slip:.2f} mm, then {loop.status(time).state}")
finally:  # also on Ctrl-C, or the left arm would keep its last velocity
    send(loop.stop(time))
