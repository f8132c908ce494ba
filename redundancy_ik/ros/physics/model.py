"""The copy of a robot's description that Gazebo simulates."""

import warnings
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.description import HELD, Description
from redundancy_ik.model.robot import Robot
from redundancy_ik.model.source import read_source
from redundancy_ik.ros.launching.gazebo_model import (
    WORLD,
    body_of,
    complete_masses,
    fix_to_world,
    loosen_limits,
    massless_bodies,
)
from redundancy_ik.ros.launching.setup import portable_description
from redundancy_ik.ros.physics.sdf import add, words

_TOKEN_MASS = 0.01  # kg, of a moving body that has none
_TREAD = "0.002"  # m
_LEAST_RADIUS = 0.003  # m, of gyration


class PhysicsModel:
    """The user's file is not changed.

    Args:
        robot: as the controller has it.
        given: the parameters. Gazebo's stops are never inside the range of ``joint_limits``.

    Attributes:
        element: the <robot> to write.
        whole: the same as a ``Robot`` with every joint, hanging from the URDF's root.
        names: Gazebo's name of each joint. It takes no joint that has a link's name.
        efforts: each movable joint's effort limit.
    """

    def __init__(self, robot: Robot, given: Mapping[str, Any]) -> None:
        self.element = element = portable_description(robot)
        for joint in element.findall("joint"):
            if joint.get("type") in HELD:
                joint.set("type", "fixed")
        description = self._description()
        _add_inertias(element, description)
        loosen_limits(element, _with_limits(robot, given))
        self.whole = Robot(description := self._description())
        self.efforts = {
            joint.get("name", ""): float(limit.get("effort", ""))
            for joint in element.findall("joint")
            if description.joints[joint.get("name", "")].movable
            for limit in joint.findall("limit")
        }
        complete_masses(element, description)
        if not robot.mobile_base:
            fix_to_world(element, description)
        elif description.root == WORLD:
            raise RedundancyIKError(f"Gazebo cannot drive a base whose root link is '{WORLD}'")
        _remove_controllers(element)
        self.names = _rename_joints(element)

    def body(self, link: str) -> tuple[str, pin.SE3]:
        """The link into which Gazebo merges this one, and where on that it sits."""
        body, links = body_of(self.whole.description, link), self.whole.tree.links
        return body, links[body].offset.actInv(links[link].offset)

    def narrow(self, axle: str, along: float, radius: float) -> None:
        """Makes a thin disc of a wheel. A tyre bears on its middle, but a rigid cylinder does so on
        either rim, which falsifies the track. ``along`` is its place on the joint's axis, in m."""
        joint = self.whole.description.joints[axle]
        for link in self.element.findall("link"):
            if body_of(self.whole.description, name := link.get("name", "")) == joint.child:
                link[:] = [child for child in link if child.tag != "collision"]
            if name == joint.child:
                turn = pin.Quaternion.FromTwoVectors(np.eye(3)[2], joint.axis).matrix()
                xyz, rpy = map(words, (along * joint.axis, pin.rpy.matrixToRpy(turn)))
                SubElement(disc := SubElement(link, "collision"), "origin", xyz=xyz, rpy=rpy)
                SubElement(add(disc, "geometry"), "cylinder", radius=str(radius), length=_TREAD)

    def attach(self, name: str, sensor: Element) -> None:
        """Puts an SDF <sensor> on the link or joint of this name in Gazebo."""
        SubElement(self.element, "gazebo", reference=name).append(sensor)

    def text(self) -> str:
        return ElementTree.tostring(self.element, encoding="unicode")

    def _description(self) -> Description:
        return Description(read_source(self.text(), None))


def _with_limits(robot: Robot, given: Mapping[str, Any]) -> Controller:
    limits = {key: value for key, value in given.items() if key.startswith("joint_limits.")}
    frame = robot.description.joints[robot.joint_names[-1]].child
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RedundancyIKWarning)  # the node logs them
        return Controller.from_parameters(robot, limits | {"frame": frame})


def _add_inertias(element: Element, description: Description) -> None:
    """Gazebo refuses a moving body with no mass, and moments of inertia that no body can have."""
    moved = {joint.child for joint in description.joints.values() if joint.movable}
    lacking = massless_bodies(description) & moved
    if lacking == moved:
        raise RedundancyIKError(
            f"Gazebo needs masses, and no moving link of '{description.name}' has an <inertial> "
            "with one. redundancy_ik_sim needs none"
        )
    for link in element.findall("link"):
        name = link.get("name", "")
        inertia = description.inertias[name]
        mass = _TOKEN_MASS if name in lacking else inertia.mass
        if mass == 0.0:
            continue
        least, middle, most = np.linalg.eigvalsh(inertia.inertia)
        more = max(0.0, 1.001 * (most - least - middle), mass * _LEAST_RADIUS**2 - least)
        link[:] = [child for child in link if child.tag != "inertial"]
        inertial, tensor = SubElement(link, "inertial"), inertia.inertia + more * np.eye(3)
        SubElement(inertial, "origin", xyz=words(inertia.lever))
        SubElement(inertial, "mass", value=str(mass))
        pairs = zip(*np.triu_indices(3), strict=True)
        moments = {f"i{'xyz'[i]}{'xyz'[j]}": str(float(tensor[i, j])) for i, j in pairs}
        SubElement(inertial, "inertia", moments)


def _remove_controllers(element: Element) -> None:
    """Our servos drive every joint, also mimic joints, which DART lacks. Nothing would read the
    description's sensors."""
    for tag in ("ros2_control", "transmission", "plugin", "sensor", "mimic"):
        for parent in element.findall(f".//{tag}/.."):
            parent[:] = [child for child in parent if child.tag != tag]


def _rename_joints(element: Element) -> dict[str, str]:
    links = {link.get("name") for link in element.findall("link")}
    taken = links | {joint.get("name") for joint in element.findall("joint")}
    names = {}
    for joint in element.findall("joint"):
        old = new = joint.get("name", "")
        while old in links and new in taken:
            new += "_joint"
        taken.add(new)
        joint.set("name", new)
        names[old] = new
    return names
