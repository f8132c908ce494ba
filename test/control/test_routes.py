"""Goals in clutter: planned at once, driven without a stop, and planned anew."""

import copy

import numpy as np
import pinocchio as pin
import pytest
from bodies import load
from campaign.meshes import Meshes
from motions import ARMS, framed, tip, tool
from robots import pose_error, random_q, ready, robot, run, shifted, stack

from redundancy_ik import Box, Controller, Sphere
from redundancy_ik.planning.space import JointSpace

every_arm = pytest.mark.parametrize("name", ARMS)
ON = {"reconfigure.enabled": True, "collision.enabled": True}
FAST = {"task.tool.max_linear_speed": 10.0, "task.tool.max_angular_speed": 10.0}


def beside_a_wall(name, made):
    """The start, the goal on the wall's other side, and the scene."""
    start, end = ready(name) - 0.8 * np.eye(len(ready(name)))[0], ready(name)
    end[0] += 0.8
    middle = tool(name, ready(name)).translation
    scene = {
        "wall": (Box(0.8 * middle[0], 0.1, 0.5), middle * [0.95, 0.95, 1.0] - [0.0, 0.0, 0.15])
    }
    made.obstacles.set("wall", *scene["wall"])
    made.tasks["tool"].set_target(goal := tool(name, end))
    return start, goal, scene


def drive(made, q, seconds=20.0):
    """Until it is reached or blocked. Returns the path, and the cause after each step."""
    path, causes = [q], []
    while len(path) < 100 * seconds:
        path.append(path[-1] + 0.01 * made.step(path[-1], 0.01))
        causes.append((status := made.status).cause)
        if status.state in ("reached", "blocked"):
            break
    return np.array(path), causes


def assert_arrived(name, path, goal, scene):
    assert max(pose_error(tool(name, path[-1]), goal)) < 1e-3
    meshes = Meshes(name, scene)
    assert not any(meshes.touching(q) for q in path[::4])


@every_arm
def test_a_goal_behind_a_wall_is_planned_at_once_and_reached_without_a_stop(name):
    made = framed(name, ON | FAST)
    start, goal, scene = beside_a_wall(name, made)
    path, causes = drive(made, start)
    assert_arrived(name, path, goal, scene)
    sets_off = causes.index("moving to another configuration")
    assert sets_off < 50
    assert np.abs(path[sets_off] - start).max() < 0.01
    speeds = np.abs(np.diff(path, axis=0)).max(axis=1) / 0.01
    moving = np.flatnonzero(speeds > 0.3)
    assert speeds[moving[0] : moving[-1]].min() > 0.1
    assert len(path) < 500
    again = framed(name, ON | FAST)
    beside_a_wall(name, again)
    np.testing.assert_array_equal(drive(again, start)[0], path)


@every_arm
def test_a_goal_whose_straight_way_is_clear_is_tracked_as_ever(name):
    paths = []
    for given in (ON, {"collision.enabled": True}):
        made = framed(name, given)
        made.tasks["tool"].set_target(shifted(tool(name, ready(name)), 0.1, 0.15, -0.1))
        paths.append(drive(made, ready(name))[0])
    np.testing.assert_array_equal(*paths)


@every_arm
def test_it_plans_anew_when_the_scene_changes(name):
    made = framed(name, ON)
    start, goal, scene = beside_a_wall(name, made)
    first = drive(copy.deepcopy(made), start)[0]
    path = run(made, start, 0.6, 0.01).q
    scene["ball"] = Sphere(0.04), tool(name, first[len(first) // 2]).translation
    made.obstacles.set("ball", *scene["ball"])
    path, causes = drive(made, path[-1])
    assert np.abs(np.diff(path[:40], axis=0)).max(axis=1).min() < 1e-3  # it stops for that
    assert all(causes[:100])
    assert_arrived(name, path, goal, scene)


@every_arm
@pytest.mark.parametrize("cone", [0.0, 0.1])
def test_a_cup_stays_upright_on_the_way(name, cone):
    tasks = {"cup": {"type": "axis", "cone": cone}, "tool": {"type": "pose"}}
    given = stack(**{key: task | {"frame": tip(name)} for key, task in tasks.items()})
    made = Controller.from_parameters(robot(name), given | ON)
    start, goal, scene = beside_a_wall(name, made)
    up = tool(name, start).rotation[:, 2]
    made.tasks["tool"].set_target(goal := pin.SE3(tool(name, start).rotation, goal.translation))
    path, causes = drive(made, start)
    assert "moving to another configuration" in causes
    assert_arrived(name, path, goal, scene)
    assert min(tool(name, q).rotation[:, 2] @ up for q in path) > np.cos(cone + 0.01)


def test_goals_that_keep_coming_are_tracked_and_not_planned_for():
    made = framed("arm7", ON)
    start, goal, _ = beside_a_wall("arm7", made)
    made.tasks["tool"].set_target(tool("arm7", start))
    path = run(made, start, 0.1, 0.01).q
    for i in range(10):
        made.tasks["tool"].set_target(shifted(goal, 0.0, 0.0, 0.01 * i))
        path = run(made, path[-1], 0.05, 0.01).q
    assert made.status.state == "tracking"
    assert np.abs(path[-1] - start).max() > 0.1


def test_a_goal_that_needs_a_joint_at_the_very_end_of_its_range():
    ends = {f"joint_limits.wrist_3_joint.{end}_position": v for end, v in (("min", -1), ("max", 3))}
    made = framed("ur5", ON | ends | {"limits.margin": 0.001})
    start, _, scene = beside_a_wall("ur5", made)
    made.tasks["tool"].set_target(goal := tool("ur5", np.r_[0.8, start[1:5], 2.9999]))
    made.update(
        {
            f"joint_limits.wrist_2_joint.{key}": v
            for key, v in (("min_position", -3), ("max_position", 0))
        }
    )
    assert_arrived("ur5", drive(made, start)[0], goal, scene)


def test_a_wound_up_arm_is_freed_under_a_stream_that_rests():
    parts = "shoulder_pitch shoulder_roll shoulder_yaw elbow wrist_roll wrist_pitch wrist_yaw"
    joints = [f"{side}_{part}_joint" for side in ("left", "right") for part in parts.split()]
    body, random = load("g1", joints), np.random.default_rng(0)
    hands = {
        side: {"type": "pose", "frame": f"{side}_wrist_yaw_link"} for side in ("left", "right")
    }
    q = np.r_[2.65, 2.23, -1.9, 2.07, 0.0, 1.59, 0.0, 0.0, -0.2, 0.0, 0.3, 0.0, 0.0, 0.0]
    for is_enabled in (False, True):
        made = Controller.from_parameters(
            body, stack(**hands) | {"reconfigure.enabled": is_enabled}
        )
        path = [q]
        for _ in range(600):
            for side, y in (("left", 0.17), ("right", -0.17)):
                place = np.array([0.25, y, 0.12]) + random.normal(0.0, 0.001, 3)
                made.tasks[side].follow(pin.SE3(np.eye(3), place))
            path.append(path[-1] + 0.02 * made.step(path[-1], 0.02))
        assert (made.status.tasks["left"].error < 0.01) == is_enabled


@every_arm
def test_a_line_that_the_kernel_finds_clear_touches_no_mesh(name):
    made, random = framed(name, ON | {"collision.margin": 0.005}), np.random.default_rng(1)
    scene = {f"plate{i}": (Box(0.3, 0.3, 0.002), random.uniform(-0.7, 0.7, 3)) for i in range(8)}
    scene = {key: each for key, each in scene.items() if np.linalg.norm(each[1][:2]) > 0.35}
    for key, each in scene.items():
        made.obstacles.set(key, *each)
    space, meshes, blocked = (
        JointSpace(made.kinematics, made.settings, made.limits),
        Meshes(name, scene),
        0,
    )
    for _ in range(30):
        start, end = (random_q(robot(name), random) for _ in range(2))
        if space.depth(start) > 0.0:
            continue
        sweep = space.sweep(start, end, 0.0)
        share = result_of(sweep)
        assert not any(
            meshes.touching(start + s * (end - start)) for s in np.linspace(0, share, 60)
        )
        blocked += share < 1.0
        beyond = (start + min(1.0, share + s) * (end - start) for s in np.linspace(0.0, 0.1, 50))
        assert share == 1.0 or any(space.depth(q) > 0.0 for q in beyond)
    assert blocked > 3


def result_of(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value
