"""A copy of a controller, to run experiments on."""

import copy
from collections.abc import Mapping
from typing import Any

from redundancy_ik.control.controller import Controller


def replica(controller: Controller, changes: Mapping[str, Any] | None = None) -> Controller:
    """At rest, with the same goals, obstacles and uncommanded joints, and with ``changes`` to its
    parameters, by dotted name. Tasks with no goal hold where its first step finds them."""
    state, robot = controller.__getstate__(), controller.robot
    del state["running"]
    tasks = copy.deepcopy(state["built"][-1], {id(robot): robot})
    for task in tasks:
        if task.has_goal:
            task.stop_target()
        else:
            task.drop_goal()
    state["built"] = (
        robot,
        controller.settings.given | dict(changes or {}),
        controller.settings.classes,
        tasks,
    )
    made = Controller.__new__(Controller)
    made.__setstate__(state | {"obstacles": None})
    for name, obstacle in controller.obstacles.items() if made.avoids_obstacles else ():
        if held := controller.obstacles.held.get(name):
            made.obstacles.attach(name, *held)
        else:
            made.obstacles.set(name, obstacle.shape, obstacle.pose)  # and there it stays
    return made
