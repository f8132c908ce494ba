"""A humanoid squats, reaches the floor, stands up and takes a step. It needs no ROS.

This is kinematics, and balances nothing: on a real robot, the answer is a reference for the
controller that does. Read "Floating bases" in docs/mobile-bases.md first.
"""

from pathlib import Path

import numpy as np
import pinocchio as pin

from redundancy_ik import Controller, Robot

DT = 0.005  # s
FEET = "left_sole", "right_sole"
BENT = {"hip_pitch": -0.4, "knee": 0.8, "ankle_pitch": -0.4, "elbow": -0.6}

urdf = Path(__file__).resolve().parent / "urdf/humanoid.urdf.xacro"
robot = Robot.from_urdf(urdf, mobile_base="floating")
q = np.array([BENT.get(name.partition("_")[2], 0.0) for name in robot.joint_names])
q[2] = -robot.frame_pose(q, "left_sole").translation[2]  # base_z: the soles are on the floor
footholds = {foot: robot.frame_pose(q, foot) for foot in FEET}
standing = robot.frame_pose(q, "pelvis")

tasks = {foot: {"type": "pose", "frame": foot, "priority": 0, "gain": 20.0} for foot in FEET}
tasks["balance"] = {"type": "box", "min": [-0.04, -0.1], "max": [0.1, 0.1], "priority": 1}
tasks["hand"] = {"type": "position", "frame": "right_hand", "priority": 3}
tasks["pelvis"] = {"type": "pose", "frame": "pelvis", "priority": 4}
tasks["rest"] = {"type": "posture", "priority": 5}
order = [*FEET, "balance", "pelvis", "rest"]
controller = Controller.from_parameters(robot, {"tasks": order, "task": tasks})


def move(seconds: float, support: tuple[str, ...], is_paused: bool = False) -> float:
    """Returns how far a foot of the ``support`` has been from its foothold, in mm."""
    global q
    slip = 0.0
    for _ in range(round(seconds / DT)):
        velocity = controller.brake(DT, q) if is_paused else controller.step(q, DT)
        q = robot.integrate(q, velocity, DT)  # not q + DT * velocity: rotations do not add
        for foot in support:
            shift = robot.frame_pose(q, foot).translation - footholds[foot].translation
            slip = max(slip, 1e3 * float(np.linalg.norm(shift)))
    return slip


def shifted(pose: pin.SE3, x: float, z: float) -> pin.SE3:
    return pin.SE3(pose.rotation, pose.translation + np.array([x, 0.0, z]))


def report(what: str, link: str, slip: float) -> None:
    x, _, z = robot.frame_pose(q, link).translation.round(3) + 0.0
    print(f"{what:7}{link} at x = {x:.2f} m, z = {z:.2f} m; the support slips {slip:.2f} mm")


controller.tasks["pelvis"].set_target(shifted(standing, -0.1, -0.35))
report("squat", "pelvis", move(1.5, FEET))

controller.update({"tasks": [*order, "hand"]})
controller.tasks["hand"].set_target([0.35, -0.2, 0.0])
report("reach", "right_hand", move(2.5, FEET))

controller.update({"tasks": order})
controller.tasks["pelvis"].set_target(standing)
report("stand", "pelvis", move(2.0, FEET))

# The centre of mass goes over the left foot. The right one then ranks below it, and swings.
controller.update({"task.balance": {"min": [-0.04, 0.06], "max": [0.1, 0.12]}})
report("lean", "pelvis", move(2.0, FEET))
controller.update({"task.right_sole.priority": 2})
start = footholds["right_sole"]
controller.tasks["right_sole"].follow_path([shifted(start, 0.07, 0.06), shifted(start, 0.15, 0.0)])
report("lift", "right_sole", move(0.2, FEET[:1]))
report("pause", "right_sole", move(0.5, FEET[:1], is_paused=True))
report("step", "right_sole", move(1.5, FEET[:1]))
print(controller.status.tasks["right_sole"].state)
