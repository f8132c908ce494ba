"""The bare step on every robot with every solver, with half of the goals out of reach."""

import numpy as np
import pytest
from robots import assert_inside, config, random_q, robot, run

from redundancy_ik import Controller
from redundancy_ik.settings.classes import solver_types

ROBOTS = ["panda", "ur5", "arm7", "planar3", "snake", "baxter", "kinova"]
TIPS = {"baxter": "left_gripper", "kinova": "j2s6s200_end_effector"}
SOLVERS = list(solver_types())
ROUGH = {"lag": 0.03, "noise": 1e-3}


def trial(seed, solver=None, **plant):
    """Two goals, the second given in mid-motion. Asserts every bound, and returns the least
    distance to a position limit."""
    random, name = np.random.default_rng(seed), ROBOTS[seed % len(ROBOTS)]
    body = robot(name)
    frame = TIPS.get(name) or config(name)["task.tool.frame"]
    solver = solver or SOLVERS[seed // len(ROBOTS) % len(SOLVERS)]
    arm = Controller.from_parameters(body, {"frame": frame, "solver": solver})
    if name == "planar3":
        arm.update({"task.tool": {"type": "position", "axes": "xy"}})
    goals = [body.frame_pose(random_q(body, random), frame) for _ in range(2)]
    for goal in goals if random.random() < 0.5 else ():
        direction = random.normal(size=3) * (1, 1, name != "planar3")
        goal.translation = (body.reach(frame) + 1.0) * direction / np.linalg.norm(direction)

    def send(time):
        arm.tasks["tool"].set_target_pose(goals[time > 1.0])

    path = run(arm, random_q(body, random), 3.0, 0.005, each=send, **plant).q
    assert_inside(arm, path)
    return np.minimum(path - body.min_position, body.max_position - path).min()


@pytest.mark.parametrize("seed", range(len(ROBOTS) * len(SOLVERS)))
def test_bounds_hold_with_every_solver(seed):
    assert trial(seed) > 0.0


@pytest.mark.parametrize("seed", range(8 * len(ROBOTS)))
def test_bounds_hold_under_lag_and_noise(seed):
    assert trial(seed, "task_priority", **ROUGH) > 0.0
