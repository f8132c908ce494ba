"""A sample of the campaign: every robot with every solver."""

import pytest
from campaign import ROBOTS, ROUGH, SOLVERS, trial


@pytest.mark.parametrize("seed", range(len(ROBOTS) * len(SOLVERS)))
def test_bounds_hold_with_every_solver(seed):
    assert trial(seed) > 0.0


@pytest.mark.parametrize("seed", range(8 * len(ROBOTS)))
def test_bounds_hold_under_lag_and_noise(seed):
    assert trial(seed, "task_priority", **ROUGH) > 0.0
