"""Seeded runs over several robots and all solvers, with half of the goals out of reach.

The tests run a sample. For the full figure: `python test/campaign.py 1000`.
"""

import sys
from collections import Counter

import numpy as np
from robots import assert_inside, config, random_q, robot, run

from redundancy_ik import Controller
from redundancy_ik.control.configuration import solver_types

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


if __name__ == "__main__":
    count = int(sys.argv[1])
    for label, options in (
        ("all solvers", {}),
        ("task_priority, rough", {"solver": "task_priority", **ROUGH}),
    ):
        outcomes, nearest = Counter(), np.inf
        for seed in range(count):
            try:
                nearest = min(nearest, trial(seed, **options))
                outcomes["within all bounds"] += 1
            except AssertionError:
                outcomes[f"seed {seed} broke a bound"] += 1
        print(f"{label}: {dict(outcomes)}; nearest to a position limit: {nearest:.4f}")
