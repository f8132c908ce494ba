"""What the launch files share: their arguments, checked before any process starts."""

import posixpath
import shlex
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from redundancy_ik.base import parameters
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, brief
from redundancy_ik.base.resources import resource
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.packages import resolve
from redundancy_ik.model.robot import Robot
from redundancy_ik.model.source import named_arguments
from redundancy_ik.model.xml import well_formed
from redundancy_ik.settings.outputs import read_outputs
from redundancy_ik.settings.parameter_files import CONTROLLER, load_parameters
from redundancy_ik.settings.settings import described_robot

OWN_ROBOTS = {
    "arm7": "arm7.urdf",
    "planar3": "planar3.urdf",
    "snake": "snake.urdf.xacro",
    "figure49": "figure49.urdf.xacro",
}
MOBILE_ROBOTS = {"rover7": "rover7.urdf.xacro"}  # not for gazebo.launch.py


class LaunchSetup:
    """The robot and parameters that a launch's arguments name.

    Attributes:
        parameters: those of the file, with ``frame``, ``solver`` and ``xacro_args`` applied.
        outputs: the robot's controllers.
        use_sim_time: None when it is left to the file.
        controller: built as the node will build its own, so that the same is refused. None when
            the description is to come from its topic.
        robot: the controller's, or None.
    """

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self._arguments = arguments
        config = arguments.get("config", "")
        self._files = [Path(config).expanduser()] if config else []
        # `ros_namespace` is what an including launch file has pushed.
        spaces = (arguments.get(key, "") for key in ("ros_namespace", "namespace"))
        node = posixpath.join(*spaces, CONTROLLER)
        given = load_parameters(config, node) if config else {}
        self._overrides: dict[str, Any] = {
            key: arguments[key] for key in ("frame", "solver") if arguments.get(key)
        }
        if words := _words(arguments.get("xacro_args", "")):
            stored = parameters.settings_of(given, parameters.ROBOT)["xacro_arguments"]
            self._overrides["xacro_arguments"] = [*stored, *words]
        self.parameters = given | self._overrides
        if not config and "frame" not in self.parameters:
            raise RedundancyIKError("give config:=FILE, or frame:=LINK for the link to move")
        self.outputs = read_outputs(self.parameters)
        self._command_topics = self._read_command_topics(arguments.get("command_topic", ""))
        use_sim_time = arguments.get("use_sim_time")
        self.use_sim_time = flag("use_sim_time", use_sim_time) if use_sim_time else None
        self.controller = self._build_controller()
        self.robot = self.controller.robot if self.controller else None

    def node_parameters(self) -> list[Path | dict[str, Any]]:
        """The parameter file and what overrides it, the same for each of our nodes."""
        # A file may give these to the controller alone. A watchdog that missed them would send
        # zeros to a position interface.
        shared: dict[str, Any] = dict(self._overrides)
        for name, joints, kind in self.outputs:
            if name:
                shared.setdefault("outputs", []).append(name)
                shared[f"output.{name}.joints"] = list(joints)
            shared[f"output.{name}.command_type" if name else "command_type"] = kind
        # Nor would it stop a base that it did not know of.
        for key in ("mobile_base.type", "mobile_base.stamped"):
            if key in self.parameters:
                shared[key] = self.parameters[key]
        if self.robot:
            shared["joints"] = self.robot.arm_joint_names
            if in_force := self.robot.description.source.xacro_arguments():  # for an SRDF
                shared["xacro_arguments"] = in_force
        if self.use_sim_time is not None:
            shared["use_sim_time"] = self.use_sim_time
        return [*self._files, shared]

    def remappings(self) -> list[tuple[str, str]]:
        """From our topics to those that the arguments name. They are relative to the namespace, so
        the controller, the watchdog and the simulator take the same."""
        topics = {
            "joint_states": "joint_states",
            "odom": "odom",
            "cmd_vel": "redundancy_ik/cmd_vel",
        }
        others = [(topic, to) for key, topic in topics.items() if (to := self._arguments.get(key))]
        return self._command_topics + others

    def _read_command_topics(self, text: str) -> list[tuple[str, str]]:
        ours = {output.name: f"redundancy_ik/{output.topic}" for output in self.outputs}
        pairs = [word.rpartition(":=") for word in text.split()]
        for name, _, to in pairs:
            if name not in ours or not to:
                wanted = " ".join(f"{each}:=TOPIC" if each else "TOPIC" for each in ours)
                raise RedundancyIKError(f"command_topic: expected {wanted}, got {brief(text)}")
        return [(ours[name], to) for name, _, to in pairs]

    def _build_controller(self) -> Controller | None:
        given = self.parameters
        urdf = self._arguments.get("urdf") or given.get("robot_description") or given.get("urdf")
        if not urdf:
            return None
        robot = described_robot(urdf, given)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RedundancyIKWarning)  # the node will log them
            return Controller.from_parameters(robot, given)


def own_robot_arguments(arguments: Mapping[str, str]) -> dict[str, str]:
    """With no ``urdf``: that of our ``robot``, and its ``config`` unless one is given."""
    if arguments.get("urdf"):
        return {}
    name = arguments["robot"]
    return {
        "urdf": str(resource(f"urdf/{(OWN_ROBOTS | MOBILE_ROBOTS)[name]}")),
        "config": arguments.get("config")
        or ("" if arguments.get("frame") else str(resource(f"config/{name}.yaml"))),
    }


def plain_elements(text: str) -> ElementTree.Element:
    """XML without namespace processing: readers of URDF and SDF have none, and tags rely on
    that."""
    parser, builder = expat.ParserCreate(), ElementTree.TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(text, True)
    return builder.close()


def portable_description(robot: Robot) -> ElementTree.Element:
    """The whole description, for other processes, with full paths for the meshes that exist."""
    source = robot.description.source
    element = plain_elements(well_formed(source.text))
    for mesh in element.iter("mesh"):
        with suppress(RedundancyIKError):  # whoever needs a missing mesh reports it
            path = resolve(mesh.get("filename", ""), source.folder)
            mesh.set("filename", "file://" + str(path.absolute()).replace("%", "%25"))
    return element


def portable_urdf(robot: Robot) -> str:
    """``portable_description`` as text."""
    return ElementTree.tostring(portable_description(robot), encoding="unicode")


def flag(name: str, text: str) -> bool:
    """The value of the launch argument ``name``, whose ``text`` must be true, false, 1 or 0."""
    try:
        return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
    except KeyError:
        raise RedundancyIKError(f"{name} must be true or false, not {brief(text)}") from None


def _words(xacro_args: str) -> list[str]:
    try:
        words = shlex.split(xacro_args)
    except ValueError as error:
        raise RedundancyIKError(f"xacro_args: {error}: {brief(xacro_args)}") from None
    named_arguments(words, "xacro_args")
    return words
