"""How far an arm reaches from its mobile base."""

import math
from functools import lru_cache

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.forward import ForwardKinematics
from redundancy_ik.model.mobile_base import ARM
from redundancy_ik.model.robot import Robot

_POSTURES, _HEIGHTS = 1500, 10
_LEAST = 0.3  # of the longest reach: above and below the arm's range, it counts as having this


class Reach:
    """The level distance from the shoulder that a point can have, by height, over random postures.

    Attributes:
        shoulder: x and y of the arm's first turning joint, in the base's frame.
        longest: the most at any height, in m.
    """

    def __init__(self, robot: Robot, frame: str, point: tuple[float, ...]) -> None:
        kinematics, random = ForwardKinematics(robot), np.random.default_rng(0)
        joints = [
            j
            for j in robot.tree.support(frame)
            if robot.tree.joints[j - 1].name in robot.arm_joint_names
        ]
        turning = [j for j in joints if robot.tree.joints[j - 1].type != "prismatic"]
        self.shoulder: Array = kinematics.joint_pose((turning or joints)[0]).translation[:2].copy()
        low, high = (
            ends.clip(-np.pi, np.pi)[ARM] for ends in (robot.min_position, robot.max_position)
        )
        q, points, offset = np.zeros(len(robot.joint_names)), [], np.array(point)
        for q[ARM] in random.uniform(low, high, (_POSTURES, len(low))):
            kinematics.update(q)
            points.append(kinematics.pose(frame).act(offset))
        heights = np.array(points)[:, 2]
        radii = np.linalg.norm(np.array(points)[:, :2] - self.shoulder, axis=1)
        self.longest = max(float(radii.max()), 1e-3)
        levels = np.linspace(heights.min(), heights.max() + 1e-6, _HEIGHTS)
        self._lowest, self._spacing = float(levels[0]), float(levels[1] - levels[0])
        near = np.abs(heights - levels[:, None]) <= 0.5 * self._spacing
        self._radii = np.maximum((near * radii).max(axis=1), _LEAST * self.longest).tolist()
        self._shoulder = self.shoulder.tolist()

    def excess(self, point: tuple[float, float, float], share: float) -> float:
        """How far a point in the base's frame is beyond this share of the reach, in m."""
        place, radii = (point[2] - self._lowest) / self._spacing, self._radii
        if 0.0 < place < _HEIGHTS - 1:
            below = int(place)
            radius = radii[below] + (place - below) * (radii[below + 1] - radii[below])
        else:
            radius = radii[0 if place <= 0.0 else -1]
        return math.dist(point[:2], self._shoulder) - share * radius


reach_of = lru_cache(maxsize=32)(Reach)
