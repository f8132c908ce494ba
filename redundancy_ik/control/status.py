"""What the controller tells about its last step. Worked out only when it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from redundancy_ik.constraints.proximity import Contact
from redundancy_ik.control.pipeline import Pipeline
from redundancy_ik.kernel import Outcome
from redundancy_ik.tasks.stack import Entry
from redundancy_ik.tasks.status import TaskStatus, badness, task_statuses

_SIGNIFICANT = 0.05  # of a task's pull, for something that resists it to be named


@dataclass(frozen=True)
class Status:
    """The whole stack.

    Attributes:
        state: ``"blocked"`` or ``"tracking"`` if any task is, else ``"reached"``. Tasks below the
            last one that was given a goal do not count, nor does a posture in the null space.
            ``"reconfiguring"`` while another configuration is looked for, or moved to.
        cause: what blocks the highest blocked task: a joint, a pair of bodies, a singularity or a
            higher task.
        report: what the solver has to say, such as an algorithmic singularity.
        tasks: the enabled tasks, by name.
        contacts: the pairs of bodies that are near enough to restrict the motion.
        warning: what a ``ControlLoop`` has to say about its timing.
    """

    state: str = "tracking"
    cause: str = ""
    report: str = ""
    tasks: Mapping[str, TaskStatus] = field(default_factory=dict)
    contacts: tuple[Contact, ...] = ()
    warning: str = ""


Part = TypeVar("Part", Status, TaskStatus)


def read_status(pipeline: Pipeline, outcome: int) -> Status:
    """From arrays that hold the present targets, and the last step's bounds and command."""
    problem, progress = pipeline.problem, pipeline.supervisor.progress
    states = {}
    for entry in pipeline.stack.entries:
        state = progress.state(entry) if entry.task.has_target else "active"
        states[entry] = state, _cause(pipeline, entry) if state == "blocked" else ""
    tasks = task_statuses(states)

    counted = [e for e in progress.entries if e.level < len(problem.levels)] or progress.entries
    last = max((e.level for e in counted if e.task.has_goal), default=len(problem.levels))
    relevant = [tasks[entry.task.name] for entry in counted if entry.level <= last]
    worst = max(relevant, key=badness, default=None)
    state, cause = (worst.state, worst.cause) if worst else ("reached", "")
    if worst is None and np.abs(problem.velocity).max() > 1e-3:  # only objectives are at work
        state = "tracking"
    if outcome == Outcome.INVALID:
        state, cause = (
            "blocked",
            "a task, a constraint or the solver gave numbers that are not finite",
        )
    collisions = pipeline.filter.collisions
    contacts = collisions.proximity.contacts() if collisions else ()
    return Status(state, cause, pipeline.solver.report, tasks, contacts)


def _cause(pipeline: Pipeline, entry: Entry) -> str:
    """At rest, the task's pull on the joints is met by reactions. Names the strongest."""
    limits = pipeline.limits
    names, rows = pipeline.stack.kinematics.robot.joint_names, entry.rows
    pull = rows.reference @ rows.jacobian

    normals, joints, contacts = pipeline.supervisor.stops()
    ends = ["upper" if normal.sum() > 0.0 else "lower" for normal in normals]
    bounds = [
        f"joint '{names[j]}' is at its {end} limit" for j, end in zip(joints, ends, strict=False)
    ]
    bounds += map(pipeline.filter.describe, contacts)
    higher = [other for other in pipeline.stack.entries if other.level < entry.level]
    blocks = [normal[None] for normal in normals] + [other.rows.jacobian for other in higher]

    size = np.linalg.norm(pull)
    is_pulling = size > 0.02 * np.linalg.norm(rows.reference) * np.linalg.norm(rows.jacobian, 2)
    if blocks and is_pulling:
        reactions = np.linalg.lstsq(np.vstack(blocks).T, pull, rcond=1e-4)[0]
        parts = np.split(reactions, np.cumsum([len(block) for block in blocks])[:-1])
        if bounds and reactions[: len(bounds)].max() > _SIGNIFICANT * size:
            return bounds[int(reactions[: len(bounds)].argmax())]
        forces = [np.linalg.norm(p @ b) for p, b in zip(parts, blocks, strict=True)][len(bounds) :]
        if higher and max(forces) > _SIGNIFICANT * size:
            name = higher[int(np.argmax(forces))].task.name
            if name == entry.task.name:
                return "the position comes first, and leaves no freedom for this orientation"
            if pipeline.solver.ranks == "together":
                return f"traded against the task '{name}': this solver has no priorities"
            return f"the higher task '{name}' leaves no freedom"
    curvature = pipeline.curvature
    if stuck := [other for other in higher if curvature and curvature.is_stuck(other.level)]:
        return f"the higher task '{stuck[0].task.name}' is at full stretch"
    if is_pulling:
        together = pipeline.solver.ranks != "levels"
        rivals = range(len(pipeline.problem.levels)) if together else [entry.level]
        peers = [
            e.task.name
            for e in pipeline.stack.entries
            if e.task is not entry.task and e.level in rivals
        ]
        shared = f", or traded against '{peers[0]}'" if peers else ", or out of reach"
        return pipeline.solver.report or f"damped near a singularity{shared}"
    if limits.locked.any():
        locked = names[int(limits.locked.argmax())]
        return f"singularity: the goal is out of reach from here, with joint '{locked}' locked"
    return "singularity: the goal is out of reach from here"
