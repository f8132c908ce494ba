"""Slows the robot down through the stack."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.probe import Probe
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.control.steering import Steering
from redundancy_ik.kernel import Outcome
from redundancy_ik.tasks.base import Task

# Of the deceleration limits. The rest is for keeping the tasks, where that needs it.
_SHARES = (1.0, 0.85, 0.7, 0.5)
_HOLDING = 0.02  # of the reach, or rad: a task that is this near to a target at rest holds it
_GAIN = 10.0  # 1/s, with which such a task makes up for what it slips
_KEPT = 1e-6  # m/s or rad/s: a task that misses its velocity by less is kept


class Braking:
    """One stop. Slowing all joints in proportion would move them on a straight line, and the tasks
    on curves. So the tasks keep the velocities w that they had, times one factor s:

        J q̇ = s w,  by priority;  and below them, q̇ = the joints' proportional braking

    s is what that braking gives along w. A task that was holding a target has no w, and is led back
    to that. Targets play no further part, so a goal that comes meanwhile moves nothing. J
    is taken in the middle of each step, which leaves no drift to speak of.

    If that would need longer to stop than the robot does now, as near a singularity, or takes too
    long, only the tasks that hold and the ranges are kept. Braking in joint space is the last
    resort.

    A task on a path goes on along it instead, as the paths' clock runs down.

    Args:
        probe: the tasks.
        last_dt: the length of the last step. The robot is where that has led it.
        led: the tasks on a path.
    """

    def __init__(
        self, probe: Probe, safety: SafetyFilter, q: Array, last_dt: float, led: set[Task]
    ) -> None:
        self.led = led
        self._probe, self._filter, stack = probe, safety, probe.stack
        motion, limits, problem = safety.motion, safety.limits, stack.problem
        kept = np.zeros(len(problem.one_sided))
        for entry in stack.entries:
            kept[entry.span] = entry.task.is_judged
        self._base, self._q = stack.kinematics.robot.base, q.copy()
        before = self._base.integrate(q, -0.5 * last_dt * motion.velocity)
        jacobian = probe.evaluate(before, last_dt).stacked.jacobian
        velocities, moves = jacobian @ motion.velocity, kept * (1.0 - problem.one_sided)
        self._holds, self._slip, self._follows = np.zeros((3, len(kept)))
        for entry in stack.entries:
            rows, span = entry.rows, entry.span
            if entry.task in led:
                self._follows[span] = moves[span]
            elif span.stop and np.array_equal(rows.reference, rows.feedback):
                sizes = np.r_[rows.weights * entry.error, velocities[span] * moves[span] / _GAIN]
                is_holding = np.linalg.norm(sizes) < _HOLDING * problem.stacked.scales[span].min()
                self._holds[span] = is_holding * moves[span]
        self._slip -= self._holds * problem.stacked.weights * problem.stacked.error
        self._velocities = (moves - self._holds - self._follows) * velocities
        self._all = Steering(problem, safety.bounds, kept)
        self._held = Steering(
            problem, safety.bounds, self._holds + self._follows + kept * problem.one_sided
        )
        self._led = np.zeros(len(kept))
        self._rates = limits.rates[1:3].min(axis=0)
        self._first = self._stopping_time(motion.velocity)
        ramps = 3.0 * (self._rates / limits.rates[3]).max()
        self._patience, self._time = (self._first + ramps) / _SHARES[-1], 0.0

    def refine(self, q: Array, dt: float) -> None:
        """Replaces the filter's answer, which brakes in joint space."""
        bounds, heading = self._filter.bounds, self._filter.motion.heading
        self._time += dt
        if self._time > 2.0 * self._patience or not (self._first and bounds.answer.any()):
            return
        plain, travel = bounds.answer.copy(), self._base.difference(self._q, q)
        if self._holds.any():
            middle = self._probe.evaluate(self._base.integrate(self._q, 0.5 * travel), dt)
            self._slip += self._holds * (middle.stacked.jacobian @ travel)
        self._q, self._back = q.copy(), -min(_GAIN, 0.5 / dt) * self._slip
        if self.led:  # a path's target is for the start of the step
            self._led = self._follows * self._probe.evaluate(q, dt).stacked.reference
        self._tasks = self._probe.evaluate(self._base.integrate(q, 0.5 * dt * plain), dt)
        longest = max(map(self._stopping_time, (heading, plain)))
        if (
            self._time < self._patience
            and self._brake(self._all, plain)
            and (self.led or self._stopping_time(bounds.answer) <= longest)
        ):
            return
        if not self._brake(self._held, plain):
            bounds.answer[:] = plain

    def _brake(self, steering: Steering, plain: Array) -> bool:
        """As hard as lets the tasks be kept. Returns whether their numbers were usable."""
        last = self._filter.bounds.velocity
        for share in _SHARES:
            outcome = self._solve(steering, last + share * (plain - last))
            if outcome == Outcome.FREE or steering.shortfall() < _KEPT:
                break
        else:  # something has to give way, so there is no use in braking gently
            outcome = self._solve(steering, plain)
        return outcome != Outcome.INVALID

    def _solve(self, steering: Steering, joints: Array) -> int:
        stacked, velocities = self._tasks.stacked, self._velocities
        along = float(velocities @ stacked.jacobian @ joints / (velocities @ velocities + 1e-300))
        left = self._stopping_time(joints) / self._first
        # Where the tasks hardly moved, what is along w is drift, and no guide to s.
        factor = min(max(along, 0.0), 2.0 * left)
        ranges = self._tasks.one_sided * np.minimum(stacked.reference, 0.0)
        held = min(left, 1.0) * self._back
        return steering.solve(factor * velocities + held + self._led + ranges, joints)

    def _stopping_time(self, velocity: Array) -> float:
        return float((np.abs(velocity) / self._rates).max())
