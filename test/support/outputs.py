"""Two arms with a controller each, which hold one object."""

import numpy as np
from robots import shifted
from two_arms import LEFT, READY, RIGHT

SIDES = "left", "right"


def joints_of(side):
    """Backwards, so that a command in the order of `joints` would be found out."""
    return [f"{side}_{i}_joint" for i in range(7, 0, -1)]


def gripping(*types):
    """The parameters for `arm_pair`, with these command types. Its servos are all alike."""
    given = {
        "outputs": list(SIDES),
        "tasks": ["grip", "tool"],
        "task.grip": {"type": "pose", "frame": RIGHT, "base": LEFT, "gain": 20.0},
        "task.tool": {"type": "pose", "frame": LEFT, "max_linear_speed": 0.25},
        "limits.default_acceleration": 4.0,
        "sim.initial_positions": READY.tolist(),
        "sim.servo_time": 0.01,
    }
    for side, kind in zip(SIDES, types, strict=True):
        given[f"output.{side}"] = {"joints": joints_of(side), "command_type": kind}
    return given


def lift(rig):
    """Sends the object 0.23 m away, and returns when it is at full speed."""
    rig.run(0.02)
    rig.send_pose("tool", shifted(rig.robot.frame_pose(READY, LEFT), -0.05, -0.1, 0.2))
    before, after = (rig.robot.frame_pose(q, RIGHT).translation for q in rig.run(0.35)[[-5, -1]])
    assert np.linalg.norm(after - before) / 0.02 > 0.2


def slip(rig):
    """The most, in m."""
    grips = np.array([rig.robot.frame_pose(q, RIGHT, LEFT).translation for q in rig.path])
    return np.linalg.norm(grips - grips[0], axis=1).max()
