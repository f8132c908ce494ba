"""Moves a posture's target at commanded joint velocities."""

import math
from collections.abc import Mapping

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.posture import PostureTask

_LEASH = 0.1  # rad: how far a target may be from its joint


class JointJog:
    """A target stays on a leash, so it cannot run away from a joint that is held up. When a joint's
    velocity expires, its target stays where it has got to."""

    sample: Array | None = None

    def __init__(self, task: PostureTask) -> None:
        task.set_target({})
        self.task = task
        self._jogs: dict[str, tuple[float, float]] = {}  # each joint's velocity, and its end
        self._targets: dict[str, float] = {}

    def set(self, velocities: Mapping[str, float], expires: float) -> None:
        self._jogs |= {name: (velocity, expires) for name, velocity in velocities.items()}

    def set_expiry(self, expires: float) -> None:
        """Of the velocities that have none yet."""
        self.set({name: v for name, (v, end) in self._jogs.items() if end == math.inf}, expires)

    def advance(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> bool:
        names, limits = kinematics.robot.joint_names, kinematics.limits
        self._jogs = {name: jog for name, jog in self._jogs.items() if now < jog[1]}
        targets, velocities = {}, {}
        for name, (rate, _) in self._jogs.items():
            j = names.index(name)
            q, most = kinematics.q[j], limits.max_velocity[j]
            velocities[name] = rate = min(max(rate, -most), most)
            # Feedback may undo at most half of the velocity, so a reversal acts at once.
            lead = min(0.5 * abs(rate) / max(self.task.settings["gain"], 1e-9), _LEASH)
            earlier = self._targets.get(name, q)
            if rate == 0.0 and name in self._targets:
                lead = _LEASH
            target = min(max(earlier, q - lead, limits.inner[0, j]), q + lead, limits.inner[1, j])
            targets[name] = target
        self.task.set_target(targets, velocities or None)
        self._targets = {name: q + dt * velocities[name] for name, q in targets.items()}
        return bool(self._jogs)
