"""What the controller tells about its last step. Worked out only when it is read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.constraints.proximity import Contact
from redundancy_ik.control.causes import Causes
from redundancy_ik.control.pipeline import Pipeline
from redundancy_ik.kernel import Outcome
from redundancy_ik.references.path import Path, Timeline
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Entry
from redundancy_ik.tasks.status import TaskStatus, badness, is_there, task_statuses

_INVALID = "a task, a constraint or the solver gave numbers that are not finite"
_UNFINISHED = "the solver met its iteration limit: bounds and priorities hold, but a task got less"


@dataclass(frozen=True)
class Status:
    """The whole stack.

    Attributes:
        state: ``"blocked"`` or ``"tracking"`` if any task is, else ``"reached"``. Tasks below the
            last one that was given a goal do not count, nor does a posture in the null space.
            ``"reconfiguring"`` while another configuration is looked for, or moved to.
        cause: what blocks the highest blocked task: a joint, a pair of bodies, a singularity or a
            higher task.
        report: what the solver has to say, such as an algorithmic singularity, its iteration
            limit, or a margin that the robot cannot get back to.
        tasks: the enabled tasks, by name.
        contacts: the pairs of bodies that are near enough to restrict the motion.
        warning: what a ``ControlLoop`` has to say about its timing and its joint states.
    """

    state: str = "tracking"
    cause: str = ""
    report: str = ""
    tasks: Mapping[str, TaskStatus] = field(default_factory=dict)
    contacts: tuple[Contact, ...] = ()
    warning: str = ""


Part = TypeVar("Part", Status, TaskStatus)


Holdup = Callable[[Entry], str]
"""Says what keeps the robot from doing what a task asks for, if anything does."""


def read_status(
    pipeline: Pipeline, timeline: Timeline, q: Array, outcome: int, holdup: Holdup | None
) -> Status:
    """From the present targets at ``q``, and the last step's bounds and command."""
    probe, progress = pipeline.observer
    stack, levels = probe.stack, len(probe.evaluate(q, pipeline.problem.dt).levels)
    causes, states = Causes(pipeline, stack), {}
    loads = dict(pipeline.wrenches.causes(stack, pipeline.tolerances))
    held: dict[Task, str] = {}  # what holds up a task's highest part that is off, holds up the rest
    for entry in stack.entries:
        state, cause = progress.state(entry) if entry in progress.entries else "active", ""
        if state in ("tracking", "blocked"):
            is_off = not is_there(entry, pipeline.tolerances)
            cause = holdup(entry) if holdup and is_off else ""
            first = held.setdefault(entry.task, cause) if is_off else ""
            cause = loads.get(entry) or cause or first
        if cause:
            states[entry] = "blocked", cause
        else:
            states[entry] = state, causes.of(entry) if state == "blocked" else ""
    tasks, override = task_statuses(states), pipeline.override.wanted
    timed = [task for task in stack.tasks if task.reference and not task.is_streamed]
    for task in stack.tasks:
        if task.name in tasks:
            tasks[task.name] = _on_its_way(
                tasks[task.name], task in timed, timeline.last.get(task), override
            )

    counted = [e for e in progress.entries if e.level < levels]
    if not any(entry.task.has_target for entry in counted):
        counted = progress.entries
    last = max((e.level for e in counted if e.task.has_goal), default=levels)
    relevant = [tasks[entry.task.name] for entry in counted if entry.level <= last]
    worst = max(relevant, key=badness, default=None)
    state, cause = (worst.state, worst.cause) if worst else ("reached", "")
    if worst is None and np.abs(pipeline.filter.motion.velocity).max() > 1e-3:  # only objectives
        state = "tracking"
    if state == "reached" and any(task.name in tasks for task in timed):
        state = "tracking"
    if outcome == Outcome.INVALID:
        state, cause = "blocked", _INVALID
    reports = pipeline.solver.report, _UNFINISHED * (outcome == Outcome.UNFINISHED), causes.breach()
    collisions = pipeline.filter.collisions
    contacts = collisions.proximity.contacts() if collisions else ()
    status = Status(state, cause, "; ".join(filter(None, reports)), tasks, contacts)
    if pipeline.reconfiguration:
        return _amended(status, *pipeline.reconfiguration.doing(stack, progress))
    return status


def _on_its_way(
    status: TaskStatus, is_timed: bool, path: Path | None, override: float
) -> TaskStatus:
    """With its path, and why that or its goal takes longer."""
    along, state, cause = path.status if path else None, status.state, status.cause
    if state == "reached" and is_timed:
        state = "tracking"
    if state == "tracking" and not override:
        cause = "speed_override is 0"
    elif state == "tracking" and path and path.is_slowed(override) and along:
        cause = f"slowed to {along.scale:.0%} to keep its path"
    return replace(status, state=state, cause=cause, path=along)


def _amended(status: Status, state: str, doing: str, failure: str) -> Status:
    """With what a change of configuration is doing, or why it has failed."""

    def amend(part: Part) -> Part:
        if doing and (part is status or part.state in ("tracking", "blocked")):
            return replace(part, state=state, cause=doing)
        if failure and part.state == "blocked":
            return replace(part, cause=f"{part.cause}; {failure}")
        return part

    return replace(amend(status), tasks={name: amend(task) for name, task in status.tasks.items()})
