"""Position, velocity and acceleration limits, as one velocity interval a joint and step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redundancy_ik import kernel
from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.base.problem import Problem
from redundancy_ik.model.robot import Robot

# Braking is planned with this share of the acceleration limit. The rest is for noise, and for
# the other joints to make up for the one that brakes.
_BRAKING_SHARE = 0.5
_LARGEST_MARGIN = 0.05  # of a joint's range


class JointLimits:
    """The limits in force: the description's, under ``joint_limits`` and over ``limits.*``.

    At a distance d from the margin, a joint may approach with the v that solves
    v T + v² / (2 b) = d, where b is the braking rate. T is twice the reaction time and step: with
    less, the last stretch would overshoot under that much delay.
    Beyond the margin the same rule leads it back. The acceleration limit has the last word.

    Attributes:
        min_position, max_position, max_velocity, max_acceleration: one number a joint. A locked
            joint has a ``max_velocity`` of 0.
        warnings: what was taken differently than it reads.
    """

    def __init__(
        self, robot: Robot, settings: Mapping[str, Any], overrides: Mapping[str, Mapping[str, Any]]
    ) -> None:
        names = np.array(robot.joint_names)
        self.min_position = robot.min_position.copy()
        self.max_position = robot.max_position.copy()
        self.max_velocity = robot.max_velocity.copy()
        self.max_acceleration = np.full(len(names), settings["default_acceleration"])
        for j, name in enumerate(robot.joint_names):
            for key, value in overrides.get(name, {}).items():
                what = key.removeprefix("min_").removeprefix("max_")
                counts = overrides[name].get(f"has_{what}_limits", True)
                if hasattr(self, key) and counts and (what == "position" or value > 0.0):
                    getattr(self, key)[j] = value
            if self.min_position[j] > self.max_position[j]:
                raise RedundancyIKError(
                    f"joint_limits.{name}: min_position {self.min_position[j]:g} is above "
                    f"max_position {self.max_position[j]:g}"
                )

        self.warnings = []
        self.locked = self.min_position == self.max_position
        if self.locked.any():
            self.warnings.append(
                f"joints with lower = upper are locked: {listed(names[self.locked])}. To free "
                f"one, set joint_limits.{names[self.locked][0]}.min_position and max_position"
            )
        if (unrated := (self.max_velocity == 0.0) & ~self.locked).any():
            self.warnings.append(
                f"joints with no velocity limit get limits.default_velocity "
                f"({settings['default_velocity']:g}): {listed(names[unrated])}"
            )
        for what in ("jerk", "deceleration"):
            if given := [j for j, keys in overrides.items() if keys.get(f"has_{what}_limits")]:
                self.warnings.append(f"{what} limits are not enforced: {listed(given)}")
        self.max_velocity[unrated] = settings["default_velocity"]
        self.max_velocity[self.locked] = 0.0

        span = self.max_position - self.min_position
        self._margin = np.minimum(settings["margin"], _LARGEST_MARGIN * span)
        self._reaction_time = settings["reaction_time"]
        # The bounds before the acceleration limit: they tell what is holding a joint back.
        self._safe_lower, self._safe_upper = np.outer([-1.0, 1.0], self.max_velocity)

    def reached(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which joints the last step found at their lower and upper margin, within noise."""
        slow = np.minimum(0.05, 0.5 * self.max_velocity)
        return self._safe_lower >= -slow, self._safe_upper <= slow

    def bind(self, problem: Problem) -> kernel.JointBounds:
        problem.max_velocity, problem.max_acceleration = self.max_velocity, self.max_acceleration
        return kernel.JointBounds(
            q=problem.q,
            previous=problem.velocity,
            min_position=self.min_position + self._margin,
            max_position=self.max_position - self._margin,
            speed=self.max_velocity,
            acceleration=self.max_acceleration,
            braking=_BRAKING_SHARE * self.max_acceleration,
            lower=problem.lower,
            upper=problem.upper,
            safe_lower=self._safe_lower,
            safe_upper=self._safe_upper,
            reaction_time=self._reaction_time,
        )
