"""The best joint path for a whole task path: a global search, then a refinement."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, unknown
from redundancy_ik.planning.paths.costs import COSTS
from redundancy_ik.planning.paths.graph import is_distinct, wrapped
from redundancy_ik.planning.paths.limits import Failure, PathLimits
from redundancy_ik.planning.paths.refinement import Refinement
from redundancy_ik.planning.paths.search import Search
from redundancy_ik.planning.paths.task import TOLERANCE, Indices, TaskPath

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


class PathPlanner:
    """See ``optimize_path``. A start may miss by the ``tolerances``, in m and rad."""

    def __init__(
        self,
        path: TaskPath,
        start: ArrayLike | None,
        cyclic: bool,
        cost: str,
        tolerances: tuple[float, float],
    ) -> None:
        if not (isinstance(cost, str) and cost in COSTS):
            raise unknown("cost", cost, COSTS)
        if not isinstance(cyclic, bool | np.bool_):
            raise RedundancyIKError("cyclic must be True or False")
        if cyclic and path.gap > TOLERANCE:
            cause = "a cyclic path must end at its first target, so repeat that as the last"
            raise _refusal(Failure(path.times[-1], cause))
        self.path, self._cyclic, self._tolerances = path, bool(cyclic), tolerances
        self._given = self._start = None if start is None else self._checked_start(start)
        if self._given is not None:  # or what it misses the target by would count as a jolt
            low, high = path.space.outer
            q, is_met = path.project(0, self._given[None], low, high, iterations=10, tolerance=1e-9)
            self._start = q[0] if is_met[0] else self._given
        self._kind = COSTS[cost]
        self.cost = self._kind(path.space.kinematics, path.times, self._cyclic)

    def plan(self, progress: Progress = lambda *_: None) -> JointPath:
        self._progress = progress
        inner, outer = (
            PathLimits(self.path, self._start, keeps_margin) for keeps_margin in (True, False)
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
            search = Search(self.path, limits, self.cost, self._start, effort)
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
        path, knots = self.path, search.knots
        cost = self._kind(path.space.kinematics, path.times[knots], self._cyclic)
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
        path, samples = self.path, np.arange(len(self.path.times))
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
        space, ranges = self.path.space, self.path.ranges
        limits, names = space.limits, space.kinematics.robot.joint_names
        q = checked(start, self.path.rest.shape, "start")
        for j in np.flatnonzero((q < limits.min_position) | (q > limits.max_position))[:1]:
            cause = (
                f"the start has joint '{names[j]}' at {q[j]:g}, outside "
                f"{limits.min_position[j]:g} to {limits.max_position[j]:g}"
            )
            raise _refusal(Failure(self.path.times[0], cause))
        misses = self.path.misses(0, q[None])[0]
        parts = zip(misses, self._tolerances, ("position", "rotation"), ("m", "rad"), strict=True)
        for miss, tolerance, part, unit in parts:
            if miss > tolerance:
                cause = (
                    f"the start is {miss:.3g} {unit} from the first target, over tolerance.{part}. "
                    "Begin the path where the robot is, or leave the start free"
                )
                raise _refusal(Failure(self.path.times[0], cause))
        errors = ranges.evaluate(q[None])[0][0]
        for i in np.flatnonzero(errors > np.where(ranges.angular, *self._tolerances[::-1]))[:1]:
            unit = "rad" if ranges.angular[i] else "m"
            cause = f"the start is {errors[i]:.3g} {unit} from keeping {ranges.names[i]}"
            raise _refusal(Failure(self.path.times[0], cause))
        return q

    def _warn_of_margin(self, q: Array, inner: PathLimits) -> None:
        for row, joint in np.argwhere((q < inner.lower) | (q > inner.upper))[:1]:
            warnings.warn(
                f"the path takes joint '{inner.names[joint]}' inside limits.margin at "
                f"{self.path.times[row]:g} s. Lower that margin for the controller to follow it",
                RedundancyIKWarning,
                stacklevel=4,
            )


def _refusal(failure: Failure) -> RedundancyIKError:
    return RedundancyIKError(f"the path cannot be followed at {failure.time:g} s: {failure.cause}")
