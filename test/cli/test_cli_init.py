"""`init` and `check`."""

import shlex
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest
from command_line import cli
from robots import URDFS, examples

from redundancy_ik import Robot, load_parameters
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox

ARM = URDFS["arm7"]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(urdf, *words):
    assert cli("init", urdf, "-o", "made.yaml", *words).code == 0
    assert cli("check", urdf, "made.yaml").code == 0
    given = load_parameters("made.yaml")
    return given, {name: given[f"task.{name}.frame"] for name in given["tasks"][:-1]}


def write_tree(path, joints, name="made"):
    """Each joint is (name, parent link, child link, length, more XML). Axes alternate."""
    links = dict.fromkeys(link for joint in joints for link in joint[1:3])
    parts = [f"<link name={quoteattr(link)}/>" for link in links]
    for index, (joint, parent, child, length, more) in enumerate(joints):
        parts.append(
            f"<joint name={quoteattr(joint)} type='revolute'><parent link={quoteattr(parent)}/>"
            f"<child link={quoteattr(child)}/><origin xyz='0 0 {length}'/>"
            f"<axis xyz='0 {index % 2} {1 - index % 2}'/>"
            f"<limit lower='-2' upper='2' velocity='2' effort='1'/>{more}</joint>"
        )
    path.write_text(f"<robot name={quoteattr(name)}>{''.join(parts)}</robot>", encoding="utf-8")
    return path


def chain(prefix, parent, count, length):
    links = [parent, *(f"{prefix}{i}" for i in range(count))]
    return [(f"j{links[i + 1]}", links[i], links[i + 1], length, "") for i in range(count)]


@pytest.mark.parametrize(
    ("file", "tips", "joints"),
    [
        ("panda.urdf", {"tool": "panda_hand_tcp"}, 7),
        ("ur5_robot.urdf", {"tool": "tool0"}, 6),
        ("kinova.urdf", {"tool": "j2s6s200_end_effector"}, 6),
        ("anymal-kinova.urdf", {"tool": "j2s6s200_end_effector"}, 6),
        ("so101.urdf", {"tool": "gripper_frame_link"}, 5),
        ("tiago.urdf", {"tool": "hand_grasping_frame"}, 8),
        ("finger_edu.urdf", {"tool": "finger_tip_link"}, 3),
        ("baxter.urdf", {"right": "right_gripper", "left": "left_gripper"}, 14),
        ("pr2.urdf", {"right": "r_gripper_tool_frame", "left": "l_gripper_tool_frame"}, 15),
        ("romeo.urdf", {"left": "l_gripper", "right": "r_gripper"}, 15),
        ("bolt.urdf", {"fl_foot": "FL_FOOT", "fr_foot": "FR_FOOT"}, 6),
    ],
)
def test_init_finds_the_arms_of_real_robots(file, tips, joints):
    given, found = init(next(examples().rglob(file)))
    assert (found, len(given["joints"])) == (tips, joints)


def test_init_needs_no_names_to_tell_an_arm_from_fingers_and_a_head(tmp_path):
    arm = chain("a", "root", 6, 0.2)
    others = [*chain("b", "a5", 3, 0.03), *chain("c", "a5", 3, 0.03), *chain("d", "root", 2, 0.3)]
    given, tips = init(write_tree(tmp_path / "a.urdf", arm + others))
    assert (tips, given["joints"]) == ({"tool": "a5"}, [joint[0] for joint in arm])


def test_init_follows_a_mimic_joint_to_the_tip_and_not_into_a_linkage(tmp_path):
    mimic = "<mimic joint='ja1' multiplier='-1'/>"
    joints = [*chain("a", "root", 3, 0.3), ("level", "a2", "end", 0.3, mimic)]
    given, tips = init(write_tree(tmp_path / "a.urdf", [*joints, ("rod", "a0", "bar", 0.1, mimic)]))
    assert (tips, given["joints"]) == ({"tool": "end"}, ["ja0", "ja1", "ja2"])


def test_init_asks_no_more_than_a_planar_arm_can_do():
    given, _ = init(URDFS["planar3"])
    assert (given["task.tool.type"], given["task.tool.axes"]) == ("position", "xy")


def test_init_starts_the_simulator_clear_of_singularities():
    given, _ = init(URDFS["ur5"])
    jacobian = Robot.from_urdf(URDFS["ur5"]).frame_jacobian(given["sim.initial_positions"], "tool0")
    assert np.linalg.svd(jacobian)[1][-1] > 0.1


def test_init_takes_frames_and_xacro_arguments():
    given, tips = init(ARM, "--frame", "link4")
    assert (tips, given["joints"]) == ({"tool": "link4"}, ["j1", "j2", "j3", "j4"])
    assert cli("init", URDFS["snake"], "--xacro-arg", "segments:=8").code == 0
    assert len(load_parameters("snake.yaml")["joints"]) == 8


def test_awkward_names_stay_text_through_the_printed_command(tmp_path):
    names = ["y", "1.0", "a: b #c", 'it\'s "x" \\', "null", "Gelenk ü\n- x"]
    links = ["root", "on", "[a]", "*b", "%c", "0x10", "1e3"]
    joints = [(name, links[i], links[i + 1], 0.2, "") for i, name in enumerate(names)]
    write_tree(tmp_path / "my robot: #1.urdf", joints, "a\nsolver: dls")
    result = cli("init", "my robot: #1.urdf")
    assert load_parameters("my robot: #1.yaml")["joints"] == names
    program, flag, *ros_args = shlex.split(result.out.splitlines()[-1])
    assert (program, flag) == ("redundancy_ik_node", "--ros-args")
    with Sandbox() as sandbox, Client(timeout=90.0) as client:
        sandbox.start("node", ros_args=ros_args)
        client.check = sandbox.check
        read = client.parameters()
    assert (read["joints"], read["task.tool.frame"]) == (names, "1e3")
    assert read["solver"] == "task_priority"


def test_init_replaces_a_file_only_when_asked(tmp_path):
    path = tmp_path / "arm7.yaml"
    path.write_text("mine")
    refused = cli("init", ARM)
    assert (refused.code, path.read_text()) == (1, "mine")
    assert "--force" in refused.err
    printed = cli("init", ARM, "-o", "-").out
    assert path.read_text() == "mine"
    assert cli("init", ARM, "--force").code == 0
    assert path.read_text() == printed


def test_init_never_replaces_the_description(tmp_path):
    (tmp_path / "a.urdf").write_text(ARM.read_text())
    assert cli("init", "a.urdf", "-o", "a.urdf", "--force").code == 1
    assert (tmp_path / "a.urdf").read_text() == ARM.read_text()


def check(tmp_path, text, urdf=ARM):
    (tmp_path / "c.yaml").write_text(f"/**:\n  ros__parameters: {{{text}}}")
    return cli("check", urdf, "c.yaml")


@pytest.mark.parametrize("name", ["arm7", "planar3", "snake", "figure49", "panda", "ur5"])
def test_ready_configurations_have_no_problems(name):
    result = cli("check", URDFS[name], resource(f"config/{name}.yaml"))
    assert (result.code, result.out.splitlines()[-1]) == (0, "No problems.")


def test_check_of_a_description_alone():
    result = cli("check", URDFS["panda"])
    assert result.code == 0
    assert result.row("panda_joint4") == [
        "panda_joint4",
        "revolute",
        "-3.072",
        "-0.0698",
        "2.175",
        "15",
    ]
    assert "panda_finger_joint2 (of panda_finger_joint1)" in result.out
    assert "Tips: panda_hand_tcp (7 joints)" in result.out


def test_check_counts_the_redundancy_and_shows_the_limits_in_force(tmp_path):
    result = check(
        tmp_path,
        "tasks: [a, b], task: {a: {type: pose, frame: tool0}, b: {type: position, frame: link4}},"
        "joint_limits: {j2: {max_velocity: 0.5}}",
    )
    assert result.code == 0
    assert result.row("j2")[-2] == "0.5"
    assert result.row("1 ") == ["1", "a", "pose", "tool0", "6", "6", "1"]
    assert result.row("2 ") == ["2", "b", "position", "link4", "3", "1", "0"]
    assert "leave 'b' only 1 of the 3" in result.out
    assert "starts at a singularity of 'a'" in result.out  # upright


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frame: tool", "Did you mean 'tool0'"),
        ("frame: tool0, joints: j1", "expected a list"),
        ("frame: base_link", "moves the task 'tool'"),
        ("frame: link2, joints: [j5]", "moves the task 'tool'"),
        ("frame: tool0, sim: {initial_positions: [0.0]}", "sim.initial_positions"),
        ("frame: tool0, joints: [j1, 2]", "lists of one type"),
    ],
)
def test_check_fails_on_errors(tmp_path, text, cause):
    result = check(tmp_path, text)
    assert result.code == 1
    assert cause in result.out + result.err


def test_check_warns_of_missing_meshes_until_collisions_need_them(tmp_path):
    urdf = tmp_path / "a.urdf"
    mesh = '<collision><geometry><mesh filename="gone.stl"/></geometry></collision>'
    urdf.write_text(ARM.read_text().replace('"link3">', f'"link3">{mesh}'))
    relaxed = check(tmp_path, "frame: tool0", urdf)
    strict = check(tmp_path, "frame: tool0, collision: {enabled: true}", urdf)
    assert (relaxed.code, strict.code) == (0, 1)
    assert "gone.stl" in relaxed.out
    assert "gone.stl" in strict.err


@pytest.mark.parametrize("name", ["ur3", "ur5", "ur10", "panda", "arm7"])
def test_an_arm_starts_with_its_elbow_up_and_its_tool_in_front(name):
    given, tips = init(URDFS[name])
    body, q = Robot.from_urdf(URDFS[name], given["joints"]), given["sim.initial_positions"]
    links = [body.description.joints[joint].child for joint in body.joint_names]
    shoulder, elbow, wrist = (
        body.frame_pose(q, links[index]).translation[[0, 2]] for index in (1, -4, -3 + len(q) % 2)
    )
    (ax, az), (bx, bz) = wrist - shoulder, elbow - shoulder
    assert ax * bz - az * bx > 0.0
    assert (body.frame_pose(q, tips["tool"]).translation[[0, 2]] > 0.2 * body.reach()).all()
