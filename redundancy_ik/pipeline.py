"""Everything a step needs under one configuration."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from redundancy_ik.arrays import Array
from redundancy_ik.configuration import Configuration
from redundancy_ik.constraints.collision import ROW_CAPACITY, Collisions
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.escape import Escape, nudged
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.problem import Model, Problem
from redundancy_ik.progress import Progress
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.stack import Stack
from redundancy_ik.tasks.base import Task


class Pipeline:
    """Tasks, constraints and a solver, bound to one ``Problem``.

    A parameter change builds a whole new one beside the old, which is what makes it atomic.

    Attributes:
        updates: the calls that refill the problem: tasks, then joint bounds, then collisions.
        solve: takes the row count, and writes ``problem.velocity``.
    """

    def __init__(
        self, kinematics: Kinematics, config: Configuration, tasks: Sequence[Task], solver: Solver
    ) -> None:
        self.limits = JointLimits(config.robot, config.group("limits"), config.joint_limits)
        self.warnings = list(self.limits.warnings)
        self._tasks = tasks
        self._balance_units = config["damping.method"] == "auto"
        capacity = ROW_CAPACITY if config["collision.enabled"] else 0
        self.stack = self._lay_out(kinematics, capacity)
        self.problem = problem = self.stack.problem
        problem.model = Model(self._at, kinematics.mass_matrix, kinematics.bias_torque)
        self.updates = [*self.stack.updates, self.limits.bind(problem).update]

        self.collisions = None
        if capacity:
            reaction_time = config["limits.reaction_time"]
            self.collisions = Collisions(
                kinematics, problem, config.group("collision"), reaction_time
            )
            self.updates.append(self.collisions.update)
            self.warnings += self.collisions.warnings

        self.solver = solver
        solver.settings, solver.report = config.group(config.solver_name), ""
        solver.damping = Damping(*config.group("damping").values())
        solver.max_sweeps = config["svd.max_sweeps"]
        self.solve = self._plain_solve = solver.bind(problem)

        tolerances = config["tolerance.position"], config["tolerance.rotation"]
        self.progress = Progress(self.stack, tolerances)
        self._escape = Escape(problem, self.limits.min_position, self.limits.max_position)

    def review(self) -> None:
        """Finds the tasks that are stuck, and nudges one out of a singularity until next time."""
        stuck = self.progress.review()
        held = np.logical_or(*self.limits.reached()) if stuck else self.limits.locked
        way = self._escape.nudge(stuck, held)
        self.solve = nudged(self._plain_solve, self.problem, *way) if way else self._plain_solve

    def _lay_out(self, kinematics: Kinematics, capacity: int = 0) -> Stack:
        kinematics.min_position = self.limits.min_position
        kinematics.max_position = self.limits.max_position
        return Stack(kinematics, self._tasks, self._balance_units, self.limits.locked, capacity)

    @cached_property
    def _probe(self) -> Stack:
        present = self.stack.kinematics
        return self._lay_out(Kinematics(present.robot, present.obstacles))

    def _at(self, q: Array) -> Problem:
        probe = self._probe
        probe.kinematics.positions[:] = self.stack.kinematics.positions
        probe.kinematics.update(q)
        probe.evaluate(self.problem.dt)
        return probe.problem
