"""Position, velocity, acceleration and jerk limits, as one velocity interval a joint and step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.model.description import RATES, Joint
from redundancy_ik.model.robot import Robot

_LARGEST_MARGIN = 0.05  # of a joint's range
_RAMP = 0.1  # s: tasks count only on the acceleration that the jerk limit builds up in this time
_POSITIONS = ("min_position", "max_position")


class JointLimits:
    """The limits in force: the description's, under ``joint_limits`` and over ``limits.*``.

    At a distance d from its margin, a joint may have any velocity v and acceleration a with

        v T + S(v, a) ≤ d

    S is the distance of the quickest stop at the jerk limit and half the deceleration limit; with
    no jerk limit, v² / deceleration. T is e times the reaction time, plus twice the time that a
    command is held: with less, the last stretch would overshoot under that delay. While other
    joints of the arms would take longer to stop, T grows by the difference. So all can slow down
    together, and a task that one of them serves is kept when that one comes to its limit. Beyond
    the margin the joint is led back. The acceleration and jerk limits have the last word.

    Under a jerk limit, a solver that took the best velocity of each step would overshoot, because
    the acceleration takes a time τ = max |a| / jerk to fade. So it is given bounds on the velocity
    that the robot is heading for, v + τ a, and ``commit`` turns its answer into v. τ is the same
    for all joints, so that this keeps the answer's direction and priorities.

    Attributes:
        min_position, max_position, max_velocity, max_acceleration, max_deceleration, max_jerk: one
            number a joint, in rad or m, and s. A locked joint has a ``max_velocity`` of 0. No limit
            is infinity. For ``base_x`` and ``base_y``, the accelerations include that of a turn.
        sure_acceleration: what a joint can give at short notice, whichever way it moves.
        warnings: what was taken differently than it reads.
    """

    def __init__(
        self, robot: Robot, settings: Mapping[str, Any], overrides: Mapping[str, Mapping[str, Any]]
    ) -> None:
        names, joints = np.array(robot.joint_names), robot.description.joints
        self.min_position = robot.min_position.copy()
        self.max_position = robot.max_position.copy()
        self.max_velocity = robot.max_velocity.copy()
        self.max_acceleration, self.max_deceleration, self.max_jerk = np.zeros((3, len(names)))
        for j, name in enumerate(robot.joint_names):
            for key, value in _given(joints[name], overrides.get(name, {})).items():
                getattr(self, key)[j] = value
            if self.min_position[j] > self.max_position[j]:
                raise RedundancyIKError(
                    f"joint_limits.{name}: min_position {self.min_position[j]:g} is above "
                    f"max_position {self.max_position[j]:g}"
                )
        unrated = self.max_velocity == 0.0
        self.max_velocity[unrated] = settings["default_velocity"]
        self.max_acceleration[self.max_acceleration == 0.0] = settings["default_acceleration"]
        np.copyto(self.max_deceleration, self.max_acceleration, where=self.max_deceleration == 0.0)
        self.max_jerk[self.max_jerk == 0.0] = settings["default_jerk"] or np.inf
        for joint in robot.tree.joints:
            if joint.leader != joint.name and joint.leader in names and joint.multiplier:
                given = _given(joint, overrides.get(joint.name, {}))
                self._narrow(robot.joint_names.index(joint.leader), joint, given)

        self.warnings, self._base_size = [], robot.base.steered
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
        self.max_velocity[self.locked] = 0.0
        rates = self.max_acceleration, self.max_deceleration, _RAMP * self.max_jerk
        self.sure_acceleration = np.min(rates, axis=0)
        # Internal: the four rates as the safety filter keeps them, which for a base is in its own
        # axes.
        self.rates = np.array([self.max_velocity, *rates[:2], self.max_jerk])
        if (
            robot.base.floats
            and np.isfinite([self.min_position[3:6], self.max_position[3:6]]).any()
        ):
            raise RedundancyIKError(
                "joint_limits: a floating base's rotation takes no position limits. "
                "Use an `axis` task with a `cone`"
            )
        if robot.base.steered:
            self._fit_base(robot.mobile_base == "differential")
        span = self.max_position - self.min_position
        margin = np.minimum(settings["margin"], _LARGEST_MARGIN * span)
        self.inner = np.array([self.min_position + margin, self.max_position - margin])  # internal
        self.reaction_time: float = settings["reaction_time"]
        # The bounds before the acceleration limit: they tell what is holding a joint back.
        self._safe = np.outer([-1.0, 1.0], self.rates[0])

    @property
    def ramp_time(self) -> float:
        """Internal. The longest that a jerk limit takes to build up the acceleration for a stop."""
        speed, _, deceleration, jerk = self.rates[:, self.rates[3] < np.inf]
        return float(np.minimum(deceleration / jerk, np.sqrt(speed / jerk)).max(initial=0.0))

    def reached(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which joints the last step found at their lower and upper margin, within noise."""
        slow = np.minimum(0.05, 0.5 * self.rates[0])
        return self._safe[0] >= -slow, self._safe[1] <= slow

    def sides_reached(self) -> list[int]:
        """Internal. The same as -1 or 1 for each joint, and 0 for neither or both."""
        bounds = zip(*self._safe.tolist(), self.rates[0].tolist(), strict=True)
        return [(up <= (slow := min(0.05, 0.5 * v))) - (down >= -slow) for down, up, v in bounds]

    def bind(self, problem: Problem, motion: Motion, straight: Array) -> kernel.JointBounds:
        problem.max_velocity, problem.max_acceleration, _, problem.max_jerk = self.rates
        return kernel.JointBounds(
            q=problem.q,
            limits=np.array([*self.inner, *self.rates]),
            motion=motion,
            previous=problem.velocity,
            answer=problem.answer,
            lower=problem.lower,
            upper=problem.upper,
            safe=self._safe,
            pace=problem.pace,
            straight=straight,
            reaction_time=self.reaction_time,
            base=self._base_size,
        )

    def _fit_base(self, is_differential: bool) -> None:
        """The lesser of the limits of base_x and base_y holds in every direction. The public
        arrays then bound the velocity in the odometry frame, which turns with the base."""
        if np.isfinite([self.min_position[:2], self.max_position[:2]]).any():
            raise RedundancyIKError(
                "joint_limits: base_x and base_y take no position limits. Use a `box` constraint"
            )
        least = self.rates[:, :2].min(axis=1)
        self.rates[:, :2] = least[:, None] * (1.0 if is_differential else np.sqrt(0.5))
        self.rates[0, 1] *= not is_differential
        self.sure_acceleration[:2] = min(*self.rates[1:3, 0], _RAMP * self.rates[3, 0])
        turning = least[0] * self.max_velocity[2]
        self.max_velocity[:2], self.max_jerk[:2] = least[0], np.inf
        self.max_acceleration[:2] = self.max_deceleration[:2] = least[1:3].max() + turning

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
        given = {"max_deceleration": given.get("max_acceleration", np.inf), **given}
        for key in given.keys() - _POSITIONS:
            rates = getattr(self, key)
            rates[leader] = min(rates[leader], given[key] / abs(follower.multiplier))


def _given(joint: Joint, entries: Mapping[str, Any]) -> dict[str, float]:
    """The limits that its entries in ``joint_limits`` set, over the rates that ``Robot`` lacks."""
    given = {f"max_{rate}": getattr(joint, rate) for rate in RATES if getattr(joint, rate)}
    for key in (*_POSITIONS, "max_velocity", *(f"max_{rate}" for rate in RATES)):
        if key in entries and entries.get(f"has_{key[4:]}_limits", True):
            if key in _POSITIONS:
                given[key] = entries[key]
            elif entries[key]:
                given[key] = abs(entries[key])
    return given
