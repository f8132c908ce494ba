"""The bounds that every command passes."""

from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.constraints.collision import ROW_CAPACITY, Collisions
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.configuration import Configuration
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.solvers.scaling import Scaler


def gate_settings(config: Configuration) -> list[dict[str, Any]]:
    """All that a gate depends on."""
    return [config.group(name) for name in ("limits", "joint_limits", "collision")]


class Gate:
    """Joint limits and collisions, as bounds on the next command.

    A step solves inside them, and braking is brought inside them. A parameter change that leaves
    them alone keeps the gate, and with it the contacts that it remembers.

    Attributes:
        bounds: their arrays, in a problem that has no tasks.
        updates: the calls that refill them: joint limits, then collisions.
    """

    def __init__(self, kinematics: Kinematics, config: Configuration, motion: Motion) -> None:
        self.settings = gate_settings(config)
        self.limits = JointLimits(config.robot, config.group("limits"), config.joint_limits)
        self.warnings = list(self.limits.warnings)
        capacity = ROW_CAPACITY if config["collision.enabled"] else 0
        self.bounds = bounds = Problem([], len(kinematics.q), capacity)
        bounds.q, bounds.velocity = kinematics.q, motion.velocity
        self.updates = [self.limits.bind(bounds, motion).update]
        self.collisions = None
        if capacity:
            self.collisions = Collisions(
                kinematics, bounds, motion, config.group("collision"), self.limits
            )
            self.updates.append(self.collisions.update)
            self.warnings += self.collisions.warnings
        self._scaler = Scaler(bounds)

    def admits(self, dt: float) -> bool:
        """Whether the robot, at the last command, could stop within these bounds."""
        bounds = self.bounds
        if not bounds.velocity.any():
            return True
        self._refill_for_stopping(dt)
        rows = slice(bounds.row_count)
        is_clear = np.all(bounds.rows[rows] @ bounds.velocity >= bounds.row_lower[rows])
        return bool(is_clear) and self.limits.admits(bounds.velocity)

    def steer(self, wanted: Array, dt: float) -> None:
        """Changes all joints' velocities in proportion towards ``wanted``, and brakes each one
        harder where a bound needs that."""
        if self.bounds.velocity.any() or wanted.any():
            self._refill_for_stopping(dt)
            self._scaler.fit(wanted, self.bounds.row_count)

    def _refill_for_stopping(self, dt: float) -> None:
        """Without the pull back from inside a margin: a robot that is told to stop, stops."""
        bounds = self.bounds
        bounds.dt = dt
        for update in self.updates:
            update(dt)
        change = bounds.max_acceleration * dt
        np.minimum(bounds.lower, np.maximum(bounds.velocity - change, 0.0), out=bounds.lower)
        np.maximum(bounds.upper, np.minimum(bounds.velocity + change, 0.0), out=bounds.upper)
        np.minimum(bounds.row_lower, 0.0, out=bounds.row_lower)
