"""Joint positions for a sequence of targets, each from the one before."""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import Named, RedundancyIKError, brief, listed
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.planning.solve import active_tasks
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.planning.strides import Strides
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Stack
from redundancy_ik.tasks.status import is_there

MAX_STEP = Parameter("max_step", 0.2, "", positive=True, maximum=1.0)

_LEANING = 0.1  # the share of the way to a posture goal that a row goes
_FIRST_BOX = 0.25  # a compromise's steps stay within shrinking shares of the stride's length
_BOXES = _FIRST_BOX * 0.76 ** np.arange(16)
_WOBBLE = 0.05  # of max_step: a compromise that turns back by less has settled
_LENGTHS = (1.0, 0.3, 0.1, 0.03)  # shares of max_step, tried until a stride is clear
_ROUNDING = 1e-6  # m
_SLICES = 50  # of work on the line between two rows, after which it counts as barred
_STRAY = 0.01  # rad or m: a measured start may be this far outside its limits
_REPORTS = 256  # rows between calls of `progress`


@dataclass(frozen=True, eq=False)
class Solutions:
    """What ``Controller.solve_sequence`` found. Each array has a row for each sample.

    Attributes:
        q: joint positions in ``robot.joint_names`` order, in rad or m, within the limits.
        reached: whether the targets are met within ``tolerance.*``, and the row is clear.
        is_clear: whether the row keeps the margins of collisions and constraints. All do, from the
            first that does.
    """

    q: Array
    reached: NDArray[np.bool_]
    is_clear: NDArray[np.bool_]


def solve_sequence(
    space: JointSpace,
    tasks: Sequence[Task],
    starting: Collection[Task],
    tolerances: tuple[float, float],
    start: ArrayLike,
    targets: Mapping[Any, Any],
    max_step: float,
    progress: Callable[[int], object] | None,
) -> Solutions:
    """``starting`` are the tasks that have yet to take a target from where the robot is."""
    max_step, samples = MAX_STEP.check(max_step, "max_step"), _checked_samples(tasks, targets)
    q, count = _within_limits(space, space.start_at(start)), len(next(iter(samples.values())))
    found = Solutions(np.empty((count, len(q))), np.zeros(count, bool), np.zeros(count, bool))
    if not count:
        return found
    unset = [task for task in starting if task.has_target and task.is_unset]
    twins = {task: copy.deepcopy(task) for task in [*unset, *samples]}
    for task in unset:
        twins[task].activate(space.kinematics)
    setters = [(twins[task].set_target, some) for task, some in samples.items()]
    for aim, some in setters:
        aim(some[0])
    rows = _Rows(space, [twins.get(task, task) for task in tasks], tolerances, q, max_step)
    for i in range(count):
        for aim, some in setters:
            aim(some[i])
        found.reached[i] = rows.advance()
        found.q[i], found.is_clear[i] = rows.q, rows.depth == 0.0
        if progress and ((i + 1) % _REPORTS == 0 or i + 1 == count):
            progress(i + 1)
    found.q.clip(*space.outer, out=found.q)  # for rounding
    return found


class _Rows:
    """Tries to meet all targets at once, where priorities do not matter. Failing that, it takes
    prioritised steps, and then meets as many levels from the top as it can.

    Attributes:
        q, depth: the last row, and how far that is inside a margin.
    """

    def __init__(
        self,
        space: JointSpace,
        tasks: Sequence[Task],
        tolerances: tuple[float, float],
        q: Array,
        max_step: float,
    ) -> None:
        self._space, self._tolerances, self.q, self.depth = space, tolerances, q, space.depth(q)
        active = active_tasks(Stack(space.kinematics, tasks, True, space.limits.locked, True))
        ranges = np.array([np.minimum(space.inner[0], q), np.maximum(space.inner[1], q)])
        self._strides = Strides(space, tasks, active, min(tolerances), ranges)
        entries, ending = self._strides.stack.entries, len(self._strides.stack.problem.levels)
        self._tops = [[e for e in entries if e.level <= level] for level in range(ending)][::-1]
        self._judged = self._tops[0] if ending else entries
        self._has_wishes = len(self._judged) < len(entries)
        self._max_step = max_step
        self._last = np.zeros(len(q))  # the stride of the last compromise
        self._errors: Array | None = None  # what that left, if it has settled

    def advance(self) -> bool:
        """Goes on to the row for the present targets. Returns whether that meets them."""
        strides = self._strides
        if self._has_settled():
            return self._is_met()
        for share in _LENGTHS:
            strides.begin(self.q, length := share * self._max_step)
            if self._tops:
                strides.choose(self._judged)
                if self._has_wishes:
                    strides.lean(_LEANING, _FIRST_BOX * length)
                if strides.meet() and self._take():
                    self._errors = None
                    return self.depth == 0.0
            self._compromise(length * _BOXES)
            if self._take():
                break
        else:
            strides.q.fill(0.0)
            strides.look()
        stride = strides.q.copy()
        is_wobble = stride @ self._last <= 0.0 and np.abs(stride).max() < _WOBBLE * self._max_step
        self._last, self._errors = stride, self._all_errors() if is_wobble else None
        return self._is_met()

    def _compromise(self, boxes: Array) -> None:
        strides = self._strides
        if not self._tops:  # postures alone
            for box in boxes:
                strides.lean(1.0, box)
        else:
            strides.approach(_LEANING, boxes.tolist())
        near = strides.q.copy()
        for top in self._tops[1:]:
            strides.choose(top)
            if strides.meet():
                break
            strides.q[:] = near
        strides.look()

    def _has_settled(self) -> bool:
        """Whether the last row is a finished compromise for these very targets."""
        if self._errors is None:
            return False
        self._strides.evaluate(self.q)
        return np.array_equal(self._all_errors(), self._errors)

    def _all_errors(self) -> Array:
        return np.concatenate([entry.rows.error for entry in self._strides.stack.entries])

    def _is_met(self) -> bool:
        return self.depth == 0.0 and all(is_there(e, self._tolerances) for e in self._judged)

    def _take(self) -> bool:
        """Moves to where the stride ends, if that is clear and so is the way. From inside a margin,
        it is enough to get no deeper."""
        space, end = self._space, self._strides.here
        if len(space.rows):
            depth = space.depth(end)
            if depth > self.depth + _ROUNDING * bool(self.depth) or not self._is_open(end):
                return False
            self.depth = min(depth, self.depth)
        self.q = end
        return True

    def _is_open(self, end: Array) -> bool:
        """The space must be at ``end``. A sweep takes differences from there as a base's travel."""
        start = end - self._strides.q
        self._space.set_ends(np.array([start, end]))
        sweep = self._space.sweep(start, end, 0.0)
        try:
            for _ in range(_SLICES):
                next(sweep)
        except StopIteration as done:
            return bool(done.value >= 1.0)
        return False


def _checked_samples(tasks: Sequence[Task], targets: Mapping[Any, Any]) -> dict[Task, list[Any]]:
    """All are tried first, so that a bad one is not found at the end of a long run."""
    if not isinstance(targets, Mapping) or not targets:
        raise RedundancyIKError(f"targets must be like {{task: samples}}, not {brief(targets)}")
    named, samples = Named("task", {task.name: task for task in tasks}), dict[Task, list[Any]]()
    for key, given in targets.items():
        task = named[key.name if isinstance(key, Task) else key]
        if isinstance(key, Task) and key is not task:
            raise RedundancyIKError(f"this task '{task.name}' is not the controller's")
        if task in samples:
            raise RedundancyIKError(f"task '{task.name}' is given two sequences")
        if not task.has_target:
            raise RedundancyIKError(f"task '{task.name}' takes no target")
        if not task.settings["enabled"]:
            raise RedundancyIKError(f"task '{task.name}' is disabled")
        if isinstance(given, str | Mapping) or not np.iterable(given):
            raise RedundancyIKError(f"task '{task.name}' needs a list of targets: {brief(given)}")
        samples[task], aim = list(given), copy.deepcopy(task).set_target
        for i, sample in enumerate(samples[task]):
            try:
                aim(sample)
            except RedundancyIKError as error:
                raise RedundancyIKError(f"sample {i}: {error}") from None
    if len({len(some) for some in samples.values()}) > 1:
        counts = listed(f"{len(some)} for '{task.name}'" for task, some in samples.items())
        raise RedundancyIKError(f"the tasks need equally many samples, but there are {counts}")
    return samples


def _within_limits(space: JointSpace, q: Array) -> Array:
    inside = q.clip(*space.outer)
    for j in np.flatnonzero(np.abs(inside - q) > _STRAY)[:1]:
        raise RedundancyIKError(
            f"joint '{space.kinematics.robot.joint_names[j]}' starts at {q[j]:g}, outside its "
            f"limits of {space.outer[0, j]:g} to {space.outer[1, j]:g}"
        )
    return inside
