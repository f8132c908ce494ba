"""Moves the robot along a route in joint space."""

from collections.abc import Collection, Sequence

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.pipeline import Pipeline
from redundancy_ik.control.stack import Stack
from redundancy_ik.solvers.scaling import paced
from redundancy_ik.solvers.task_priority import TaskPriority
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask

_GAIN = 5.0  # 1/s, at most
_BRAKING = 0.4  # the share of a joint's acceleration that it counts on
_CORNER, _END = 0.02, 0.001  # rad: this near, it goes on to the next corner, or has arrived
_PATIENCE = 1.0  # s without coming nearer, after which the route counts as blocked
_KEPT_SHARE = 0.3  # of the speed limits. Kept tasks stray with the square of the speed


class Transit:
    """From corner to corner on straight lines, which it keeps by nearly stopping at each. The
    ``kept`` tasks stay above that motion, and the ``moved`` ones keep to their speed caps.

    Attributes:
        is_over: whether the robot has arrived, or cannot go on.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        corners: Sequence[Array],
        kept: Collection[Task],
        moved: Collection[Task],
    ) -> None:
        self._gate, self._limits, stack = pipeline.gate, pipeline.limits, pipeline.stack
        self._stack = Stack(stack.kinematics, stack.tasks, True, self._limits.locked, True, kept)
        self._problem = self._stack.problem
        self._problem.share_bounds(self._gate.bounds)
        self._solve = TaskPriority().bind(self._problem)
        self._capped = [task for task in moved if isinstance(task, CartesianTask)]
        speed = self._limits.max_velocity * (_KEPT_SHARE if kept else 1.0)
        self._slowness = np.divide(1.0, speed, out=np.zeros_like(speed), where=speed > 0.0)
        self._corners = list(corners)
        self._nearest, self._waited = np.inf, 0.0
        self.is_over = False

    def step(self, dt: float, hold: float) -> int:
        """Writes the solver's answer, like ``Pipeline.solve``. A command may ``hold`` so long."""
        problem = self._problem
        problem.dt = dt
        for update in (*self._stack.updates, *self._gate.updates):
            update(dt)
        problem.z[:] = paced(problem, self._wanted(dt, max(hold, dt)))
        return self._solve(self._gate.bounds.row_count)

    def _wanted(self, dt: float, hold: float) -> Array:
        kinematics, limits = self._stack.kinematics, self._limits
        if len(self._corners) > 1 and np.abs(self._corners[0] - kinematics.q).max() < _CORNER:
            del self._corners[0]
            self._nearest = np.inf
        left = self._corners[0] - kinematics.q
        distance = float(np.linalg.norm(left))
        self._waited += dt
        if distance < self._nearest - _END:
            self._nearest, self._waited = distance, 0.0
        self.is_over = self._waited > _PATIENCE or distance < _END
        # The time in which the rest would be covered, at the speed of now.
        time = max(
            1.0 / _GAIN,
            np.e * limits.reaction_time + 2.0 * hold,
            (np.abs(left) * self._slowness).max(),
            np.sqrt((np.abs(left) / limits.sure_acceleration).max() / (2.0 * _BRAKING)),
        )
        for task in self._capped:
            speeds = np.linalg.norm(task.current_twist(kinematics, left).reshape(2, 3), axis=1)
            time = max(time, *(speeds / task.caps())[[task.uses_position, task.uses_rotation]])
        return left / time
