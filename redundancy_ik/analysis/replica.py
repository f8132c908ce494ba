"""A copy of a controller, to run experiments on."""

import copy
import warnings
from collections.abc import Mapping
from typing import Any

from redundancy_ik.base.errors import RedundancyIKWarning
from redundancy_ik.control.controller import Controller
from redundancy_ik.tasks.cartesian import CartesianTask


def replica(controller: Controller, changes: Mapping[str, Any] | None = None) -> Controller:
    """At rest, with the same goals, obstacles and uncommanded joints, and with ``changes`` to its
    parameters, by dotted name. Tasks with no goal hold where its first step finds them."""
    tasks = [type(task)(name, **task.settings) for name, task in controller.tasks.items()]
    parameters = controller.parameters | dict(changes or {})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RedundancyIKWarning)  # the original has given them
        solver = copy.copy(controller._pipeline.solver)
        constraints = list(controller.settings.classes.constraints.values())
        made = Controller(controller.robot, tasks, solver, None, parameters, constraints)
    made.kinematics.positions[:] = controller.kinematics.positions
    for name, obstacle in controller.obstacles.items() if made.avoids_obstacles else ():
        if held := controller.obstacles.held.get(name):
            made.obstacles.attach(name, *held)
        else:
            made.obstacles.set(name, obstacle.shape, obstacle.pose)
    for name, task in controller.tasks.items():
        twin = made.tasks[name]
        if task.has_goal and isinstance(task, CartesianTask) and isinstance(twin, CartesianTask):
            twin.set_target_pose(task.target_pose)
        elif task.has_goal:
            twin.set_target(task.target)
    return made
