"""Parts that the solvers built on Nakamura's recursion share."""

from collections.abc import Sequence

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Level, Problem
from redundancy_ik.solvers.damping import Damping, decompose

_STEP = 1e-5  # rad: balances truncation and rounding in a central difference


def by_priority(
    levels: Sequence[Level], damping: Damping, velocity: Array, projector: Array
) -> tuple[Array, Array]:
    """Adds to ``velocity``, within the range of ``projector``, what each level in turn still wants.

    Returns the sum, and the projector onto the freedom that is left.
    """
    for level in levels:
        svd = decompose(level.jacobian @ projector, level.jacobian)
        wanted = level.reference - level.jacobian @ velocity
        velocity = velocity + projector @ damping.solve(svd, wanted, level.scales, velocity)
        projector = projector - svd.projector()
    return velocity, projector


def null_basis(projector: Array) -> Array:
    """Orthonormal columns that span the projector's range."""
    values, vectors = np.linalg.eigh(projector)
    return vectors[:, values > 0.5]


def rates_of_change(problem: Problem, velocity: Array) -> tuple[Array, Array]:
    """The time derivatives of the stacked Jacobian and of z, at this joint velocity."""
    time = _STEP / max(float(np.linalg.norm(velocity)), _STEP)
    ahead = problem.model.at(problem.q + time * velocity)
    jacobian, z = ahead.stacked.jacobian.copy(), ahead.z.copy()
    behind = problem.model.at(problem.q - time * velocity)
    return (jacobian - behind.stacked.jacobian) / (2.0 * time), (z - behind.z) / (2.0 * time)
