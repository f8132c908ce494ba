"""Runs our launch files under launch_testing, in a ROS domain of their own."""

import os
import shlex
import sys

from launch.actions import IncludeLaunchDescription, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.substitutions import ExecutableInPackage
from launch_testing.actions import ReadyToTest

from launch import LaunchContext, LaunchDescription
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.processes import Sandbox


def include(launch_file, **arguments):
    source = PythonLaunchDescriptionSource(str(resource(f"launch/{launch_file}")))
    return IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))


class LaunchSandbox(Sandbox):
    """Open from its creation until the launch that it describes shuts down."""

    def __init__(self):
        super().__init__()
        self.__enter__()
        os.environ["AMENT_PREFIX_PATH"] = f"{self.folder}:{os.environ['AMENT_PREFIX_PATH']}"
        try:
            ExecutableInPackage("redundancy_ik_node", "redundancy_ik").perform(LaunchContext())
        except Exception:  # not built by colcon, so ROS does not know where the programs are
            for program in ("node", "sim", "gazebo", "watchdog"):
                command = f'exec {shlex.quote(sys.executable)} -m redundancy_ik.ros.{program} "$@"'
                self.add_program("redundancy_ik", f"redundancy_ik_{program}", command)

    def add_file(self, package, relative, text):
        """Puts a file into a package that hides any installed one of that name."""
        marker = f"share/ament_index/resource_index/packages/{package}"
        for name, content in ((marker, ""), (relative, text)):
            path = self.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content)
        return path

    def add_program(self, package, name, script):
        self.add_file(package, f"lib/{package}/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)

    def describe(self, launch_file, *actions, **arguments):
        return LaunchDescription(
            [
                RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: self.__exit__())),
                *actions,
                *([include(launch_file, **arguments)] if launch_file else []),
                ReadyToTest(),
            ]
        )
