"""What gazebo.launch.py starts: its arguments, checked, turned into files and commands."""

import math
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import yaml

from redundancy_ik.base.errors import RedundancyIKError, brief, listed
from redundancy_ik.ros.launching.gazebo_model import (
    CONTROLLER,
    controller_parameters,
    physics_model,
    simulated_description,
)
from redundancy_ik.ros.launching.placement import clear_height, start_positions
from redundancy_ik.ros.launching.setup import LaunchSetup, flag, own_robot_arguments

PACKAGES = (
    "ros_gz_sim",
    "ros_gz_bridge",
    "gz_ros2_control",
    "controller_manager",
    "joint_state_broadcaster",
    "forward_command_controller",
    "robot_state_publisher",
)
_PATIENCE = "60"  # s for a spawned robot's controller manager to answer


class Simulation:
    """One run of Gazebo. Creating it refuses wrong arguments, and starts nothing.

    Args:
        arguments: those of gazebo.launch.py, as text.
        folder: where it writes the files that the commands name.

    Attributes:
        description: the URDF text for ``robot_state_publisher``.
        server: the command of Gazebo's server.
        window: the command of its window; empty when headless.
        spawn_arguments: those of ``ros_gz_sim create``.
        ik_arguments: those of ik.launch.py.
    """

    def __init__(self, arguments: Mapping[str, str], folder: Path) -> None:
        arguments = {**arguments, **own_robot_arguments(arguments)}
        # Apart, as plain `gz sim` forks the two where no signal to it is sure to reach them.
        self.server = ["gz", "sim", "-s", "-r", *_world(arguments["world"])]
        self.window = [] if flag("headless", arguments["headless"]) else ["gz", "sim", "-g"]
        height = _height(arguments["height"])
        self.ik_arguments = {
            **{
                k: arguments.get(k, "") for k in ("urdf", "xacro_args", "config", "frame", "solver")
            },
            "command_topic": f"/{CONTROLLER}/commands",
            **dict.fromkeys(("namespace", "joint_states", "odom", "cmd_vel"), ""),
            "use_sim_time": "true",
        }
        setup = LaunchSetup(self.ik_arguments | {"command_topic": ""})
        if setup.outputs[0].name:
            raise RedundancyIKError("gazebo.launch.py drives no outputs: use demo.launch.py")
        if setup.robot and setup.robot.mobile_base:
            raise RedundancyIKError("gazebo.launch.py drives no mobile base: use demo.launch.py")
        if setup.outputs[0].command_type != "velocity":
            raise RedundancyIKError("gazebo.launch.py needs command_type: velocity")
        assert setup.controller is not None
        robot, start = setup.controller.robot, start_positions(setup.controller)

        self._controllers, model = folder / "controllers.yaml", folder / "model.urdf"
        self._controllers.write_text(yaml.safe_dump(controller_parameters(robot)), "utf-8")
        description = simulated_description(robot, start, self._controllers)
        self.description = ElementTree.tostring(description, encoding="unicode")
        ElementTree.ElementTree(physics_model(description, setup.controller)).write(model, "utf-8")
        height = clear_height(robot, start) if height is None else height
        self.spawn_arguments = ["-file", str(model), "-name", "robot", "-z", str(height)]

    def spawner_arguments(self, controller: str) -> list[str]:
        """The arguments with which ros2_control's spawner starts that controller, or gives up."""
        waits = ["--controller-manager-timeout", _PATIENCE, "--switch-timeout", _PATIENCE]
        return [controller, "--param-file", str(self._controllers), *waits]


def check_installation(packages: Iterable[str]) -> None:
    """Raises, naming all that the launch needs and lacks. ``packages`` are those that ROS has."""
    missing = sorted(set(PACKAGES) - set(packages))
    missing += [] if shutil.which("gz") else ["the program gz"]
    if missing:
        raise RedundancyIKError(f"gazebo.launch.py needs {listed(missing)}")


def search_paths(prefixes: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, str]:
    """Where Gazebo is to look for plugins and models, as under ``ros_gz_sim``'s own launch file.

    Args:
        prefixes: the install prefix of each ROS package, by name.
        environment: the launch's environment variables.

    Returns:
        Two variables: what they held, ROS's libraries, and the packages' <gazebo_ros> exports.
    """
    plugins = [environment.get(key) for key in ("GZ_SIM_SYSTEM_PLUGIN_PATH", "LD_LIBRARY_PATH")]
    models = [environment.get("GZ_SIM_RESOURCE_PATH")]
    lists = {"plugin_path": plugins, "gazebo_model_path": models, "gazebo_media_path": models}
    for package, prefix in prefixes.items():
        share = Path(prefix, "share", package)
        with suppress(OSError, ElementTree.ParseError):
            for export in ElementTree.parse(share / "package.xml").findall("export/gazebo_ros"):
                for key, paths in lists.items():
                    paths.append(export.get(key, "").replace("${prefix}", str(share)))
    return {
        "GZ_SIM_SYSTEM_PLUGIN_PATH": os.pathsep.join(filter(None, plugins)),
        "GZ_SIM_RESOURCE_PATH": os.pathsep.join(filter(None, models)),
    }


def _world(text: str) -> list[str]:
    if text.startswith("-"):  # Gazebo would take it for an option
        raise RedundancyIKError(f"world must be a file's name, not {brief(text)}")
    return [os.path.expanduser(text)] if text else []


def _height(text: str) -> float | None:
    if text == "auto":
        return None
    with suppress(ValueError):
        if math.isfinite(height := float(text)):
            return height
    raise RedundancyIKError(f"height must be a number of metres, or auto, not {brief(text)}")
