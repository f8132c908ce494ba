"""Tells a saddle of a level's error from its minimum, where the first order has run out."""

from collections.abc import Generator

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem

NEGLIGIBLE = 0.01  # of a level's scale, as a singular value or a curvature

_STEP = 1e-4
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
    jacobian = problem.stacked.jacobian[: rows.stop].copy()
    scales = problem.stacked.scales[: rows.stop]
    yield
    normals = np.vstack([jacobian[: rows.start] / scales[: rows.start, None], fixed, stops])
    free = inverse = np.eye(len(q))
    for _ in range(_ROUNDS if len(normals) else 0):
        yield
        u, sigma, vt = np.linalg.svd(normals)
        yield
        rank = np.count_nonzero(sigma > 1e-6)
        free, inverse = vt[rank:], (u[:, :rank] / sigma[:rank]) @ vt[:rank]
        resists = inverse @ (wanted @ jacobian[rows]) >= 0.0
        resists[: rows.start + len(fixed)] = True
        if resists.all():
            break
        normals = normals[resists]
    yield
    u, sigma, vt = np.linalg.svd(jacobian[rows] @ free.T)
    yield
    strong = np.count_nonzero(sigma > NEGLIGIBLE * scales[rows].max())
    idle, pull = vt[strong:] @ free, u[:, strong:] @ (wanted @ u[:, strong:])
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
        bends.append(forces @ (moved - jacobian))
    yield
    hessian = idle @ np.transpose(bends)
    hessian = (hessian + hessian.T) / (2.0 * _STEP)
    if not np.isfinite(hessian).all():
        return 0.0, np.zeros(len(q))
    yield
    curvatures, motions = np.linalg.eigh(hessian)
    return float(curvatures[-1]), motions[:, -1] @ idle
