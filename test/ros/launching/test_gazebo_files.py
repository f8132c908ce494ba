"""The files and commands that gazebo.launch.py works out. This needs no ROS and no Gazebo."""

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
import robots
import yaml

from redundancy_ik import RedundancyIKError, Robot
from redundancy_ik.ros.launching.gazebo import (
    PACKAGES,
    Simulation,
    check_installation,
    search_paths,
)

DEFAULTS = {"robot": "arm7", "headless": "false", "world": "empty.sdf", "height": "auto"}
ARM = robots.URDFS["arm7"].read_text()


class Plan(Simulation):
    """With its files read back. `text` is the URDF, and `parameters` the configuration."""

    def __init__(self, folder, text=None, parameters=None, **arguments):
        if text:
            arguments["urdf"] = str(folder / "given.urdf")
            Path(arguments["urdf"]).write_text(text)
        if text or parameters:
            document = {"/**": {"ros__parameters": {"frame": "tool0", **(parameters or {})}}}
            arguments["config"] = str(folder / "given.yaml")
            Path(arguments["config"]).write_text(yaml.safe_dump(document))
        super().__init__(DEFAULTS | arguments, folder)
        options = dict(zip(self.spawn_arguments[::2], self.spawn_arguments[1::2], strict=True))
        self.model, self.height = ET.parse(options["-file"]).getroot(), float(options["-z"])
        self.start = {
            joint.get("name"): float(joint.findtext("state_interface/param"))
            for joint in self.model.findall("ros2_control/joint")
        }

    def limit(self, joint, attribute):
        return float(self.model.find(f"joint[@name='{joint}']/limit").get(attribute))

    def mass(self, link):
        return [float(m.get("value")) for m in self.model.findall(f"link[@name='{link}']//mass")]


def arm_with(extra):
    return ARM.replace("</robot>", f"{extra}</robot>")


def fixed(parent, child):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<link name="{parent}"/><joint name="to_{child}" type="fixed">{ends}</joint>'


def test_it_is_the_same_robot_with_simulated_hardware(tmp_path):
    folder = tmp_path / "a & b"
    folder.mkdir()
    text = arm_with("""
        <ros2_control name="real"><hardware><plugin>vendor/Driver</plugin></hardware></ros2_control>
        <gazebo><plugin name="old" filename="libgazebo_ros2_control.so"/></gazebo>""")
    plan = Plan(folder, text, {"joints": ["j4", "j2"], "sim.initial_positions": [1.5, 0.3]})
    start = [0, 0.3, 0, 1.5, 0, 0, 0]
    assert list(plan.start.values()) == start

    for urdf in (plan.model, ET.fromstring(plan.description)):
        model = pin.buildModelFromXML(ET.tostring(urdf, encoding="unicode"))
        data = model.createData()
        pin.framesForwardKinematics(model, data, np.array(start))
        tool = robots.robot("arm7").frame_pose(start, "tool0")
        assert data.oMf[model.getFrameId("tool0")].isApprox(tool)
        assert urdf.find("joint/parent[@link='world']/../child").get("link") == "base_link"
        (hardware,) = urdf.findall("ros2_control")
        assert hardware.findtext("hardware/plugin") == "gz_ros2_control/GazeboSimSystem"
        (plugin,) = urdf.findall("gazebo/plugin")

    name, _, file, *_ = plan.spawner_arguments("velocity_controller")
    assert plugin.findtext("parameters") == file
    controller = yaml.safe_load(Path(file).read_text())[name]["ros__parameters"]
    assert controller == {"joints": ["j4", "j2"], "interface_name": "velocity"}
    assert plan.ik_arguments["command_topic"] == f"/{name}/commands"


def test_a_mimic_joint_starts_in_place_and_takes_no_commands(tmp_path):
    mimic = '<child link="link7"/><mimic joint="j5" multiplier="-2" offset="0.1"/>'
    text = ARM.replace('<child link="link7"/>', mimic)
    plan = Plan(tmp_path, text, {"sim.initial_positions": [0.0, 0.0, 0.0, 0.0, 0.3, 0.0]})
    assert plan.model.find("ros2_control/joint[@name='j7']/command_interface") is None
    assert plan.start["j7"] == pytest.approx(-0.5)


def test_no_command_can_bring_a_joint_to_gazebos_speed_limit_or_stop(tmp_path):
    text = ARM.replace('effort="20" velocity="2.0"', 'effort="0" velocity="0"')
    wider = {"joint_limits.j1.max_velocity": 50.0, "joint_limits.j2.max_position": 2.5}
    plan = Plan(tmp_path, text, wider | {"joint_limits.j3.max_position": 1.0})
    assert min(plan.limit(joint, "velocity") for joint in plan.start) > 1000.0
    assert [plan.limit("j2", end) for end in ("lower", "upper")] == [-2.1, 2.5]
    assert plan.limit("j3", "upper") == 2.9
    assert plan.limit("j6", "effort") == 40.0
    assert plan.limit("j7", "effort") > 1000.0
    # Whoever reads the topic still learns the robot's own limits.
    assert Robot.from_urdf(plan.description).max_velocity.tolist() == [2.0] * 6 + [0.0]


@pytest.mark.parametrize("above", ["", fixed("world", "base_link"), fixed("floor", "base_link")])
def test_a_base_with_no_mass_gets_one(tmp_path, above):
    plan = Plan(tmp_path, arm_with(above).replace('<mass value="5.0"/>', '<mass value="0"/>'))
    base = plan.model.find("joint/parent[@link='world']/../child").get("link")
    assert plan.mass(base) == [1.0]
    assert plan.mass("world") == plan.mass("tool0") == []


def test_a_range_that_stands_for_no_limit_stays_a_number(tmp_path):
    plan = Plan(tmp_path, ARM.replace('lower="-3.0" upper="3.0"', 'lower="-1e16" upper="1e16"'))
    assert (plan.limit("j7", "lower"), plan.limit("j7", "upper")) == (-1e16, 1e16)


def test_masses_are_otherwise_left_alone(tmp_path):
    plan = Plan(tmp_path, arm_with(fixed("floor", "base_link")))
    assert (plan.mass("floor"), plan.mass("base_link")) == ([], [5.0])


def test_a_mass_of_zero_is_left_out(tmp_path):
    empty = '<link name="tool0"><inertial><mass value="0"/></inertial></link>'
    assert Plan(tmp_path, ARM.replace('<link name="tool0"/>', empty)).mass("tool0") == []


def test_a_moving_body_with_no_mass_is_refused(tmp_path):
    with pytest.raises(RedundancyIKError, match="mass on link6"):
        Plan(tmp_path, ARM.replace('<mass value="1.2"/>', '<mass value="0"/>'))


@pytest.mark.parametrize(
    ("name", "lowest"), [("arm7", 0.0), ("planar3", 0.9), ("snake", 1.2), ("figure49", 1.0)]
)
def test_our_robots_start_as_configured_and_clear_of_the_ground(tmp_path, name, lowest):
    plan = Plan(tmp_path, robot=name)
    assert [plan.start[j] for j in robots.robot(name).joint_names] == robots.ready(name).tolist()
    assert lowest <= plan.height <= 3.0 * lowest
    assert Plan(tmp_path, robot=name, height="-0.25").height == -0.25


def test_the_panda_stands_on_the_ground_with_every_joint_inside_its_margin(tmp_path):
    plan = Plan(tmp_path, urdf=str(robots.URDFS["panda"]), frame="panda_hand_tcp")
    panda = Robot.from_urdf(robots.URDFS["panda"])
    q = np.array([plan.start[name] for name in panda.joint_names])
    margin = np.minimum(0.02, 0.05 * (panda.max_position - panda.min_position))
    assert np.all((panda.min_position + margin < q) & (q < panda.max_position - margin))
    assert plan.height == 0.0


def test_a_given_start_is_moved_inside_the_margin_in_force(tmp_path):
    parameters = {
        "sim.initial_positions": [2.9, -5.0, 0.0, 1.0, 0.0, 0.0, 0.0],
        "joint_limits.j3.min_position": 0.5,
        "limits.margin": 0.1,
    }
    start = list(Plan(tmp_path, parameters=parameters).start.values())
    assert start == pytest.approx([2.7, -1.9, 0.7, 1.0, 0.0, 0.0, 0.0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"height": "1m"}, "height must be a number of metres, or auto, not '1m'"),
        ({"height": "nan"}, "height must be"),
        ({"headless": "yes please"}, "headless must be true or false"),
        ({"world": "--help"}, "world must be a file's name"),
        ({"frame": "tol0"}, "Did you mean 'tool0'"),
        ({"parameters": {"command_type": "position"}}, "needs command_type: velocity"),
        ({"parameters": {"sim.initial_positions": [0.0, 0.0]}}, "2 numbers for 7 joints"),
    ],
)
def test_wrong_arguments_are_refused(tmp_path, arguments, message):
    with pytest.raises(RedundancyIKError, match=message):
        Plan(tmp_path, **arguments)


def test_the_world_is_one_word_of_the_servers_command(tmp_path):
    plan = Plan(tmp_path, world="my $(world); x.sdf", headless="True")
    assert (plan.server, plan.window) == (["gz", "sim", "-s", "-r", "my $(world); x.sdf"], [])
    assert Plan(tmp_path).window == ["gz", "sim", "-g"]


def test_all_that_is_not_installed_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RedundancyIKError, match=r"needs gz_ros2_control, the program gz$"):
        check_installation(set(PACKAGES) - {"gz_ros2_control"})


def test_package_xml_lists_what_the_launch_needs():
    manifest = ET.parse(Path(__file__).parents[3] / "package.xml")
    assert set(PACKAGES) <= {depend.text for depend in manifest.findall("exec_depend")}


def test_gazebo_finds_ros_plugins_and_the_models_that_packages_export(tmp_path):
    share = tmp_path / "share/cell"
    share.mkdir(parents=True)
    (share / "package.xml").write_text(
        '<package><export><gazebo_ros gazebo_model_path="${prefix}/models"/></export></package>'
    )
    environment = {"LD_LIBRARY_PATH": "/ros/lib", "GZ_SIM_RESOURCE_PATH": "/mine"}
    assert search_paths({"cell": str(tmp_path), "bare": str(tmp_path)}, environment) == {
        "GZ_SIM_SYSTEM_PLUGIN_PATH": "/ros/lib",
        "GZ_SIM_RESOURCE_PATH": f"/mine:{share}/models",
    }
