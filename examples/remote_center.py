"""Moves an instrument's tip round a square, while its shaft stays in a trocar.

The shaft passes through the trocar if its axis points at it, which is a `look_at` task. That is
the top task, so it is also kept while the robot brakes for a pause. It needs no ROS.
"""

from pathlib import Path

import numpy as np

from redundancy_ik import Controller, ControlLoop, Robot

DT = 0.002  # s
SHAFT, OUTSIDE = 0.3, 0.2  # m along the flange's z axis: to the tip, and at first to the trocar
PAUSE = 1.0, 1.8  # s: from, and until
STACK = {
    "tasks": ["trocar", "tip"],  # highest priority first
    "task": {
        "trocar": {"type": "look_at", "frame": "tool0"},
        "tip": {"type": "position", "frame": "tool0", "offset": [0.0, 0.0, SHAFT]},
    },
    "task.tip.max_linear_speed": 0.08,
    "task.tip.blend_radius": 0.01,
}

robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
controller = Controller.from_parameters(robot, STACK)
loop, q = ControlLoop(controller), np.array([0.0, 0.2, 0.0, 1.4, 0.0, 1.54, 0.0])
flange = robot.frame_pose(q, "tool0")
trocar, start = (flange.act(np.array([0.0, 0.0, length])) for length in (OUTSIDE, SHAFT))

controller.tasks["trocar"].set_target(trocar)
corners = 0.03 * np.array([[1, 1, -1], [-1, 1, -1], [-1, -1, -1], [1, -1, -1], [1, 1, -1]])
controller.tasks["tip"].follow_path(start + corners)  # no times: straight lines, with blends

gaps = {"moving": [0.0], "pausing": [0.0]}
for time in np.arange(0.0, 6.0, DT):
    is_paused = PAUSE[0] <= time < PAUSE[1]
    loop.enable(not is_paused)
    loop.receive(time, q)
    if command := loop.tick(time):
        q = q + DT * command.velocity
    x, y, _ = robot.frame_pose(q, "tool0").actInv(trocar)
    gaps["pausing" if is_paused else "moving"].append(np.hypot(x, y))
    if abs(time - PAUSE[1] + DT) < 0.5 * DT:
        status = loop.status(time)
        print(f"{status.state} at {status.tasks['tip'].path.progress:.0%} of the path")

tip = loop.status(time).tasks["tip"]
print(f"{tip.state}, with the tip at most {1e3 * tip.path.deviation:.2f} mm from its path")
for phase, sizes in gaps.items():
    print(f"while {phase}, the shaft was at most {1e3 * max(sizes):.3f} mm from the trocar")
