"""Picks a part out of a bin and puts it on a shelf, upright, with collisions on throughout.

The only waypoints are those of the approach. The ways between them are planned. It needs no ROS.
"""

from pathlib import Path

import numpy as np
import pinocchio as pin

from redundancy_ik import Box, Controller, Cylinder, Robot

DT = 0.01  # s
PART, LENGTH = Cylinder(0.02, 0.1), 0.1
IN_BIN, ON_SHELF = np.array([0.45, -0.35, 0.05]), np.array([0.35, 0.5, 0.35])  # the part's centre
CELL = {  # edges, and centre
    "bin/floor": ([0.4, 0.4, 0.02], [0.45, -0.35, -0.01]),
    "bin/near": ([0.01, 0.4, 0.2], [0.25, -0.35, 0.1]),
    "bin/far": ([0.01, 0.4, 0.2], [0.65, -0.35, 0.1]),
    "bin/left": ([0.4, 0.01, 0.2], [0.45, -0.15, 0.1]),
    "bin/right": ([0.4, 0.01, 0.2], [0.45, -0.55, 0.1]),
    "shelf/board": ([0.5, 0.3, 0.02], [0.35, 0.55, 0.29]),
    "shelf/side": ([0.02, 0.3, 0.6], [0.6, 0.55, 0.3]),
    "post": ([0.06, 0.06, 0.8], [0.55, 0.1, 0.4]),
}
SETTINGS = {
    "tasks": ["upright", "tool"],  # highest priority first
    "task.upright": {"type": "axis", "frame": "tool0", "cone": 0.03},
    "task.tool": {"type": "pose", "frame": "tool0", "free_axis": [0.0, 0.0, 1.0]},
    "collision.enabled": True,
    "collision.margin": 0.01,
    "reconfigure.enabled": True,
}

robot = Robot.from_urdf(Path(__file__).resolve().parents[1] / "urdf/arm7.urdf")
controller = Controller.from_parameters(robot, SETTINGS)
for name, (edges, centre) in CELL.items():
    controller.obstacles.set(name, Box(*edges), centre)
controller.obstacles.set("part", PART, IN_BIN)
controller.tasks["upright"].set_target([0.0, 0.0, -1.0])
q, time, tilt = np.array([-1.2, -0.2, 0.0, 1.5, 0.0, np.pi - 1.3, 0.0]), 0.0, 0.0


def go(what: str, centre: np.ndarray, height: float) -> None:
    """Takes the flange to this height above the top of a part that stands there."""
    global q, time, tilt
    place = centre + np.array([0.0, 0.0, 0.5 * LENGTH + height])
    controller.tasks["tool"].set_target(pin.SE3(np.diag([1.0, -1.0, -1.0]), place))
    states = set()
    while not states & {"reached", "blocked"}:
        q, time = q + DT * controller.step(q, DT), time + DT
        states.add(controller.status.state)
        tilt = max(tilt, np.arccos(min(1.0, -robot.frame_pose(q, "tool0").rotation[2, 2])))
    how = "by a planned route" if "reconfiguring" in states else "straight"
    print(f"{time:5.1f} s  {what}: {controller.status.state} {how} {controller.status.cause}")


go("above the part", IN_BIN, 0.05)
controller.update({"collision.allowed_contacts": ["part link*"]})
go("on the part", IN_BIN, 0.0)
controller.obstacles.attach("part", PART, "tool0", [0.0, 0.0, 0.5 * LENGTH])
go("above the shelf", ON_SHELF, 0.05)
controller.update({"collision.allowed_contacts": ["part link*", "part shelf/board"]})
go("on the shelf", ON_SHELF, 0.0)
controller.obstacles.detach("part")
go("away", ON_SHELF, 0.05)
off = np.linalg.norm(controller.obstacles["part"].pose[:3, 3] - ON_SHELF)
print(f"the part stands {1e3 * off:.1f} mm from its place")
print(f"it tilted by {np.degrees(tilt):.1f} degrees at most")
