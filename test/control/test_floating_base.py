"""A base that is free in space."""

import warnings

import numpy as np
import pinocchio as pin
import pytest
from humanoid import FEET, HANDS, URDF, g1, standing, whole_body
from robots import URDFS, chain, pose_error, ready, robot, shifted, stack

from redundancy_ik import Controller, ControlLoop, RedundancyIKError, Robot, Sphere
from redundancy_ik.sim.rig import Rig

TURNS = [
    [0, 0, 0],
    [0, np.pi / 2, 0],
    [0, -np.pi / 2, 0],
    [0, 0, np.pi],
    [1.2, 1.2, -1.2],
    [4, -5, 1],
]


@pytest.mark.parametrize("turn", TURNS)
def test_poses_and_jacobians_are_those_of_pinocchio_s_free_flyer(turn):
    body, random = g1(), np.random.default_rng(0)
    model = pin.buildModelFromUrdf(str(URDF), pin.JointModelFreeFlyer())
    q, data = random.normal(0.0, 0.4, 35), model.createData()
    q[3:6], order = turn, [body.joint_names.index(name) for name in model.names[2:]]
    theirs = np.r_[q[:3], pin.Quaternion(pin.exp3(q[3:6])).coeffs(), q[order]]
    pin.framesForwardKinematics(model, data, theirs)
    for frame in (FEET[0], HANDS[1]):
        pose, velocity = body.frame_pose(q, frame), random.normal(size=35)
        assert max(pose_error(pose, data.oMf[model.getFrameId(frame)])) < 1e-7
        before, after = (
            body.frame_pose(body.integrate(q, velocity, h), frame) for h in (-1e-4, 1e-4)
        )
        change = (
            after.translation - before.translation,
            pin.log3(after.rotation @ before.rotation.T),
        )
        twist = body.frame_jacobian(q, frame) @ velocity
        np.testing.assert_allclose(twist, np.concatenate(change) / 2e-4, atol=1e-3)
    np.testing.assert_allclose(
        body.center_of_mass(q), pin.centerOfMass(model, data, theirs), atol=1e-9
    )


def test_integrate_is_right_for_the_other_bases():
    np.testing.assert_array_equal(robot("arm7").integrate(np.ones(7), np.ones(7), 0.5), 1.5)
    q = robot("rover7").integrate(np.zeros(10), np.r_[1.0, 0.0, 1.0, np.zeros(7)], np.pi)
    np.testing.assert_allclose(q[:3], [0.0, 2.0, np.pi], atol=1e-12)
    with pytest.raises(RedundancyIKError, match="velocity"):
        g1().integrate(standing(), np.zeros(29), 0.01)


def test_the_warning_of_a_floating_joint_names_the_way_out():
    urdf = chain(("floating", "0 0 0", "0 0 1"), ("revolute", "0 0 1", "0 1 0"))
    with pytest.warns(match="mobile_base"):
        Robot.from_urdf(urdf)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(Robot.from_urdf(urdf, mobile_base="floating").joint_names) == 7


def known_motion(time):
    """Two full turns, and meanwhile down on to its face and further, with all limbs swinging."""
    q, share = standing(), 0.5 - 0.5 * np.cos(np.pi * time / 12.0)
    rotation = pin.rpy.rpyToMatrix(0.0, 2.0 * np.sin(np.pi * share), 4.0 * np.pi * share)
    q[:3] += share * np.array([1.0, 0.5, -0.4])
    q[3:6] = pin.log3(rotation)
    q[6:] += 0.15 * np.sin(np.pi * share) * np.sin(2.0 * time + np.arange(29))
    return q


@pytest.mark.parametrize("solver", ["task_priority", "dls"])
def test_hands_and_feet_follow_a_known_motion_through_every_orientation(solver):
    body, q, dt = g1(), standing(), 0.01
    tasks = {
        name: {"type": "pose", "frame": name, "priority": 0, "gain": 20.0} for name in FEET + HANDS
    }
    made = Controller.from_parameters(
        body, stack(**tasks, rest={"type": "posture"}) | {"solver": solver}
    )
    poses, worst = {name: body.frame_pose(q, name) for name in tasks}, 0.0
    for step in range(1, 1201):
        later = known_motion(step * dt)
        for name, pose in poses.items():
            worst = max(worst, pose_error(body.frame_pose(q, name), pose)[0])
            poses[name] = ahead = body.frame_pose(later, name)
            twist = ahead.translation - pose.translation, pin.log3(ahead.rotation @ pose.rotation.T)
            made.tasks[name].set_target(pose, np.concatenate(twist) / dt)
        q = body.integrate(q, made.step(q, dt), dt)
    assert worst < 0.005


@pytest.mark.parametrize("lag", [0.0, 0.02])
def test_the_support_foot_stays_in_a_squat_and_a_step_and_through_pauses(lag):
    given = whole_body() | {
        "sim.lag": lag,
        "sim.initial_positions": list(standing()),
        "sim.rate": 200.0,
    }
    body, loop = g1(), ControlLoop(made := Controller.from_parameters(g1(), given))
    rig, tasks, slips = Rig(loop), made.tasks, []
    starts = {name: body.frame_pose(rig.plant.q, name) for name in FEET + HANDS}

    def run(seconds, support):
        for is_on, span in ((True, 0.3), (False, 0.4), (True, seconds)):
            loop.enable(is_on)
            for _ in range(round(span / 0.02)):
                rig.run(0.02)
                slips.extend(
                    pose_error(body.frame_pose(rig.plant.q, f), starts[f])[0] for f in support
                )
            assert is_on or not rig.plant.velocity.round(3).any()

    rig.run(0.1)
    for name in HANDS:
        tasks[name].set_target(starts[name].translation - [-0.1, 0.0, 0.35])
    run(2.0, FEET)
    assert rig.plant.q[2] < standing()[2] - 0.05
    for support, swing in (FEET, FEET[::-1]):
        x, y, _ = starts[support].translation
        box = {"min": [x - 0.04, y - 0.03], "max": [x + 0.1, y + 0.03]}
        made.update({"task.balance": box})
        run(2.0, FEET)
        assert abs(body.center_of_mass(rig.plant.q)[1] - y) < 0.03
        made.update({f"task.{swing}.priority": 2, f"task.{support}.priority": 0})
        starts[swing].translation += [0.1, 0.0, 0.0]
        lifted = pin.SE3(starts[swing].rotation, starts[swing].translation - [0.05, 0.0, -0.06])
        tasks[swing].follow_path([lifted, starts[swing]])
        run(1.2, [support])
        assert pose_error(body.frame_pose(rig.plant.q, swing), starts[swing])[0] < 2e-4
        made.update({f"task.{swing}.priority": 0})
    assert max(slips) < 5e-4


@pytest.mark.parametrize("turn", TURNS[1:])
def test_solve_turns_the_base(turn):
    body, goal = g1(), standing()
    goal[:6] = 1.0, -2.0, 0.3, *turn
    tasks = {name: {"type": "pose", "frame": name} for name in FEET + HANDS}
    made = Controller.from_parameters(body, stack(**tasks))
    for name in tasks:
        made.tasks[name].set_target(body.frame_pose(goal, name))
    solution = made.solve(standing())
    assert solution.reached
    for name in tasks:
        assert (
            max(pose_error(body.frame_pose(solution.q, name), body.frame_pose(goal, name))) < 1e-4
        )


def test_a_floating_arm_keeps_clear_of_a_ball():
    body = Robot.from_urdf(URDFS["arm7"], mobile_base="floating")
    made = Controller.from_parameters(body, {"frame": "tool0", "collision.enabled": True})
    q = np.r_[0.0, 0.0, 0.0, 0.0, np.pi / 2, 0.0, ready("arm7")]
    goal = shifted(body.frame_pose(q, "tool0"), 1.5, 0.0, 0.0)
    made.obstacles.set("ball", Sphere(0.1), goal)
    made.tasks["tool"].set_target(goal)
    for _ in range(500):
        q = body.integrate(q, made.step(q, 0.01), 0.01)
        assert pose_error(body.frame_pose(q, "tool0"), goal)[0] > 0.1
    assert (made.status.state, "ball" in made.status.cause) == ("blocked", True)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"reconfigure.enabled": True}, "floating base"),
        ({"joint_limits.base_rz.max_position": 1.0}, "cone"),
        ({"solver": "inverse_function"}, "no mobile base"),
    ],
)
def test_what_a_floating_base_cannot_have_is_refused(given, words):
    with pytest.raises(RedundancyIKError, match=words):
        Controller.from_parameters(g1(), whole_body() | given)
