"""URDF 1.0 to 1.2, and the XML that urdfdom takes."""

import numpy as np
import pinocchio as pin
import pytest
from robots import chain, run

from redundancy_ik import Controller, RedundancyIKError, RedundancyIKWarning, Robot
from redundancy_ik.model.geometry.shapes import read_shapes
from redundancy_ik.ros.launching.setup import portable_urdf

TURN = ("revolute", "0.25 0 0", "0 0 1")
LIMIT = '<limit lower="-3" upper="3" velocity="2" {}/>'
BALL = '<geometry><sphere radius="0.1"/></geometry>'
PARTS = (
    f'<collision><origin xyz="0.25 0 0"/>{BALL}</collision>'
    '<inertial><origin xyz="0.25 0 0"/><mass value="1"/>'
    '<inertia ixx="1" iyy="2" izz="2.5" ixy="0" ixz="0" iyz="0"/></inertial>'
)
ARM = chain(TURN, TURN, shapes={"tip": PARTS})
RPY = 'rpy="0.3 -0.7 1.1"'
SCALED = -2.0 * pin.Quaternion(pin.rpy.rpyToMatrix(0.3, -0.7, 1.1)).coeffs()
QUATERNION = f'quat_xyzw="{" ".join(map(str, SCALED))}"'

pytestmark = pytest.mark.filterwarnings("error::redundancy_ik.RedundancyIKWarning")


def version(number, text):
    return text.replace('name="chain"', f'name="chain" version="{number}"')


def turned(rotation):
    return ARM.replace("<origin ", f"<origin {rotation} ")


def placements(text):
    """Of a joint, a shape and a mass."""
    robot = Robot.from_urdf(text)
    (shape,) = read_shapes(robot.description, "collision")
    inertia = robot.description.inertias["tip"].matrix()
    return robot.frame_pose([0.4, 0.2], "tip").homogeneous, shape.origin.homogeneous, inertia


def test_a_quaternion_turns_every_origin():
    texts = version("1.1", turned(QUATERNION)), turned(RPY), ARM
    for by_quaternion, by_rpy, unturned in zip(*map(placements, texts), strict=True):
        np.testing.assert_allclose(by_quaternion, by_rpy, atol=1e-12)
        assert not np.allclose(by_quaternion, unturned, atol=0.1)


@pytest.mark.parametrize(
    ("rotation", "words"),
    [(QUATERNION, "used, but ROS's tools ignore it"), (f'{RPY} quat_xyzw="1 0 0 0"', "for rpy")],
)
def test_a_quaternion_in_the_first_version_gives_a_warning(rotation, words):
    with pytest.warns(RedundancyIKWarning, match=f"{words}: tip, j1, j2"):
        pose = placements(turned(rotation))[0]
    np.testing.assert_allclose(pose, placements(turned(RPY))[0], atol=1e-12)


def test_the_files_acceleration_deceleration_and_jerk_are_kept():
    rates = LIMIT.format('acceleration="3" deceleration="1.5" jerk="40"')
    robot = Robot.from_urdf(version("1.2", chain((*TURN, rates), TURN)))
    arm = Controller.from_parameters(robot, {"tasks": ["p"], "task.p.type": "posture"})
    arm.tasks["p"].set_target([2.5, 0.0])
    acceleration = np.diff(run(arm, [0.0, 0.0], 4.0, 0.005).velocity[:, 0]) / 0.005
    assert acceleration.max() == pytest.approx(3.0, rel=0.02)
    assert -1.5 - 1e-6 <= acceleration.min() < -0.5
    assert abs(np.diff(acceleration)).max() / 0.005 <= 40.0 + 1e-6


REFUSED = {
    "both rpy and quat_xyzw": version("1.1", turned(f"{RPY} {QUATERNION}")),
    "quat_xyzw is zero": version("1.1", turned('quat_xyzw="0 0 0 0"')),
    "must be 4 numbers": version("1.1", turned('quat_xyzw="0 0 1"')),
    "<limit> has no lower": version("1.2", ARM.replace('lower="-3"', "")),
    "line 3: .*has no name": "<robot name='r'><!-- a --\n-- b -->\n<link/></robot>",
    "not valid XML": ARM.replace("</robot>", "<!-- </robot>"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_urdfdom_refuses_is_refused(cause):
    with pytest.raises(RedundancyIKError, match=cause):
        Robot.from_urdf(REFUSED[cause])


NAMED = {
    "no <origin ryp=...>, so it is ignored: tip, j1, j2": turned('ryp="0 0 1"'),
    "no <limit my:jerk=...>": chain((*TURN, LIMIT.format('my:jerk="9"'))),
    "no <sphere scale=...>": ARM.replace("<sphere", '<sphere scale="2"'),
    "first <origin> in a <joint> counts: j1": chain((*TURN, '<origin xyz="1 0 0"/>')),
    "first shape in a <geometry>": ARM.replace("</geometry>", '<box size="1 1 1"/></geometry>'),
    "where <collision> may be meant: tip": ARM.replace("collision>", "colision>"),
    "where <mimic> may be meant: j2": chain(TURN, (*TURN, '<Mimic joint="j1"/>')),
    "0 on the acceleration": chain((*TURN, LIMIT.format('acceleration="0"'))),
    "limits of continuous joints": chain(("continuous", *TURN[1:], LIMIT.format(""))),
    "k_position": chain((*TURN, '<safety_controller k_position="2" k_velocity="1"/>')),
    "version '1.3' is unknown": version("1.3", ARM),
}


@pytest.mark.parametrize("words", NAMED)
def test_what_has_no_effect_is_named(words):
    with pytest.warns(RedundancyIKWarning, match=words) as caught:
        Robot.from_urdf(NAMED[words])
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ('<!-- -- a "link -- <link name="x"/> ---><link name="n"/>', "n"),
        ('<link name="R&D &amp; &#65;&nbsp;"/>', "R&D & A&nbsp;"),
        ("<link a='1'name='a<b>\"'/>", 'a<b>"'),
        ('<gazebo>this & that<![CDATA[ <!-- & ]]></gazebo><link name="n"/><!-- -->', "n"),
    ],
)
def test_loose_xml_is_read_as_urdfdom_reads_it(more, name):
    quoted = name.replace("&", "&amp;").replace("<", "&lt;")
    mount = f"<joint name='m' type='fixed'><parent link='tip'/><child link='{quoted}'/></joint>"
    robot = Robot.from_urdf(ARM.replace("</robot>", f"{more}{mount}</robot>"))
    assert robot.link_names == ["l0", "l1", "tip", name]
    assert Robot.from_urdf(portable_urdf(robot)).link_names == robot.link_names
