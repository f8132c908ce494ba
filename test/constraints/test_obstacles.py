"""Cells, voxel maps, and obstacles that come, go and move."""

import copy
import warnings

import numpy as np
import pytest
from outlines import block, probe, write_obj
from robots import controller, pose_error, ready, robot, run, shifted

from redundancy_ik import (
    Box,
    Cloud,
    Controller,
    Mesh,
    RedundancyIKError,
    RedundancyIKWarning,
    Sphere,
)
from redundancy_ik.model.geometry.obstacles import Obstacles

ON = {"enabled": True}
HAND = robot("panda").frame_pose(ready("panda"), "panda_hand_tcp")
GRID = np.stack(np.meshgrid(*[np.arange(-50, 51) * 0.02] * 2, [-0.01]), -1).reshape(-1, 3)


def ball_among(shape, goal, start=(0.0, 0.0, 0.3), seconds=3.0):
    settings = {"task.tool": {"type": "position", "frame": "tip"}, "tasks": ["tool"]}
    arm = Controller.from_parameters(probe(), settings | {"collision": ON})
    arm.obstacles.set("thing", shape, [0.0, 0.0, 0.0])
    arm = copy.deepcopy(arm)
    arm.tasks["tool"].set_target(goal)
    return run(arm, start, seconds, lag=0.03).q


@pytest.mark.parametrize("source", ["arrays", "file"])
def test_a_robot_stays_inside_a_room_of_triangles(source, tmp_path):
    room = block([-0.5, -0.5, 0.0], [0.5, 0.5, 1.0])
    write_obj(tmp_path / "room.obj", 1000.0 * room)
    mesh = Mesh(room.reshape(-1, 3))
    if source == "file":
        mesh = Mesh.from_file(tmp_path / "room.obj", [0.001] * 3)
    path = ball_among(mesh, [0.6, -0.6, 0.6], seconds=5.0)
    assert np.abs(path[:, :2]).max() < 0.475
    np.testing.assert_allclose(path[-1], [0.47, -0.47, 0.6], atol=2e-3)


def test_a_robot_slides_over_a_floor_of_voxels_and_into_its_pit():
    floor = Cloud(Box(0.02, 0.02, 0.02), GRID[np.abs(GRID[:, :2] - [0.7, 0.0]).max(axis=1) > 0.1])
    pressed = ball_among(floor, [0.4, 0.3, -0.05], start=[-0.6, -0.5, 0.05], seconds=4.0)
    assert pressed[:, 2].min() > 0.025
    np.testing.assert_allclose(pressed[-1], [0.4, 0.3, 0.03], atol=2e-3)
    np.testing.assert_allclose(
        ball_among(floor, [0.7, 0, -0.2], seconds=5)[-1], [0.7, 0, -0.2], atol=1e-3
    )


def test_a_cloud_of_spheres_keeps_the_margin_from_each():
    points = np.random.default_rng(0).uniform([-0.3, -0.3, -0.1], [0.3, 0.3, 0.1], (5000, 3))
    path = ball_among(Cloud(Sphere(0.015), points), [0.05, 0.0, -0.5])
    gaps = np.linalg.norm(path[::10, None] - points, axis=2).min(axis=1) - 0.025
    assert gaps.min() > 0.015
    assert gaps[-1] < 0.023


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Mesh(np.zeros((4, 3))), "three vertices a triangle"),
        (lambda: Mesh(np.eye(3), [[0, 1, 3]]), "indices from 0 to 2"),
        (lambda: Mesh(np.full((3, 3), np.nan)), "finite"),
        (lambda: Mesh.from_file("missing.stl"), "missing.stl"),
        (lambda: Cloud(Sphere(0.1), []), "from 1 to 100,000"),
        (lambda: Cloud(Sphere(0.1), np.zeros((100_001, 3))), "from 1 to 100,000"),
        (lambda: Cloud(Mesh(np.eye(3)), np.eye(3)), "Sphere, Box or Cylinder"),
    ],
)
def test_bad_shapes_are_refused(make, words):
    with pytest.raises(RedundancyIKError, match=words):
        make()


@pytest.mark.parametrize("period", [0.03, 0.2, 0.4])
def test_an_obstacle_that_is_placed_anew_does_not_throw_the_arm(period):
    arm = controller("panda", collision=ON)

    def place(time):
        if round(time / 0.002) % round(period / 0.002) == 0:
            far = 0.55 if time < 0.7 else 0.55 - min(0.4, 2.5 * period)
            arm.obstacles.set("box", Box(0.05, 0.4, 0.4), HAND.translation + np.array([far, 0, 0]))
            assert not arm.obstacles["box"].velocity.any()

    path = run(arm, ready("panda"), 2.0, each=place).q
    poses = [arm.robot.frame_pose(q, "panda_hand_tcp") for q in path[::10]]
    assert max(pose_error(pose, HAND)[0] for pose in poses) < 1e-3


def test_a_steady_motion_is_anticipated_until_it_ends():
    arm = controller("panda", collision=ON)
    for tick in range(30):
        arm.obstacles.set("ball", Sphere(0.1), [2.0, 0.02 * tick, 0.0])
        run(arm, ready("panda"), 0.04)
    np.testing.assert_allclose(arm.obstacles["ball"].velocity, [0.0, 0.5, 0.0], atol=1e-3)
    run(arm, ready("panda"), 0.1)
    assert not arm.obstacles["ball"].velocity.any()


@pytest.mark.parametrize("speed", [0.5, 1.0, 2.0])
def test_sightings_that_come_unevenly_late_give_the_same_velocity(speed):
    """At 30 Hz, 0 to 24 ms late, with 3 mm of noise."""
    for seed in range(6):
        random, obstacles, shares = np.random.default_rng(seed), Obstacles(), []
        for frame in range(40):
            obstacles.advance_to(frame / 30 + random.uniform(0.0, 0.024))
            if frame > 12:
                shares.append(obstacles["arm"].velocity[0] / speed)
            place = random.normal([speed * frame / 30, 0.0, 0.0], 0.003)
            obstacles.set("arm", Sphere(0.05), place)
        assert np.mean(shares) == pytest.approx(1.0, abs=0.08)
        assert 0.7 < min(shares) < max(shares) < 1.3


def test_far_obstacles_that_change_have_no_effect_on_the_motion():
    def commands(disturb):
        arm = controller("panda", collision=ON)
        arm.obstacles.set("table", Box(0.5, 1.0, 0.1), HAND.translation - [0.0, 0.0, 0.2])
        arm.tasks["tool"].set_target(shifted(HAND, 0.05, 0.0, -0.3))
        velocity = run(arm, ready("panda"), 2.0, each=lambda time: disturb(arm, time)).velocity
        assert "obstacle 'table'" in arm.status.cause
        return velocity

    def disturb(arm, time):
        if round(time / 0.002) % 16 == 0:
            arm.obstacles.set("cloud", Sphere(0.1 + 0.01 * time), [5.0, 0.0, 0.0])
        for index in range(998 * (round(time / 0.002) == 500)):
            arm.obstacles.set(str(index), Sphere(0.1), [5.0, index, 0.0], lifetime=0.3)

    np.testing.assert_array_equal(commands(disturb), commands(lambda *_: None))


def test_obstacles_that_nothing_heeds_give_one_warning():
    arm = controller("panda")
    arm.obstacles.set("ball", Sphere(0.1), [2.0, 0.0, 0.0])
    with pytest.warns(RedundancyIKWarning, match="no effect: set collision.enabled") as caught:
        run(arm, ready("panda"), 0.1)
    assert len(caught) == 1
    avoiding = {"tasks": ["avoid"], "task.avoid.type": "obstacle_avoidance"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for changes in ({"collision.enabled": True}, avoiding | {"collision.enabled": False}):
            arm.update(changes)
            run(arm, ready("panda"), 0.01)
