"""`Controller.solve_sequence`."""

import pickle

import numpy as np
import pinocchio as pin
import pytest
from robots import assert_inside, chain, config, pose_error, ready, robot, shifted, stack

from redundancy_ik import Box, Controller, PoseTask, RedundancyIKError, Robot, Sphere

THERE_AND_BACK = np.r_[np.linspace(0.0, 1.0, 120), np.ones(20), np.linspace(1.0, 0.0, 120)]
BALL = '<collision><geometry><sphere radius="0.01"/></geometry></collision>'
each_arm = pytest.mark.parametrize("name", ["panda", "ur5", "arm7"])


def tip(name):
    return config(name)["task.tool.frame"]


def made(name, **more):
    arm = Controller.from_parameters(robot(name), {"frame": tip(name)} | more)
    return arm, robot(name).frame_pose(ready(name), tip(name))


def errors(name, rows, poses):
    pairs = zip(rows, poses, strict=True)
    return np.array([pose_error(robot(name).frame_pose(q, tip(name)), pose) for q, pose in pairs])


def steps(start, rows):
    return np.abs(np.diff([start, *rows], axis=0)).max(axis=1)


def two_links(ball="", **parameters):
    """Links of 0.5 m in a plane."""
    joints = [("revolute", "0 0 0", "0 0 1"), ("revolute", "0.5 0 0", "0 0 1")]
    text = chain(*joints, ("fixed", "0.5 0 0", "0 0 1"), shapes={"tip": ball})
    tool = {"type": "position", "frame": "tip", "axes": "xy"}
    return Controller.from_parameters(Robot.from_urdf(text), stack(tool=tool) | parameters)


def places(arm, rows, link="tip"):
    return np.array([arm.robot.frame_pose(q, link).translation for q in rows])


@each_arm
@pytest.mark.parametrize("motion", ["pitch", "outwards"])
def test_a_dataset_has_no_jump(name, motion):
    """`solve` changes its branch on the first, and searches long on the second."""
    arm, start = made(name)
    if motion == "pitch":
        turns = [pin.exp3(np.array([0.0, -2.2 * s, 0.0])) for s in THERE_AND_BACK]
        poses = [pin.SE3(turn @ start.rotation, start.translation) for turn in turns]
    else:
        poses = [shifted(start, 0.6 * s, 0.1 * s, 0.0) for s in THERE_AND_BACK]
    found = arm.solve_sequence(ready(name), {"tool": poses})
    misses = errors(name, found.q, poses)
    assert_inside(arm, found.q)
    assert steps(ready(name), found.q).max() <= 0.2 + 1e-12
    assert np.array_equal(found.reached, misses.max(axis=1) <= 1e-3)
    assert found.reached[:20].all() and found.reached[-20:].all()
    assert np.abs(found.q[-1] - ready(name)).max() < 0.3
    assert steps(found.q[130], found.q[131:140]).max() == 0.0  # while the target rests
    if motion == "pitch":
        assert misses[:, 0].max() < 1e-5  # the position comes first
    else:
        arm.tasks["tool"].set_target(poses[135])
        best = arm.solve(found.q[135]).tasks["tool"].position_error
        assert not found.reached[135] and misses[135, 0] < best + 0.002


@each_arm
def test_a_known_motion_is_met_with_a_posture_goal(name):
    arm, _ = made(
        name, **stack(tool={"type": "pose", "frame": tip(name)}, rest={"type": "posture"})
    )
    arm.tasks["rest"].set_target(ready(name))
    waves = np.sin(
        np.linspace(0.0, 2.0 * np.pi, 200)[:, None] * (1 + np.arange(len(ready(name))) % 3)
    )
    motion = [*ready(name) + 0.4 * waves, *[ready(name)] * 60]
    poses = [robot(name).frame_pose(q, tip(name)) for q in motion]
    found = arm.solve_sequence(ready(name), {arm.tasks["tool"]: np.array(poses)})
    assert found.reached.all() and errors(name, found.q, poses).max() < 2e-6
    assert found.q[-1] == pytest.approx(ready(name), abs=2e-3)


@pytest.mark.parametrize("elbow", [1.0, -1.0])
@pytest.mark.parametrize("swing", [2.0, -2.0])
def test_a_stretched_elbow_folds_back_the_same_way(elbow, swing):
    arm, radii = two_links(), np.cos(0.5) + 0.5 * THERE_AND_BACK
    angles = np.linspace(0.0, swing, len(radii))
    points = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles])
    found = arm.solve_sequence([-0.5 * elbow, elbow], {"tool": points})
    assert np.all(found.q[:, 1] * elbow > 0.0)
    misses = np.linalg.norm(places(arm, found.q) - points, axis=1)
    assert misses == pytest.approx(np.maximum(radii - 1.0, 0.0), abs=2e-4)


def test_a_gap_is_made_up_by_max_step():
    arm, start, done = two_links(), [0.0, 1.0], []
    far = places(arm, [[1.0, 1.0]] * 30)
    found = arm.solve_sequence(start, {"tool": far}, max_step=0.05, progress=done.append)
    assert steps(start, found.q).max() <= 0.05 + 1e-12
    assert not found.reached[:19].any() and found.reached[-1] and done == [30]


@pytest.mark.parametrize("count", [100, 12])
def test_a_thin_wall_is_not_passed(count):
    arm = two_links(BALL, collision={"enabled": True, "margin": 0.01})
    arm.obstacles.set("wall", Box(3.0, 0.002, 1.0), [0.0, 0.0, 0.0])
    start = [-1.2, 1.6]
    points = places(arm, [start]) + np.linspace(0.0, 1.0, count)[:, None] * [0.1, 0.6, 0.0]
    found = arm.solve_sequence(start, {"tool": [*points, *points[-1:].repeat(5, 0)]})
    at = places(arm, found.q)
    assert found.is_clear.all() and at[:, 1].max() <= -0.021 + 1e-6
    assert at[-1, :2] == pytest.approx([points[-1, 0], -0.021], abs=2e-3)  # it has slid along


def test_it_gets_round_a_ball_that_the_samples_go_through():
    arm, start = two_links(BALL, collision={"enabled": True, "margin": 0.01}), [-1.2, 1.6]
    points = places(arm, [start]) + np.linspace(0.0, 1.0, 40)[:, None] * [0.0, 0.6, 0.0]
    arm.obstacles.set("ball", Sphere(0.08), centre := points[20] + [0.005, 0.0, 0.0])
    found = arm.solve_sequence(start, {"tool": points})
    between = np.linspace(found.q[:-1], found.q[1:], 5).reshape(-1, 2)
    assert np.linalg.norm(places(arm, found.q) - centre, axis=1).min() >= 0.1 - 1e-6
    assert np.linalg.norm(places(arm, between) - centre, axis=1).min() >= 0.099
    assert not found.reached[20] and found.reached[-1]


def test_constraints_hold_and_a_start_outside_is_led_in():
    pair = {"type": "joint_sum", "joints": ["j2", "j3"], "min": [0.9], "max": [0.9]}
    arm, start = made("arm7", constraints=["pair"], constraint={"pair": pair})
    poses = [shifted(start, 0.6 * s, 0.0, 0.0) for s in THERE_AND_BACK]
    found = arm.solve_sequence(ready("arm7"), {"tool": poses})
    assert not found.is_clear[0] and not found.reached[0] and found.is_clear[5:].all()
    assert found.q[5:, 1:3].sum(axis=1) == pytest.approx(0.9, abs=1e-5)
    assert found.reached[20] and not found.reached[130] and found.reached[-1]


def test_a_lower_task_takes_nothing_from_a_higher_one():
    elbow = {"type": "position", "frame": "link4"}
    given = stack(tool={"type": "pose", "frame": "tool0"}, elbow=elbow)
    arm = Controller.from_parameters(robot("arm7"), given)
    start = robot("arm7").frame_pose(ready("arm7"), "tool0")
    poses = [shifted(start, 0.0, 0.0, 0.1 * s) for s in THERE_AND_BACK]
    points = places(arm, [ready("arm7")], "link4") + THERE_AND_BACK[:, None] * [0.0, 0.6, 0.0]
    found = arm.solve_sequence(ready("arm7"), {"elbow": points, "tool": poses})
    assert errors("arm7", found.q, poses).max() < 2e-6
    assert not found.reached[130] and places(arm, found.q, "link4")[130, 1] > 0.1


def test_postures_alone():
    arm = Controller.from_parameters(robot("planar3"), stack(rest={"type": "posture"}))
    found = arm.solve_sequence(np.zeros(3), {"rest": [{"j1": 0.1}, {"j2": 0.3}, {"j2": 0.3}]})
    assert found.q == pytest.approx(np.array([[0.1, 0, 0], [0.1, 0.2, 0], [0.1, 0.3, 0]]))
    assert found.reached.tolist() == [True, False, True]


def test_a_wheeled_base_goes_round():
    arm, start = made("rover7")
    turns = [pin.rpy.rpyToMatrix(0.0, 0.0, yaw) for yaw in np.linspace(0.0, 7.0, 200)]
    poses = [pin.SE3(turn, np.array([0.01 * i, 0, 0])) * start for i, turn in enumerate(turns)]
    found = arm.solve_sequence(ready("rover7"), {"tool": poses})
    assert errors("rover7", found.q, poses).max() < 2e-6


def test_a_floating_body_tumbles_twice_beside_an_obstacle():
    text = chain(
        ("revolute", "0 0 0", "0 0 1"), ("fixed", "0.5 0 0", "0 0 1"), shapes={"tip": BALL}
    )
    body = Robot.from_urdf(text, mobile_base="floating")
    given = stack(trunk={"type": "pose", "frame": "l0"}) | {"collision.enabled": True}
    arm = Controller.from_parameters(body, given)
    arm.obstacles.set("ball", Sphere(0.4), [0.0, 0.0, 0.0])
    turns = [pin.exp3(np.array([0.0, a, 0.0])) for a in np.linspace(0.0, 4.0 * np.pi, 100)]
    poses = [pin.SE3(turn, np.zeros(3)) for turn in turns]
    found = arm.solve_sequence(np.zeros(7), {"trunk": poses})
    assert found.reached.all()
    assert np.array([pin.exp3(q[3:6]) for q in found.q]) == pytest.approx(np.array(turns), abs=2e-6)


def test_the_controller_is_left_as_it_was():
    (arm, start), (other, _) = made("arm7"), made("arm7")
    for each in (arm, other):
        each.tasks["tool"].set_target(shifted(start, 0.0, 0.1, 0.0))
        each.step(ready("arm7"), 0.01)
    poses = {"tool": [shifted(start, s, 0.0, 0.0) for s in THERE_AND_BACK[::4]]}
    found = pickle.loads(pickle.dumps(arm.solve_sequence(ready("arm7"), poses)))
    assert np.array_equal(found.q, arm.solve_sequence(ready("arm7"), poses).q)
    assert np.array_equal(arm.step(ready("arm7"), 0.01), other.step(ready("arm7"), 0.01))
    assert arm.solve_sequence(ready("arm7"), {"tool": []}).q.shape == (0, 7)


POSE = np.eye(4)


@pytest.mark.parametrize(
    ("targets", "more", "message"),
    [
        ([POSE], {}, "must be like"),
        ({"tol": [POSE]}, {}, "tol"),
        ({PoseTask("tool"): [POSE]}, {}, "not the controller's"),
        ({"tool": pin.SE3(POSE)}, {}, "needs a list"),
        ({"tool": [POSE, POSE * np.nan]}, {}, "sample 1: .*finite"),
        ({"tool": [POSE], "rest": [np.zeros(7)] * 2}, {}, "1 for 'tool'.*2 for 'rest'"),
        ({"centre": [POSE]}, {}, "takes no target"),
        ({"tool": [POSE]}, {"max_step": 0.0}, "max_step"),
        ({"tool": [POSE]}, {"q": [0.0, 9.0, *[0.0] * 5]}, "'j2' starts at 9"),
    ],
)
def test_bad_input(targets, more, message):
    tool, rest, centre = {"frame": "tool0"}, {"type": "posture"}, {"type": "joint_centering"}
    given = stack(tool=tool | {"type": "pose"}, rest=rest, centre=centre)
    arm = Controller.from_parameters(robot("arm7"), given)
    with pytest.raises(RedundancyIKError, match=message):
        arm.solve_sequence(**{"q": ready("arm7"), "targets": targets} | more)
