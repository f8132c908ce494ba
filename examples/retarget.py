"""Turns a recording of a person's hands into the joint positions of a figure. It needs no ROS."""

from pathlib import Path

import numpy as np

from redundancy_ik import ComTask, Controller, PoseTask, PositionTask, PostureTask, Robot

urdf = Path(__file__).resolve().parents[1] / "urdf/figure49.urdf.xacro"
robot = Robot.from_urdf(urdf, root_frame="left_foot")
limbs = [0.0, 0.0, 0.1, 0.15, 0.0, 0.5, 0.0, 0.0, 0.0] * 2
limbs += [-0.15, 0.0, 0.0, 0.35, -0.2, 0.0, 0.0, 0.0] * 2
ready = np.array([0.0] * 15 + limbs)
hands = ["left_hand", "right_hand"]
tasks = [
    PoseTask("foot", frame="right_foot", priority=0),  # with no goal, these two hold what they have
    ComTask("balance", axes="xy", priority=1),
    *(PositionTask(hand, frame=hand, priority=2) for hand in hands),
    PostureTask("rest", priority=3),
]
controller = Controller(robot, tasks)
controller.tasks["rest"].set_target(ready)

# In place of a file: 10 s at 30 Hz, in m from where the hands start. A tall person lifts both
# hands, waves them, and stretches higher than the figure can.
t = np.linspace(0.0, 1.0, 300)
lift, wave = np.sin(np.pi * t) ** 2, np.sin(6.0 * np.pi * t)
recording = {
    hand: np.column_stack([0.4 * np.sin(np.pi * t), side * 0.15 * lift * wave, 1.5 * lift])
    for hand, side in zip(hands, (1.0, -1.0), strict=True)
}
targets = {hand: robot.frame_pose(ready, hand).translation + recording[hand] for hand in hands}

found = controller.solve_sequence(ready, targets)


def places(link: str) -> np.ndarray:
    return np.array([robot.frame_pose(q, link).translation for q in found.q])


misses = np.max([np.linalg.norm(places(hand) - targets[hand], axis=1) for hand in hands], axis=0)
slip = np.linalg.norm(places("right_foot") - places("right_foot")[0], axis=1).max()
met = found.reached
print(f"{met.sum()} of {len(met)} samples are met, within {1e3 * misses[met].max():.2f} mm.")
print(f"In the others the hands are up to {misses.max():.2f} m short.")
print(f"The right foot moves by {1e3 * slip:.2f} mm.")
print(f"The largest joint step is {np.abs(np.diff(found.q, axis=0)).max():.2f} rad.")
