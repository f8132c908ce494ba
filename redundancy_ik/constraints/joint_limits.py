"""Position, velocity and acceleration limits, as one velocity interval a joint and step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.model.description import Joint
from redundancy_ik.model.robot import Robot

# Braking is planned with this share of the acceleration limit. The rest is for noise, and for
# the other joints to make up for the one that brakes.
_BRAKING_SHARE = 0.5
_LARGEST_MARGIN = 0.05  # of a joint's range


class JointLimits:
    """The limits in force: the description's, under ``joint_limits`` and over ``limits.*``.

    At a distance d from the margin, a joint may approach with the v that solves
    v T + v² / (2 b) = d, where b is the braking rate. T is e times the reaction time, plus twice
    the time that a command is held: with less, the last stretch would overshoot under that delay.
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
            for key, value in _given(overrides.get(name, {})).items():
                getattr(self, key)[j] = value
            if self.min_position[j] > self.max_position[j]:
                raise RedundancyIKError(
                    f"joint_limits.{name}: min_position {self.min_position[j]:g} is above "
                    f"max_position {self.max_position[j]:g}"
                )

        unrated = self.max_velocity == 0.0
        self.max_velocity[unrated] = settings["default_velocity"]
        for name, entries in overrides.items():
            joint = robot.description.joints[name]
            if joint.leader != name and joint.leader in robot.joint_names and joint.multiplier:
                self._narrow(robot.joint_names.index(joint.leader), joint, _given(entries))

        self.warnings = []
        self.locked = self.min_position == self.max_position
        if self.locked.any():
            self.warnings.append(
                f"joints with lower = upper are locked: {listed(names[self.locked])}. To free "
                f"one, set joint_limits.{names[self.locked][0]}.min_position and max_position"
            )
        if (unrated := unrated & ~self.locked).any():
            self.warnings.append(
                f"joints with no velocity limit get limits.default_velocity "
                f"({settings['default_velocity']:g}): {listed(names[unrated])}"
            )
        for what in ("jerk", "deceleration"):
            if given := [j for j, keys in overrides.items() if keys.get(f"has_{what}_limits")]:
                self.warnings.append(f"{what} limits are not enforced: {listed(given)}")
        self.max_velocity[self.locked] = 0.0

        span = self.max_position - self.min_position
        self._margin = np.minimum(settings["margin"], _LARGEST_MARGIN * span)
        self.reaction_time: float = settings["reaction_time"]
        # The bounds before the acceleration limit: they tell what is holding a joint back.
        self._safe_lower, self._safe_upper = np.outer([-1.0, 1.0], self.max_velocity)

    def _narrow(self, leader: int, follower: Joint, given: Mapping[str, float]) -> None:
        """Keeps a mimic joint within the limits that were given for it."""
        ends = given.get("min_position", -np.inf), given.get("max_position", np.inf)
        lower, upper = sorted((end - follower.offset) / follower.multiplier for end in ends)
        lower, upper = max(lower, self.min_position[leader]), min(upper, self.max_position[leader])
        if ends[0] > ends[1] or lower > upper:
            raise RedundancyIKError(
                f"joint_limits.{follower.name}: {ends[0]:g} to {ends[1]:g} leaves no position for "
                f"'{follower.leader}', which it mimics"
            )
        self.min_position[leader], self.max_position[leader] = lower, upper
        for key in given.keys() - {"min_position", "max_position"}:
            rates = getattr(self, key)
            rates[leader] = min(rates[leader], given[key] / abs(follower.multiplier))

    def admits(self, velocity: Array) -> bool:
        """Whether this velocity is slow enough for the limits, where the last step found them."""
        lower, upper = np.minimum(self._safe_lower, 0.0), np.maximum(self._safe_upper, 0.0)
        return bool(np.all((lower <= velocity) & (velocity <= upper)))

    def reached(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which joints the last step found at their lower and upper margin, within noise."""
        slow = np.minimum(0.05, 0.5 * self.max_velocity)
        return self._safe_lower >= -slow, self._safe_upper <= slow

    def bind(self, problem: Problem, motion: Motion) -> kernel.JointBounds:
        problem.max_velocity, problem.max_acceleration = self.max_velocity, self.max_acceleration
        return kernel.JointBounds(
            q=problem.q,
            min_position=self.min_position + self._margin,
            max_position=self.max_position - self._margin,
            speed=self.max_velocity,
            acceleration=self.max_acceleration,
            braking=_BRAKING_SHARE * self.max_acceleration,
            lower=problem.lower,
            upper=problem.upper,
            safe_lower=self._safe_lower,
            safe_upper=self._safe_upper,
            motion=motion,
            reaction_time=self.reaction_time,
        )


def _given(entries: Mapping[str, Any]) -> dict[str, float]:
    """The limits that a joint's entries in ``joint_limits`` really set."""
    keys = "min_position", "max_position", "max_velocity", "max_acceleration"
    return {
        key: entries[key]
        for key in keys
        if key in entries
        and entries.get(f"has_{key[4:]}_limits", True)
        and (key.endswith("position") or entries[key] > 0.0)
    }
