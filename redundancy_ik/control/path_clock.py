"""Time scaling: the paths' clock runs no faster than the robot can follow them.

Two things slow it. It looks ahead, by solving the stack along the paths for the joints' rates, and
takes the fastest timing that keeps the joints' limits on those. And it watches the
tasks, for all that cannot be foreseen, such as an obstacle or a robot that is slower than it is
told: it waits for a task that trails, and slows to a stop for one that is off its path.
"""

from collections.abc import Callable

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.control.preview import Preview
from redundancy_ik.control.probe import Probe
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.references.curve import PathState
from redundancy_ik.references.lines import Lines
from redundancy_ik.references.path import ClockState, Path, Timeline
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.frame import FrameTask
from redundancy_ik.tasks.stack import Entry, Stack

_SPEED, _ACCELERATION = 0.98, 0.82  # of the limits. The rest is for feedback, and for surprises
_TIMED = 0.95  # of the acceleration limits, for a path that can keep its times with that
_RAMP = 0.02  # s: it counts only on the acceleration that a jerk limit gives this fast
_TURN = 5.0  # times `tolerance.rotation`: as far off a path as `tolerance.position`
_NEVER = np.zeros(1)


class PathClock:
    """For the paths that run now, on one pipeline.

    Args:
        probe: the same tasks, for looking ahead.
        safety: the filter in force.
        waits: for tasks that trail.

    Attributes:
        tasks: those whose paths it drives.
        gauges: the calls to make after the tasks' updates.
    """

    def __init__(
        self,
        timeline: Timeline,
        stack: Stack,
        probe: Probe,
        safety: SafetyFilter,
        tolerances: tuple[float, float],
        waits: bool,
    ) -> None:
        limits, motion, self._lead = safety.limits, safety.motion, np.zeros(1)
        self.paths, self.safety, self._state = timeline.paths, safety, timeline.state
        entries = {entry.task: entry for entry in reversed(stack.entries)}  # each one's highest
        paths = [path for path in self.paths if path.aim.task in entries]
        self.tasks = {path.aim.task for path in paths}
        planned = {path.aim.task for path in paths if path.is_kept or isinstance(path.curve, Lines)}
        self._gauges, self._is_planned = [], bool(planned)
        for path in paths:
            entry = entries[path.aim.task]
            path.state[[PathState.IS_KEPT, PathState.LAG, PathState.OFF]] = (
                entry.task in planned,
                0,
                0,
            )
            # A posture in the null space gets only what is left, so it cannot be waited for.
            if waits and path.is_kept and (entry.span.stop or not stack.problem.levels):
                self._gauges.append(_gauge(entry, path, motion.velocity, self._lead, tolerances))
        self.gauges: list[Callable[[float], None]] = [gauge.update for gauge in self._gauges]

        tops = clock_limits(limits.rates, any(isinstance(path.curve, Lines) for path in paths))
        self._preview = Preview(stack, probe, planned, safety)
        self._kernel = kernel.PathClock(
            [path.bound for path in paths if path.bound],
            tops,
            motion.velocity,
            self._preview.travel,
            self._preview.answer,
            timeline.state,
        )

    @property
    def rate(self) -> float:
        return self._state.item(ClockState.RATE)

    def step(self, dt: float, wanted: float) -> None:
        """Sets the targets, at up to this rate."""
        self._lead[0] = self.safety.lead()
        self._kernel.step(dt, wanted, self._preview.solve)

    def brake(self, dt: float) -> set[Task]:
        """The same, as slowly as the limits allow. Returns the tasks that are to follow."""
        for gauge in self._gauges:
            gauge.forget()
        if not (self._is_planned and self.rate):
            self.halt()
            return set()
        self.step(dt, 0.0)
        return self.tasks

    def halt(self) -> None:
        self._kernel.halt()
        for gauge in self._gauges:
            gauge.forget()


def clock_limits(rates: Array, has_lines: bool) -> Array:
    """The kernel's limits. See ``window.h``."""
    acceleration = rates[1:3].min(axis=0) * (rates[0] > 0.0)
    own = np.minimum(_ACCELERATION * acceleration, _RAMP * rates[3])
    timed = _TIMED * acceleration * (not has_lines)
    return np.array([_SPEED * rates[0], _ACCELERATION * acceleration, own, timed])


def _gauge(
    entry: Entry, path: Path, velocity: Array, lead: Array, tolerances: tuple[float, float]
) -> kernel.Gauge:
    """A tool that yields to a contact is meant to be off its path."""
    task, angular = entry.task, entry.angular
    per_tolerance = (1.0 - entry.one_sided) / np.where(
        angular, _TURN * tolerances[1], tolerances[0]
    )
    is_excused = task.touch.is_touching if isinstance(task, FrameTask) else _NEVER
    is_length = angular if angular.all() else 1.0 - angular
    return kernel.Gauge(
        entry.rows, per_tolerance, is_length, velocity, lead, is_excused, path.state
    )
