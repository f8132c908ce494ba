"""Joint positions to start from, and to judge a robot at."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKWarning, listed
from redundancy_ik.cli.guessing.contacts import Contacts
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.sim.plant import default_start

_STIFFNESS = 0.12  # against leaving the middle of the range
_LOW_ELBOW = 20.0  # against an elbow that hangs, and would soon meet the table
_CONTACT = 100.0  # for a pair inside its margin: more than any gain in dexterity
_TRIALS = 13  # positions of a joint, over its range
_MOST_MOVES = 30


def samples(lower: Array, upper: Array, count: int = 5) -> Array:
    """Seeded positions within the limits. A rank that none of them has is out of reach."""
    middle = np.clip(0.0, lower, upper)
    lower, upper = np.maximum(lower, middle - np.pi), np.minimum(upper, middle + np.pi)
    return np.random.default_rng(0).uniform(lower, upper, (count, len(lower)))


def rank(matrix: Array) -> int:
    """Allows for a URDF's rounded angles, such as 1.5708."""
    return int(np.linalg.matrix_rank(matrix, tol=1e-4)) if matrix.size else 0


def dexterous(robot: Robot, tips: Sequence[str], margin: float, is_hand: bool) -> Array:
    """A posture well inside the limits, from which these links move easily in all directions,
    with the elbows up, and the links ``margin`` apart."""
    from scipy.optimize import minimize  # slow to import

    rest = default_start(robot)
    room = np.minimum(0.2 * (robot.max_position - robot.min_position), 0.6)
    lower, upper = robot.min_position + room, robot.max_position - room
    reaches = {tip: robot.reach(tip) for tip in tips}
    chains, kinematics = {tip: _moving_links(robot, tip) for tip in tips}, Kinematics(robot)

    def cost(q: Array) -> float:
        kinematics.update(q)
        total = _STIFFNESS * float((q - rest) @ (q - rest))
        for tip, reach in reaches.items():
            jacobian = kinematics.jacobian(tip) / np.repeat([reach, 1.0], 3)[:, None]
            rows = jacobian[:3] if is_hand else jacobian
            total -= np.linalg.slogdet(rows @ rows.T + 1e-3 * np.eye(len(rows)))[1]
            if is_hand:
                continue
            x, _, z = kinematics.pose(tip).translation / reach
            total += 10.0 * (min(z - 0.4, 0.0) ** 2 + min(x - 0.4, 0.0) ** 2)  # up, and in front
            heights = [kinematics.pose(link).translation[2] for link in chains[tip]]
            total += _LOW_ELBOW * _sag(heights) / reach
        return total

    starts = samples(np.clip(rest - 2.0, lower, upper), np.clip(rest + 2.0, lower, upper), 200)
    bounds = list(zip(lower, upper, strict=True))
    options = {"maxfun": 500, "ftol": 1e-4}
    best = sorted(starts, key=cost)[:8]
    results = [minimize(cost, q, bounds=bounds, options=options).x for q in best]

    def rounded(q: Array) -> Array:
        return np.clip(q.round(2) + 0.0, robot.min_position, robot.max_position)

    contacts = Contacts(robot, margin, samples(robot.min_position, robot.max_position, 60))
    grid = rounded(np.linspace(starts.min(axis=0), starts.max(axis=0), _TRIALS))
    tried = []
    for q in (*sorted(results, key=cost), rest):
        tried.append(_parted(rounded(q), grid, contacts, cost))
        if not contacts.shortfalls(tried[-1]).any():
            return tried[-1]
    q = min(tried, key=lambda q: contacts.shortfalls(q).sum())
    near = [contacts.pairs[index] for index in np.flatnonzero(contacts.shortfalls(q))]
    names = listed(" and ".join(sorted(pair)) for pair in near)
    message = f"sim.initial_positions: no start was found that keeps these links apart: {names}"
    warnings.warn(message, RedundancyIKWarning, stacklevel=2)
    return q


def _parted(q: Array, grid: Array, contacts: Contacts, cost: Callable[[Array], float]) -> Array:
    """Moves one joint at a time to a value in its column of ``grid``, while that parts links."""

    def contact_cost(q: Array) -> float:
        shortfalls = contacts.shortfalls(q)
        return _CONTACT * float(np.count_nonzero(shortfalls) + shortfalls.sum())

    for _ in range(_MOST_MOVES):
        if not (now := contact_cost(q)):
            break
        worst = contacts.pairs[contacts.shortfalls(q).argmax()]
        moves = [np.arange(len(q)) == joint for joint in sorted(contacts.joints(worst))]
        trials = [np.where(moved, row, q) for moved in moves for row in grid]
        better = [(left, trial) for trial in trials if (left := contact_cost(trial)) < now - 1e-3]
        if not better:
            break
        q = min(better, key=lambda entry: entry[0] + cost(entry[1]))[1]
    return q


def _moving_links(robot: Robot, tip: str) -> list[str]:
    """Those that the commanded joints on the way to the tip carry, and the tip."""
    joints = (robot.tree.joints[index - 1] for index in robot.tree.support(tip))
    return [*(joint.child for joint in joints if joint.name in robot.joint_names), tip]


def _sag(heights: Sequence[float]) -> float:
    """How far the middle of a chain lies below its ends."""
    return 0.5 * (heights[0] + heights[-1]) - float(np.mean(heights))
