"""Under a jerk limit the braking trajectory is bent, and must be clear all the same."""

import numpy as np
import pinocchio as pin
import pytest
from campaign import draw
from campaign.meshes import Meshes
from robots import ready, robot, run, stack

from redundancy_ik import Box, Controller, Cylinder, kernel

BEND = stack(bend={"type": "posture", "gain": 8.0})


@pytest.mark.parametrize("jerk", [0.0, 40.0, 300.0])
@pytest.mark.parametrize("seed", range(4))
def test_the_planned_way_is_the_one_that_braking_takes(jerk, seed):
    random, dt = np.random.default_rng(seed), 0.01
    given = {"limits.default_jerk": jerk, "limits.reaction_time": 0.0}
    arm, q = Controller.from_parameters(robot("ur5"), BEND | given), np.zeros(6)
    for seconds in (0.5, 0.12):  # so that the acceleration points across the velocity
        arm.tasks["bend"].set_target(random.uniform(-2.0, 2.0, 6))
        for _ in range(round(seconds / dt)):
            q = q + dt * arm.step(q, dt)
    safety, points = arm._filter, np.zeros((kernel.TRAJECTORY_COUNT * kernel.TRAJECTORY_POINTS, 6))
    commit, counts = safety.commit, []
    safety.commit = lambda: (counts.append(safety._joints.plan_trajectories(points)), commit())
    arm._pipeline.arrange()
    path = [dt * arm.step(q, dt)]
    safety.commit = commit
    arm._pipeline.arrange()
    while arm.is_moving:
        path.append(path[-1] + dt * arm.brake(dt, q + path[-1]))

    assert counts == [kernel.TRAJECTORY_COUNT if jerk else 1]
    way = points[: kernel.TRAJECTORY_POINTS]
    gaps = np.abs(way[:, None] - path).max(axis=2).min(axis=1)
    assert gaps.max() < 0.1 * np.abs(path).max()
    assert np.abs(way[-1] - path[-1]).max() < 0.1 * np.abs(path).max()


def among_posts(random, name):
    held = Box(0.05, 0.3, 0.05), draw.tip(name), pin.SE3(np.eye(3), np.array([0.0, 0.0, 0.08]))
    while True:
        scene = {"table": (Box(3.0, 3.0, 0.2), [0.0, 0.0, -0.16])}
        for post, angle in enumerate(random.uniform(0.0, 2.0 * np.pi, 4)):
            at = random.uniform(0.35, 0.7) * np.array([np.cos(angle), np.sin(angle)])
            scene[f"post{post}"] = Cylinder(0.04, 2.0), [*at, 0.5]
        if draw.is_clear(robot(name), scene, held, ready(name)):
            return scene, held


@pytest.mark.parametrize("name", ["ur5", "arm7", "panda"])
@pytest.mark.parametrize("seed", range(8, 10))
def test_a_long_held_object_is_swung_between_posts(name, seed):
    random, dt = np.random.default_rng(seed), 0.04
    scene, held = among_posts(random, name)
    given = {"collision.enabled": True, "limits.default_jerk": random.uniform(30.0, 100.0)}
    arm, path = Controller.from_parameters(robot(name), BEND | given), [ready(name)]
    draw.furnish(arm.obstacles, scene, held)
    for _ in range(20):
        arm.tasks["bend"].set_target(path[-1] + random.normal(0.0, 3.0, len(path[-1])))
        path += list(run(arm, path[-1], 0.8, dt).q[1:])
    meshes = Meshes(name, scene, held)
    assert [pair for q in path if (pair := meshes.touching(q))] == []
    assert np.abs(np.diff(path, axis=0)).max(axis=1).sum() > 10.0
