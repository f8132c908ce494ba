"""A target that runs along a curve, on the clock that all paths share."""

from enum import IntEnum

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.aims import Aim
from redundancy_ik.references.curve import Column, PathState
from redundancy_ik.references.lines import Lines
from redundancy_ik.references.trajectory import Trajectory
from redundancy_ik.tasks.base import KEEP_PATH, Task
from redundancy_ik.tasks.status import PathStatus

_TIME = int(PathState.TIME)
_SAME_STAMP = 2e-3  # s
_SLOWED = 0.95
_BRAKING = 0.7  # of the acceleration limits, for a robot that still moves when its lines begin


class ClockState(IntEnum):
    RATE = 0  # of the paths' time, in the last step
    LAST_DT = 1
    IS_DT_PAST = 2  # a step's length is the time since the last, and not that until the next
    STARTS = 3  # the next rate begins from the robot's own motion
    SCALE = 4  # the rate at which the time has really passed of late


class Timeline:
    """What the paths of one controller share. ``control/path_clock.py`` drives it.

    Attributes:
        paths: those that have begun. It is a new tuple after each change.
        state: see ``ClockState``.
        last: each task's latest path.
    """

    def __init__(self) -> None:
        self.paths: tuple[Path, ...] = ()
        self.state = np.zeros(len(ClockState))
        self.last: dict[Task, Path] = {}

    def prune(self) -> None:
        """Drops the paths that have ended or been replaced."""
        running = tuple(path for path in self.paths if path.aim.task.reference is path)
        self.paths = self.paths if len(running) == len(self.paths) else running

    def time_of(self, path: "Path", dt: float) -> float:
        """In the step that is about to be taken."""
        state = self.state
        elapsed = dt if state[ClockState.IS_DT_PAST] else state[ClockState.LAST_DT]
        return path.time + (1.0 - path.state[PathState.IS_NEW]) * state[ClockState.RATE] * elapsed


class Path:
    """It begins at the next step, from where the robot then is. Its time passes only while the
    controller steps or brakes.

    Args:
        time: how far along it is.
        origin: when its time is 0 on the loop's clock, if its first step is to go by that.

    Attributes:
        bound: its curve, bound to the task's target; None until it has begun.
        state: see ``PathState``.
    """

    sample: Array | None = None

    def __init__(
        self,
        aim: Aim,
        curve: Trajectory | Lines,
        timeline: Timeline,
        time: float = 0.0,
        origin: float | None = None,
    ) -> None:
        self.aim, self.curve, self._timeline, self.origin = aim, curve, timeline, origin
        self.state = np.zeros(len(PathState))
        self.state[PathState.TIME] = self._start = time
        self.bound: kernel.Curve | None = None
        self._end, self._final = curve.end, b""
        before = aim.task.reference
        self._before = None
        if isinstance(before, Path) and before.curve.space.columns == aim.space.columns:
            self._before = before if before.bound else before._before
        self._arrays = aim.start(curve.at(time)[0])

    @property
    def time(self) -> float:
        return self.state.item(PathState.TIME)

    @property
    def status(self) -> PathStatus | None:
        """None once its task has been given something else to do."""
        deviation, length = self.state.item(PathState.DEVIATION), self._end - self._start
        if self.aim.task.reference is not self:
            is_last = self._final == self._arrays[0].tobytes() and not self.aim.task.reference
            return PathStatus(1.0, 0.0, deviation) if is_last else None
        progress = (self.time - self._start) / max(length, 1e-300) if self.bound else 0.0
        scale = self._timeline.state.item(ClockState.SCALE) if self.bound else 0.0
        return PathStatus(min(max(progress, 0.0), 1.0), scale, deviation)

    @property
    def is_kept(self) -> bool:
        """Whether the clock waits for it."""
        return bool(self.aim.task.own_setting(KEEP_PATH))

    def is_slowed(self, override: float) -> bool:
        """Whether it has times, and is running behind them."""
        is_running = self.bound is not None and self.aim.task.reference is self
        scale = self._timeline.state.item(ClockState.SCALE)
        return is_running and isinstance(self.curve, Trajectory) and scale < _SLOWED * override

    def advance(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> bool:
        if self.bound is None:
            self._begin(kinematics, velocity, now, dt)
        elif self.state.item(_TIME) + 1e-6 >= self._end:
            self.bound.aim(self._end + 1.0)
            self.aim.task.stop_target()
            self._final = self._arrays[0].tobytes()
            return False
        return True

    def _begin(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> None:
        timeline, curve, before, self._before = self._timeline, self.curve, self._before, None
        timeline.prune()
        others = [path for path in timeline.paths if not path.state[PathState.IS_NEW]]
        rate, is_moving = timeline.state[ClockState.RATE], bool(velocity.any())
        here, moving = self.aim.present(kinematics, velocity)
        goes_on = bool(others)
        if isinstance(curve, Lines):
            stopping = np.abs(velocity / kinematics.limits.sure_acceleration).max() / _BRAKING
            runs_on = curve.set_off(here, moving, stopping + 2.0 * dt)
            self._start = time = curve.table.item(0, Column.BEGINS)
            if others and not runs_on:  # it sets off from a stop of their clock
                time -= rate * (stopping + 2.0 * dt)
        else:
            time, running = self._timed(now, dt), None
            if before and is_moving and rate:
                running, goes_on = before.curve.at(timeline.time_of(before, dt)), True
            curve.set_off(self.aim, time, here, running)
            self._start = 0.0
        if not goes_on:
            timeline.state[[ClockState.RATE, ClockState.STARTS]] = 0.0, 1.0
        self.state[[PathState.TIME, PathState.IS_NEW]], self._end = (time, 1.0), curve.end
        self.bound = curve.bind(*self._arrays, self.state)
        timeline.paths += (self,)

    def _timed(self, now: float, dt: float) -> float:
        """Its time. Paths with one stamp keep one time, however that has been slowed."""
        if self.origin is None:
            return self.time
        for path in self._timeline.paths:
            if path.origin is not None and abs(path.origin - self.origin) < _SAME_STAMP:
                return self._timeline.time_of(path, dt)
        return now - self.origin
