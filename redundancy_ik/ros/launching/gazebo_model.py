"""Fits a robot's description out for Gazebo and gz_ros2_control."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.description import Description
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.launching.setup import portable_description

BROADCASTER = "joint_state_broadcaster"
CONTROLLER = "velocity_controller"
_UPDATE_RATE = 250  # Hz; a whole number of Gazebo's 1 ms steps
_UNLIMITED = 1e6  # as a position, speed or effort; URDF has no word for it
WORLD = "world"


def controller_parameters(robot: Robot) -> dict[str, Any]:
    """The controller manager's parameter file, with the robot's joints in command order."""
    manager = {
        "update_rate": _UPDATE_RATE,
        # It would enforce the description's limits, which `joint_limits` may have replaced.
        "enforce_command_limits": False,
        BROADCASTER: {"type": "joint_state_broadcaster/JointStateBroadcaster"},
        CONTROLLER: {"type": "forward_command_controller/ForwardCommandController"},
    }
    controller = {"joints": robot.joint_names, "interface_name": "velocity"}
    return {
        "controller_manager": {"ros__parameters": manager},
        CONTROLLER: {"ros__parameters": controller},
    }


def simulated_description(robot: Robot, start: Mapping[str, float], controllers: Path) -> Element:
    """The description, fixed to the world, with simulated hardware in place of its own.

    Args:
        robot: the robot.
        start: the position of each joint that mimics no other, in rad or m.
        controllers: the file that holds ``controller_parameters``.

    Returns:
        The <robot> element for the ``robot_description`` topic.
    """
    element = portable_description(robot)
    _remove_hardware(element)
    fix_to_world(element, robot.description)
    element.append(_hardware(robot.description, start))
    plugin = SubElement(
        SubElement(element, "gazebo"),
        "plugin",
        filename="gz_ros2_control-system",
        name="gz_ros2_control::GazeboSimROS2ControlPlugin",
    )
    SubElement(plugin, "parameters").text = str(controllers)
    return element


def physics_model(description: Element, controller: Controller) -> Element:
    """A copy of the description, with masses and limits that the physics engine can work with.

    Args:
        description: as from ``simulated_description``.
        controller: gives the robot and the limits in force.

    Returns:
        The <robot> element to spawn.
    """
    model = deepcopy(description)
    complete_masses(model, controller.robot.description)
    loosen_limits(model, controller)
    return model


def fix_to_world(element: Element, description: Description) -> None:
    """Gazebo holds a link of the name ``WORLD`` still."""
    if description.root != WORLD:
        SubElement(element, "link", name=WORLD)
        mount = SubElement(element, "joint", name="redundancy_ik_mount", type="fixed")
        SubElement(mount, "parent", link=WORLD)
        SubElement(mount, "child", link=description.root)


def body_of(description: Description, link: str) -> str:
    """The link into which Gazebo merges this one: the first of those that are fixed together."""
    above = {j.child: j.parent for j in description.joints.values() if j.type == "fixed"}
    while above.get(link, WORLD) != WORLD:
        link = above[link]
    return link


def massless_bodies(description: Description) -> set[str]:
    """Those of Gazebo's links that would have no mass."""
    bodies = {link: body_of(description, link) for link in description.links}
    weighty = {bodies[link] for link, inertia in description.inertias.items() if inertia.mass > 0.0}
    return set(bodies.values()) - weighty - {WORLD}


def complete_masses(model: Element, description: Description) -> None:
    """Gazebo drops a rigid body that has no mass, and all that hangs from it."""
    above = {joint.child: joint for joint in description.joints.values()}
    massless = massless_bodies(description)
    if moving := [link for link in massless if link in above and above[link].type != "fixed"]:
        raise RedundancyIKError(f"Gazebo needs an <inertial> mass on {listed(sorted(moving))}")
    for link in model.findall("link"):
        name = link.get("name", "")
        if (
            name not in description.inertias or description.inertias[name].mass == 0.0
        ):  # merging two masses of zero would give NaN
            link[:] = [child for child in link if child.tag != "inertial"]
        if name in massless:  # fixed to the world, so any mass will do
            inertial = SubElement(link, "inertial")
            SubElement(inertial, "mass", value="1")
            SubElement(inertial, "inertia", ixx="1", iyy="1", izz="1", ixy="0", ixz="0", iyz="0")


def loosen_limits(model: Element, controller: Controller) -> None:
    """DART ignores the command of a joint that is at its speed limit or on a stop. So the node
    alone limits the speed, and the stops are never inside the node's range."""
    robot, limits = controller.robot, controller.limits
    ranges = np.clip([limits.min_position, limits.max_position], -_UNLIMITED, _UNLIMITED).T
    in_force = dict(zip(robot.joint_names, ranges.tolist(), strict=True))
    for element in model.findall("joint"):
        joint, limit = robot.description.joints.get(element.get("name", "")), element.find("limit")
        if joint is None or not joint.movable:
            continue
        limit = SubElement(element, "limit") if limit is None else limit
        limit.set("velocity", str(_UNLIMITED))
        if not 0.0 < _number(limit, "effort") < _UNLIMITED:  # exporters write 0 for "not known"
            limit.set("effort", str(_UNLIMITED))
        if joint.leader in in_force and joint.type != "continuous" and joint.multiplier:
            ends = [joint.multiplier * end + joint.offset for end in in_force[joint.leader]]
            limit.set("lower", str(min(_number(limit, "lower"), *ends)))
            limit.set("upper", str(max(_number(limit, "upper"), *ends)))


def _number(element: Element, attribute: str) -> float:
    with suppress(ValueError):
        return float(element.get(attribute, ""))
    return 0.0


def _remove_hardware(element: Element) -> None:
    for hardware in element.findall("ros2_control"):
        element.remove(hardware)
    for section in element.findall("gazebo"):
        for plugin in section.findall("plugin"):
            if any(name in plugin.get("filename", "") for name in ("ros_control", "ros2_control")):
                section.remove(plugin)


def _hardware(description: Description, start: Mapping[str, float]) -> Element:
    hardware = Element("ros2_control", name="GazeboSimSystem", type="system")
    SubElement(SubElement(hardware, "hardware"), "plugin").text = "gz_ros2_control/GazeboSimSystem"
    for joint in description.joints.values():
        if not joint.movable:
            continue
        entry = SubElement(hardware, "joint", name=joint.name)
        if joint.leader == joint.name:  # the plugin holds those that no controller claims
            SubElement(entry, "command_interface", name="velocity")
        position = SubElement(entry, "state_interface", name="position")
        value = joint.multiplier * start[joint.leader] + joint.offset
        SubElement(position, "param", name="initial_value").text = str(value)
        SubElement(entry, "state_interface", name="velocity")
    return hardware
