"""Names what holds a task back."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.pipeline import Pipeline
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.stack import Entry, Stack

_SIGNIFICANT = 0.05  # of a pull, for something that resists it to be named
_URGED = 0.005  # m/s: a row that asks for more is well inside its margin
_STILL = 0.05  # rad/s
_TIGHT = 2e-3  # m or rad: a one-sided row with less room is in the way


class Causes:
    """At rest, a pull on the joints is met by reactions. The strongest is its cause.

    Args:
        stack: the tasks' rows. The bounds are those of the pipeline's last step.
    """

    def __init__(self, pipeline: Pipeline, stack: Stack) -> None:
        self._pipeline, self._stack, self._bounds = pipeline, stack, pipeline.filter.bounds
        self._names = stack.kinematics.robot.joint_names
        rows, velocity = slice(self._bounds.row_count), pipeline.filter.motion.velocity
        asked = self._bounds.row_lower[rows]
        self._is_broken = (asked > _URGED) & (self._bounds.rows[rows] @ velocity < 0.5 * asked)
        self._is_broken &= np.abs(velocity).max() < _STILL

    def breach(self) -> str:
        """A margin that the robot rests inside of and cannot get back to, and what is in the
        way."""
        if not self._is_broken.any():
            return ""
        row = int((self._is_broken * self._bounds.row_lower[: len(self._is_broken)]).argmax())
        words, pull = self._pipeline.filter.describe(row, True), self._bounds.rows[row]
        normals, stops, _ = self._stops()
        resists = normals @ pull > 0.0
        if not resists.any():
            return words
        reactions = np.linalg.lstsq(normals[resists].T, pull, rcond=1e-4)[0]
        return f"{words}, because {stops[np.flatnonzero(resists)[reactions.argmax()]]}"

    def of(self, entry: Entry) -> str:
        """Of a task that is blocked."""
        pipeline, rows = self._pipeline, entry.rows
        pull, joints = entry.asked @ rows.jacobian, rows.jacobian.any(axis=0)
        size = np.linalg.norm(pull)
        is_pulling = size > 0.02 * np.linalg.norm(entry.asked) * np.linalg.norm(rows.jacobian, 2)
        if is_pulling and (cause := self._strongest(entry, pull)):
            return cause
        others = [
            e for e in self._stack.entries if e is not entry and e.rows.jacobian[:, joints].any()
        ]
        for other in others:
            curvature = pipeline.curvature
            if other.level < entry.level and curvature and curvature.is_stuck(other.level):
                return f"the higher task '{other.task.name}' is at full stretch"
        if is_pulling:
            together = pipeline.solver.ranks != "levels"
            rivals = range(len(pipeline.problem.levels)) if together else [entry.level]
            peers = [e.task.name for e in others if e.task is not entry.task and e.level in rivals]
            shared = f", or traded against '{peers[0]}'" if peers else ", or out of reach"
            return pipeline.solver.report or f"damped near a singularity{shared}"
        locked = [self._names[j] for j in self._columns(entry) if pipeline.limits.locked[j]]
        with_locked = f", with joint '{locked[0]}' locked" if locked else ""
        return f"singularity: the goal is out of reach from here{with_locked}"

    def _strongest(self, entry: Entry, pull: Array) -> str:
        """The bound or the higher task that resists most; nothing if none does."""
        normals, stops, is_broken = self._stops()
        higher = [other for other in self._stack.entries if other.level < entry.level]
        blocks = [e.rows.jacobian[e.one_sided * e.rows.error > -_TIGHT] for e in higher]
        if not len(every := np.vstack([normals, *blocks])):
            return ""
        reactions, least = (
            np.linalg.lstsq(every.T, pull, rcond=1e-4)[0],
            _SIGNIFICANT * np.linalg.norm(pull),
        )
        of_stops, *of_tasks = np.split(
            reactions, np.cumsum([len(b) for b in (normals, *blocks)])[:-1]
        )
        if of_stops.max(initial=0.0) > least:
            return (self.breach() if is_broken[of_stops.argmax()] else "") or stops[
                int(of_stops.argmax())
            ]
        forces = [
            np.linalg.norm(part @ block) for part, block in zip(of_tasks, blocks, strict=True)
        ]
        if max(forces, default=0.0) <= least:
            return ""
        other = higher[int(np.argmax(forces))]
        if other.task is entry.task:
            return "the position comes first, and leaves no freedom for this orientation"
        if self._pipeline.solver.ranks == "together":
            return f"traded against the task '{other.task.name}': this solver has no priorities"
        if other.one_sided.all():
            return f"the higher task '{other.task.name}' is at its bound"
        return f"the higher task '{other.task.name}' leaves no freedom"

    def _stops(self) -> tuple[Array, list[str], list[bool]]:
        """The unit directions that the safety ranks forbid; the same in words; and which of them
        push the robot, because it is past them."""
        normals, joints, rows = self._pipeline.supervisor.stops(self._bounds)
        ends = ["upper" if normal.sum() > 0.0 else "lower" for normal in normals]
        words = [
            f"joint '{self._names[j]}' is at its {end} limit"
            for j, end in zip(joints, ends, strict=False)
        ]
        return (
            normals,
            words + [self._pipeline.filter.describe(row) for row in rows],
            [False] * len(joints) + self._is_broken[rows].tolist(),
        )

    def _columns(self, entry: Entry) -> list[int]:
        """The joints that could move it."""
        if isinstance(task := entry.task, CartesianTask) and task.uses_frame:
            return self._stack.kinematics.terms(task.frame, task.base)[1]
        return list(range(len(self._names)))
