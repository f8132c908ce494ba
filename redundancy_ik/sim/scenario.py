"""Runs a controller against the plant, with one task's target going round a closed path."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.controller import Controller
from redundancy_ik.sim.plant import Plant
from redundancy_ik.tasks.cartesian import CartesianTask


@dataclass(frozen=True)
class Scenario:
    """The target of ``task`` laps an ellipse from where its frame starts, from rest to rest.

    Attributes:
        radii: 2 x 3, in the task's base: from the start to the centre, and across. With zeros
            for the second, the path is a line, out and back.
        offsets: constant goals of other tasks, from where their frames start.
    """

    start: Array
    task: str
    radii: Array
    period: float
    laps: int
    dt: float
    offsets: Mapping[str, Array] = field(default_factory=dict)
    lag: float = 0.0
    noise: float = 0.0

    @property
    def lap_steps(self) -> int:
        return round(self.period / self.dt)

    def path(self, step: int) -> tuple[Array, Array]:
        """The target's offset from the start, and its velocity."""
        phase = 2.0 * np.pi * step / self.lap_steps
        angle = phase - np.sin(phase)
        rate = (1.0 - np.cos(phase)) * 2.0 * np.pi / (self.lap_steps * self.dt)
        cos, sin = np.cos(angle), np.sin(angle)
        return np.array([1.0 - cos, sin]) @ self.radii, rate * np.array([sin, cos]) @ self.radii


class Trace(NamedTuple):
    """One row a step, and one for the end. Errors are in m and rad, at the true positions."""

    time: Array
    q: Array
    velocity: Array
    errors: dict[
        str, Array
    ]  # for each task with a target or a bound: position and rotation columns
    step_time: Array  # s, of ``Controller.step``
    drift: float  # the norm of the change of q over the last lap
    reports: list[str]  # what the solver had to say


def movable_task(controller: Controller, name: str) -> CartesianTask:
    """The task of that name, if it is enabled and has a position for a target."""
    task = controller.tasks[name]
    if not (isinstance(task, CartesianTask) and task.uses_position):
        raise RedundancyIKError(f"task '{name}' is of type {task.type} and takes no position")
    if not task.settings["enabled"]:
        raise RedundancyIKError(f"task '{name}' is disabled")
    return task


def run_scenario(controller: Controller, scenario: Scenario) -> Trace:
    """With a controller that has not run yet."""
    controller.kinematics.update(scenario.start)
    for name, offset in scenario.offsets.items():
        task = movable_task(controller, name)
        goal = task.current_pose(controller.kinematics)
        goal.translation += offset
        task.set_target_pose(goal)
    moving = movable_task(controller, scenario.task)
    goal = moving.current_pose(controller.kinematics)
    origin = goal.translation.copy()

    plant = Plant(scenario.start, scenario.lag, scenario.noise)
    count = scenario.laps * scenario.lap_steps + 1
    q, velocity = np.zeros((2, count, len(plant.q)))
    judged = [n for n, t in controller.tasks.items() if t.is_judged and t.settings["enabled"]]
    errors = {name: np.zeros((count, 2)) for name in judged}
    step_time, reports = np.zeros(count), {}
    for step in range(count):
        offset, speed = scenario.path(step)
        goal.translation = origin + offset
        moving.set_target_pose(goal, np.r_[speed, 0.0, 0.0, 0.0])
        q[step], measured = plant.q, plant.measure()
        started = time.perf_counter()
        command = controller.step(measured, scenario.dt)
        step_time[step], velocity[step] = time.perf_counter() - started, command
        controller.kinematics.update(plant.q)
        status = controller.status
        for name, rows in errors.items():
            rows[step] = status.tasks[name].position_error, status.tasks[name].rotation_error
        reports[status.report] = True
        plant.command(command)
        plant.advance(scenario.dt)
    drift = float(np.linalg.norm(q[-1] - q[-1 - scenario.lap_steps]))
    times = scenario.dt * np.arange(count, dtype=np.float64)
    return Trace(times, q, velocity, errors, step_time, drift, list(filter(None, reports)))
