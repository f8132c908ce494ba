"""Takes a robot whose goal is blocked to another configuration, in which the goal is met.

A mobile base drives to a goal that is far in the same way, without waiting to be blocked.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.pipeline import Pipeline
from redundancy_ik.control.status import Part, Status
from redundancy_ik.control.transit import Transit
from redundancy_ik.planning.base_placement import effort, placement_seeds
from redundancy_ik.planning.postures import nearest_first, postures, windings
from redundancy_ik.planning.routes import Router
from redundancy_ik.planning.solve import active_tasks
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.planning.targets import Targets
from redundancy_ik.settings.settings import Settings
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Entry

# The search is spread over the steps. A visit to a posture takes about as long as a step does.
_WORK_A_SECOND, _MOST_WORK = 5000.0, 25
_ROUTE_BUDGET = 20_000
_ENDS, _ENOUGH = 12, 800  # postures to choose from; and work after which fewer will do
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
    """Watches the tasks, searches while they go on, and then stands in for the solver."""

    def __init__(self, pipeline: Pipeline, config: Settings) -> None:
        self._pipeline, self._progress = pipeline, pipeline.supervisor.progress
        self._space = JointSpace(pipeline.stack.kinematics, config, pipeline.limits)
        self._driving, self._is_enabled = pipeline.driving, config["reconfigure.enabled"]
        self._is_waiting = False  # at rest, for a search's result
        self._random = np.random.default_rng(0)
        self._search: Generator[None, None, None] | None = None
        self._goal: _Goal | None = None
        self._transit: Transit | None = None
        self._failure, self._moves, self._wait = "", 0, 0.0

    def review(self, dt: float) -> bool:
        """Call before each step. Returns whether ``step`` is to take it."""
        if self._goal and self._goal.has_changed():
            self.forget()
        if self._transit and self._transit.is_over:
            self._end_move()
        if self._search:
            until = self._space.work + min(_MOST_WORK, max(1.0, _WORK_A_SECOND * dt))
            while self._search and self._space.work < until:
                if next(self._search, True):
                    self._search, self._is_waiting = None, False
        elif not self._transit:
            self._wait -= dt
            if self._wait <= 0.0 and (entry := self._blocked()):
                self._search = self._look_for_a_way(entry)
                self._is_waiting = self._driving is not None and not self._failure
                next(self._search)
        return self._transit is not None or self._is_waiting

    def step(self, dt: float, hold: float) -> int:
        """See ``Transit.step``."""
        if self._transit:
            return self._transit.step(dt, hold)
        return self._pipeline.filter.aim(np.zeros_like(self._pipeline.problem.q), dt)

    def forget(self) -> None:
        """Ends the search or the move. If the goal is blocked again, it counts as a new one."""
        self._end_move()
        self._search, self._goal, self._is_waiting = None, None, False
        self._failure, self._moves, self._wait = "", 0, 0.0

    def amended(self, status: Status) -> Status:
        """The status, with what it is doing. A search after a failure goes unmentioned."""
        if self._goal and self._goal.has_changed():
            return status
        is_looking = not self._failure and (self._search or self._blocked())
        doing = _MOVING if self._transit else _SEARCHING if is_looking else ""
        state = "reconfiguring"
        if doing and self._driving and not self._is_enabled:
            state, doing = "tracking", _DRIVING

        def amend(part: Part) -> Part:
            if doing and (part is status or part.state in ("tracking", "blocked")):
                return replace(part, state=state, cause=doing)
            if self._failure and part.state == "blocked":
                return replace(part, cause=f"{part.cause}; {self._failure}")
            return part

        return replace(amend(status), tasks={n: amend(task) for n, task in status.tasks.items()})

    def _end_move(self) -> None:
        if self._transit:
            self._pipeline.filter.straight[:] = self._pipeline.straight
            self._progress.judge([])
            self._transit = None

    def _blocked(self) -> Entry | None:
        """The highest task that is blocked or far, if those above are there, and targets rest."""
        driving = self._driving
        if not (self._progress.has_stuck_task or (driving and driving.has_far_goal)):
            return None
        if driving:
            self._pipeline.stack.evaluate(self._pipeline.problem.dt)  # the goal may be a new one
        active, found = active_tasks(self._pipeline.stack), None
        for entry in self._progress.entries:
            rows = entry.rows
            if entry.task not in active or entry.level == len(self._pipeline.problem.levels):
                continue
            if np.abs((rows.reference - rows.feedback) / rows.weights).max() > _STILL:
                return None
            if found is None:
                state = self._progress.state(entry)
                if state == "blocked" or (driving and driving.is_far(entry.task)):
                    found = entry
                elif state == "tracking" and not entry.task.is_streamed:
                    return None
        return found

    def _look_for_a_way(self, blocked: Entry) -> Generator[None, None, None]:
        pipeline, space = self._pipeline, self._space
        stack, precision = pipeline.stack, min(pipeline.tolerances)
        start = space.start_at(stack.kinematics.q.clip(*space.inner))
        active = active_tasks(stack)
        targets = Targets(space, stack.tasks, active, precision)
        self._goal = _Goal(targets, start, _SAME_PLACE if self._driving else precision)
        self._wait = _RETRY
        space.work += _MOST_WORK
        yield
        while self._is_waiting and np.abs(pipeline.problem.velocity).max() > _STILL:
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
        self._transit = Transit(pipeline, [start, *corners], kept, set(active) - kept)
        pipeline.filter.straight[:] = np.nan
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


class _Goal:
    """The targets, told by their errors at one fixed posture: that works for any kind of task."""

    def __init__(self, targets: Targets, q: Array, tolerance: float) -> None:
        self._targets, self._q = targets, q
        stack = targets.stack
        self._goals = [task.has_goal for task in stack.tasks]
        targets.evaluate(q)
        self._errors = [(entry.rows.error, entry.rows.error.copy()) for entry in stack.entries]
        self._tolerance = tolerance

    def has_changed(self) -> bool:
        self._targets.evaluate(self._q)
        return self._goals != [task.has_goal for task in self._targets.stack.tasks] or any(
            np.abs(now - then).max() > self._tolerance for now, then in self._errors
        )
