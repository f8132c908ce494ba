"""Each solver against its equation, written out plainly."""

import numpy as np
import pytest
from problems import random_problem
from robots import controller, ready

from redundancy_ik import Damping
from redundancy_ik.base.problem import Model, Problem
from redundancy_ik.settings.classes import solver_types


def pinv(matrix, damping=0.0):
    u, sigma, vt = np.linalg.svd(matrix, full_matrices=False)
    gains = [s / (s**2 + damping**2) if s > 1e-8 else 0.0 for s in sigma]
    return vt.T @ np.diag(gains) @ u.T


def null(*jacobians):
    stacked = np.vstack(jacobians)
    return np.eye(stacked.shape[1]) - pinv(stacked) @ stacked


def nakamura(jacobians, wanted, z, damping):
    velocity = np.zeros(len(z))
    for i, (jacobian, x) in enumerate(zip(jacobians, wanted, strict=True)):
        above = null(0.0 * jacobian, *jacobians[:i])
        velocity += pinv(jacobian @ above, damping) @ (x - jacobian @ velocity)
    return velocity + null(*jacobians) @ z


def chiaverini(jacobians, wanted, z, damping):
    return null(*jacobians) @ z + sum(
        null(0.0 * jacobian, *jacobians[:i]) @ pinv(jacobian, damping) @ wanted[i]
        for i, jacobian in enumerate(jacobians)
    )


def chiaverini_successive(jacobians, wanted, z, damping):
    for jacobian, x in zip(jacobians[::-1], wanted[::-1], strict=True):
        z = pinv(jacobian, damping) @ x + null(jacobian) @ z
    return z


def choi(jacobians, wanted, z, damping):
    identity = np.eye(len(z))
    inverse = np.linalg.inv(sum(jacobian.T @ jacobian for jacobian in jacobians) + 0.2 * identity)
    velocity = pinv(jacobians[-1], damping) @ wanted[-1] + null(jacobians[-1]) @ z
    for jacobian, x in zip(jacobians[-2::-1], wanted[-2::-1], strict=True):
        weighted = inverse @ jacobian.T @ pinv(jacobian @ inverse @ jacobian.T)
        x = jacobian @ pinv(jacobian, damping) @ x if damping else x
        velocity = weighted @ x + (identity - weighted @ jacobian) @ velocity
    return velocity


def dls(jacobians, wanted, z, damping):
    return pinv(np.vstack(jacobians), damping) @ np.concatenate(wanted) + null(*jacobians) @ z


def pseudoinverse(jacobians, wanted, z, damping):
    return dls(jacobians, wanted, z, 0.0)


def prepared(name, problem, damping=0.0, **settings):
    solver = solver_types()[name](**settings)
    solver.damping = Damping("constant", damping)
    solver.prepare(problem)
    return solver


def assert_close(actual, expected, tolerance=1e-9):
    assert np.abs(actual - expected).max() <= tolerance * max(1.0, np.abs(expected).max())


@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("damping", [0.0, 0.1])
@pytest.mark.parametrize(
    "law", [nakamura, chiaverini, chiaverini_successive, choi, dls, pseudoinverse]
)
def test_closed_forms(law, damping, degenerate):
    random, depths = np.random.default_rng(1), set()
    for _ in range(60):
        problem = random_problem(random, degenerate)
        jacobians = [level.jacobian for level in problem.levels]
        wanted = [level.reference for level in problem.levels]
        velocity = prepared(law.__name__, problem, damping).solve(problem)
        assert_close(velocity, law(jacobians, wanted, problem.z, damping))
        depths.add(len(jacobians))
    assert depths == {1, 2, 3, 4, 5}


@pytest.mark.parametrize("gain", [0.5, 500.0])
def test_transpose(gain):
    random = np.random.default_rng(2)
    for _ in range(50):
        problem = random_problem(random, degenerate=True)
        task = problem.stacked
        task.error[:] = random.normal(size=len(task.error))
        task.feedback[:] = gain * task.error
        excess = 0.04 * gain * np.linalg.eigvalsh(task.jacobian.T @ task.jacobian)[-1]
        assert excess < 1.0 or gain > 1.0  # at the low gain, this is the plain law
        expected = gain * task.jacobian.T @ task.error / max(1.0, excess)
        assert_close(prepared("transpose", problem).solve(problem), expected)


def curved(problem, random):
    """Makes J and z linear in q around q = 0, and returns their derivatives and a mass matrix."""
    rows, n = problem.stacked.jacobian.shape
    bend = random.normal(0.0, 0.02, (rows, n, n))
    bend += bend.transpose(0, 2, 1)
    root = random.normal(size=(n, n))
    mass = root @ root.T / n + np.eye(n)

    def at(q):
        moved = Problem([rows], n)
        moved.stacked.jacobian[:] = problem.stacked.jacobian + bend @ q
        moved.z[:] = problem.z - 5.0 * mass @ q
        return moved

    problem.model = Model(at, lambda: mass, lambda velocity: 9.81 + velocity**2)
    problem.has_z, problem.joint_names = True, [f"j{j}" for j in range(n)]
    return bend, -5.0 * mass, mass


def redundant_problems(seed):
    random = np.random.default_rng(seed)
    for _ in range(25):
        problem = random_problem(random, joints=36)
        yield random, problem, problem.stacked, *curved(problem, random)


@pytest.mark.parametrize("least_torque", [False, True])
def test_acceleration(least_torque):
    for random, problem, task, bend, _, mass in redundant_problems(3):
        solver = prepared("acceleration", problem, least_torque=least_torque)
        solver.solve(problem)
        problem.velocity[:] = velocity = random.normal(0.0, 0.2, len(problem.z))
        feed_forward_rate = random.normal(size=len(task.reference))
        task.reference[:] += problem.dt * feed_forward_rate

        jacobian, projector = task.jacobian, null(task.jacobian)
        wanted = feed_forward_rate + 40.0 * (task.reference - jacobian @ velocity)
        expected = pinv(jacobian) @ (wanted - bend @ velocity @ velocity)
        if least_torque:
            expected -= pinv(mass @ projector) @ (mass @ expected + velocity**2)
        expected += projector @ (10.0 * (problem.z - velocity))
        assert_close((solver.solve(problem) - velocity) / problem.dt, expected)


def test_acceleration_keeps_priorities_in_a_conflict():
    random = np.random.default_rng(4)
    for _ in range(50):
        problem = random_problem(random, degenerate=True)
        curved(problem, random)
        jacobians = [level.jacobian for level in problem.levels]
        wanted = [40.0 * level.reference for level in problem.levels]
        expected = nakamura(jacobians, wanted, 10.0 * problem.z, 0.0)
        assert_close(prepared("acceleration", problem).solve(problem) / problem.dt, expected)


def test_extended_jacobian():
    for _, problem, task, bend, hessian, _ in redundant_problems(5):
        basis = np.linalg.svd(task.jacobian)[2][len(task.jacobian) :]
        multipliers = pinv(task.jacobian).T @ problem.z
        rows = basis @ (hessian - np.einsum("i,ijk->jk", multipliers, bend))
        wanted = np.concatenate([task.reference, -5.0 * basis @ problem.z])
        solver = prepared("extended_jacobian", problem, max_speed=1e3)
        expected = np.linalg.solve(np.vstack([task.jacobian, rows]), wanted)
        assert_close(solver.solve(problem), expected)
        assert solver.report == ""


def test_extended_jacobian_rows_are_the_derivative_of_the_constraint():
    """On a real arm and off the optimum, the projected gradient decays at the solver's gain."""
    made = controller("arm7", solver="extended_jacobian", damping={"method": "none"})
    made.update({"limits.default_acceleration": 1e9, "extended_jacobian.gain": 2.0})
    arm, q = made.robot, ready("arm7") + 0.1
    made.tasks["tool"].set_target(arm.frame_pose(q, "tool0"), [0.05, 0.1, 0.0, 0.1, 0.0, 0.1])
    velocity = made.step(q, 0.001)

    def slope(at):
        gradient = -at * np.minimum(1.0, 1.0 / arm.max_position**2)
        return np.linalg.norm(null(arm.frame_jacobian(at, "tool0")) @ gradient)

    rate = (slope(q + 1e-5 * velocity) - slope(q - 1e-5 * velocity)) / 2e-5
    assert rate == pytest.approx(-2.0 * slope(q), rel=1e-6)


def test_inverse_function():
    for random, problem, task, *_ in redundant_problems(6):
        rows, n = task.jacobian.shape
        slopes, anchor = random.normal(size=(n - rows, rows)), random.normal(0.0, 0.1, n)
        names = problem.joint_names[rows:]
        solver = prepared("inverse_function", problem, joints=names, slopes=slopes.ravel(),
                          anchor=anchor)  # fmt: skip
        held = slopes @ task.reference + 5.0 * anchor[rows:]
        rest = task.reference - task.jacobian[:, rows:] @ held
        expected = np.concatenate([np.linalg.solve(task.jacobian[:, :rows], rest), held])
        assert_close(solver.solve(problem), expected)
