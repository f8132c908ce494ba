"""Everything a step needs under one set of parameters."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.curvature import Curvature
from redundancy_ik.control.driving import Driving
from redundancy_ik.control.elbows import straight_elbows
from redundancy_ik.control.fade import Fade, first_change
from redundancy_ik.control.held_joints import HeldJoints
from redundancy_ik.control.override import Override
from redundancy_ik.control.path_clock import PathClock
from redundancy_ik.control.probe import Probe
from redundancy_ik.control.reconfiguration import Reconfiguration
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.control.supervision.escape import escaping
from redundancy_ik.control.supervision.progress import Progress
from redundancy_ik.control.supervision.supervisor import Supervisor
from redundancy_ik.control.wrenches import Wrenches
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.path import Timeline
from redundancy_ik.settings.settings import Settings
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.solvers.weighting import scales_of
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Stack

_STILL = 1e-3  # rad/s


class Pipeline:
    """Tasks, a safety filter and a solver, bound to one ``Problem``.

    A parameter change builds a whole new one beside the old, which is what makes it atomic.

    Attributes:
        run: a step. It takes dt, writes the command, and returns a ``kernel.Outcome``.
        axes: the base's, which the tasks' rows are turned into.
        probe: the tasks elsewhere, for solvers and for braking.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        settings: Settings,
        tasks: Sequence[Task],
        solver: Solver,
        safety: SafetyFilter,
    ) -> None:
        self.filter, self.solver, self._kinematics = safety, solver, kinematics
        self.limits = kinematics.limits = safety.limits
        self.tolerances = settings["tolerance.position"], settings["tolerance.rotation"]
        auto, base = settings["damping.method"] == "auto", kinematics.robot.base
        self._lay_out = partial(
            Stack,
            tasks=tasks,
            balance_units=auto,
            locked=self.limits.locked,
            has_priorities=solver.ranks == "levels",
        )
        self.axes = np.zeros((base.steered, base.steered))
        base.fill_axes(self.axes, kinematics.q)
        self.stack = stack = self._lay_out(kinematics, axes=self.axes)
        _check_ranges(stack, solver, settings.solver_name)
        self.problem = problem = stack.problem
        problem.share_bounds(safety.bounds)
        self.probe, weak = Probe(kinematics, self._lay_out, self.axes), weakref.proxy(problem)
        problem.model = self.probe.model(lambda: weak.dt)
        if base.steered or np.ptp(settings.costs):
            problem.joint_scales = scales_of(settings.costs)

        self.progress = Progress(stack, safety, self.tolerances)
        self.wrenches = Wrenches(stack, settings["state_timeout"])
        self.override = Override(stack, settings["speed_override"])
        self.clock: PathClock | None = None
        self.held = HeldJoints(stack, safety)
        self.straight = straight_elbows(stack)
        self.driving = self.curvature = self.reconfiguration = None
        self._fade: Fade | None = None
        self._review: Iterator[None] | None = None
        if base.steered:
            reach = settings["mobile_base.arm_reach"]
            self.driving = Driving(stack, self.axes, safety.motion, self.progress, reach)
        if auto and solver.ranks and problem.levels:
            self.curvature = Curvature(stack, self.axes, solver.ranks == "together")
        self.supervisor = Supervisor(stack, self.limits, self.progress, self.curvature)
        if base.steered or settings["reconfigure.enabled"]:
            self.reconfiguration = Reconfiguration(
                stack,
                safety,
                self.progress,
                self.driving,
                self.wrenches,
                self.override,
                self.straight,
                settings,
            )
        solver.settings, solver.report = settings.group(settings.solver_name), ""
        gains = [e.task.settings["gain"] for e in stack.entries if e.level < len(problem.levels)]
        damping = Damping(*settings.group("damping").values())
        loop = min(gains, default=0.0), self.limits.reaction_time, self.limits.ramp_time
        solver.damping = damping.for_loop(*loop)
        solver.max_sweeps = settings["svd.max_sweeps"]
        self._follow_tasks = solver.bind(problem)
        self.arrange()

    @cached_property
    def observer(self) -> tuple[Probe, Progress]:
        """For the status alone."""
        probe = Probe(self._kinematics, self._lay_out)
        return probe, Progress(probe.stack, self.filter, self.tolerances, self.progress)

    def take_over(self, old: "Pipeline") -> None:
        """Goes on with whatever of the other's work the change has not touched."""
        self.problem.dt, velocity = old.problem.dt, self.filter.motion.velocity
        self.progress.restore(old.progress.memory)
        if self.driving and old.driving:
            self.driving.restore(old.driving.memory)
        self.override.take_over(old.override.value, bool(velocity.any()))
        self.arrange()
        level = first_change(old.stack, self.stack)
        if level is not None and np.abs(velocity).max() > _STILL:
            self.set_fade(Fade(level, velocity))
        elif level is None and len(old.problem.one_sided) == len(self.problem.one_sided):
            self.set_fade(old._fade)
        ours, theirs = self.reconfiguration, old.reconfiguration
        if level is None and self.filter is old.filter and ours and theirs:
            ours.take_over(theirs)

    @property
    def memory(self) -> dict[str, Any]:
        """What it keeps between steps, for a copy."""
        parts = self.progress, self.driving, self.curvature, self.reconfiguration
        kept = [part and part.memory for part in parts]
        return {
            "parts": kept,
            "fade": self._fade,
            "dt": self.problem.dt,
            "lead": self.filter.lead(),
        }

    def restore(self, memory: dict[str, Any]) -> None:
        parts = self.progress, self.driving, self.curvature, self.reconfiguration
        for part, kept in zip(parts, memory["parts"], strict=True):
            if part:
                part.restore(kept)
        self.problem.dt = memory["dt"]
        self.filter.set_lead(memory["lead"])
        self.set_fade(memory["fade"])

    def set_fade(self, fade: Fade | None) -> None:
        if fade is not self._fade:
            self._fade = fade
            self.problem.z[:] = 0.0  # which no task may refill
            self.progress.attend(bool(fade or self._review))
            self.arrange()

    def clock_for(self, timeline: Timeline, safety: SafetyFilter) -> PathClock | None:
        """For the paths that run now, under the filter that is in force."""
        clock = self.clock
        if clock and clock.paths is timeline.paths and clock.safety is safety:
            return clock
        if clock or timeline.paths:
            parts = (
                timeline,
                self.stack,
                self.probe,
                safety,
                self.tolerances,
                not self.solver.trails,
            )
            self.clock = PathClock(*parts) if timeline.paths else None
            self.override.spare(self.clock.tasks if self.clock else ())
            self.arrange()
        return self.clock

    def set_held(self, gaps: Array | None) -> None:
        """See ``HeldJoints``. None if no joint is held up."""
        held = self.held
        was_free, held.gaps = held.gaps is None, gaps
        if was_free != (gaps is None):
            self.arrange()

    def attend(self) -> None:
        """After a step for which ``progress.advance`` was true: ends a fade, or lets the supervisor
        look and follows its word."""
        if self._fade:
            if self._fade.progress == 1.0:
                self.set_fade(None)
            return
        supervisor, escape, review = self.supervisor, self.supervisor.escape, self._review
        if review is None:
            self._review = supervisor.review()
        for _ in range(supervisor.pieces if review else 0):
            if review and next(review, True):
                self._review = None
                break
        if self._review is not review:
            self.progress.attend(self._review is not None)
        if supervisor.escape is not escape:
            self.arrange()

    def arrange(self) -> None:
        """Puts the step's calls in their order."""
        driving, solve = self.driving, self._follow_tasks
        updates: list[Callable[[float], Any]] = [driving.survey] if driving else []
        updates += self.stack.updates
        updates += self.clock.gauges if self.clock else []
        updates += [partial(self._fade.update, self.stack)] if self._fade else []
        updates += [driving.steer] if driving else []
        updates += [] if self.override.is_idle else [self.override.update]
        updates += [admittance.update for admittance in self.wrenches.admittances]
        updates += self.filter.updates
        updates += [] if self.held.gaps is None else [self.held.update]
        updates += [self.curvature.update] if self.curvature else []
        if self.supervisor.escape:
            solve = escaping(solve, self.problem, *self.supervisor.escape)
        if self.reconfiguration:
            solve = partial(self.reconfiguration.solve, solve)
        self.run = kernel.Sequence(updates, solve, self.filter.commit, self.problem.rows_in_use).run


def _check_ranges(stack: Stack, solver: Solver, name: str) -> None:
    for entry in stack.entries:
        if entry.one_sided.any() and not solver.takes_inequalities:
            raise RedundancyIKError(
                f"solver '{name}' cannot run the task '{entry.task.name}': that is a range, and "
                "the solver's law has only equations. Use the solver task_priority"
                + (", or list it in constraints" if entry.task.is_constraint else "")
            )
