"""The world that Gazebo runs: the user's or an empty one, with what the robot needs added."""

import math
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.files import read_text
from redundancy_ik.ros.launching.setup import plain_elements
from redundancy_ik.ros.physics.sdf import add

MODEL = "redundancy_ik_robot"
_SYSTEMS = {
    "Physics": "physics",
    "UserCommands": "user-commands",
    "SceneBroadcaster": "scene-broadcaster",
    "ForceTorque": "forcetorque",
    "Sensors": "sensors",
}


class World:
    """
    Args:
        path: an SDF file. With none, the world has a light and a floor.
        floor: the height of that floor, in m.
        step: of the physics, in s. It replaces the file's.

    Attributes:
        folders: where the file's models may be.
    """

    def __init__(self, path: str, floor: float, step: float) -> None:
        self.folders = [Path(path).expanduser().absolute().parent] if path else []
        self._root = _read(path, self.folders[0]) if path else _empty(floor)
        self._world = world = self._root.findall("world")[0]
        for physics in world.findall("physics") or [SubElement(world, "physics", type="ignored")]:
            ours = {"max_step_size": step, "real_time_factor": 0}  # we set the pace
            physics[:] = [child for child in physics if child.tag not in ours]
            add(physics, **ours)
        for system in ("Physics", "UserCommands", "SceneBroadcaster"):
            self.load(system)

    def load(self, system: str) -> None:
        """Adds one of Gazebo's systems, unless the file has it."""
        if not any(
            p.get("name", "").endswith(f"::{system}") for p in self._world.findall("plugin")
        ):
            name, file = f"gz::sim::systems::{system}", f"gz-sim-{_SYSTEMS[system]}-system"
            SubElement(self._world, "plugin", name=name, filename=file)

    def include(self, urdf: Path, pose: pin.SE3) -> None:
        add(self._world, "include", uri=str(urdf), name=MODEL, pose=pose)

    def fix(self, sensor: Element) -> None:
        """Adds a sensor that stands in the world."""
        _static_link(self._world, "redundancy_ik_sensor").append(sensor)

    def look_at(self, point: Array, size: float) -> None:
        """Aims the window at something of this size, unless the file sets the window up."""
        if self._world.find("gui") is not None:
            return
        # Gazebo adds its usual panels, and anchors them to the view of this title.
        view = SubElement(
            add(self._world, "gui"), "plugin", filename="MinimalScene", name="3D View"
        )
        layout = add(view, "gz-gui", title="3D View")
        SubElement(layout, "property", key="showTitleBar", type="bool").text = "false"
        SubElement(layout, "property", key="state", type="string").text = "docked"
        turn = pin.rpy.rpyToMatrix(0.0, 0.35, 0.65 * math.pi)
        add(
            view,
            engine="ogre2",
            scene="scene",
            camera_pose=pin.SE3(turn, point - size * turn[:, 0]),
        )
        add(view, ambient_light=[0.5] * 3, background_color=[0.85, 0.88, 0.92])
        add(view, "camera_clip", near=0.02, far=500)

    def text(self) -> str:
        return ElementTree.tostring(self._root, encoding="unicode")


def _read(path: str, folder: Path) -> Element:
    try:
        root = plain_elements(read_text(path).lstrip())
    except RedundancyIKError as error:
        raise RedundancyIKError(f"gazebo.world: {error}") from None
    except expat.ExpatError as error:
        raise RedundancyIKError(f"gazebo.world: '{path}' is not XML: {error}") from None
    if root.tag != "sdf" or len(root.findall("world")) != 1:
        raise RedundancyIKError(f"gazebo.world: '{path}' must be an <sdf> with one <world>")
    for uri in root.iter("uri"):  # the copy that Gazebo reads is in another folder
        text = (uri.text or "").strip()
        if text and "://" not in text and (folder / text).exists():
            uri.text = str(folder / text)
    return root


def _empty(floor: float) -> Element:
    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name="redundancy_ik")
    sun = SubElement(world, "light", name="sun", type="directional")
    add(sun, cast_shadows="true", diffuse=[0.8, 0.8, 0.8, 1], direction=[-0.3, 0.5, -0.9])
    link = _static_link(world, "floor")
    for tag in ("collision", "visual"):
        shape = add(SubElement(link, tag, name=tag), pose=[0, 0, floor, 0, 0, 0])
        add(shape, "geometry/plane", normal=[0, 0, 1], size=[100, 100])
    add(shape, "material", ambient=[0.5, 0.53, 0.57, 1], diffuse=[0.5, 0.53, 0.57, 1])
    return root


def _static_link(world: Element, name: str) -> Element:
    return SubElement(
        add(SubElement(world, "model", name=name), static="true"), "link", name="link"
    )
