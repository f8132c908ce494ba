"""Closed-loop motion with the default solver: reaching, limits, singularities and priorities."""

import re

import numpy as np
import pinocchio as pin
import pytest
from robots import (
    URDFS,
    assert_inside,
    chain,
    config,
    controller,
    pose_error,
    random_q,
    ready,
    robot,
    run,
    shifted,
    stack,
)
from scipy.optimize import least_squares

from redundancy_ik import Controller, Robot

HAND = "panda_hand_tcp"
ROUGH = {"lag": 0.03, "noise": 1e-4}


def tool(q):
    return robot("panda").frame_pose(q, HAND)


def test_the_panda_reaches_200_poses():
    panda, start, random = robot("panda"), ready("panda"), np.random.default_rng(0)
    lower = np.maximum(start - 1.0, panda.min_position + 0.02)
    upper = np.minimum(start + 1.0, panda.max_position - 0.02)
    for _ in range(200):
        arm = Controller.from_parameters(panda, {"frame": HAND})
        goal = tool(random.uniform(lower, upper))
        arm.tasks["tool"].set_target(goal)
        path = run(
            arm, start, 8.0, 0.004, until=lambda q, g=goal: max(pose_error(tool(q), g)) < 1e-3
        ).q
        assert max(pose_error(tool(path[-1]), goal)) < 1e-3
        assert_inside(arm, path)


@pytest.mark.parametrize("kind", ["pose", "position"])
@pytest.mark.parametrize("rest", ["joint_centering", "posture"])
def test_leaves_an_exact_singularity(kind, rest):
    arm7 = robot("arm7")
    arm = Controller.from_parameters(
        arm7, stack(tool={"type": kind, "frame": "tool0"}, rest={"type": rest})
    )
    goal = shifted(arm7.frame_pose(np.zeros(7), "tool0"), 0, 0, -0.25)
    arm.tasks["tool"].set_target(goal if kind == "pose" else goal.translation)
    states = set()
    end = run(arm, np.zeros(7), 5.0, each=lambda _: states.add(arm.status.state)).q[-1]
    assert pose_error(arm7.frame_pose(end, "tool0"), goal)[0] < 1e-3
    assert states == {"tracking", "reached"}


def test_a_lower_task_leaves_a_singularity_without_moving_the_higher():
    planar = robot("planar3")
    heading = {"type": "orientation", "frame": "tool0", "rotation_axes": "z"}
    arm = Controller.from_parameters(
        planar, stack(heading=heading, tip={"type": "position", "frame": "tool0"})
    )
    arm.tasks["tip"].set_target(
        [0.7, 0.0, 0.0] + planar.frame_pose(np.zeros(3), "tool0").translation * [0, 0, 1]
    )
    path = run(arm, np.zeros(3), 5.0).q
    assert arm.status.state == "reached"
    assert np.abs(path.sum(axis=1)).max() < 1e-9


def test_stays_still_at_the_true_edge_of_the_workspace():
    arm = controller("arm7")
    arm.tasks["tool"].set_target(shifted(arm.robot.frame_pose(np.zeros(7), "tool0"), 0, 0, 0.25))
    assert np.abs(run(arm, np.zeros(7), 2.0).velocity).max() < 1e-9
    assert (arm.status.state, arm.status.cause[:11]) == ("blocked", "singularity")


@pytest.mark.parametrize("size", [0.2, 1.0, 3.0])
@pytest.mark.parametrize("plant", [{}, ROUGH], ids=["ideal", "rough"])
def test_comes_to_rest_nearest_to_a_goal_out_of_reach(size, plant):
    def scale(match):
        return '<origin xyz="{} {} {}"'.format(*(size * float(x) for x in match[1].split()))

    scaled = Robot.from_urdf(re.sub(r'<origin xyz="([^"]*)"', scale, URDFS["arm7"].read_text()))
    arm = Controller.from_parameters(scaled, config("arm7"))
    shoulder = scaled.frame_pose(np.zeros(7), "link2").translation
    straight = scaled.frame_pose([0.5, 1.0, 0, 0, 0, 0, 0], "tool0")
    outward = (straight.translation - shoulder) / np.linalg.norm(straight.translation - shoulder)
    arm.tasks["tool"].set_target(shifted(straight, *(0.5 * size * outward)))
    path, velocity = run(arm, ready("arm7"), 20.0, 0.004, **plant)
    distance, angle = pose_error(scaled.frame_pose(path[-1], "tool0"), straight)
    assert distance < 2e-3 * size
    assert angle < 5e-3
    assert np.abs(velocity[-250:]).max() < 0.02
    assert arm.status.state == "blocked"


BELOW = {
    "pose above centring": {},
    "position above posture": stack(tool={"type": "position"}, rest={"type": "posture"}),
    "position above orientation": stack(
        tool={"type": "position"},
        turn={"type": "orientation", "frame": HAND},
        rest={"type": "posture"},
    ),
}


@pytest.mark.parametrize("plant", [{}, ROUGH], ids=["ideal", "rough"])
@pytest.mark.parametrize("tasks", BELOW)
def test_lower_tasks_and_limits_do_not_shake_a_straining_arm(tasks, plant):
    random = np.random.default_rng(1)
    for _ in range(12):
        arm = controller("panda", **BELOW[tasks])
        direction = random.normal(size=3)
        goal = pin.SE3(pin.exp3(random.normal(size=3)), 1.7 * direction / np.linalg.norm(direction))
        arm.tasks["tool"].set_target_pose(goal)
        path, velocity = run(arm, ready("panda"), 30.0, 0.005, **plant)
        assert_inside(arm, path)
        assert np.abs(velocity[-400:]).max() < 0.03
        assert arm.status.state == "blocked"


def test_a_straining_arm_leaves_the_other_arm_free():
    hands = {
        side: {"type": "position", "frame": f"gripper_{side}_base_link"}
        for side in ("left", "right")
    }
    arms = Controller.from_parameters(robot("talos"), stack(**hands, rest={"type": "posture"}))
    arms.tasks["left"].set_target([1.5, 0.8, 0.5])
    q = run(arms, talos_start(), 6.0, lag=0.03).q[-1]
    here = arms.robot.frame_pose(q, hands["right"]["frame"]).translation
    arms.tasks["right"].set_target(here + np.array([0.0, -0.05, 0.1]))
    velocity = run(arms, q, 5.0, lag=0.03).velocity
    assert [arms.status.tasks[side].state for side in hands] == ["blocked", "reached"]
    assert np.abs(np.diff(velocity[-500:], axis=0)).max() < 1e-3


@pytest.mark.parametrize("beyond", [0.1, 1e-4])
def test_returns_from_past_a_limit(beyond):
    arm, start = controller("panda"), ready("panda")
    start[3] = arm.robot.max_position[3] + beyond
    path = run(arm, start, 1.5).q
    assert path[:, 3].max() <= start[3]
    assert_inside(arm, path[300:])


@pytest.mark.parametrize("dt", [0.001, 0.01, 0.05])
@pytest.mark.parametrize("acceleration", [2.0, 15.0, 1e4])
def test_brakes_before_a_limit_under_lag(dt, acceleration):
    parameters = stack(far={"type": "posture", "gain": 5.0})
    arm = Controller.from_parameters(
        robot("panda"), parameters | {"limits.default_acceleration": acceleration}
    )
    start = ready("panda")
    start[0] = -2.8
    arm.tasks["far"].set_target({"panda_joint1": 10.0})
    path, velocity = run(arm, start, 6.0, dt, **ROUGH)
    assert velocity[:, 0].max() == pytest.approx(arm.robot.max_velocity[0])
    assert 0.005 < arm.robot.max_position[0] - path[:, 0].max() < 0.021
    assert arm.status.cause == "joint 'panda_joint1' is at its upper limit"


@pytest.mark.parametrize("limit", [{"max_velocity": 0.02}, {"max_position": 0.05}], ids=str)
def test_six_joints_keep_the_line_when_one_saturates(limit):
    arm, start = controller("panda", joint_limits={"panda_joint1": limit}), ready("panda")
    first, velocity = tool(start), np.array([0, 0.1, 0, 0, 0, 0])

    def move(time):
        arm.tasks["tool"].set_target(shifted(first, 0, 0.1 * time, 0), velocity)

    path, commands = run(arm, start, 2.0, each=move)
    assert commands[-200:, 0].max() <= 0.02 + 1e-9
    stray = [tool(q).translation - first.translation for q in path[::20]]
    assert np.abs(stray)[:, [0, 2]].max() < 2e-4
    assert max(pose_error(tool(path[-1]), shifted(first, 0, 0.2, 0))) < 3e-4


@pytest.mark.parametrize("offset", [(0.25, 0, 0), (0.2, 0.2, -0.35), (0, -0.3, 0)])
def test_a_slow_robot_does_not_overshoot(offset):
    slow = {name: {"max_acceleration": 2.0} for name in robot("panda").joint_names}
    arm = controller("panda", joint_limits=slow)
    goal = shifted(tool(ready("panda")), *offset)
    arm.tasks["tool"].set_target(goal)
    path = run(arm, ready("panda"), 4.0).q
    beyond = [
        (tool(q).translation - goal.translation) @ offset / np.linalg.norm(offset)
        for q in path[::10]
    ]
    assert abs(max(beyond)) < 1e-3


def test_a_far_posture_does_not_change_the_tools_velocity():
    panda, random = robot("panda"), np.random.default_rng(2)
    pose = {"type": "pose", "frame": HAND}
    alone = Controller.from_parameters(panda, stack(tool=pose))
    both = Controller.from_parameters(panda, stack(tool=pose, rest={"type": "posture", "gain": 20}))
    for _ in range(5):
        q, velocity, goal = ready("panda"), np.zeros(7), tool(random_q(panda, random))
        alone.tasks["tool"].set_target(goal)
        both.tasks["tool"].set_target(goal)
        both.tasks["rest"].set_target(random_q(panda, random))
        both.reset()
        for _ in range(400):
            alone.reset(velocity)
            velocity = both.step(q, 0.004)
            change = panda.frame_jacobian(q, HAND) @ (velocity - alone.step(q, 0.004))
            assert np.abs(change).max() < 1e-6
            q = q + 0.004 * velocity


def test_four_joints_find_the_best_fit_of_six_rows():
    short = Robot.from_urdf(
        chain(
            ("revolute", "0 0 0.1", "0 0 1"),
            ("revolute", "0 0 0", "0 1 0"),
            ("revolute", "0.4 0 0", "0 1 0"),
            ("revolute", "0.4 0 0", "0 1 0"),
            ("fixed", "0.2 0 0", "0 0 1"),
        )
    )
    arm = Controller.from_parameters(short, stack(tool={"type": "pose", "frame": "tip"}))
    reachable = short.frame_pose([0.5, -0.6, 1.2, -0.3], "tip")
    goal = pin.SE3(pin.exp3(np.array([0.1, 0.05, 0.1])) @ reachable.rotation, reachable.translation)

    def residual(q):
        pose = short.frame_pose(q, "tip")
        return np.r_[goal.translation - pose.translation, pin.log3(goal.rotation @ pose.rotation.T)]

    start = np.array([0.0, -0.3, 0.8, 0.0])
    arm.tasks["tool"].set_target(goal)
    np.testing.assert_allclose(
        run(arm, start, 6.0).q[-1], least_squares(residual, start).x, atol=1e-3
    )


def test_a_conflict_names_the_higher_task_and_leaves_it_alone():
    elbow = {"type": "position", "frame": "panda_link4"}
    arm = controller("panda", tasks=["tool", "elbow", "rest"], task={"elbow": elbow})
    arm.tasks["elbow"].set_target([0.0, 0.8, 0.8])
    path = run(arm, ready("panda"), 6.0).q
    assert max(max(pose_error(tool(q), tool(path[0]))) for q in path[::10]) < 1e-3
    assert arm.status.tasks["tool"].state == "reached"
    assert arm.status.state == "blocked"
    assert "'tool'" in arm.status.cause


def test_weights_share_a_level():
    point = {"type": "position", "frame": HAND, "priority": 0}
    arm = Controller.from_parameters(robot("panda"), stack(a=point, b=point | {"weight": 2.0}))
    here = tool(ready("panda")).translation
    arm.tasks["a"].set_target(here)
    arm.tasks["b"].set_target(here + np.array([0.05, 0, 0]))
    end = run(arm, ready("panda"), 3.0).q[-1]
    np.testing.assert_allclose(tool(end).translation - here, [0.04, 0, 0], atol=1e-5)


def test_a_light_task_beside_a_heavy_one_still_converges():
    point = {"type": "position", "frame": HAND, "priority": 0, "weight": 100.0}
    turn = {"type": "orientation", "frame": HAND, "priority": 0}
    arm = Controller.from_parameters(robot("panda"), stack(point=point, turn=turn))
    arm.tasks["turn"].set_target(tool(ready("panda") + 0.3).rotation)
    run(arm, ready("panda"), 3.0)
    assert arm.status.state == "reached"


@pytest.mark.parametrize("direction", [[1.0, 0.0, -1.0], [0.0, 1.0, 0.0], [0.0, 0.0, -1.0]])
def test_an_axis_task_points_the_tool(direction):
    arm7 = robot("arm7")
    arm = Controller.from_parameters(arm7, stack(aim={"type": "axis", "frame": "tool0"}))
    arm.tasks["aim"].set_target(direction)
    end = run(arm, np.zeros(7), 5.0).q[-1]  # the last direction is exactly opposite
    expected = direction / np.linalg.norm(direction)
    np.testing.assert_allclose(arm7.frame_pose(end, "tool0").rotation[:, 2], expected, atol=1e-4)


def test_feed_forward_removes_the_lag_on_a_circle():
    first = tool(ready("panda"))

    def worst_error(feed_forward):
        arm, goals = controller("panda"), []

        def move(time):
            goals.append(shifted(first, 0.1 * np.sin(time), 0.1 * np.cos(time) - 0.1, 0))
            twist = [0.1 * np.cos(time), -0.1 * np.sin(time), 0, 0, 0, 0]
            arm.tasks["tool"].set_target(goals[-1], twist if feed_forward else None)

        path = run(arm, ready("panda"), 4.0, each=move).q
        return max(pose_error(tool(path[i]), goals[i])[0] for i in range(700, 2000, 10))

    assert worst_error(True) < 1e-4
    assert worst_error(False) == pytest.approx(0.1 / np.hypot(5.0, 1.0), rel=0.05)


def test_continuous_joints_take_the_short_way():
    text = chain(("continuous", "0 0 0", "0 0 1"), ("revolute", "0.3 0 0", "0 0 1"))
    arm = Controller.from_parameters(
        Robot.from_urdf(text), stack(rest={"type": "posture", "gain": 5})
    )
    arm.tasks["rest"].set_target([-3.0, -2.0])
    np.testing.assert_allclose(run(arm, [3.0, 2.0], 6.0).q[-1], [2 * np.pi - 3.0, -2.0], atol=1e-4)


def talos_start():
    talos = robot("talos")
    bent = {
        "leg_{}_3_joint": -0.41,
        "leg_{}_4_joint": 0.86,
        "leg_{}_5_joint": -0.45,
        "arm_{}_4_joint": -1.0,
    }
    values = {key.format(side): value for key, value in bent.items() for side in ("left", "right")}
    values |= {"arm_left_2_joint": 0.3, "arm_right_2_joint": -0.3}
    values |= {"gripper_left_joint": -0.3, "gripper_right_joint": -0.3}
    return np.array([values.get(name, 0.0) for name in talos.joint_names])


def test_talos_keeps_its_feet_and_balance_while_both_hands_reach():
    hands = {"left": "gripper_left_base_link", "right": "gripper_right_base_link"}
    tasks = stack(
        foot={"type": "pose", "frame": "right_sole_link"},
        balance={"type": "com"},
        **{side: {"type": "pose", "frame": frame} for side, frame in hands.items()},
        rest={"type": "posture"},
    )
    talos = Controller.from_parameters(robot("talos"), tasks | {"root_frame": "left_sole_link"})
    body, start = talos.robot, talos_start()
    goals = {
        side: shifted(body.frame_pose(start, hand), 0.2, 0, 0.15) for side, hand in hands.items()
    }
    for side, goal in goals.items():
        talos.tasks[side].set_target(goal)
    path = run(talos, start, 5.0).q
    assert_inside(talos, path)
    foot, center = body.frame_pose(start, "right_sole_link"), body.center_of_mass(start)
    for q in path[::10]:
        assert max(pose_error(body.frame_pose(q, "right_sole_link"), foot)) < 5e-4
        assert np.linalg.norm(body.center_of_mass(q) - center) < 5e-4
    for side, hand in hands.items():
        assert max(pose_error(body.frame_pose(path[-1], hand), goals[side])) < 1e-3


def test_two_arms_keep_a_relative_pose():
    baxter = robot("baxter")
    tasks = stack(
        grip={"type": "pose", "frame": "left_gripper", "base": "right_gripper"},
        carry={"type": "pose", "frame": "right_gripper"},
        rest={"type": "posture"},
    )
    arms = Controller.from_parameters(baxter, tasks)
    bent = {"s1": -0.6, "e1": 1.4, "w1": 0.7}
    start = np.array([bent.get(name[-2:], 0.0) for name in baxter.joint_names])
    goal = shifted(baxter.frame_pose(start, "right_gripper"), 0.05, 0.15, 0.15)
    arms.tasks["carry"].set_target(goal)
    path = run(arms, start, 4.0).q
    between = [baxter.frame_pose(q, "left_gripper", "right_gripper") for q in path[::10]]
    assert max(max(pose_error(pose, between[0])) for pose in between) < 1e-3
    assert max(pose_error(baxter.frame_pose(path[-1], "right_gripper"), goal)) < 1e-3
