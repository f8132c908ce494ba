"""Prepares a Gazebo Classic world that holds one robot, driven by velocity_plugin.cpp."""

import shutil
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

from gazebo_installation import isolated

STEPS_PER_PERIOD = 4  # of 1 ms each
WORLD = """
<sdf version="1.7">
  <world name="default">
    <gravity>0 0 -9.81</gravity>
    <physics type="ode">
      <max_step_size>0.001</max_step_size>
      <real_time_update_rate>1000</real_time_update_rate>
      <ode><solver><type>world</type></solver></ode>
    </physics>
  </world>
</sdf>
"""
COMPILE = (
    "g++ -std=c++17 -Wall -Wextra -Werror -shared -fPIC velocity_plugin.cpp -o velocity_plugin.so"
)
FLAGS = "$(pkg-config --cflags --libs gazebo | sed -E 's/(^| )-I/ -isystem /g')"


def prepare(root, folder, urdf, positions, socket_name):
    """Writes the world and its plugin into `folder`. Returns the command to run from there."""

    def run(*command):
        result = subprocess.run(
            isolated(root, command), cwd=folder, capture_output=True, text=True, timeout=600
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    shutil.copy(Path(__file__).with_name("velocity_plugin.cpp"), folder)
    run("sh", "-c", f"{COMPILE} {FLAGS}")
    (folder / "robot.urdf").write_text(urdf, encoding="utf-8")
    model = ET.fromstring(run("gz", "sdf", "--print", "robot.urdf")).find("model")
    model.remove(model.find("plugin"))  # gz_ros2_control, which is for current Gazebo
    plugin = ET.SubElement(model, "plugin", name="velocity", filename="./velocity_plugin.so")
    ET.SubElement(plugin, "socket").text = socket_name
    ET.SubElement(plugin, "steps_per_period").text = str(STEPS_PER_PERIOD)
    for name, position in positions.items():
        ET.SubElement(plugin, "joint", name=name, position=str(position))
    world = ET.fromstring(WORLD)
    world.find("world").append(model)
    ET.ElementTree(world).write(folder / "robot.world")
    return isolated(root, ["gzserver", "--verbose", "robot.world"])
