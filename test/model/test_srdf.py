"""SRDFs, as MoveIt's packages have them."""

import pickle

import pytest
from robots import chain

from redundancy_ik import RedundancyIKError, Robot
from redundancy_ik.model.srdf import read_srdf

TURN = ("revolute", "0.25 0 0", "0 0 1")
ARM = chain(TURN, TURN, (*TURN, '<mimic joint="j1"/>'))
XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'


def read(body):
    return read_srdf(f'<robot name="chain">{body}</robot>', Robot.from_urdf(ARM).description)


def pairs(*texts):
    return {frozenset(text.split()) for text in texts}


def test_a_xacro_srdf_is_expanded_with_the_arguments_of_the_description(tmp_path):
    macro = '<xacro:macro name="skip" params="a"><disable_collisions link1="${a}" link2="tip"/>'
    (tmp_path / "macros.xacro").write_text(XACRO.format(macro + "</xacro:macro>"))
    srdf = tmp_path / "arm.srdf.xacro"
    body = '<xacro:include filename="macros.xacro"/><xacro:arg name="link" default="l0"/>'
    srdf.write_text(XACRO.format(body + '<xacro:skip a="$(arg link)"/>'))
    assert read_srdf(str(srdf), Robot.from_urdf(ARM).description).disabled == pairs("l0 tip")
    robot = pickle.loads(pickle.dumps(Robot.from_urdf(ARM, xacro_arguments={"link": "l1"})))
    assert read_srdf(str(srdf), robot.description) == (pairs("l1 tip"), set(), {}, [])
    urdf = tmp_path / "arm.urdf.xacro"
    links = ARM.partition("\n")[2].removesuffix("</robot>")
    urdf.write_text(XACRO.format('<xacro:arg name="link" default="l2"/>' + links))
    assert read_srdf(str(srdf), Robot.from_urdf(urdf).description).disabled == pairs("l2 tip")
    with pytest.raises(RedundancyIKError, match=r"collision\.srdf, line 1.*is xacro"):
        read_srdf(srdf.read_text(), robot.description)


def test_enabled_pairs_are_not_disabled():
    srdf = read(
        '<disable_default_collisions link=" tip"/><enable_collisions link1="l0" link2="tip"/>'
        '<disable_collisions link1="l2" link2="l0"/>'
    )
    assert srdf == (pairs("l1 tip", "l2 tip", "l0 l2"), pairs("l0 tip"), {}, [])


def test_states_of_one_name_make_one_pose_unless_they_disagree():
    state = '<group_state name="home" group="{}"><joint name="{}" value="{}"/></group_state>'
    rows = [("arm", "j1", 0.5), ("hand", "j2", -1), ("all", "j1", 2), ("base", "world", "0 0 0")]
    assert read("".join(state.format(*row) for row in rows)).poses == {
        "home": {"j1": 0.5, "j2": -1.0},
        "all/home": {"j1": 2.0},
    }


NOTED = {
    "Did you mean 'tip'": '<enable_collisions link1="l0" link2="tpi"/>',
    "unknown link 'hand'": '<disable_default_collisions link="hand"/>',
    "are checked: l0 and l2": '<enable_collisions link1="l0" link2="l2"/>'
    '<disable_collisions link1="l2" link2="l0"/>',
    "held fixed: base": '<virtual_joint name="w" type="fixed"/>'
    '<virtual_joint name="base" type="Planar"/>',
    "leaves them out: j2": '<passive_joint name="j3"/><passive_joint name="j2"/>',
    "no effect: weight of j1": '<joint_property joint_name="j1" property_name="weight" value="2"/>',
    "shapes are used: l1": '<link_sphere_approximation link="l1"/>',
    "has a comma": '<group_state name="up"><joint name="j1" value="0,5"/></group_state>',
}


@pytest.mark.parametrize("words", NOTED)
def test_what_is_not_used_is_named(words):
    srdf = read(NOTED[words])
    assert [words in warning for warning in srdf.warnings] == [True]
    assert not srdf.disabled
