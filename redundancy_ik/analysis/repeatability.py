"""Whether a closed path of the task gives a closed path of the joints."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.analysis.replica import replica
from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.control.controller import Controller
from redundancy_ik.solvers.damping import decompose

_COUNT = Parameter("laps", 1, "", positive=True)
_TIME = Parameter("time", 1.0, "", positive=True)
_MOST_STEPS = 10_000_000
_STEP = 1e-4  # rad


class Laps(NamedTuple):
    """The result of ``run_laps``.

    Attributes:
        q: ``q[lap, step]`` holds the joint positions, in rad or m. A lap's last are the next lap's
            first.
    """

    q: Array

    @property
    def drift(self) -> Array:
        """For each lap, the norm of the joints' change from its start to its end, in rad."""
        return np.linalg.norm(self.q[:, -1] - self.q[:, 0], axis=1)

    @property
    def deviation(self) -> Array:
        """For each lap after the first, the most that any joint strays from the last, in rad."""
        return np.abs(np.diff(self.q, axis=0)).max(axis=(1, 2))


def run_laps(
    controller: Controller,
    q: ArrayLike,
    task: str,
    path: Callable[[float], tuple[Any, ArrayLike | None]],
    period: float,
    laps: int = 10,
    dt: float = 0.005,
) -> Laps:
    """Leads ``task`` round a closed path from ``q``, on a robot that does as it is told.

    Args:
        controller: has the stack and the solver. It is left as it was.
        q: the joint positions to start from, in rad or m.
        task: the name of the task whose target moves.
        path: for a time in s from 0 to ``period``, gives the target and its velocity (or None), as
            ``set_target`` takes them.
        period: the time of one lap, in s.
        laps: how many laps to run.
        dt: the step in s. It is rounded so that a lap has a whole number of steps.

    Returns:
        The joint positions of each step, and how far they drift from lap to lap.
    """
    period, laps = _TIME.check(period, "period"), _COUNT.check(laps, "laps")
    steps = max(1, round(min(period / _TIME.check(dt, "dt"), 2.0 * _MOST_STEPS)))
    if steps * laps > _MOST_STEPS:
        raise RedundancyIKError(f"laps x period / dt is over the limit of {_MOST_STEPS} steps")
    copy, dt = replica(controller), period / steps
    set_target = copy.tasks[task].set_target
    now = checked(q, copy.kinematics.q.shape, "q")
    record = np.empty((laps, steps + 1, len(now)))
    for lap in record:
        lap[0] = now
        for step in range(steps):
            point = path(step * dt)
            if not (isinstance(point, tuple) and len(point) == 2):
                raise RedundancyIKError("path must return a tuple: the target and its velocity")
            set_target(*point)
            lap[step + 1] = now = copy.robot.base.displaced(now, dt * copy.step(now, dt))
    return Laps(record)


def lie_bracket_residual(controller: Controller, q: ArrayLike) -> float:
    """Shamir and Yomdin's test of the controller's solver, undamped and unbounded, at ``q``.

    A law q̇ = K(q) ẋ is repeatable where the Lie bracket of any two columns of K lies in their
    common span.

    Args:
        controller: has the stack and the solver. It is left as it was.
        q: the joint positions in rad or m, in ``robot.joint_names`` order.

    Returns:
        The largest norm of a bracket's part outside that span. That is the joints' drift for each
        unit of area that a small loop of the task encloses, in rad/m² for a position task. Below
        about 1e-4 it is rounding, and the law is repeatable.

    Raises:
        RedundancyIKError: if the solver has no law of that form.
    """
    name = controller.parameters["solver"]
    plain = "nakamura" if name == "task_priority" else name
    copy = replica(
        controller, {"solver": plain, "damping.method": "none", "collision.enabled": False}
    )
    problem, solver = copy._pipeline.problem, copy._pipeline.solver
    q = checked(q, problem.q.shape, "q")
    copy.step(q, 1e-3)
    problem.lower[:], problem.upper[:] = -np.inf, np.inf
    task = problem.stacked

    def response(velocity: Array) -> Array:
        task.feedback[:], task.reference[:] = 0.0, task.weights * velocity
        return solver.solve(problem)

    def inverse(at: Array) -> Array:
        copy.kinematics.update(at)
        copy._pipeline.stack.evaluate(problem.dt)
        idle = response(0.0 * task.weights)
        columns = [response(unit) - idle for unit in np.eye(len(task.weights))]
        if not (np.any(columns) and np.allclose(response(0.0 * task.weights), idle)):
            raise RedundancyIKError(
                f"the Lie-bracket test needs a law of the form q̇ = K(q) ẋ, and solver '{name}' "
                "has none on this stack"
            )
        return np.transpose(columns)

    here = inverse(q)
    steps = _STEP / np.maximum(np.linalg.norm(here, axis=0), _STEP)
    slopes = np.array(  # slopes[i, :, j]: the change of column j along column i
        [
            (inverse(q + step * column) - inverse(q - step * column)) / (2.0 * step)
            for step, column in zip(steps, here.T, strict=True)
        ]
    )
    brackets = slopes.transpose(0, 2, 1) - slopes.transpose(2, 0, 1)
    outside = brackets - brackets @ decompose(here.T).projector()
    return float(np.linalg.norm(outside, axis=2).max())
