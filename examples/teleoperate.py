"""Follows a hand's poses, which come at 30 Hz with noise and no velocities. It needs no ROS."""

from pathlib import Path

import numpy as np
import pinocchio as pin

from redundancy_ik import Controller, Robot

DT = 0.002  # s: the control period
SAMPLE_TIME = 1.0 / 30.0  # s between the tracker's poses
MOVING, RESTING = 4.0, 1.5  # s: the hand moves, and then the tracker falls silent

robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
READY = np.array([0.0, 0.35, 0.0, 1.55, 0.0, 1.24, 0.0])
START = robot.frame_pose(READY, "tool0")


def hand(time: float) -> np.ndarray:
    """Stands for the tracker: a figure of eight, from where the tool starts."""
    return START.translation + np.array([0.0, 0.12 * np.sin(1.5 * time), 0.04 * np.sin(3.0 * time)])


def teleoperate(label: str, prediction: float = 0.0, as_goals: bool = False) -> None:
    parameters = {"frame": "tool0", "task.tool.prediction": prediction}
    controller = Controller.from_parameters(robot, parameters)
    task, random = controller.tasks["tool"], np.random.default_rng(0)
    send = task.set_target if as_goals else task.follow
    q, due, errors = READY, 0.0, []

    for time in np.arange(0.0, MOVING + RESTING, DT):
        if due <= time < MOVING:  # send each sample once, when it comes
            send(pin.SE3(START.rotation, hand(time) + random.normal(0.0, 3e-4, 3)))
            due += SAMPLE_TIME
        if 1.0 < time < MOVING:
            errors.append(np.linalg.norm(robot.frame_pose(q, "tool0").translation - hand(time)))
        q = q + DT * controller.step(q, DT)  # on a robot: read q, and send this velocity

    rms = 1e3 * np.sqrt(np.mean(np.square(errors)))
    print(f"{label:22} {rms:5.1f} mm RMS from the hand, then {controller.status.state}")


if __name__ == "__main__":
    teleoperate("follow")
    teleoperate("follow, prediction 0.8", prediction=0.8)
    teleoperate("set_target", as_goals=True)
