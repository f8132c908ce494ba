"""Each damping method against its rule, in the NumPy solvers and in the kernel."""

import numpy as np
import pytest
from problems import compiled
from scipy.optimize import brentq

from redundancy_ik import Damping
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.dls import DampedLeastSquares


def none(sigma, along, wanted, scales):
    return 0.0


def constant(sigma, along, wanted, scales):
    return 0.05**2


def filtered(sigma, along, wanted, scales):
    return 0.05**2 * np.maximum(0.0, 1.0 - (sigma / 0.1) ** 2)


def adaptive(sigma, along, wanted, scales):
    return filtered(sigma.min(), along, wanted, scales)


def bounded(sigma, along, wanted, scales):
    def excess(lambda2):
        return np.linalg.norm(sigma * along / (sigma**2 + lambda2)) - 2.0

    return brentq(excess, 0.0, 1e3, xtol=1e-18) if excess(0.0) > 0.0 else 0.0


def auto(sigma, along, wanted, scales):
    length = np.linalg.norm(scales * wanted) / np.linalg.norm(wanted)
    outside2 = max(0.0, wanted @ wanted - along @ along) if len(sigma) < len(wanted) else 0.0
    unmet = along
    for _ in range(3):
        stiffness = (0.01 * scales.min()) ** 2 + 0.08 * length * np.sqrt(unmet @ unmet + outside2)
        if stiffness <= sigma.min() ** 2:
            break
        unmet = along * np.maximum(0.0, 1.0 - sigma**2 / stiffness)
    return np.maximum(0.0, stiffness - sigma**2)


def in_numpy(problem, method):
    solver = DampedLeastSquares()
    solver.damping = Damping(method)
    return solver.solve(problem)


def in_kernel(problem, method):
    return compiled(problem, method)()[1]


@pytest.mark.parametrize("solve", [in_numpy, in_kernel])
@pytest.mark.parametrize("rule", [none, constant, adaptive, filtered, bounded, auto])
def test_rule(rule, solve):
    random, damped = np.random.default_rng(0), []
    for _ in range(100):
        rows, joints = int(random.integers(1, 7)), int(random.integers(6, 10))
        rank = int(random.integers(max(1, rows - 1), rows + 1))
        u = np.linalg.qr(random.normal(size=(rows, rank)))[0]
        v = np.linalg.qr(random.normal(size=(joints, rank)))[0]
        sigma = 10.0 ** random.uniform(-2.5 * random.random(), 0.3, rank)
        problem = Problem([rows], joints)
        task = problem.stacked
        task.jacobian[:] = u * sigma @ v.T
        task.reference[:] = random.normal(0.0, 0.4, rows)
        task.scales[:] = random.uniform(0.5, 1.5, rows)
        problem.z[:] = random.normal(size=joints)

        along = u.T @ task.reference
        lambda2 = rule(sigma, along, task.reference, task.scales)
        expected = v @ (sigma / (sigma**2 + lambda2) * along)
        self_motion = problem.z - v @ v.T @ problem.z  # never damped
        if rule is bounded and rank < joints:
            room = 0.0 if lambda2 else np.sqrt(4.0 - expected @ expected)
            self_motion *= min(1.0, room / np.linalg.norm(self_motion))
        assert solve(problem, rule.__name__) == pytest.approx(expected + self_motion, abs=1e-9)
        damped.append(np.any(lambda2))
    assert rule in (none, constant) or 10 < sum(damped) < 90  # both sides of the rule were met
