"""Descriptions as they really come."""

import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from robots import URDFS, assert_inside, chain, examples, pose_error, run

from redundancy_ik import Controller, RedundancyIKError, RedundancyIKWarning, Robot
from redundancy_ik.sim.plant import default_start

TURN = ("revolute", "0.25 0 0", "0 0 1")
ARM = chain(TURN, TURN, TURN)


def limited(limit, more=""):
    return chain((*TURN, f'<limit effort="1" {limit}/>', more), TURN)


def test_every_example_robot_loads_and_reaches_or_is_refused():
    refused, reached = {}, 0
    for path in sorted(examples().rglob("*.urdf")):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RedundancyIKWarning)
            try:
                robot = Robot.from_urdf(path)
            except RedundancyIKError as error:
                refused[path.name] = str(error)
                continue
            leaves = set(robot.link_names) - {j.parent for j in robot.description.joints.values()}
            leaf = max(sorted(leaves), key=lambda link, r=robot: len(r.tree.support(link)))
            locked = (robot.min_position == robot.max_position).all()
            freed = {name: {"min_position": -3, "max_position": 3} for name in robot.joint_names}
            arm = Controller.from_parameters(
                robot, {"frame": leaf, "joint_limits": freed if locked else {}}
            )
        lower, upper = (
            np.maximum(arm.limits.min_position, -3),
            np.minimum(arm.limits.max_position, 3),
        )
        start = np.clip(
            default_start(robot) + 0.3, lower + 0.3 * (upper - lower), upper - 0.3 * (upper - lower)
        )
        goal = robot.frame_pose(start + np.minimum(0.15, 0.1 * (upper - lower)), leaf)
        assert max(pose_error(robot.frame_pose(start, leaf), goal)) > 2e-3, path.name
        arm.tasks["tool"].set_target(goal)
        track = run(arm, start, 10.0, 0.005, until=lambda _, a=arm: a.status.state == "reached").q
        assert max(pose_error(robot.frame_pose(track[-1], leaf), goal)) < 1e-3, path.name
        assert_inside(arm, track)
        reached += 1
    assert (reached, len(refused)) == (66, 3), refused
    assert "has no name" in refused["ur3.urdf"]
    assert sum("no movable joint" in cause for cause in refused.values()) == 2


NOTE = "<!-- Länge: 0,25 m; Ø: 5 -->\n"
DECLARATION = '<?xml version="1.0" encoding="{}"?>\n'


@pytest.mark.parametrize(
    "data",
    [
        (DECLARATION.format("UTF-8") + NOTE + ARM).encode(),
        (DECLARATION.format("UTF-8") + NOTE + ARM).encode("utf-8-sig"),
        (DECLARATION.format("UTF-8") + NOTE + ARM).encode("utf-16"),
        (DECLARATION.format("UTF-16") + NOTE + ARM).encode("utf-16-be"),
        (DECLARATION.format("UTF-16") + NOTE + ARM).encode(),
        (DECLARATION.format("ISO-8859-1") + NOTE + ARM).encode("latin-1"),
        (NOTE + ARM).encode("latin-1"),
        (NOTE + ARM).replace("\n", "\r\n").encode(),
        ("\n\n  " + DECLARATION.format("UTF-8") + ARM + "\n\n").encode(),
        ARM.replace("0.25 0 0", " 2.5E-1\t+0  .0 ").encode(),
        ARM.replace(
            "</robot>", "<gazebo><sensor:camera/></gazebo><transmission/><material/></robot>"
        ).encode(),
        ARM.replace(
            '"tip">', '"tip"><visual><geometry><blob/></geometry><material/></visual>'
        ).encode(),
        ARM.replace(' effort="1"', ' acceleration="9"').encode(),
    ],
    ids=range(13),
)
def test_the_same_robot_however_it_was_saved(data, tmp_path, capfd):
    (tmp_path / "arm.urdf").write_bytes(data)
    robot = Robot.from_urdf(tmp_path / "arm.urdf")
    assert robot.joint_names == ["j1", "j2", "j3"]
    np.testing.assert_allclose(
        robot.frame_pose([np.pi / 2, 0, 0], "tip").translation, [0.25, 0.5, 0], atol=1e-12
    )
    assert capfd.readouterr().err == ""


def test_text_with_a_mark_and_a_declaration():
    assert Robot.from_urdf("\ufeff" + DECLARATION.format("UTF-16") + NOTE + ARM).name == "chain"


EXTRA = '<joint name="x" type="fixed"><parent link="{}"/><child link="{}"/></joint></robot>'
LAUGHS = '<!DOCTYPE robot [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;">]>'

BAD = {
    "line 6.*comma": ARM.replace("0.25", "0,25"),
    "line 6.*3 numbers": ARM.replace("0.25 0 0", "0.25 0"),
    "line 6.*must be 1 number": ARM.replace('lower="-3"', 'lower="nan"'),
    "line 6.*xacro": ARM.replace("0.25", "${length}"),
    "line 9.*xacro": ARM.replace("</robot>", '<xacro:include filename="x"/></robot>'),
    "line 1.*no name": ARM.replace(' name="chain"', ""),
    "no movable joint": ARM.replace("revolute", "fixed"),
    "cycle among the joints": ARM.replace("</robot>", EXTRA.format("tip", "l0")),
    "line 9.*closes a cycle": ARM.replace("</robot>", EXTRA.format("tip", "l1")),
    "unknown link 'tpi'. Did you mean 'tip'": ARM.replace("</robot>", EXTRA.format("tpi", "l0")),
    "no joint connects the links l0, spare": ARM.replace(
        "</robot>", '<link name="spare"/></robot>'
    ),
    "two joints named 'j1'": ARM.replace('"j2"', '"j1"'),
    "Did you mean 'revolute'": ARM.replace("revolute", "Revolute"),
    "zero axis": ARM.replace("0 0 1", "0 0 0"),
    "has no <limit>": ARM.replace("<limit", "<limits"),
    "above its upper": ARM.replace('lower="-3"', 'lower="4"'),
    "cycle of mimic": chain((*TURN, '<mimic joint="j2"/>'), (*TURN, '<mimic joint="j1"/>'), TURN),
    "line 9: not valid XML": ARM[:-3],
    "not valid XML": "",
    "root element is <sdf>": "<sdf/>",
    "entities": LAUGHS + ARM,
    "entities and external": '<!DOCTYPE robot [<!ENTITY a SYSTEM "secret.txt">]>' + ARM,
    "external DTDs": '<!DOCTYPE robot SYSTEM "robot.dtd">' + ARM,
    "nested deeper": "<robot>" + "<a>" * 5000,
    "limit of 1000$": chain(*[TURN] * 1001),
    "limit of 16 MB": ARM + " " * (17 << 20),
    "cannot read 'no/such.urdf'": "no/such.urdf",
}


@pytest.mark.parametrize("cause", BAD)
def test_a_wrong_description_is_refused_with_its_cause(cause):
    with pytest.raises(RedundancyIKError, match=cause):
        Robot.from_urdf(BAD[cause])


def test_xacro_runs_on_named_files_only(tmp_path):
    proof = tmp_path / "arm.urdf.xacro"
    (tmp_path / "package.xml").write_text("<package><name>mine</name></package>")
    head = '<robot name="chain" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    part = f'{head}<xacro:arg name="reach" default="0.25"/></robot>'
    (tmp_path / "part.xacro").write_text(part, encoding="utf-16")
    include = '<xacro:include filename="$(find mine)/part.xacro"/>'
    text = ARM.replace('<robot name="chain">', head + include).replace("0.25", "$(arg reach)")
    proof.write_text(text)
    robot = Robot.from_urdf(proof, xacro_arguments={"reach": "1"})
    assert robot.frame_pose(np.zeros(3), "tip").translation[0] == 3.0
    with pytest.raises(RedundancyIKError, match="is xacro"):
        Robot.from_urdf(text)
    (tmp_path / "part.xacro").write_text(LAUGHS + part)
    with pytest.raises(RedundancyIKError, match=r"part\.xacro.*entities"):
        Robot.from_urdf(proof)
    proof.write_text(text.replace(include, "").replace("$(arg reach)", "${1 / 0}"))
    with pytest.raises(RedundancyIKError, match=r"xacro failed.*division"):
        Robot.from_urdf(proof)


def only_warning(build):
    with pytest.warns(RedundancyIKWarning) as caught:
        arm = build()
        arm.update({"solver": "dls"})
        arm.step(np.zeros(len(arm.robot.joint_names)), 0.01)
    assert len(caught) == 1
    return arm, str(caught[0].message)


def test_a_zero_velocity_is_taken_as_not_given():
    robot = Robot.from_urdf(limited('lower="-1" upper="1" velocity="0"'))
    parameters = {"frame": "tip", "limits.default_velocity": 0.7}
    arm, warning = only_warning(lambda: Controller.from_parameters(robot, parameters))
    assert arm.limits.max_velocity.tolist() == [0.7, 2.0]
    assert "j1" in warning


@pytest.mark.parametrize("solver", ["task_priority", "nakamura"])
def test_equal_limits_lock_a_joint(solver):
    robot = Robot.from_urdf(limited('lower="0" upper="0" velocity="1"'))
    arm, warning = only_warning(lambda: Controller.from_parameters(robot, {"frame": "tip"}))
    assert "joint_limits.j1.min_position" in warning
    arm.update({"solver": solver})
    arm.tasks["tool"].set_target(robot.frame_pose([0.0, 1.0], "tip"))
    path = run(arm, [0.0, 0.0], 3.0).q
    assert not path[:, 0].any()
    assert path[-1, 1] == pytest.approx(1.0, abs=1e-3)


@pytest.mark.parametrize(
    ("soft", "expected"),
    [
        ('soft_lower_limit="-0.5" soft_upper_limit="2"', (-0.5, 1.0)),
        ('soft_upper_limit="0.5"', (-1.0, 0.5)),
        ('soft_lower_limit="0" soft_upper_limit="0"', (-1.0, 1.0)),
        ('k_velocity="10"', (-1.0, 1.0)),
    ],
)
def test_soft_limits_count(soft, expected):
    robot = Robot.from_urdf(
        limited('lower="-1" upper="1" velocity="1"', f"<safety_controller {soft}/>")
    )
    assert (robot.min_position[0], robot.max_position[0]) == expected


@pytest.mark.parametrize("kind", ["floating", "planar"])
def test_floating_and_planar_joints_are_held_or_refused(kind):
    text = chain((kind, "0 0 1", "0 0 1"), TURN)
    with pytest.warns(RedundancyIKWarning, match="held fixed: j1"):
        assert Robot.from_urdf(text).frame_pose([0.0], "tip").translation.tolist() == [0.25, 0, 1]
    with pytest.raises(RedundancyIKError, match=f"'j1' is {kind}"):
        Robot.from_urdf(text, ["j1", "j2"])


def test_a_joint_that_mimics_a_missing_one_stands_alone():
    with pytest.warns(RedundancyIKWarning, match="'j7'.*own: j2"):
        assert Robot.from_urdf(chain(TURN, (*TURN, '<mimic joint="j7"/>'))).joint_names == [
            "j1",
            "j2",
        ]


def test_joints_come_in_file_order():
    root = ElementTree.parse(URDFS["arm7"]).getroot()
    root[:] = root[::-1]
    turned, plain = (
        Robot.from_urdf(ElementTree.tostring(root, "unicode")),
        Robot.from_urdf(URDFS["arm7"]),
    )
    assert turned.joint_names == plain.joint_names[::-1]
    q = np.linspace(0.1, 0.7, 7)
    np.testing.assert_allclose(turned.frame_pose(q[::-1], "tool0"), plain.frame_pose(q, "tool0"))


@pytest.mark.parametrize(
    ("joints", "cause"),
    [
        (["j1", "jj2"], "Did you mean 'j2'"),
        (["j1", "j1"], "twice"),
        (["j3"], "mimics 'j1'"),
        ("j1", "list"),
    ],
)
def test_a_wrong_joint_list_is_refused(joints, cause):
    with pytest.raises(RedundancyIKError, match=cause):
        Robot.from_urdf(chain(TURN, TURN, (*TURN, '<mimic joint="j1"/>')), joints)


def test_a_long_chain_needs_no_cubic_work_space():
    mass = '<inertial><mass value="1"/></inertial>'
    robot = Robot.from_urdf(chain(*[TURN] * 1000, shapes={"tip": mass}))
    q = np.full(1000, np.pi / 500)
    np.testing.assert_allclose(robot.frame_pose(q, "tip").translation, 0.0, atol=1e-9)
    np.testing.assert_allclose(robot.center_of_mass(q), 0.0, atol=1e-9)
    with pytest.raises(RedundancyIKError, match="limited to 200 joints"):
        Controller.from_parameters(robot, {"frame": "tip"}).kinematics.mass_matrix()
