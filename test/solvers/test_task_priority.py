"""The compiled solver against `nakamura`, and against a cascade of QPs solved by daqp."""

import numpy as np
import pytest
from problems import add_bounds, compiled, random_problem, top_levels

from redundancy_ik import Damping, kernel
from redundancy_ik.base.parameters import DAMPING_METHODS
from redundancy_ik.base.problem import Problem
from redundancy_ik.kernel import Outcome
from redundancy_ik.solvers.nakamura import Nakamura

every_isa = pytest.mark.parametrize("isa", kernel.instruction_sets())


@every_isa
@pytest.mark.parametrize("method", DAMPING_METHODS)
def test_equals_nakamura_with_no_bound_active(method, isa):
    random = np.random.default_rng(5)
    nakamura = Nakamura()
    nakamura.damping = Damping(method)
    for trial in range(120):
        problem = random_problem(random, degenerate=trial % 2)
        problem.stacked.scales[:] = random.uniform(0.5, 2.0, len(problem.stacked.scales))
        solve = compiled(problem, method, isa)
        for _ in range(2):  # cold, then warm
            expected = nakamura.solve(problem)
            outcome, velocity = solve()
            assert outcome == Outcome.FREE
            assert np.abs(velocity - expected).max() < 1e-9 * max(1.0, np.abs(expected).max())
            problem.stacked.jacobian[:] *= 1.0 + 0.01 * random.normal(size=len(problem.z))


def daqp_solve(*arguments, **settings):
    return pytest.importorskip("daqp").solve(*arguments, **settings)


def least_squares(problem, matrix, wanted, start, null, extra=0.0):
    """daqp on min |matrix v - wanted|^2 + extra |null^T v|^2 over v = start + null y."""
    a = matrix @ null
    hessian = a.T @ a + extra * np.eye(null.shape[1])
    gradient = a.T @ (matrix @ start - wanted) + extra * null.T @ start
    rows = np.vstack([np.eye(len(start)), problem.rows])
    lower = np.minimum(np.r_[problem.lower, problem.row_lower] - rows @ start, 0.0) - 1e-12
    upper = np.r_[np.maximum(problem.upper - start, 0.0) + 1e-12, np.full(len(problem.rows), 1e30)]
    rows = rows @ null
    moves = np.linalg.norm(rows, axis=1) > 1e-9
    y = np.zeros(null.shape[1])
    for _ in range(300):  # proximal steps, as the Hessian may be singular
        pull = 1e-4
        found, _, flag, _ = daqp_solve(
            hessian + pull * np.eye(len(y)),
            gradient - pull * y,
            np.ascontiguousarray(rows[moves]),
            upper[moves],
            lower[moves],
            primal_tol=1e-10,
        )
        if flag < 1:
            return None
        y, moved = found, np.abs(found - y).max()
        if moved < 1e-10:
            return start + null @ y
    return None


def cascade(problem, damping=0.0, inside=None):
    """Each level's QP in turn, in the null space of those above. None where daqp gives up."""
    n = len(problem.z)
    velocity, null = inside, np.eye(n)
    for level in problem.levels:
        _, sigma, vt = np.linalg.svd(level.jacobian @ null)
        rank = np.count_nonzero(sigma > 1e-9 * np.linalg.norm(level.jacobian))
        if rank == 0:
            continue
        matrix = np.vstack([level.jacobian, damping * vt[:rank] @ null.T])
        wanted = np.r_[level.reference, np.zeros(rank)]
        velocity = least_squares(problem, matrix, wanted, velocity, null)
        null = null @ vt[rank:].T
        if velocity is None or null.shape[1] == 0:
            return velocity
    return least_squares(problem, np.eye(n), problem.z, velocity, null)


def feasible_point(problem):
    n = len(problem.z)
    upper = np.r_[problem.upper, np.full(len(problem.rows), 1e30)]
    lower = np.r_[problem.lower, problem.row_lower]
    return daqp_solve(np.eye(n), np.zeros(n), problem.rows, upper, lower, primal_tol=1e-11)[0]


def assert_within_bounds(problem, velocity):
    assert np.all(velocity >= problem.lower)
    assert np.all(velocity <= problem.upper)
    assert np.all(problem.rows @ velocity >= problem.row_lower - 1e-7)


@every_isa
@pytest.mark.parametrize(("method", "damping"), [("none", 0.0), ("constant", 0.05)])
@pytest.mark.parametrize("degenerate", [False, True])
def test_matches_a_cascade_of_qps(method, damping, degenerate, isa):
    random = np.random.default_rng(6)
    compared = 0
    for trial in range(200):
        problem = random_problem(random, degenerate, rows=trial % 5)
        solve = compiled(add_bounds(problem, random, degenerate), method, isa)
        if trial % 2:  # warm, from another problem's answer
            solve()
            add_bounds(problem, random, degenerate)
        outcome, velocity = solve()
        assert_within_bounds(problem, velocity)
        expected = cascade(problem, damping, feasible_point(problem))
        if expected is not None:
            compared += outcome == Outcome.BOUNDED
            np.testing.assert_allclose(velocity, expected, atol=1e-6, err_msg=f"trial {trial}")
    assert compared > 150


def test_auto_damps_by_what_the_bounds_took():
    """One well-conditioned level: a plain QP, then one with stiffness 0.08 * |lost velocity|."""
    random = np.random.default_rng(7)
    damped = 0
    for _ in range(50):
        problem = add_bounds(Problem([3], 7), random)
        jacobian, reference = problem.stacked.jacobian, problem.stacked.reference
        jacobian[:] = np.linalg.qr(random.normal(size=(7, 7)))[0][:3]
        reference[:] = random.normal(0.0, 0.4, 3)
        start, everything = feasible_point(problem), np.eye(7)
        expected = least_squares(problem, jacobian, reference, start, everything)
        lost = np.linalg.norm(reference - jacobian @ expected)
        if lost > 1e-5:
            damped += 1
            null = np.sqrt(0.08 * lost) * (everything - jacobian.T @ jacobian)
            matrix, wanted = np.vstack([jacobian, null]), np.r_[reference, np.zeros(7)]
            expected = least_squares(problem, matrix, wanted, start, everything)
        np.testing.assert_allclose(
            jacobian @ compiled(problem)()[1], jacobian @ expected, atol=1e-6
        )
    assert 10 < damped < 50


@pytest.mark.parametrize("method", DAMPING_METHODS)
def test_lower_levels_never_change_higher_ones(method):
    random = np.random.default_rng(8)
    for trial in range(400):
        problem = random_problem(random, degenerate=trial % 2, rows=trial % 3)
        if trial % 4:
            add_bounds(problem, random, degenerate=trial % 2)
        whole = compiled(problem, method)()[1]
        for count in range(1, len(problem.levels) + 1):
            top = top_levels(problem, count)
            change = top.stacked.jacobian @ (compiled(top, method)()[1] - whole)
            assert np.abs(change).max() < 1e-6, f"trial {trial}"


def test_no_jump_where_a_bound_starts_to_bind():
    random = np.random.default_rng(9)
    for _ in range(100):
        problem = random_problem(random)
        solve = compiled(problem)
        free = solve()[1]
        joint = random.integers(len(free))
        problem.upper[joint] = free[joint] - 1e-9
        outcome, bounded = solve()
        assert outcome == Outcome.BOUNDED
        np.testing.assert_allclose(bounded, free, atol=1e-5)


def test_one_sweep_keeps_priorities_after_a_jump():
    random = np.random.default_rng(10)
    for _ in range(50):
        problem = Problem([3, 3, 2], 12)
        problem.stacked.jacobian[:] = random.normal(size=(8, 12))
        problem.stacked.reference[:], problem.z[:] = random.normal(size=8), random.normal(size=12)
        velocity = compiled(problem, "none", max_sweeps=1)()[1]
        np.testing.assert_allclose(
            problem.stacked.jacobian @ velocity, problem.stacked.reference, atol=1e-9
        )


def test_rows_that_cannot_be_met_brake_within_the_joint_bounds():
    problem = Problem([1], 2, 1)
    problem.stacked.jacobian[:], problem.stacked.reference[:] = [1.0, 0.0], 2.0
    problem.lower[:], problem.upper[:] = [0.9, -0.1], [1.1, 0.1]
    problem.rows[:], problem.row_count = [-1.0, 0.0], 1
    outcome, velocity = compiled(problem)()
    assert outcome == Outcome.RELAXED
    np.testing.assert_allclose(velocity, [0.9, 0.0], atol=1e-9)
