"""The best joint path for a whole task path: a global search, then a refinement."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from redundancy_ik.analysis.paths.path_costs import COSTS
from redundancy_ik.analysis.paths.path_graph import is_distinct, wrapped
from redundancy_ik.analysis.paths.path_limits import Failure, PathLimits
from redundancy_ik.analysis.paths.path_refinement import Refinement
from redundancy_ik.analysis.paths.path_search import Search
from redundancy_ik.analysis.paths.path_task import TOLERANCE, Indices, TaskPath
from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, unknown
from redundancy_ik.control.controller import Controller
from redundancy_ik.tasks.base import Task

Progress = Callable[[str, float], None]
"""Is told the stage of the work, and the share of that stage which is done."""

_EFFORTS = (1, 3)  # the second only if the first finds nothing
_FINALISTS = 3  # the most paths that are refined at all samples
_PROMISE = 0.995  # of the best cost so far


class JointPath(NamedTuple):
    """The result of ``optimize_path``.

    Attributes:
        q: the joint positions in rad or m, one row a sample, in ``robot.joint_names`` order.
        cost: ∫|q̇|² dt in rad²/s, or ∫|τ|² dt in N² m² s.
    """

    q: Array
    cost: float


def optimize_path(
    controller: Controller,
    task: str | Task,
    times: ArrayLike,
    targets: Iterable[Any],
    start: ArrayLike | None = None,
    cyclic: bool = False,
    cost: str = "velocity",
) -> JointPath:
    """The joint path that meets a task's targets at their times, at the least cost found.

    It keeps the controller's limits on position, speed, acceleration and jerk, and with
    ``collision.enabled`` its collision margins. The other tasks play no part. The same call gives
    the same path, and the controller is left as it was.

    Args:
        controller: has the robot, the limits and the obstacles.
        task: one of its tasks that takes a target, or that task's name.
        times: rising, in s.
        targets: one for each time, as ``task.set_target`` takes them.
        start: the joint positions at the first time, in rad or m. They must meet the first target
            within ``tolerance.*``. By default the best start is chosen.
        cyclic: whether the joints must end where they start. The targets must too.
        cost: ``"velocity"`` for ∫|q̇|² dt, or ``"torque"`` for ∫|τ|² dt with gravity.

    Returns:
        ``.q``, with one row of joint positions for each time, and ``.cost``.

    Raises:
        RedundancyIKError: for wrong arguments, and if no way to follow the path is found. The
            message then has the time at which it fails, and the cause.
    """
    path = TaskPath(controller, task, times, targets)
    return PathPlanner(controller, path, start, cyclic, cost).plan()


class PathPlanner:
    """``optimize_path``, for callers that show its progress."""

    def __init__(
        self,
        controller: Controller,
        path: TaskPath,
        start: ArrayLike | None,
        cyclic: bool,
        cost: str,
        progress: Progress = lambda *_: None,
    ) -> None:
        if not (isinstance(cost, str) and cost in COSTS):
            raise unknown("cost", cost, COSTS)
        if not isinstance(cyclic, bool | np.bool_):
            raise RedundancyIKError("cyclic must be True or False")
        if cyclic and path.gap > TOLERANCE:
            cause = "a cyclic path must end at its first target, so repeat that as the last"
            raise _refusal(Failure(path.times[-1], cause))
        self._controller, self._path, self._cyclic = controller, path, bool(cyclic)
        self._given = self._start = None if start is None else self._checked_start(start)
        if self._given is not None:  # or what it misses the target by would count as a jolt
            ends = controller.limits.min_position, controller.limits.max_position
            q, is_met = path.project(0, self._given[None], *ends, iterations=10, tolerance=1e-9)
            self._start = q[0] if is_met[0] else self._given
        self._kind, self._progress = COSTS[cost], progress
        self.cost = self._kind(path.kinematics, path.times, self._cyclic)

    def plan(self) -> JointPath:
        inner, outer = (
            PathLimits(self._controller, self._path, self._start, keeps_margin)
            for keeps_margin in (True, False)
        )
        found = self._within(inner)
        has_margin = np.any(inner.lower > outer.lower) or np.any(inner.upper < outer.upper)
        if isinstance(found, Failure) and has_margin:
            found = self._within(outer)
            if not isinstance(found, Failure):
                self._warn_of_margin(found, inner)
        if isinstance(found, Failure):
            raise _refusal(found)
        cost = self.cost.value(found)
        if self._given is not None:
            ends = [0, -1] if self._cyclic else [0]
            found[ends] = self._given + (found[ends] - found[0])
        return JointPath(found, cost)

    def _within(self, limits: PathLimits) -> Array | Failure:
        failures = []
        for effort in _EFFORTS:
            search = Search(self._path, limits, self.cost, self._start, effort)
            found = search.run(lambda share: self._progress("searching", share))
            best = found or self._refined(search, limits)
            if not isinstance(best, Failure):
                return best
            failures.append(best)
            if best.is_certain:
                break
        return failures[-1]

    def _refined(self, search: Search, limits: PathLimits) -> Array | Failure:
        """Ranks the search's paths by refining them at its knots, then finishes the best."""
        path, knots = self._path, search.knots
        cost = self._kind(path.kinematics, path.times[knots], self._cyclic)
        rough = Refinement(path, limits, cost, knots, self._start is not None, self._cyclic)
        guesses = search.paths(self._cyclic)
        groups: dict[bool, list[tuple[float, Array]]] = {False: [], True: []}
        for index, guess in enumerate(guesses):
            self._progress("comparing", index / len(guesses))
            turns = np.zeros(guess.shape[1])
            if self._cyclic:
                gap = guess[-1] - guess[0]
                turns = gap - wrapped(gap, limits.wraps)
                shares = (path.times[knots] - path.times[0]) / np.ptp(path.times)
                guess = guess - np.outer(shares, gap - turns)
            groups[bool(np.abs(turns).max() > np.pi)].append(rough.estimate(guess))

        failures = []
        for estimates in filter(None, groups.values()):  # cycles with whole turns come last
            found = self._finished(estimates, knots, limits)
            if not isinstance(found, Failure):
                return found
            failures.append(found)
        return max(failures)

    def _finished(
        self, estimates: list[tuple[float, Array]], knots: Indices, limits: PathLimits
    ) -> Array | Failure:
        """Refines at all samples, for as long as the next estimate promises better."""
        path, samples = self._path, np.arange(len(self._path.times))
        fine = Refinement(path, limits, self.cost, samples, self._start is not None, self._cyclic)
        least, best, failures = np.inf, None, []
        tried: list[Array] = []
        for estimate, q in sorted(estimates, key=lambda pair: pair[0]):
            if len(tried) < _FINALISTS and estimate < _PROMISE * least and is_distinct(q, tried):
                tried.append(q)
                guess = CubicSpline(path.times[knots], q)(path.times)
                guess[knots] = q
                found = fine.finish(guess, lambda share: self._progress("refining", share))
                if isinstance(found, Failure):
                    failures.append(found)
                elif (cost := self.cost.value(found)) < least:
                    least, best = cost, found
        return max(failures) if best is None else best

    def _checked_start(self, start: ArrayLike) -> Array:
        controller, limits = self._controller, self._controller.limits
        q = checked(start, self._path.rest.shape, "start")
        for j in np.flatnonzero((q < limits.min_position) | (q > limits.max_position))[:1]:
            cause = (
                f"the start has joint '{controller.robot.joint_names[j]}' at {q[j]:g}, outside "
                f"{limits.min_position[j]:g} to {limits.max_position[j]:g}"
            )
            raise _refusal(Failure(self._path.times[0], cause))
        misses = self._path.misses(0, q[None])[0]
        for miss, part, unit in zip(misses, ("position", "rotation"), ("m", "rad"), strict=True):
            if miss > controller.settings[f"tolerance.{part}"]:
                cause = (
                    f"the start is {miss:.3g} {unit} from the first target, over tolerance.{part}. "
                    "Begin the path where the robot is, or leave the start free"
                )
                raise _refusal(Failure(self._path.times[0], cause))
        return q

    def _warn_of_margin(self, q: Array, inner: PathLimits) -> None:
        for row, joint in np.argwhere((q < inner.lower) | (q > inner.upper))[:1]:
            warnings.warn(
                f"the path takes joint '{inner.names[joint]}' inside limits.margin at "
                f"{self._path.times[row]:g} s. Lower that margin for the controller to follow it",
                RedundancyIKWarning,
                stacklevel=4,
            )


def _refusal(failure: Failure) -> RedundancyIKError:
    return RedundancyIKError(f"the path cannot be followed at {failure.time:g} s: {failure.cause}")
