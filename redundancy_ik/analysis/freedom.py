"""What each level has left, and so how near it is to an algorithmic singularity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.analysis.replica import replica
from redundancy_ik.control.controller import Controller
from redundancy_ik.solvers.damping import decompose


class Freedom(NamedTuple):
    """One level. Where ``remaining`` is small and ``alone`` is not, the singularity is algorithmic.

    Attributes:
        tasks: the names of its tasks.
        alone: the smallest singular value of its unweighted Jacobian Jᵢ, without empty rows.
        remaining: that of JᵢPᵢ₋₁, in what the levels above leave.
        spare: the number of independent joint motions left below it.
    """

    tasks: tuple[str, ...]
    alone: float
    remaining: float
    spare: int


def freedom_by_level(controller: Controller, q: ArrayLike) -> list[Freedom]:
    """Each level of the controller's stack at ``q``, highest first. A pose task is one level.

    Args:
        controller: has the stack and the locked joints. It is left as it was.
        q: the joint positions in rad or m, in ``robot.joint_names`` order.

    Returns:
        A ``Freedom`` for each level. Its singular values are of rows in metres and radians.
    """
    whole = {key: False for key in controller.parameters if key.endswith(".position_first")}
    copy = replica(controller, whole | {"solver": "task_priority", "collision.enabled": False})
    copy.step(q, 1e-3)
    stack = copy._pipeline.stack
    projector = np.diag(~copy.limits.locked).astype(float)
    levels = []
    for index, level in enumerate(stack.problem.levels):
        rows = (level.jacobian / level.weights[:, None])[level.jacobian.any(axis=1)]
        own, left = decompose(rows), decompose(rows @ projector, rows)
        alone, remaining = (
            float(svd.sigma[-1]) if len(svd.sigma) == len(rows) > 0 else 0.0 for svd in (own, left)
        )
        projector -= left.projector()
        names = tuple(entry.task.name for entry in stack.entries if entry.level == index)
        levels.append(Freedom(names, alone, remaining, round(projector.trace())))
    return levels
