"""What the launch files work out before they start anything. This needs no ROS."""

import numpy as np
import pytest

from redundancy_ik import Controller, RedundancyIKError, Robot
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.launching.setup import (
    OWN_ROBOTS,
    LaunchSetup,
    own_robot_arguments,
    portable_urdf,
)

ARM = resource("urdf/arm7.urdf")


def own(name, **arguments):
    return LaunchSetup(own_robot_arguments({"robot": name, **arguments}) | arguments)


def arm_with(extra):
    return ARM.read_text().replace("</robot>", f"{extra}</robot>")


@pytest.mark.parametrize("name", OWN_ROBOTS)
def test_own_robot_moves_from_its_start_with_its_configuration(name):
    setup = own(name)
    controller = Controller.from_parameters(setup.robot, setup.parameters)
    q = np.array(setup.parameters["sim.initial_positions"])
    assert (setup.robot.min_position < q).all() and (q < setup.robot.max_position).all()
    task = "hand" if name == "figure49" else "tool"
    frame = setup.parameters[f"task.{task}.frame"]
    goal = setup.robot.frame_pose(q, frame)
    goal.translation += [0.05, 0.05, 0.0]
    is_pose = setup.parameters[f"task.{task}.type"] == "pose"
    controller.tasks[task].set_target(goal if is_pose else goal.translation)
    for _ in range(300):
        q = q + 0.01 * controller.step(q, 0.01)
    assert np.linalg.norm(setup.robot.frame_pose(q, frame).translation - goal.translation) < 1e-3


@pytest.mark.parametrize(
    ("name", "arguments", "count"),
    [("figure49", {}, 49), ("snake", {}, 16), ("snake", {"xacro_args": "segments:=40"}, 40)],
)
def test_joint_counts(name, arguments, count):
    assert len(own(name, **arguments).robot.joint_names) == count


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "config:=FILE, or frame:=LINK"),
        ({"frame": "tol0"}, "Did you mean 'tool0'"),
        ({"frame": "tool0", "solver": "nakamra"}, "Did you mean 'nakamura'"),
        ({"config": "missing.yaml"}, "cannot read 'missing.yaml'"),
        ({"frame": "tool0", "use_sim_time": "maybe"}, "true or false"),
        ({"frame": "tool0", "xacro_args": "segments=3"}, "NAME:=VALUE"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(RedundancyIKError, match=message):
        LaunchSetup({"urdf": str(ARM), **arguments})


def test_limits_that_the_node_would_refuse_are_refused(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text("/**: {ros__parameters: {frame: tool0, joint_limits.j1.min_position: 3.0}}")
    with pytest.raises(RedundancyIKError, match="min_position 3 is above"):
        LaunchSetup({"urdf": str(ARM), "config": str(config)})


def test_every_node_learns_a_command_type_given_to_the_controller_alone(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text("redundancy_ik: {ros__parameters: {frame: tool0, command_type: trajectory}}")
    setup = LaunchSetup({"config": str(config), "command_topic": "/arm"})
    assert setup.node_parameters()[-1]["command_type"] == "trajectory"
    assert setup.remappings() == [("redundancy_ik/joint_trajectory", "/arm")]


def test_every_node_learns_of_the_outputs_and_their_topics(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text(
        "redundancy_ik: {ros__parameters: {frame: tool0, outputs: [a, b], command_type: position, "
        "output: {a: {joints: [j1]}, b: {joints: [j2], command_type: trajectory}}}}"
    )
    setup = LaunchSetup({"config": str(config), "command_topic": "b:=/wrist a:=/arm"})
    shared = setup.node_parameters()[-1]
    assert (shared["outputs"], shared["output.a.command_type"]) == (["a", "b"], "position")
    assert dict(setup.remappings()) == {
        "redundancy_ik/a/commands": "/arm",
        "redundancy_ik/b/joint_trajectory": "/wrist",
    }
    with pytest.raises(RedundancyIKError, match="expected a:=TOPIC b:=TOPIC, got '/arm'"):
        LaunchSetup({"config": str(config), "command_topic": "/arm"})


def test_every_node_learns_of_a_mobile_base_and_its_topics(tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text(
        "redundancy_ik: {ros__parameters: {frame: tool0, command_type: position, "
        "mobile_base: {type: differential, stamped: false}}}"
    )
    topics = {"joint_states": "/arm/states", "odom": "/base/odom", "cmd_vel": "/base/cmd_vel"}
    setup = LaunchSetup({"config": str(config), **topics})
    shared = setup.node_parameters()[-1]
    assert (shared["mobile_base.type"], shared["mobile_base.stamped"]) == ("differential", False)
    assert dict(setup.remappings()) == {
        "joint_states": "/arm/states",
        "odom": "/base/odom",
        "redundancy_ik/cmd_vel": "/base/cmd_vel",
    }


def test_portable_description_keeps_vendor_tags_and_locates_meshes(tmp_path):
    (tmp_path / "hand.stl").touch()
    meshes = "".join(
        f'<visual><geometry><mesh filename="{name}"/></geometry></visual>'
        for name in ("hand.stl", "package://absent/hand.stl")
    )
    text = arm_with("<gazebo><vendor:note>a &lt; b: c</vendor:note></gazebo>")
    path = tmp_path / "arm.urdf"
    path.write_text(
        text.replace('<link name="tool0"/>', f'<link name="tool0">{meshes}</link>'), "utf-16"
    )
    portable = portable_urdf(Robot.from_urdf(path))
    assert f'"file://{tmp_path}/hand.stl"' in portable
    assert '"package://absent/hand.stl"' in portable
    assert "<vendor:note>a &lt; b: c</vendor:note>" in portable


@pytest.mark.parametrize(
    "where",
    [
        {"namespace": "left"},
        {"ros_namespace": "/left"},
        {"ros_namespace": "/a", "namespace": "/left"},
    ],
)
def test_the_nodes_own_section_counts_and_it_gets_the_xacro_arguments(tmp_path, where):
    config = tmp_path / "config.yaml"
    config.write_text(
        "/left/redundancy_ik: {ros__parameters: {frame: tool0, xacro_arguments: [segments:=3]}}\n"
        "/right/redundancy_ik: {ros__parameters: {frame: absent}}"
    )
    setup = own("snake", config=str(config), xacro_args="side:=left", **where)
    assert len(setup.robot.joint_names) == 3
    stored, typed, default, *_ = setup.node_parameters()[-1]["xacro_arguments"]
    assert (stored, typed, default.partition(":=")[0]) == ("segments:=3", "side:=left", "length")


def test_our_mobile_robot_is_launched_on_its_base():
    shared = own("rover7").node_parameters()[-1]
    assert (shared["mobile_base.type"], shared["joints"][0]) == ("differential", "j1")
