"""Tells a saddle of a level's error from its minimum, where the first order has run out."""

from collections.abc import Generator

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem

NEGLIGIBLE = 0.01  # of a level's scale, as a singular value or a curvature

_STEP = 1e-4
_SLACK = 1e-3  # m or rad: a one-sided row with more room plays no part
_ROUNDS = 3  # of dropping the bounds that do not resist


def best_bend(
    problem: Problem, rows: slice, stops: Array, fixed: Array
) -> Generator[None, None, tuple[float, Array] | None]:
    """The most that a unit joint motion curves the level towards its goal, and that motion. None
    if the level's goal is not along the directions that it has lost.

    Only motions that hardly move the level, or those above, count. The curvature is by finite
    differences, so that this serves any task. It yields between costly operations.

    Args:
        rows: the level's, in ``problem.stacked``.
        stops: unit directions that bounds forbid, one a row.
        fixed: further directions that the level may not use.
    """
    q, wanted = problem.q.copy(), problem.stacked.reference[rows].copy()
    is_slack = (problem.one_sided * problem.stacked.error)[: rows.stop] < -_SLACK
    jacobian = problem.stacked.jacobian[: rows.stop].copy()
    jacobian[is_slack] = wanted[is_slack[rows]] = 0.0
    scales = problem.stacked.scales[: rows.stop]
    yield
    normals = np.vstack([jacobian[: rows.start] / scales[: rows.start, None], fixed, stops])
    yield
    free = inverse = np.eye(len(q))
    for _ in range(_ROUNDS if len(normals) else 0):
        inverse, free = yield from _split(normals, 1e-6)
        resists = inverse @ (wanted @ jacobian[rows]) >= 0.0
        resists[: rows.start + len(fixed)] = True
        if resists.all():
            break
        normals = normals[resists]
    yield
    reduced = jacobian[rows] @ free.T
    strong, weak = yield from _split(reduced, NEGLIGIBLE * scales[rows].max())
    idle, pull = weak @ free, wanted - strong @ (wanted @ reduced)
    if pull @ pull <= 0.25 * (wanted @ wanted):
        return None
    if len(idle) == 0:
        return 0.0, np.zeros(len(q))
    yield
    # The levels above react to the pull, and they curve too.
    pull /= np.linalg.norm(scales[rows] * pull)
    reactions = inverse[: rows.start] @ (pull @ jacobian[rows]) / scales[: rows.start]
    forces, bends = np.concatenate([-reactions, pull]), []
    for motion in idle:
        yield
        moved = problem.model.at(q + _STEP * motion).stacked.jacobian[: rows.stop]
        bends.append((forces * ~is_slack) @ (moved - jacobian))
    yield
    hessian = idle @ np.transpose(bends)
    hessian = (hessian + hessian.T) / (2.0 * _STEP)
    if not np.isfinite(hessian).all():
        return 0.0, np.zeros(len(q))
    yield
    shift = abs(hessian).sum()  # with which its singular values are its eigenvalues
    motions, curvatures, _ = _svd(hessian + shift * np.eye(len(idle)))
    yield
    return float(curvatures[0] - shift), motions[:, 0] @ idle


def _split(matrix: Array, least: float) -> Generator[None, None, tuple[Array, Array]]:
    """The transposed pseudoinverse over singular values above ``least``, and rows that span the
    other directions."""
    yield
    directions, sigma, images = _svd(matrix.T)
    yield
    rank = np.count_nonzero(sigma > least)
    inverse = (directions[:, :rank] / sigma[:rank]) @ images[:rank]
    yield
    return inverse.T, directions.T[rank:]


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    """By the kernel, whose code is in the processor's cache. LAPACK's would cost ten steps."""
    m, n = matrix.shape
    u, sigma, vt = np.eye(m), np.zeros(m), np.zeros((m, n))
    if matrix.size:
        kernel.Svd(u, sigma, vt).decompose(matrix)
    return u, sigma, vt
