"""Fits a robot out for Gazebo and gz_ros2_control."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.launching.setup import portable_description

BROADCASTER = "joint_state_broadcaster"
CONTROLLER = "velocity_controller"
_UPDATE_RATE = 250  # Hz; a whole number of Gazebo's 1 ms steps


def controller_parameters(robot: Robot) -> dict[str, Any]:
    """The controller manager's parameter file, with the joints in the node's command order."""
    manager = {
        "update_rate": _UPDATE_RATE,
        BROADCASTER: {"type": "joint_state_broadcaster/JointStateBroadcaster"},
        CONTROLLER: {"type": "forward_command_controller/ForwardCommandController"},
    }
    controller = {"joints": robot.joint_names, "interface_name": "velocity"}
    return {
        "controller_manager": {"ros__parameters": manager},
        CONTROLLER: {"ros__parameters": controller},
    }


def gazebo_urdf(robot: Robot, initial_positions: Sequence[float], controllers: Path) -> str:
    """The description, fixed to the world, with simulated hardware in place of its own."""
    _check_masses(robot)
    element = portable_description(robot)
    _remove_hardware(element)
    if robot.description.root != "world":
        SubElement(element, "link", name="world")
        mount = SubElement(element, "joint", name="redundancy_ik_mount", type="fixed")
        SubElement(mount, "parent", link="world")
        SubElement(mount, "child", link=robot.description.root)
    element.append(_hardware(robot, initial_positions))
    plugin = SubElement(
        SubElement(element, "gazebo"),
        "plugin",
        filename="gz_ros2_control-system",
        name="gz_ros2_control::GazeboSimROS2ControlPlugin",
    )
    SubElement(plugin, "parameters").text = str(controllers)
    return tostring(element, encoding="unicode")


def _check_masses(robot: Robot) -> None:
    """Gazebo drops a moving body that has no mass, and all that hangs from it."""
    description = robot.description
    above = {joint.child: joint for joint in description.joints.values()}
    massless = {joint.child for joint in above.values() if joint.movable}
    for link, inertia in description.inertias.items():
        while link in above and above[link].type == "fixed":
            link = above[link].parent
        if inertia.mass > 0.0:
            massless.discard(link)
    if massless:
        raise RedundancyIKError(f"Gazebo needs an <inertial> mass on {listed(sorted(massless))}")


def _remove_hardware(element: Element) -> None:
    for hardware in element.findall("ros2_control"):
        element.remove(hardware)
    for section in element.findall("gazebo"):
        for plugin in section.findall("plugin"):
            if any(name in plugin.get("filename", "") for name in ("ros_control", "ros2_control")):
                section.remove(plugin)


def _hardware(robot: Robot, initial_positions: Sequence[float]) -> Element:
    names = robot.joint_names
    if initial_positions and len(initial_positions) != len(names):
        raise RedundancyIKError(
            f"sim.initial_positions has {len(initial_positions)} numbers for {len(names)} joints"
        )
    joints = robot.description.joints
    start = {name: min(max(0.0, joint.lower), joint.upper) for name, joint in joints.items()}
    start |= zip(names, initial_positions, strict=False)
    hardware = Element("ros2_control", name="GazeboSimSystem", type="system")
    SubElement(SubElement(hardware, "hardware"), "plugin").text = "gz_ros2_control/GazeboSimSystem"
    for joint in joints.values():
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
