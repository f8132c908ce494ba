"""How far an arm reaches from its mobile base."""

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
        self._heights = np.linspace(heights.min(), heights.max() + 1e-6, _HEIGHTS)
        band = 0.5 * (self._heights[1] - self._heights[0])
        near = np.abs(heights - self._heights[:, None]) <= band
        self._radii = np.maximum((near * radii).max(axis=1), _LEAST * self.longest)

    def excess(self, point: Array, share: float) -> float:
        """How far a point in the base's frame is beyond this share of the reach, in m."""
        x, y = point[:2] - self.shoulder
        return float(np.hypot(x, y) - share * np.interp(point[2], self._heights, self._radii))


reach_of = lru_cache(maxsize=32)(Reach)
