"""Joint positions to start from, and to judge a robot at."""

from collections.abc import Sequence

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.robot import Robot
from redundancy_ik.sim.plant import default_start

_STIFFNESS = 0.12  # against leaving the middle of the range


def samples(lower: Array, upper: Array, count: int = 5) -> Array:
    """Seeded positions within the limits. A rank that none of them has is out of reach."""
    middle = np.clip(0.0, lower, upper)
    lower, upper = np.maximum(lower, middle - np.pi), np.minimum(upper, middle + np.pi)
    return np.random.default_rng(0).uniform(lower, upper, (count, len(lower)))


def rank(matrix: Array) -> int:
    """Allows for a URDF's rounded angles, such as 1.5708."""
    return int(np.linalg.matrix_rank(matrix, tol=1e-4)) if matrix.size else 0


def dexterous(robot: Robot, tips: Sequence[str]) -> Array:
    """A posture well inside the limits, from which these links move easily in all directions."""
    from scipy.optimize import minimize  # slow to import

    rest = default_start(robot)
    room = np.minimum(0.2 * (robot.max_position - robot.min_position), 0.6)
    lower, upper = robot.min_position + room, robot.max_position - room
    reaches = {tip: robot.reach(tip) for tip in tips}

    def cost(q: Array) -> float:
        total = _STIFFNESS * float((q - rest) @ (q - rest))
        for tip, reach in reaches.items():
            jacobian = robot.frame_jacobian(q, tip)
            jacobian[:3] /= reach
            total -= np.linalg.slogdet(jacobian @ jacobian.T + 1e-3 * np.eye(6))[1]
            x, _, z = robot.frame_pose(q, tip).translation / reach
            total += 10.0 * min(z - 0.4, 0.0) ** 2 - 0.2 * x  # rather off the floor, and in front
        return total

    starts = samples(np.clip(rest - 1.5, lower, upper), np.clip(rest + 1.5, lower, upper), 4)
    bounds = list(zip(lower, upper, strict=True))
    options = {"maxfun": 600, "ftol": 1e-4}
    results = [minimize(cost, q, bounds=bounds, options=options).x for q in starts]
    return np.clip(min(results, key=cost).round(2) + 0.0, robot.min_position, robot.max_position)
