"""Where a robot starts in Gazebo: its joint positions, and its height above the ground."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.geometry.shapes import Shape, read_shapes
from redundancy_ik.model.robot import Robot
from redundancy_ik.sim.plant import default_start

_LEAST_MARGIN = 0.01  # rad or m; DART does not let a joint leave a stop that it rests on
_TOUCHING = 0.001  # m


def start_positions(controller: Controller) -> dict[str, float]:
    """``sim.initial_positions``, or the simulator's default, moved clear of the limits in force.

    Args:
        controller: gives the robot, the parameters and the limits.

    Returns:
        The position of each joint that mimics no other, commanded or not, in rad or m.
    """
    robot, limits, settings = controller.robot, controller.limits, controller.settings
    given = settings["sim.initial_positions"]
    if given and len(given) != len(robot.joint_names):
        raise RedundancyIKError(
            f"sim.initial_positions has {len(given)} numbers for {len(robot.joint_names)} joints"
        )
    lower, upper = limits.min_position, limits.max_position
    # Twice the margin, which is at most a twentieth of the range.
    room = np.minimum(2.0 * max(settings["limits.margin"], _LEAST_MARGIN), 0.1 * (upper - lower))
    commanded = np.clip(given or default_start(robot), lower + room, upper - room)
    whole = Robot(robot.description)
    start = dict(zip(whole.joint_names, default_start(whole).tolist(), strict=True))
    return start | dict(zip(robot.joint_names, commanded.tolist(), strict=True))


def lowest_point(shape: Shape, link: pin.SE3) -> float:
    """The least z of a shape whose link has that pose, in m."""
    pose = link * shape.origin
    if shape.kind == "mesh":
        return float(pose.translation[2] + (shape.triangles()[0] @ pose.rotation[2]).min())
    return float(pose.translation[2] - shape.pieces().extent(-pose.rotation[2]))


def clear_height(robot: Robot, start: Mapping[str, float]) -> float:
    """How high to fix the description's root link, so that the robot does not drag on the ground.

    Args:
        robot: the robot.
        start: as from ``start_positions``.

    Returns:
        In m: 0 for a robot that stands on its root. One whose moving links would touch the ground
        is lifted out of it, and then by its reach, as the controller knows of no ground.
    """
    lowest = underside(robot, start, moving=True)
    return 0.0 if lowest > _TOUCHING else round(Robot(robot.description).reach() - lowest, 3)


def underside(robot: Robot, start: Mapping[str, float], moving: bool = False) -> float:
    """The least z of all collision shapes, or only of those that move, in m."""
    whole = Robot(robot.description)
    q = [start[name] for name in whole.joint_names]
    lowest = np.inf
    for shape in read_shapes(robot.description, "collision"):
        if moving and whole.tree.links[shape.link].joint == 0:
            continue
        with suppress(RedundancyIKError):  # Gazebo reports a mesh that cannot be read
            lowest = min(lowest, lowest_point(shape, whole.frame_pose(q, shape.link)))
    return lowest
