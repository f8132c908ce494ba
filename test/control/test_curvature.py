"""The kernel's curvature against finite differences."""

import numpy as np
import pytest
from robots import config, random_q, robot, stack

from redundancy_ik import Controller

CASES = {
    "panda": {"frame": "panda_hand_tcp"},
    "ur5": {"frame": "tool0", "weight": 3.0},
    "baxter": {"frame": "left_gripper", "base": "right_gripper"},
    "snake": {"frame": config("snake")["task.tool.frame"], "axes": "xy"},
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("kind", ["position", "pose"])
def test_the_rows_are_the_root_of_the_hessians_size(name, kind):
    """With every joint at a limit that the task presses on, so that it is stuck anywhere."""
    body, random = robot(name), np.random.default_rng(0)
    arm = Controller.from_parameters(body, stack(tool={"type": kind} | CASES[name]))
    arm.step(q := random_q(body, random), 0.01)
    problem = arm._pipeline.problem
    task = problem.stacked
    task.reference[:] = unmet = random.normal(size=len(task.error))
    problem.velocity[:], problem.pace[3] = 0.0, np.sign(unmet @ task.jacobian)
    arm._pipeline.curvature.update(0.02)
    rows = problem.curved.rows[: int(problem.curved.levels[0, 0])]

    def pull(at):
        return unmet @ problem.model.at(at).stacked.jacobian

    slopes = np.array([pull(q + step) - pull(q - step) for step in 1e-6 * np.eye(len(q))]) / 2e-6
    used = np.ix_(*[rows.any(axis=0)] * 2)
    sizes, directions = np.linalg.eigh(0.5 * (slopes + slopes.T)[used])
    sizes = np.maximum(np.abs(sizes), 0.02 * np.linalg.norm(task.scales * unmet))
    assert len(rows) >= 5
    assert np.abs(slopes[used]).sum() == pytest.approx(np.abs(slopes).sum())
    expected = 0.12 * (directions * sizes) @ directions.T
    np.testing.assert_allclose((rows.T @ rows)[used], expected, atol=1e-5)


def test_a_task_that_is_on_its_way_gets_no_rows():
    arm = Controller.from_parameters(robot("panda"), config("panda"))
    q = np.array(config("panda")["sim.initial_positions"])
    arm.tasks["tool"].set_target(arm.robot.frame_pose(q + 0.3, "panda_hand_tcp"))
    for _ in range(500):
        q = q + 0.002 * arm.step(q, 0.002)
        assert not arm._pipeline.problem.curved.levels.any()
