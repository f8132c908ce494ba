"""MJCF files, against MuJoCo's own kinematics, masses and distances."""

import pickle
import sys
import warnings

import numpy as np
import pinocchio as pin
import pytest
from command_line import cli
from interface import ROOT

from redundancy_ik import Controller, RedundancyIKError, Robot, load_parameters
from redundancy_ik.constraints.pairs import EXCLUDED, select_pairs
from redundancy_ik.model.geometry.shapes import read_shapes

mujoco = pytest.importorskip("mujoco")

AWKWARD = """
<body name="a" pos="0.1 0.2 0.3" euler="10 90 30">
  <joint name="turn" axis="1 2 3" pos="0.1 0 0.05" ref="20" range="-90 120"/>
  <joint name="slide" type="slide" axis="0 1 1" ref="0.1"/>
  <joint name="tilt" axis="0 1 0" pos="0 0.2 0"/>
  <geom type="box" size="0.1 0.05 0.02" pos="0.1 0 0" euler="5 6 7"/>
  <site name="a" pos="0.3 0 0" zaxis="1 0 0"/>
  <frame pos="0 0 0.2" axisangle="0 1 0 -89.999999">
    <body>
      <joint type="slide" range="-0.2 0.3"/>
      <geom type="capsule" fromto="0 0 0 0.1 0.2 0" size="0.03"/>
      <body name="c" quat="1 2 3 4">
        <joint name="led" axis="1 0 0" ref="-15"/>
        <inertial pos="0 0.1 0" mass="2" fullinertia="0.3 0.2 0.25 0.01 0.02 0.03"/>
        <site name="tip" pos="0 0.1 0.2" xyaxes="0 1 0 -1 0 1"/>
      </body>
    </body>
  </frame>
</body>"""


def link(name, inside="", joint="", geom='size="0.02"'):
    return (
        f'<body name="{name}" pos="0 0 0.3"><joint name="{name}" axis="0 1 0" {joint}/>'
        f"<geom {geom}/>{inside}</body>"
    )


@pytest.fixture
def load(tmp_path):
    """Gives the robot, MuJoCo's model and data, and the warnings."""

    def load(bodies, more="", **options):
        path = tmp_path / "made.xml"
        path.write_text(f"<mujoco><worldbody>{bodies}</worldbody>{more}</mujoco>")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            robot = Robot.from_mjcf(path, **options)
        model = mujoco.MjModel.from_xml_path(str(path))
        return robot, model, mujoco.MjData(model), "\n".join(str(w.message) for w in caught)

    return load


def assert_same_frames(robot, q, model, data):
    mujoco.mj_forward(model, data)
    bodies = {
        f"body{i}" if not data.body(i).name else data.body(i).name: i for i in range(model.nbody)
    }
    frames = {name: data.body(i) for name, i in bodies.items() if i}
    for name, theirs in (frames | {"tip": data.site("tip"), "a_site": data.site("a")}).items():
        pose = robot.frame_pose(q, name)
        assert pose.translation == pytest.approx(theirs.xpos, abs=1e-12), name
        assert pose.rotation.ravel() == pytest.approx(theirs.xmat, abs=1e-12), name
    assert robot.center_of_mass(q) == pytest.approx(data.subtree_com[0], abs=1e-12)


def test_frames_limits_and_masses_are_mujocos(load):
    robot, model, data, warned = load(AWKWARD)
    assert robot.joint_names == ["turn", "slide", "tilt", "joint3", "led"]
    assert robot.min_position == pytest.approx([-np.pi / 2, -np.inf, -np.inf, -0.2, -np.inf])
    assert robot.max_position == pytest.approx([2 * np.pi / 3, np.inf, np.inf, 0.3, np.inf])
    assert warned == "sites that have a body's name are renamed: a_site"
    for q in np.random.default_rng(0).uniform(-3, 3, (5, 5)):
        data.qpos = q
        assert_same_frames(pickle.loads(pickle.dumps(robot)), q, model, data)
        force = np.zeros(5)
        mujoco.mj_mulM(model, data, force, q)
        ours = pin.crba(robot.tree.model, robot.tree.model.createData(), q)
        assert ours @ q == pytest.approx(force, abs=1e-9)


FREE = (
    f'<body name="trunk" pos="1 2 3" euler="0 0 40"><freejoint/><geom size="0.1"/>{AWKWARD}</body>'
)


def test_a_free_joint_is_a_floating_base(load):
    robot, model, data, _ = load(FREE)
    assert robot.mobile_base == "floating"
    for q in np.random.default_rng(0).uniform(-2, 2, (5, 11)):
        angle, wxyz = np.linalg.norm(q[3:6]), np.zeros(4)
        mujoco.mju_axisAngle2Quat(wxyz, q[3:6] / angle, angle)
        data.qpos = [*q[:3], *wxyz, *q[6:]]
        assert_same_frames(robot, q, model, data)


@pytest.mark.parametrize("base", ["none", "floating"])
def test_init_frees_the_base_only_when_asked(load, tmp_path, base):
    load(FREE)
    files, words = (tmp_path / "made.xml", tmp_path / "made.yaml"), ["--mobile-base", base]
    made = cli("init", files[0], "-o", files[1], *words * (base != "none"))
    assert ("held fixed" in made.err) == (base == "none")
    assert load_parameters(files[1])["mobile_base.type"] == base
    checked = cli("check", *files)
    assert (checked.code, "Mimic" in checked.out) == (0, False)


def test_a_free_joint_can_be_held(load):
    robot, model, data, _ = load(FREE, mobile_base="none")
    assert (robot.root_frame, robot.mobile_base) == ("trunk", None)
    data.qpos = [0, 0, 0, 1, 0, 0, 0, *(q := np.linspace(-1, 1, 5))]
    assert_same_frames(robot, q, model, data)


@pytest.mark.parametrize("leader", "abc")
def test_joint_equalities_are_mimics_of_the_driven_joint(load, leader):
    robot, model, data, warned = load(
        link("a", link("b", link("c", link("d", "", 'ref="9"'), 'ref="30"')), 'ref="-10"'),
        '<equality><joint joint1="a" joint2="b" polycoef="0.1 -2 0 0 0"/>'
        '<joint joint1="a" joint2="c" polycoef="0.2 0.5 0 0 0"/>'
        '<joint joint1="d" polycoef="0.3 0 0 0 0"/><joint joint1="d" joint2="a" active="false"/>'
        f'</equality><actuator><position joint="{leader}"/></actuator>',
    )
    assert (robot.joint_names, warned) == ([leader, "d"], "")
    assert robot.min_position[1] == robot.max_position[1]
    q = {leader: 0.7, "d": robot.min_position[1]}
    data.qpos = [j.multiplier * q[j.leader] + j.offset for j in robot.tree.joints]
    mujoco.mj_forward(model, data)
    assert data.efc_pos == pytest.approx([0.0] * 3, abs=1e-12)
    assert robot.frame_pose([*q.values()], "d").rotation.ravel() == pytest.approx(data.xmat[4])


L_SHAPE = "0 0 0  .2 0 0  0 .1 0  0 0 .1  .2 0 .02  .05 .05 .05"


@pytest.mark.parametrize(
    ("geom", "excess"),
    [
        ('type="sphere" size="0.05"', 0.0),
        ('type="box" size="0.05 0.1 0.02"', 0.0),
        ('type="capsule" size="0.03 0.1"', 0.0),
        ('type="cylinder" size="0.03 0.1"', 0.0),
        ('type="ellipsoid" size="0.03 0.1 0.05"', 0.004),
        ('type="mesh" mesh="m"', 0.001),
    ],
)
def test_shapes_are_as_far_apart_as_in_mujoco(load, geom, excess):
    robot, model, data, _ = load(
        '<geom size="0.1" pos="0.2 0.1 0.7"/>'
        + link("a", link("b", "", "", f'{geom} pos="0.02 0 0.03" euler="20 30 40"')),
        f'<asset><mesh name="m" vertex="{L_SHAPE}" scale="1 -1 0.5"/></asset>',
    )
    given = {"frame": "b", "collision": {"enabled": True, "self_margin": 0.2}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        controller = Controller.from_parameters(robot, given)
    data.qpos = [0.0, -0.6]
    controller.step(data.qpos.copy(), 0.002)
    mujoco.mj_forward(model, data)
    theirs = mujoco.mj_geomDistance(model, data, 0, 2, 1.0, None)
    ours = min(contact.distance for contact in controller.status.contacts)
    assert theirs - excess - 1e-5 < ours < theirs + 1e-5


def test_which_geoms_count_and_which_pairs(load):
    ghost = '<geom name="g" size="0.01" contype="0" conaffinity="0"/>'
    masked = link("e", "", "", 'size="0.02" contype="2" conaffinity="2" group="3"')
    robot, *_, warned = load(
        link("a", ghost + link("b", link("c", link("d", masked)), 'pos="0 0 0.1"')),
        '<contact><exclude body1="c" body2="a"/></contact>',
    )
    selection = select_pairs(robot, 0.01)
    excluded = {"".join(sorted(p)) for p, why in selection.left_out.items() if why == EXCLUDED}
    assert excluded == {"ab", "ac"}
    assert {frozenset("ad"), frozenset("ae")} <= selection.margins.keys()
    assert "still checked: a and e" in warned
    for tag, links in (("collision", "abcde"), ("visual", "aabcd")):
        assert "".join(shape.link for shape in read_shapes(robot.description, tag)) == links


@pytest.mark.parametrize(
    ("bodies", "more", "named"),
    [
        ('<geom name="floor" type="plane" size="1 1 1"/>', "", "no obstacles: floor"),
        ('<body name="cube"><freejoint/><geom size="1"/></body>', "", "no obstacle: cube"),
        ('<body name="goal" mocap="true"/>', "", "no obstacle: goal"),
        ("", '<equality><connect body1="b" anchor="0 0 1"/></equality>', "ly: b with world"),
        ("", '<equality><joint joint1="a" joint2="b" polycoef="0 1 1"/></equality>', "a with b"),
        ("", '<tendon><fixed name="t"><joint joint="a" coef="1"/></fixed></tendon>', "joints: t"),
        (
            "",
            '<tendon><fixed name="t"><joint joint="a" coef="1"/></fixed></tendon>'
            '<equality><tendon name="e" tendon1="t"/></equality>',
            "independently: e (tendon)",
        ),
    ],
)
def test_what_is_lost_is_named(load, bodies, more, named):
    robot, *_, warned = load(link("a", link("b")) + bodies, more)
    assert (robot.joint_names, robot.link_names) == (["a", "b"], ["world", "a", "b"])
    assert named in warned


@pytest.mark.parametrize(
    ("bodies", "cause"),
    [
        (link("a", link("b", "", 'type="ball"')), "'b' is a ball joint"),
        (FREE + link("door"), "the only mechanism, and there are trunk, door"),
        (f'<body name="m" mocap="true">{link("a")}</body>', "mocap body 'm' carries joints"),
        ('<geom size="1"/>', "no hinge or slide"),
        (link("a", "", 'rnage="0 1"'), "cannot compile .*made.xml.*rnage"),
    ],
)
def test_what_cannot_be_commanded_is_refused(load, bodies, cause):
    with pytest.raises(RedundancyIKError, match=cause):
        load(bodies)


def test_a_wrong_file_or_no_mujoco_is_explained(monkeypatch):
    arm = ROOT / "examples/mjcf/arm.xml"
    with pytest.raises(RedundancyIKError, match="from_urdf"):
        Robot.from_mjcf(ROOT / "urdf/arm7.urdf")
    with pytest.raises(RedundancyIKError, match="from_mjcf"):
        Robot.from_urdf(arm)
    with pytest.raises(RedundancyIKError, match="cannot read"):
        Robot.from_mjcf("gone.xml")
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(RedundancyIKError, match="pip install mujoco"):
        Robot.from_mjcf(arm)


def test_meshes_need_no_cache(load, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "made.xml"))  # a file
    robot = load(link("a", "", "", 'type="ellipsoid" size="1 2 3"'))[0]
    vertices = read_shapes(robot.description, "collision")[0].triangles()[0]
    assert vertices.max(axis=0) == pytest.approx([1, 2, 3], rel=0.03)


def test_init_and_check_take_an_mjcf(tmp_path):
    arm, config = ROOT / "examples/mjcf/arm.xml", tmp_path / "arm.yaml"
    assert cli("init", arm, "-o", config).code == 0
    assert load_parameters(config)["task.tool.frame"] == "tcp"
    assert cli("check", arm, config).row("1 ") == ["1", "tool", "pose", "tcp", "6", "6", "1"]
