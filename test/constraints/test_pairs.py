"""Which links are kept apart, and by how much."""

import numpy as np
import pytest
import yaml
from outlines import ball, box, limit, sent, shape, wrist
from real_shapes import RealShapes
from robots import URDFS, chain, robot

from redundancy_ik import Robot
from redundancy_ik.cli.main import main
from redundancy_ik.constraints import pairs

ARMS = {"l0": box(".2 .1 .4", "0 0 -.3"), "tip": box(".1 .1 .4", "0 0 .3")}
RODS = {
    link: shape('<cylinder radius=".04" length=".4"/>', xyz)
    for link, xyz in (("l0", "0 0 -.3"), ("tip", "0 0 .3"))
}
ENDS = frozenset(("l0", "tip"))


def srdf(*elements):
    return f'<robot name="chain">{"".join(elements)}</robot>'


def comes_within(arm, path, distance):
    real = RealShapes(arm.robot, {ENDS})
    return any(real.within(q, lambda _: distance) for q in path[::5])


@pytest.mark.parametrize(
    ("shapes", "lower", "stop"),
    [
        (ARMS | {"l1": ball(0.02)}, 1.5, 2.0),
        (ARMS | {"l1": ball(0.02)}, 1.8, 2.0),
        (ARMS, 0.0, 2.0),
        (RODS, 2.1, 2.4),
    ],
    ids=["often", "nearly always", "shapeless link between", "rods"],
)
def test_an_arm_does_not_fold_through_itself(shapes, lower, stop):
    arm, path = sent(wrist(shapes, lower, 3.1), [lower + 0.03, 0.0], [3.0, 0.0])
    assert lower + 0.03 < path[:, 0].max() < stop
    assert not comes_within(arm, path, 0.0)
    assert arm.status.cause == "link 'l0' is at the collision margin of link 'tip'"


def test_an_srdf_enables_a_pair_that_is_joined_directly():
    hinge = chain(("revolute", "0 0 0", "0 1 0"), shapes=ARMS)
    assert sent(hinge, [0.0], [2.9])[0].status.state == "reached"
    enabled = srdf('<enable_collisions link1="l0" link2="tip"/>')
    assert sent(hinge, [0.0], [2.9], srdf=enabled)[1].max() < 2.0


@pytest.mark.parametrize(
    ("settings", "kept"),
    [({"margin": 0.04}, 0.04), ({"margin": 0.04, "self_margin": 0.005}, 0.005)],
)
def test_the_self_margin_is_the_margin_unless_it_is_set(settings, kept):
    arm, path = sent(wrist(ARMS, 0.0, 3.1), [0.0, 0.0], [3.0, 0.0], **settings)
    assert comes_within(arm, path, kept + 5e-4)
    assert not comes_within(arm, path, kept - 5e-4)


def test_a_named_pose_inside_the_margin_can_be_reached():
    urdf, goal = wrist(ARMS, 0.0, 3.1), [1.8, 1.0]
    joints = '<joint name="j1" value="1.8"/><joint name="j2" value="1"/>'
    home = f'<group_state name="home" group="arm">{joints}</group_state>'
    assert sent(urdf, [0.0, 0.0], goal)[0].status.state == "blocked"
    assert sent(urdf, [0.0, 0.0], goal, srdf=srdf(home))[0].status.state == "reached"


@pytest.mark.parametrize(("axis", "sign"), [("1 0 0", 1), ("-1 0 0", -1)])
def test_a_telescope_retracts(axis, sign):
    stage = "prismatic", "0 0 0", axis, limit(*sorted((0.0, 0.2 * sign)))
    links = ["l0", "l1", "l2", "l3", "tip"]
    shapes = {link: box(f".3 .0{8 - i} .0{8 - i}") for i, link in enumerate(links)}
    arm, _ = sent(chain(*[stage] * 4, shapes=shapes), [0.19 * sign] * 4, [0.02 * sign] * 4)
    assert arm.status.state == "reached"


def test_a_lift_that_ends_in_its_base_is_stopped_above_it():
    mast, lift = ("fixed", "0 0 0", "0 0 1"), ("prismatic", "0 0 .14", "0 0 1", limit(0, 1))
    urdf = chain(mast, lift, shapes={"l0": box(".4 .4 .2"), "tip": box(".1 .1 .1")})
    assert sent(urdf, [0.5], [0.0])[1][-1] == pytest.approx([0.03], abs=1e-3)


def test_a_gripper_closes():
    whole = Robot(robot("panda").description)
    left_out = pairs.select_pairs(whole, 0.02).left_out
    assert left_out[frozenset(("panda_leftfinger", "panda_rightfinger"))] == pairs.FINGERS


@pytest.mark.parametrize("name", ["arm7", "snake", "figure49", "panda", "ur5"])
def test_no_ready_robot_is_locked_by_its_own_shapes(name):
    assert max(pairs.select_pairs(robot(name), 0.02).touching.values()) < 0.5


def check(tmp_path, capsys, urdf, **collision):
    settings = {"frame": "tip", "collision": {"enabled": True, **collision}}
    (tmp_path / "arm.urdf").write_text(urdf)
    (tmp_path / "arm.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": settings}}))
    main(["check", str(tmp_path / "arm.urdf"), str(tmp_path / "arm.yaml")])
    return capsys.readouterr().out


def test_check_gives_the_reason_for_each_pair_that_is_left_out(tmp_path, capsys):
    turns = [("revolute", xyz, "0 0 1") for xyz in ("0 0 0", "0 0 0", ".5 0 0")]
    shapes = {link: ball(0.05) for link in ("l0", "l1", "l2", "l3", "tip")}
    urdf = chain(*turns, ("fixed", ".3 0 0", "0 0 1"), shapes=shapes)
    text = check(tmp_path, capsys, urdf, srdf=srdf('<disable_collisions link1="l0" link2="tip"/>'))
    assert "4 pairs of links are kept 0.02 m apart" in text
    assert text.split("Left out:\n")[1].split("\n\n")[0].splitlines() == [
        f"  l0 and tip: {pairs.DISABLED}",
        *(f"  l{i} and l{i + 1}: {pairs.JOINED}" for i in range(3)),
        f"  l3 and tip: {pairs.RIGID}",
        f"  l0 and l2: {pairs.OVERLAPPING}",
    ]


def test_check_warns_of_a_pair_that_rules_out_most_postures(tmp_path, capsys):
    assert "warning: l0 and tip touch in" in check(tmp_path, capsys, wrist(ARMS, 1.5, 3.1))


def test_init_writes_a_self_margin_that_suits_the_size(tmp_path):
    margins = []
    for name in ("so101", "ur10"):
        assert main(["init", str(URDFS[name]), "-o", str(tmp_path / name)]) == 0
        given = yaml.safe_load((tmp_path / name).read_text())["/**"]["ros__parameters"]
        margins.append(given["collision"]["self_margin"])
    np.testing.assert_allclose(margins, [0.005, 0.017], atol=0.002)
