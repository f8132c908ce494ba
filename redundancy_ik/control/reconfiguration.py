"""Takes a robot whose goal is blocked to another configuration, in which the goal is met.

A mobile base drives to a goal that is far in the same way, without waiting to be blocked.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.driving import Driving
from redundancy_ik.control.override import Override
from redundancy_ik.control.route import Route
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.control.steering import Steering
from redundancy_ik.control.supervision.progress import Progress
from redundancy_ik.control.wrenches import Wrenches
from redundancy_ik.planning.base_placement import effort, placement_seeds
from redundancy_ik.planning.postures import nearest_first, postures, windings
from redundancy_ik.planning.routes import Router
from redundancy_ik.planning.solve import active_tasks
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.planning.targets import Targets
from redundancy_ik.settings.settings import Settings
from redundancy_ik.solvers.scaling import paced
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Entry, Stack

# The search is spread over the steps. A unit of work, which is to try a posture, takes about as
# long as a step does.
_WORK_A_SECOND, _MOST_WORK = 5000.0, 25
_ROUTE_BUDGET = 20_000
_ENDS, _ENOUGH = 12, 800  # postures to choose from; and the work after which fewer will do
_WINDINGS = 6  # of each of those
_STRETCH_COST = 30.0  # s of driving that are as bad as a metre of overstretch
_MOVES = 3  # for one goal
_RETRY = 5.0  # s: obstacles may have gone by then
_SAME_PLACE = 0.02  # m or rad: a base drives on while its goal stays so near, for the arm to mend
_STILL = 1e-3  # m/s or rad/s: a target that is fed forward faster than this is moving

_SEARCHING, _MOVING = "looking for another configuration", "moving to another configuration"
_DRIVING = "driving to where the arm reaches the goal"
_NO_POSTURE = "no other configuration meets the goal"
_NO_ROUTE = "no way was found to a configuration that meets the goal"
_NO_USE = f"{_MOVES} moves to other configurations did not help"


class Reconfiguration:
    """Watches the tasks, searches while they go on, and then stands in for the solver.

    Args:
        straight: the elbows' fences, which are lifted for a move.
    """

    def __init__(
        self,
        stack: Stack,
        safety: SafetyFilter,
        progress: Progress,
        driving: Driving | None,
        wrenches: Wrenches,
        override: Override,
        straight: Array,
        settings: Settings,
    ) -> None:
        self._stack, self._filter, self._progress = stack, safety, progress
        self._wrenches, self._override, self._straight = wrenches, override, straight
        self._space = JointSpace(stack.kinematics, settings, safety.limits)
        self._driving, self._is_enabled = driving, settings["reconfigure.enabled"]
        self._is_waiting = False  # at rest, for a search's result
        self._random = np.random.default_rng(0)
        self._search: Generator[None, None, None] | None = None
        self._goal: _Goal | None = None
        self._route: Route | None = None
        self._failure, self._moves, self._wait = "", 0, 0.0

    def solve(self, follow_tasks: Callable[[int], int], row_count: int) -> int:
        """As ``follow_tasks``, the solver's call, unless it has a move of its own to make."""
        driving, problem = self._driving, self._stack.problem
        if not (self._goal or self._progress.has_stuck_task or (driving and driving.has_far_goal)):
            return follow_tasks(row_count)
        if self._wrenches.is_touching:  # a move in joint space would not yield
            self.forget()
            return follow_tasks(row_count)
        self._review(dt := problem.dt)
        self._progress.suspend(self._route is not None or self._is_waiting)
        if self._route:
            hold = max(self._filter.motion.times[0], dt)
            share = self._override.value
            wanted = share * self._route.velocity(self._stack.kinematics, share * dt, hold)
            velocity = paced(problem, wanted)
            return self._steering.solve(problem.stacked.reference, velocity)
        if self._is_waiting:
            return self._filter.aim(np.zeros_like(problem.q), dt)
        return follow_tasks(row_count)

    def forget(self) -> None:
        """Ends the search or the move. If the goal is blocked again, it counts as a new one."""
        self._end_move()
        self._progress.suspend(False)
        self._search, self._goal, self._is_waiting = None, None, False
        self._failure, self._moves, self._wait = "", 0, 0.0

    @property
    def memory(self) -> Any:
        """What it keeps between steps. A search that is under way is not part of that."""
        wait = 0.0 if self._search else self._wait
        return self._goal, self._route, self._failure, self._moves, wait, self._random

    def restore(self, memory: Any) -> None:
        self._goal, route, self._failure, self._moves, self._wait, self._random = memory
        if self._goal:
            self._space.start_at(self._goal.q)
            self._targets = self._targets_of(self._goal.tasks)
        if route:
            self._begin_move(route)

    def take_over(self, other: "Reconfiguration") -> None:
        """A move goes on, under other parameters for the same stack and limits."""
        if other._route and self._is_enabled >= other._is_enabled:
            self.restore(other.memory)

    def doing(self, stack: Stack, progress: Progress) -> tuple[str, str, str]:
        """For the status, from its own rows: a state and its cause, if it is at work; and why it
        has failed. A search after a failure goes unmentioned."""
        if self._has_goal_changed() or self._wrenches.is_touching:
            return "", "", ""
        is_looking = not self._failure and (self._search or self._blocked(stack, progress))
        doing = _MOVING if self._route else _SEARCHING if is_looking else ""
        if doing and self._driving and not self._is_enabled:
            return "tracking", _DRIVING, self._failure
        return "reconfiguring" if doing else "", doing, self._failure

    def _review(self, dt: float) -> None:
        if self._has_goal_changed():
            self.forget()
        if self._route and self._route.is_over:
            self._end_move()
        if self._search:
            until = self._space.work + min(_MOST_WORK, max(1.0, _WORK_A_SECOND * dt))
            while self._search and self._space.work < until:
                if next(self._search, True):
                    self._search, self._is_waiting = None, False
        elif not self._route:
            self._wait -= dt
            if self._wait <= 0.0 and (entry := self._blocked(self._stack, self._progress)):
                self._search = self._look_for_a_way(entry)
                self._is_waiting = self._driving is not None and not self._failure
                next(self._search)

    def _has_goal_changed(self) -> bool:
        return self._goal is not None and self._goal.differs_from(self._targets)

    def _targets_of(self, tasks: list[Task]) -> Targets:
        return Targets(self._space, self._stack.tasks, tasks, min(self._progress.tolerances))

    def _begin_move(self, route: Route) -> None:
        problem = self._stack.problem
        kept = np.zeros(len(problem.one_sided))
        for entry in self._stack.entries:
            kept[entry.span] = entry.task in route.kept
        self._route, self._steering = route, Steering(problem, self._filter.bounds, kept)
        self._filter.straight[:] = np.nan

    def _end_move(self) -> None:
        if self._route:
            self._filter.straight[:] = self._straight
            self._progress.forget()
            self._route = None

    def _blocked(self, stack: Stack, progress: Progress) -> Entry | None:
        """The highest task that is blocked or far, if those above are there, and targets rest."""
        driving = self._driving
        if not (self._progress.has_stuck_task or (driving and driving.has_far_goal)):
            return None
        active, found = active_tasks(stack), None
        for entry in progress.entries:
            rows = entry.rows
            if entry.task not in active or entry.level == len(stack.problem.levels):
                continue
            if np.abs((rows.reference - rows.feedback) / rows.weights).max() > _STILL:
                return None
            if found is None:
                state = progress.state(entry)
                is_blocked = state == "blocked" and not entry.task.is_constraint
                if is_blocked or (driving and driving.is_far(entry.task)):
                    found = entry
                elif state == "tracking" and not entry.task.is_streamed:
                    return None
        return found

    def _look_for_a_way(self, blocked: Entry) -> Generator[None, None, None]:
        stack, space, precision = self._stack, self._space, min(self._progress.tolerances)
        start = space.start_at(stack.kinematics.q.clip(*space.inner))
        active = active_tasks(stack)
        targets = self._targets = self._targets_of(active)
        self._goal = _Goal.of(targets, active, start, _SAME_PLACE if self._driving else precision)
        self._wait = _RETRY
        space.work += _MOST_WORK
        yield
        while self._is_waiting and np.abs(self._filter.motion.velocity).max() > _STILL:
            space.work += _MOST_WORK
            yield
        start = space.start_at(stack.kinematics.q.clip(*space.inner))
        if self._moves == _MOVES:
            self._failure = _NO_USE
            return
        entries = [e for e in targets.stack.entries if e.level < len(targets.stack.problem.levels)]
        levels = [entry.level for entry in entries if entry.task is blocked.task]
        above = [entry for entry in entries if entry.level <= levels[-1]]
        kept = self._kept({entry.task for entry in above} - {blocked.task})
        ends = yield from self._ends(targets, entries, start, blocked.task)
        if not ends and len(above) < len(entries):  # lower tasks may have to give way
            ends = yield from self._ends(targets, above, start, blocked.task)
        if not ends:
            self._failure = _NO_POSTURE
            return
        moves = targets.movers(start, *ends)
        targets.choose([entry for entry in above if entry.task in kept])
        start = stack.kinematics.q.clip(*space.inner)  # spare joints may have moved meanwhile
        router = Router(targets, start, bool(kept))
        if not (corners := (yield from router.route(ends, moves, self._random, _ROUTE_BUDGET))):
            self._failure = _NO_ROUTE
            return
        robot, moved = stack.kinematics.robot, set(active) - kept
        self._begin_move(Route(robot, space.limits, [start, *corners], kept, moved))
        self._failure, self._moves, self._wait = "", self._moves + 1, 0.0

    def _kept(self, rivals: set[Task]) -> set[Task]:
        """Of the tasks above and beside the blocked one, those that are not blocked themselves."""
        progress, driving = self._progress, self._driving
        lost = {entry.task for entry in progress.entries if progress.state(entry) == "blocked"}
        return {task for task in rivals - lost if not (driving and driving.is_far(task))}

    def _ends(
        self, targets: Targets, entries: list[Entry], start: Array, task: Task
    ) -> Generator[None, None, list[Array]]:
        """Postures that meet these entries, the nearest first."""
        targets.choose(entries)
        ends: list[Array] = []
        enough = self._space.work + _ENOUGH
        placements = placement_seeds(targets, start, task) if self._driving else None
        for q in postures(targets, start, self._space.inner, placements):
            if q is not None and all(np.abs(q - end).max() > 0.1 for end in ends):
                ends.append(q)
            if len(ends) == _ENDS * (3 if placements else 1) or (
                ends and self._space.work >= enough
            ):
                break
            yield
        if driving := self._driving:
            limits, is_steered = self._space.limits, not self._space.limits.rates[0, 1]
            efforts = []
            for end in ends:
                stretch = _STRETCH_COST * driving.stretch(task, end)
                efforts.append(effort(start, end, limits, is_steered) + stretch)
                self._space.work += _WINDINGS
                yield
            return [ends[index] for index in np.argsort(efforts)]
        wound = []
        for end in ends:
            wound += windings(targets, end, start, self._space.inner, _WINDINGS)
            self._space.work += _WINDINGS
            yield
        return nearest_first(wound, start)


@dataclass(frozen=True)
class _Goal:
    """The targets, told by their errors at one fixed posture: that works for any kind of task."""

    tasks: list[Task]
    q: Array
    tolerance: float
    goals: list[bool]
    errors: Array

    @classmethod
    def of(cls, targets: Targets, tasks: list[Task], q: Array, tolerance: float) -> "_Goal":
        return cls(tasks, q, tolerance, *_signature(targets, q))

    def differs_from(self, targets: Targets) -> bool:
        goals, errors = _signature(targets, self.q)
        if goals != self.goals or errors.shape != self.errors.shape:
            return True
        return bool(np.abs(errors - self.errors).max() > self.tolerance)


def _signature(targets: Targets, q: Array) -> tuple[list[bool], Array]:
    targets.evaluate(q)
    stack = targets.stack
    errors = np.concatenate([entry.rows.error for entry in stack.entries])
    return [task.has_goal for task in stack.tasks if task.settings["enabled"]], errors
