"""Takes the robot by a planned route to a goal that the steps would not lead it to.

That is a goal whose straight way is not clear, or one that has turned out to be blocked. A mobile
base drives to a goal that is far in the same way.
"""

import math
from collections.abc import Callable, Generator
from itertools import pairwise
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.base_route import BaseRoute
from redundancy_ik.control.driving import Driving
from redundancy_ik.control.goal_watch import GoalWatch
from redundancy_ik.control.override import Override
from redundancy_ik.control.route import Route
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.control.steering import Steering
from redundancy_ik.control.supervision.progress import Progress
from redundancy_ik.control.wrenches import Wrenches
from redundancy_ik.planning.base_placement import effort, placement_seeds
from redundancy_ik.planning.solve import active_tasks
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.planning.straight import StraightWay
from redundancy_ik.planning.targets import Targets
from redundancy_ik.planning.wayfinding import Ends, find_way
from redundancy_ik.references.route import route_curve
from redundancy_ik.settings.settings import Settings
from redundancy_ik.solvers.scaling import paced
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Entry, Stack
from redundancy_ik.tasks.status import is_there

Work = Generator[None, None, None]

# Searches are spread over the steps, in the units of JointSpace.work.
_WORK_A_SECOND, _MOST_WORK = 18_000.0, 360.0
_BUILDING = 60  # a route, and its first step
_STRETCH_COST = 30.0  # s of driving that are as bad as a metre of overstretch
_ROOMY = 0.5  # rad from a joint's limit
_CREEPING = 0.2  # s: nearer than that, it closes in with this time constant
_MOVES = 3  # for one goal
_RETRY = 5.0  # s: obstacles may have gone by then
_GLANCE = 0.01  # s between looks for a new goal
_RECHECK = 0.1  # s between checks of the rest of a route
_WORN = 0.003  # m of the margins, that a route may have lost at those
_NEAR = 0.02  # m or rad: a task this near needs no route, and a stream this steady is at rest
_STILL = 1e-3  # m/s or rad/s, of a target
_RESTING = 0.05  # rad/s: a robot this slow is at rest, within noise

_SEARCHING, _MOVING = "looking for another configuration", "moving to another configuration"
_DRIVING = "driving to where the arm reaches the goal"
_NO_POSTURE = "no other configuration meets the goal"
_NO_ROUTE = "no way was found to a configuration that meets the goal"
_NO_USE = f"{_MOVES} moves to other configurations did not help"


class Reconfiguration:
    """Watches the tasks, searches a little in each step, and then stands in for the solver.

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
        self._random, self._watch = np.random.default_rng(0), GoalWatch()
        self._targets: Targets | None = None
        self._active: list[Task] = []
        self._work: Work | None = None  # what is under way
        self._is_searching = self._is_waiting = False  # and at rest for the result
        self._is_engaged = False  # with the present goal: it has searched for it
        self._is_new = False  # the goal's straight way has yet to be looked at
        self._route: Route | BaseRoute | None = None
        self._failure, self._moves, self._wait, self._unwatched = "", 0, 0.0, np.inf
        self._granted = 0.0
        self._scene: object = None
        self._kept_tasks: set[Task] | None = None
        if self._is_enabled:  # so that no step has to build these
            self._present_targets()
            self._steer_around(set())

    def solve(self, follow_tasks: Callable[[int], int], row_count: int) -> int:
        """As ``follow_tasks``, the solver's call, unless it has a move of its own to make."""
        problem, driving = self._stack.problem, self._driving
        self._unwatched += (dt := problem.dt)
        is_due = self._is_enabled and (self._is_new or self._work or self._unwatched >= _GLANCE)
        is_needed = self._progress.has_stuck_task or (driving and driving.has_far_goal)
        if not (is_due or is_needed or self._is_engaged):
            return follow_tasks(row_count)
        if self._wrenches.is_touching:  # a move in joint space would not yield
            self.forget()
            return follow_tasks(row_count)
        self._review(dt)
        self._progress.suspend(self._route is not None or self._is_waiting)
        if self._route:
            kinematics, share = self._stack.kinematics, self._override.value
            velocity = paced(problem, self._route.velocity(kinematics, self._filter, dt, share))
            return self._steering.solve(problem.stacked.reference, velocity)
        if self._is_waiting:
            return self._steering.solve(problem.stacked.reference, paced(problem, 0.0 * problem.z))
        return follow_tasks(row_count)

    def forget(self) -> None:
        """Ends the search or the move. The goal then counts as a new one."""
        self._drop_goal()
        self._watch.forget()
        self._unwatched = np.inf

    @property
    def memory(self) -> Any:
        """What it keeps between steps. A search that is under way is not part of that."""
        is_new = self._is_new or (self._work is not None and not (self._route or self._failure))
        wait = 0.0 if self._work else self._wait
        counts = self._failure, self._moves, wait, self._unwatched
        return self._watch, self._is_engaged, is_new, self._route, counts, self._random

    def restore(self, memory: Any) -> None:
        self._watch, self._is_engaged, self._is_new, route, counts, self._random = memory
        self._failure, self._moves, self._wait, self._unwatched = counts
        if route:
            self._begin_move(route)

    def take_over(self, other: "Reconfiguration") -> None:
        """A move goes on, under other parameters for the same stack and limits."""
        if other._route and self._is_enabled >= other._is_enabled:
            self.restore(other.memory)

    def doing(self, stack: Stack, progress: Progress) -> tuple[str, str, str]:
        """For the status, from its own rows: a state and its cause, if it is at work; and why it
        has failed. A search after a failure goes unmentioned."""
        if (self._is_engaged and self._has_goal_changed()) or self._wrenches.is_touching:
            return "", "", ""
        is_looking = not self._failure and (self._is_searching or self._blocked(stack, progress))
        doing = _MOVING if self._route else _SEARCHING if is_looking else ""
        if doing and self._driving and not self._is_enabled:
            return "tracking", _DRIVING, self._failure
        return "reconfiguring" if doing else "", doing, self._failure

    def _drop_goal(self) -> None:
        self._end_move()
        self._progress.suspend(False)
        self._is_engaged = self._is_new = False
        self._failure, self._moves, self._wait = "", 0, 0.0

    def _review(self, dt: float) -> None:
        space, watch = self._space, self._watch
        watch.rested, self._unwatched = watch.rested + self._unwatched, 0.0
        if self._has_goal_changed():
            self._drop_goal()
            watch.note(self._present_targets(), self._stack.kinematics.q)
            self._is_new = self._is_enabled
        if self._route and self._route.is_over:
            self._end_move()
        self._wait -= dt
        if not self._work:
            self._work, self._granted = self._next_work(), space.work
        # What a step has taken too much, the next has less.
        self._granted += min(_MOST_WORK, _WORK_A_SECOND * dt)
        while (work := self._work) and space.work < self._granted:
            if next(work, True) and self._work is work:
                self._work, self._is_searching, self._is_waiting = None, False, False

    def _next_work(self) -> Work | None:
        if self._route:
            is_due = self._wait <= 0.0 and isinstance(self._route, Route)
            return self._recheck() if is_due and self._has_scene_changed() else None
        if self._wait <= 0.0 and (entry := self._blocked(self._stack, self._progress)):
            return self._look_for_a_way(entry.task)
        if self._is_new and self._watch.is_at_rest:
            self._is_new = False
            return self._look_ahead()
        return None

    def _present_targets(self) -> Targets:
        active = active_tasks(self._stack)
        if self._targets is None or active != self._active:
            precision, self._active = min(self._progress.tolerances), active
            self._targets = Targets(self._space, self._stack.tasks, active, precision)
            self._straight_way = StraightWay(self._targets)
        return self._targets

    def _has_goal_changed(self) -> bool:
        """A base drives on while its goal stays near, for the arm to mend."""
        is_loose = self._driving or any(task.is_streamed for task in self._stack.tasks)
        tolerance = _NEAR if is_loose else min(self._progress.tolerances)
        return self._watch.differs(self._present_targets(), tolerance)

    def _steer_around(self, kept: set[Task]) -> None:
        if kept == self._kept_tasks:
            return
        problem, self._kept_tasks = self._stack.problem, kept
        rows = np.zeros(len(problem.one_sided))
        for entry in self._stack.entries:
            rows[entry.span] = entry.task in kept
        self._steering = Steering(problem, self._filter.bounds, rows)

    def _begin_move(self, route: Route | BaseRoute) -> None:
        self._steer_around(set(route.kept))
        self._route, self._filter.straight[:] = route, np.nan

    def _end_move(self) -> None:
        self._work, self._is_searching, self._is_waiting = None, False, False
        if self._route:
            self._filter.straight[:] = self._straight
            self._progress.forget()
            self._route, self._wait = None, 0.0

    def _ranked(self, stack: Stack, progress: Progress) -> list[Entry]:
        """The active tasks' entries above the null space; none while a target moves."""
        active, levels = active_tasks(stack), len(stack.problem.levels)
        entries = [e for e in progress.entries if e.task in active and e.level < levels]
        for entry in entries:
            rows = entry.rows
            speed = np.abs((rows.reference - rows.feedback) / rows.weights).max()
            if not self._watch.has_rested if entry.task.is_streamed else speed > _STILL:
                return []
        return entries

    def _blocked(self, stack: Stack, progress: Progress) -> Entry | None:
        """The highest task that is blocked or far, if those above are there."""
        driving = self._driving
        if not (self._progress.has_stuck_task or (driving and driving.has_far_goal)):
            return None
        for entry in self._ranked(stack, progress):
            state = progress.state(entry)
            is_blocked = state == "blocked" and not entry.task.is_constraint
            if is_blocked or (driving and driving.is_far(entry.task)):
                return entry
            if state == "tracking" and not entry.task.is_streamed:
                return None
        return None

    def _here(self) -> Array:
        return self._space.start_at(self._stack.kinematics.q.clip(*self._space.inner))

    def _look_ahead(self) -> Work:
        """Searches at once, if a plain goal cannot be reached straight."""
        entries = self._ranked(self._stack, self._progress)
        if self._driving or any(entry.task.reference for entry in entries):
            return
        far = (e for e in entries if not (e.task.is_constraint or is_there(e, (_NEAR, _NEAR))))
        entry = next(far, None)
        if entry and not (yield from self._straight_way.is_clear(self._here())):
            yield from self._look_for_a_way(entry.task)

    def _has_scene_changed(self) -> bool:
        """Since the last call."""
        kinematics, before, self._wait = self._stack.kinematics, self._scene, _RECHECK
        obstacles, others = kinematics.obstacles, kinematics.positions[len(kinematics.q) :]
        places = obstacles.table[: len(obstacles.shapes)].tobytes(), others.tobytes()
        self._scene = places, list(obstacles.shapes), list(map(id, obstacles.held.values()))
        return self._scene != before

    def _recheck(self) -> Work:
        """Plans anew if the scene has changed so that the rest of the route is no longer clear."""
        route, space = self._route, self._space
        assert isinstance(route, Route)
        space.set_ends(np.array([route.corners[0], self._here()]))
        for q, end in pairwise(route.rest()):
            if (yield from space.sweep(q, end, -_WORN)) < 1.0:
                self._end_move()
                self._moves -= 1
                self._work = self._look_for_a_way(route.task)
                next(self._work)
                return

    def _look_for_a_way(self, blocked: Task) -> Work:
        space, targets = self._space, self._present_targets()
        self._has_scene_changed()
        self._is_engaged, self._is_new, self._wait = True, False, _RETRY
        if self._moves == _MOVES:
            self._failure = _NO_USE
            return
        entries = [e for e in targets.stack.entries if e.level < len(targets.stack.problem.levels)]
        lowest = max(entry.level for entry in entries if entry.task is blocked)
        above = [entry for entry in entries if entry.level <= lowest]
        kept = self._kept({entry.task for entry in above} - {blocked})
        self._steer_around(kept)
        self._is_searching, self._is_waiting = True, not self._failure
        yield
        while self._is_waiting and self._driving and not self._is_still():
            space.work = self._granted
            yield
        start = self._here()
        first = yield from (ends := self._ends(targets, entries, start, blocked)).more()
        if not first and len(above) < len(entries):  # lower tasks may have to give way
            first = yield from (ends := self._ends(targets, above, start, blocked)).more()
        if not first:
            self._failure = _NO_POSTURE
            return
        self._is_waiting = True
        while not self._is_still():
            space.work = self._granted
            yield
        held = [entry for entry in above if entry.task in kept]
        if not (
            way := (yield from find_way(targets, self._here(), first, ends, held, self._random))
        ):
            self._failure = _NO_ROUTE
            return
        space.work += _BUILDING
        yield
        robot, moved = self._stack.kinematics.robot, set(self._active) - kept
        if self._driving:
            self._begin_move(BaseRoute(robot, space.limits, list(way.corners), kept, moved))
        else:
            curve = route_curve(*way, space.slowness)
            self._begin_move(Route(curve, way.corners, blocked, kept, moved))
        self._failure, self._moves, self._wait = "", self._moves + 1, _RECHECK

    def _is_still(self) -> bool:
        return bool(np.abs(self._filter.motion.velocity).max() <= _RESTING)

    def _kept(self, rivals: set[Task]) -> set[Task]:
        """Of the tasks above and beside the blocked one, those that are met, or nearly."""
        progress, driving = self._progress, self._driving
        lost = {
            entry.task
            for entry in progress.entries
            if progress.state(entry) == "blocked" or not is_there(entry, (_NEAR, _NEAR))
        }
        return {task for task in rivals - lost if not (driving and driving.is_far(task))}

    def _ends(self, targets: Targets, entries: list[Entry], start: Array, task: Task) -> Ends:
        driving, limits, slowness = self._driving, self._space.limits, self._space.slowness

        def cost(end: Array) -> float:
            if driving:
                stretch = _STRETCH_COST * driving.stretch(task, end)
                return effort(start, end, limits, not limits.rates[0, 1]) + stretch
            times = np.abs(end - start) * slowness
            room = np.abs(limits.inner - end).min(where=times > 0.0, initial=_ROOMY)
            creeping = _CREEPING * math.log(_ROOMY / max(room, 1e-3))
            return float(times.max() + 0.25 * np.linalg.norm(times)) + creeping

        targets.choose(entries)
        placements = placement_seeds(targets, start, task) if driving else None
        return Ends(targets, entries, self._progress.tolerances, start, cost, placements)
