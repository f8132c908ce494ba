"""Controller.solve, judged by forward kinematics, SciPy and the real meshes."""

import copy
import pickle

import numpy as np
import pytest
from campaign.meshes import Meshes
from robots import controller, pose_error, random_q, ready, robot, run, shifted, stack
from scipy.optimize import minimize

from redundancy_ik import Box, Controller, RedundancyIKError, Sphere

HAND = "panda_hand_tcp"
TIPS = {"panda": HAND, "ur5": "tool0", "arm7": "tool0", "kinova": "j2s6s200_end_effector"}


def is_inside(body, q):
    return np.all((body.min_position <= q) & (q <= body.max_position))


@pytest.mark.parametrize("name", TIPS)
def test_random_reachable_poses_are_met(name):
    body, random, met = robot(name), np.random.default_rng(1), 0
    made = Controller.from_parameters(body, {"frame": TIPS[name]})
    for _ in range(1000):
        goal = body.frame_pose(random_q(body, random, margin=0.0), TIPS[name])
        made.tasks["tool"].set_target(goal)
        found = made.solve(random_q(body, random))
        assert is_inside(body, found.q)
        met += found.reached and max(pose_error(body.frame_pose(found.q, TIPS[name]), goal)) < 1e-5
    assert met >= 998


@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_an_answer_near_the_start_is_preferred(name):
    made, body, random, distances = controller(name), robot(name), np.random.default_rng(2), []
    for _ in range(200):
        start = random_q(body, random, margin=0.2)
        near = start + random.uniform(-0.1, 0.1, len(start))
        made.tasks["tool"].set_target(body.frame_pose(near, TIPS[name]))
        distances.append(np.abs(made.solve(start).q - start).max())
    assert np.quantile(distances, 0.95) < 0.25
    assert max(distances) <= np.pi


def test_two_hands_and_the_centre_of_mass_of_a_humanoid():
    talos, random = robot("talos"), np.random.default_rng(3)
    hands = {side: f"arm_{side}_7_link" for side in ("left", "right")}
    tasks = {side: {"type": "pose", "frame": frame} for side, frame in hands.items()}
    given = stack(balance={"type": "com"}, **tasks) | {"root_frame": "left_sole_link"}
    made = Controller.from_parameters(talos, given)
    body, start = made.robot, np.zeros(32).clip(talos.min_position, talos.max_position)
    for _ in range(30):
        there = random_q(body, random)
        made.tasks["balance"].set_target(body.center_of_mass(there))
        for side, frame in hands.items():
            made.tasks[side].set_target(body.frame_pose(there, frame))
        found = made.solve(start)
        assert found.reached
        assert is_inside(body, found.q)
        assert body.center_of_mass(found.q) == pytest.approx(body.center_of_mass(there), abs=1e-5)
        for frame in hands.values():
            assert max(pose_error(*(body.frame_pose(q, frame) for q in (found.q, there)))) < 1e-5


def test_it_leaves_the_controller_as_it_was_and_repeats_itself():
    made = controller("panda", collision={"enabled": True})
    goal = robot("panda").frame_pose([2.0, 1.0, -2.0, -1.0, 2.0, 3.0, -2.0], HAND)
    made.tasks["tool"].set_target(goal)
    q = run(made, ready("panda"), 0.3).q[-1]
    twin, status = copy.deepcopy(made), made.status
    first = made.solve(q)
    made.solve(np.zeros(7))
    assert (made.solve(q).q == first.q).all()
    assert made.status.tasks == status.tasks
    assert made.step(q, 0.002) == pytest.approx(twin.step(q, 0.002), abs=1e-9)
    assert pickle.loads(pickle.dumps(first)).tasks["tool"].error < 1e-5


def test_a_task_with_no_goal_holds_what_it_has_at_the_start():
    body = robot("panda")
    tasks = {"place": {"type": "position"}, "turn": {"type": "orientation"}}
    made = Controller.from_parameters(
        body, stack(**{name: task | {"frame": HAND} for name, task in tasks.items()})
    )
    made.tasks["turn"].set_target(body.frame_pose(ready("panda") + 0.2, HAND).rotation)
    before = made.tasks["place"].target
    for start in (ready("panda"), ready("panda") - 0.1):
        found = made.solve(start)
        assert found.reached
        assert pose_error(*(body.frame_pose(q, HAND) for q in (start, found.q)))[0] < 1e-5
    assert (made.tasks["place"].target == before).all()


def test_out_of_reach_it_comes_as_near_as_scipy_does():
    body, random = robot("panda"), np.random.default_rng(4)
    made = Controller.from_parameters(body, stack(tool={"type": "position", "frame": HAND}))
    for _ in range(4):
        goal = 1.6 * (way := random.normal(size=3)) / np.linalg.norm(way)
        made.tasks["tool"].set_target(goal)
        found = made.solve(ready("panda"))

        def miss(q, goal=goal):
            return np.linalg.norm(body.frame_pose(q, HAND).translation - goal)

        bounds = made.limits.inner.T
        best = min(minimize(miss, random_q(body, random), bounds=bounds).fun for _ in range(8))
        assert not found.reached
        assert found.tasks["tool"].state == "blocked"
        assert found.tasks["tool"].position_error == pytest.approx(miss(found.q))
        assert miss(found.q) < 1.01 * best + 1e-3


def test_a_higher_task_is_met_exactly_when_a_lower_one_cannot_be():
    body, random = robot("panda"), np.random.default_rng(5)
    elbow = {"type": "position", "frame": "panda_link4"}
    made = Controller.from_parameters(
        body, stack(tool={"type": "pose", "frame": HAND}, elbow=elbow)
    )
    made.tasks["elbow"].set_target(far := [0.0, 2.0, 0.5])
    for _ in range(10):
        made.tasks["tool"].set_target(body.frame_pose(there := random_q(body, random), HAND))
        found = made.solve(ready("panda"))
        assert not found.reached
        assert found.tasks["tool"].error < 1e-5
        known = np.linalg.norm(body.frame_pose(there, "panda_link4").translation - far)
        assert 1.0 < found.tasks["elbow"].error < 1.01 * known


def test_a_posture_goal_settles_the_self_motion():
    made = controller("panda", task={"rest": {"type": "posture"}})
    wanted = ready("panda") + np.array([0.6, 0.2, -0.5, 0.1, 0.0, 0.0, 0.1])
    made.tasks["tool"].set_target(robot("panda").frame_pose(wanted, HAND))
    assert np.abs(made.solve(ready("panda")).q - wanted).max() > 0.1
    made.tasks["rest"].set_target(wanted)
    assert made.solve(ready("panda")).q == pytest.approx(wanted, abs=1e-3)
    made.update({"tasks": ["rest"]})
    made.tasks["rest"].set_target({"panda_joint1": 9.0})
    found = made.solve(wanted)
    assert not found.reached
    assert found.q == pytest.approx([made.limits.max_position[0], *wanted[1:]], abs=0.021)


def test_answers_are_clear_of_obstacles_and_of_the_robot():
    body, random = robot("panda"), np.random.default_rng(6)
    scene = {"ball": (Sphere(0.15), [0.2, 0.0, 0.75]), "floor": (Box(3, 3, 0.2), [0, 0, -0.11])}
    meshes, blind, made = Meshes("panda", scene), controller("panda"), controller("panda")
    made.update({"collision.enabled": True})
    for name, obstacle in scene.items():
        made.obstacles.set(name, *obstacle)
    saved = reached = 0
    for _ in range(40):
        goal = body.frame_pose(random_q(body, random), HAND)
        for each in (blind, made):
            each.tasks["tool"].set_target(goal)
        found = made.solve(ready("panda"))
        assert found.is_clear
        assert not meshes.touching(found.q)
        reached += found.reached
        saved += found.reached and bool(meshes.touching(blind.solve(ready("panda")).q))
    assert reached > 25
    assert saved > 3


def test_a_goal_inside_an_obstacle_ends_at_its_margin():
    made = controller("panda", collision={"enabled": True})
    goal = shifted(robot("panda").frame_pose(ready("panda"), HAND), 0.2, 0.0, -0.3)
    table, at = Box(0.6, 1.0, 0.2), shifted(goal, 0.1, 0.0, -0.05).translation
    made.obstacles.set("table", table, at)
    made.tasks["tool"].set_target(goal)
    found = made.solve(ready("panda"))
    assert (found.reached, found.is_clear) == (False, True)
    assert not Meshes("panda", {"table": (table, at)}).touching(found.q)
    assert 0.05 < found.tasks["tool"].position_error < 0.09


def test_a_shoulder_that_stands_inside_the_margin_of_its_table_is_no_collision():
    made = controller("ur5", collision={"enabled": True, "margin": 0.04, "self_margin": 0.01})
    made.obstacles.set("table", Box(3.0, 3.0, 0.2), [0.0, 0.0, -0.1])
    made.tasks["tool"].set_target(robot("ur5").frame_pose(ready("ur5") + 0.1, "tool0"))
    assert made.solve(ready("ur5")).reached


@pytest.mark.parametrize("start", [[0.0] * 6, [np.nan] * 7, "home"])
def test_a_bad_start_is_refused(start):
    with pytest.raises(RedundancyIKError, match="q"):
        controller("panda").solve(start)
