"""Redundancy resolved at the acceleration level (Hollerbach and Suh; Hsu, Hauser and Sastry)."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.recursion import by_priority, null_basis, rates_of_change


class Acceleration(Solver):
    """q̈ = J⁺λ (ẍ − J̇q̇) + (I − J⁺J) q̈₀, level by level, added to the last command q̇.

    ẍ = the feed-forward's rate of change + k (ẋ − Jq̇), and q̈₀ = d (z − q̇). With ``least_torque``,
    q̈₀ also has the self-motion that makes |M q̈ + Coriolis| least. Gravity is left out: the way
    to spend least on it at each instant is to let the arm fall.

    The levels are solved for q̇ + q̈ / k. Undamped, that changes nothing. Damped, it brakes the
    motion along a singular direction, which damping q̈ itself would leave to coast.
    """

    name = "acceleration"
    unweighted = ""
    ranks = "levels"
    parameters = (
        Parameter("velocity_gain", 40.0, "k, the feedback on task velocity, in 1/s. At four times "
                  "a task's `gain` or more, the task does not overshoot.", positive=True),
        Parameter("self_motion_damping", 10.0, "d, with which the self-motion settles to z, in "
                  "1/s. At 0 it coasts.", minimum=0.0),
        Parameter("least_torque", False, "Use the self-motion for the least joint torque at each "
                  "instant, gravity aside."),
    )  # fmt: skip

    def prepare(self, problem: Problem) -> None:
        if self.settings["least_torque"] and not problem.model.mass_matrix().any():
            raise RedundancyIKError(
                "acceleration.least_torque needs <inertial> masses on the links that move"
            )
        self._feed_forward: Array | None = None

    def solve(self, problem: Problem) -> Array:
        velocity, dt = problem.velocity, problem.dt
        gain = min(self.settings["velocity_gain"], 1.0 / dt)
        # The tasks' own rows come first in each level. Rows of curvature may follow.
        own = zip(problem.levels, problem.spans, strict=True)
        feed_forward = np.zeros(problem.spans[-1].stop if problem.spans else 0)
        for level, span in own:
            feed_forward[span] = (level.reference - level.feedback)[: span.stop - span.start]
        earlier = feed_forward if self._feed_forward is None else self._feed_forward
        self._feed_forward = feed_forward

        extra = (feed_forward - earlier) / dt - rates_of_change(problem, velocity)[0] @ velocity
        levels = [level._replace(reference=level.reference.copy()) for level in problem.levels]
        for level, span in zip(levels, problem.spans, strict=True):
            level.reference[: span.stop - span.start] += extra[span] / gain
        movable = np.diag(problem.max_velocity > 0.0).astype(float)
        aim, projector = by_priority(levels, self.damping, np.zeros_like(velocity), movable)
        acceleration = gain * (aim - velocity + projector @ velocity)

        if self.settings["least_torque"]:
            mass, null = problem.model.mass_matrix(), null_basis(projector)
            bias = problem.model.bias_torque
            # A joint that is held at its limit is asked for ever, and never accelerates.
            possible = np.clip(velocity + dt * acceleration, problem.lower, problem.upper)
            torque = mass @ (possible - velocity) / dt + bias(velocity) - bias(0.0 * velocity)
            acceleration -= null @ np.linalg.lstsq(mass @ null, torque, rcond=1e-6)[0]
        settling = min(self.settings["self_motion_damping"], 1.0 / dt)
        acceleration += settling * projector @ (problem.z - velocity)
        return velocity + dt * acceleration
