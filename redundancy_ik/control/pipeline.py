"""Everything a step needs under one configuration."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Model, Problem
from redundancy_ik.control.curvature import Curvature
from redundancy_ik.control.driving import BaseAxes, Driving
from redundancy_ik.control.elbows import straight_elbows
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.control.supervision.escape import nudged
from redundancy_ik.control.supervision.progress import REVIEW_PERIOD
from redundancy_ik.control.supervision.supervisor import Supervisor
from redundancy_ik.control.weighting import Weighted, scales_of
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.settings.settings import Settings
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Stack


class Pipeline:
    """Tasks, a safety filter and a solver, bound to one ``Problem``.

    A parameter change builds a whole new one beside the old, which is what makes it atomic.

    Attributes:
        updates: the calls that refill the problem: tasks, the safety filter, then curvature.
        straight: for the safety filter, once this pipeline is in use.
        axes, driving: for a mobile base.
        solve: takes the row count, and writes ``problem.velocity``.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        config: Settings,
        tasks: Sequence[Task],
        solver: Solver,
        gate: SafetyFilter,
    ) -> None:
        self.filter = gate
        self.limits = kinematics.limits = gate.limits
        auto = config["damping.method"] == "auto"
        lay_out = partial(
            Stack,
            tasks=tasks,
            balance_units=auto,
            locked=self.limits.locked,
            in_parts=solver.ranks == "levels",
        )
        self.stack = lay_out(kinematics)
        self.problem = problem = self.stack.problem
        problem.share_bounds(gate.bounds)
        probe = _Probe(self.stack, lay_out)
        problem.model = Model(probe.at, kinematics.mass_matrix, kinematics.bias_torque)
        self.updates = [*self.stack.updates, *gate.updates]

        def count_rows(_dt: float) -> None:
            problem.row_count = gate.bounds.row_count

        has_rows, is_mobile = len(problem.rows) > 0, kinematics.robot.mobile_base is not None
        if has_rows:
            self.updates.append(count_rows)
        scales, self.axes, self.driving = scales_of(config.costs), None, None
        if is_mobile:
            self.axes = BaseAxes(problem, gate.bounds)
            self.driving = Driving(self.stack, scales, config["mobile_base.arm_reach"])
            self.updates += [self.axes.read, self.driving.update]
        self.curvature = None
        if auto and solver.ranks and problem.levels:
            self.curvature = Curvature(self.stack, solver.ranks == "together")
            self.updates.append(self.curvature.bind(has_rows))

        self.straight = straight_elbows(self.stack)
        self.solver = solver
        solver.settings, solver.report = config.group(config.solver_name), ""
        solver.damping = Damping(*config.group("damping").values())
        solver.max_sweeps = config["svd.max_sweeps"]
        if is_mobile or np.ptp(scales):
            self._plain_solve = Weighted(problem, scales, is_mobile).bind(solver)
        else:
            self._plain_solve = solver.bind(problem)
        self.solve = self._plain_solve

        self.tolerances = config["tolerance.position"], config["tolerance.rotation"]
        self.supervisor = Supervisor(self.stack, self.limits, self.tolerances)
        self._review: Iterator[None] | None = None

    def review(self, time: float) -> float:
        """Lets the supervisor look, and follows its word. Returns when to call again."""
        supervisor = self.supervisor
        if self._review is None:
            self._review, self.solve = supervisor.review(), self._plain_solve
        for _ in range(supervisor.pieces):
            if next(self._review, True):
                self._review = None
                if supervisor.nudge:
                    self.solve = nudged(self._plain_solve, self.problem, *supervisor.nudge)
                return time + REVIEW_PERIOD - 1e-9
        return time


class _Probe:
    """The same tasks at other joint positions."""

    def __init__(self, present: Stack, lay_out: Callable[[Kinematics], Stack]) -> None:
        self._present = present.kinematics
        self._problem = weakref.proxy(present.problem)  # it holds this probe: no cycle
        kinematics = Kinematics(self._present.robot, self._present.obstacles)
        kinematics.limits = self._present.limits
        self._stack = lay_out(kinematics)

    def at(self, q: Array) -> Problem:
        stack = self._stack
        stack.kinematics.positions[:] = self._present.positions
        stack.kinematics.update(q)
        stack.evaluate(self._problem.dt)
        return stack.problem
