"""Hierarchies with inequalities at any depth, against a cascade of QPs solved by daqp."""

import numpy as np
import pytest
from problems import add_bounds, compiled, random_problem

from redundancy_ik import kernel
from redundancy_ik.base.parameters import DAMPING_METHODS
from redundancy_ik.base.problem import Problem
from redundancy_ik.kernel import Outcome


def ranks(problem):
    """Each as (rows, wanted, is_one_sided), from the two of safety down to z."""
    rows, n = problem.rows, len(problem.z)
    floor = np.minimum(problem.row_floor, problem.row_lower)
    found = [(rows, least, np.ones(len(rows), bool)) for least in (floor, problem.row_lower)]
    for level, span in zip(problem.levels, problem.spans, strict=True):
        found.append((level.jacobian, level.reference, problem.one_sided[span] > 0.0))
    weights = 1.0 / (np.ones(n) if problem.joint_scales is None else problem.joint_scales)
    return [*found, (np.diag(weights), weights * problem.z, np.zeros(n, bool))]


def residual(rank, velocity):
    rows, wanted, is_one_sided = rank
    missed = wanted - rows @ velocity
    return np.where(is_one_sided, np.maximum(missed, 0.0), missed)


def best_for(rank, velocity, null, bounds, least):
    """daqp on the rank's least squares over velocity + null y, with a slack for each one-sided row.
    It takes proximal steps, as the Hessian may be singular."""
    solve = pytest.importorskip("daqp").solve
    rows, wanted, is_one_sided = rank
    a, b, free = rows @ null, wanted - rows @ velocity, null.shape[1]
    slacks = np.eye(len(b))[:, is_one_sided]
    cost = np.hstack([a * ~is_one_sided[:, None], slacks])
    moves = np.linalg.norm(bounds @ null, axis=1) > 1e-9
    hard = np.hstack([(bounds @ null)[moves], np.zeros((moves.sum(), slacks.shape[1]))])
    matrix = np.vstack([hard, np.hstack([a, slacks])[is_one_sided]])
    lower = np.r_[np.minimum(least - bounds @ velocity, 0.0)[moves] - 1e-12, b[is_one_sided]]
    y, pull = np.zeros(cost.shape[1]), 1e-4
    for _ in range(500):
        hessian, gradient = cost.T @ cost + pull * np.eye(len(y)), -cost.T @ (b * ~is_one_sided)
        upper = np.full(len(lower), 1e30)
        found, _, flag, _ = solve(
            hessian, gradient - pull * y, matrix, upper, lower, primal_tol=1e-10
        )
        if flag < 1:
            return None
        y, moved = found, np.abs(found - y).max()
        if moved < 1e-10:
            return velocity + null @ y[:free]
    return None


def cascade(problem):
    """A row that is missed keeps its value from then on. None where daqp gives up."""
    n = len(problem.z)
    bounds, least = np.vstack([np.eye(n), -np.eye(n)]), np.r_[problem.lower, -problem.upper]
    velocity, null = 0.5 * (problem.lower + problem.upper), np.eye(n)
    for rank in ranks(problem):
        rows, wanted, is_one_sided = rank
        if not (len(rows) and null.shape[1]):
            continue
        if (velocity := best_for(rank, velocity, null, bounds, least)) is None:
            return None
        is_fixed = ~is_one_sided | (residual(rank, velocity) > 1e-7)
        bounds, least = np.vstack([bounds, rows[~is_fixed]]), np.r_[least, wanted[~is_fixed]]
        if is_fixed.any():
            _, sigma, vt = np.linalg.svd(rows[is_fixed] @ null)
            null = null @ vt[np.count_nonzero(sigma > 1e-9 * np.linalg.norm(rows)) :].T
    return velocity


def drawn(random, trial):
    problem = add_bounds(random_problem(random, trial % 2, rows=trial % 7), random, trial % 2)
    problem.one_sided[:] = random.random(len(problem.one_sided)) < random.choice([0.3, 0.7, 1.0])
    count = len(problem.rows)
    problem.row_floor[:] = problem.row_lower + (trial % 5 == 0) * random.random(count)
    problem.row_lower[:] = problem.row_floor + random.random(count) * random.integers(2, size=count)
    if trial % 3 == 0:
        problem.joint_scales = np.exp(random.normal(0.0, 0.5, len(problem.z)))
    return problem


@pytest.mark.parametrize("isa", kernel.instruction_sets())
def test_each_ranks_residual_matches_a_cascade_of_qps(isa):
    random, outcomes = np.random.default_rng(sum(isa.encode())), []
    for trial in range(300):
        problem = drawn(random, trial)
        solve = compiled(problem, "none", isa)
        if trial % 4 > 1:  # warm, from another problem's answer
            solve()
            problem.stacked.reference[:] = random.normal(0.0, 0.5, len(problem.one_sided))
        outcome, velocity = solve()
        assert np.all((problem.lower <= velocity) & (velocity <= problem.upper))
        if (expected := cascade(problem)) is not None:
            outcomes.append(outcome)
            for index, rank in enumerate(ranks(problem)):
                ours, theirs = residual(rank, velocity), residual(rank, expected)
                np.testing.assert_allclose(
                    ours, theirs, atol=1e-6, err_msg=f"{trial}, rank {index}"
                )
    assert outcomes.count(Outcome.BOUNDED) > 100
    assert outcomes.count(Outcome.RELAXED) > 30
    assert Outcome.UNFINISHED not in outcomes


@pytest.mark.parametrize("method", DAMPING_METHODS)
def test_getting_away_never_costs_a_floor(method):
    random = np.random.default_rng(2)
    for trial in range(200):
        problem = add_bounds(random_problem(random, trial % 2, rows=1 + trial % 6), random)
        problem.row_floor[:] = problem.row_lower
        problem.row_lower += 10.0 * random.random(len(problem.rows))
        assert np.all(problem.rows @ compiled(problem, method)()[1] >= problem.row_floor - 1e-7)


@pytest.mark.parametrize("method", DAMPING_METHODS)
def test_a_slack_inequality_costs_no_freedom(method):
    random = np.random.default_rng(3)
    for _ in range(50):
        plain = add_bounds(random_problem(random), random)
        topped = Problem([4, *(len(level.error) for level in plain.levels)], len(plain.z))
        topped.share_bounds(plain)
        topped.z[:], topped.one_sided[:4] = plain.z, 1.0
        topped.stacked.jacobian[:] = np.vstack(
            [random.normal(size=(4, len(plain.z))), plain.stacked.jacobian]
        )
        topped.stacked.reference[:] = np.r_[[-100.0] * 4, plain.stacked.reference]
        np.testing.assert_allclose(
            compiled(topped, method)()[1], compiled(plain, method)()[1], atol=1e-6
        )


def test_hundreds_of_rows_that_can_be_met_are_met():
    random = np.random.default_rng(4)
    for _ in range(10):
        problem = add_bounds(random_problem(random, joints=12, rows=600), random)
        outcome, velocity = compiled(problem)()
        assert outcome == Outcome.BOUNDED
        assert np.all(problem.rows @ velocity >= problem.row_lower - 1e-7)


def test_more_rows_in_conflict_than_can_give_way_at_once_are_reported():
    random = np.random.default_rng(5)
    problem = Problem([400], 5)
    problem.one_sided[:], problem.stacked.reference[:] = 1.0, 1.0
    problem.stacked.jacobian[:] = random.normal(size=(400, 5))
    problem.lower[:], problem.upper[:] = -1.0, 1.0
    outcome, velocity = compiled(problem)()
    assert outcome == Outcome.UNFINISHED
    assert np.abs(velocity).max() <= 1.0
