"""The best joint path for a whole path of one of a controller's tasks."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.control.controller import Controller
from redundancy_ik.planning.paths.planner import JointPath, PathPlanner
from redundancy_ik.planning.paths.ranges import Ranges
from redundancy_ik.planning.paths.task import TaskPath
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.tasks.base import Task


def optimize_path(
    controller: Controller,
    task: str | Task,
    times: ArrayLike,
    targets: Iterable[Any],
    start: ArrayLike | None = None,
    cyclic: bool = False,
    cost: str = "velocity",
) -> JointPath:
    """The joint path that meets a task's targets at their times, at the least cost found.

    It keeps the controller's limits on position, speed, acceleration and jerk, and with
    ``collision.enabled`` its collision margins. It keeps its constraints too, also those in
    ``tasks``, and the cones of its other tasks about their present targets. Beyond that, the other
    tasks play no part. The same call gives the same path, and the controller is left as it was.

    Args:
        controller: has the robot, the limits and the obstacles.
        task: one of its tasks that takes a target, or that task's name.
        times: rising, in s.
        targets: one for each time, as ``task.set_target`` takes them.
        start: the joint positions at the first time, in rad or m. They must meet the first target
            within ``tolerance.*``. By default the best start is chosen.
        cyclic: whether the joints must end where they start. The targets must too.
        cost: ``"velocity"`` for ∫|q̇|² dt, or ``"torque"`` for ∫|τ|² dt with gravity.

    Returns:
        ``.q``, with one row of joint positions for each time, and ``.cost``.

    Raises:
        RedundancyIKError: for wrong arguments, and if no way to follow the path is found. The
            message then has the time at which it fails, and the cause.
    """
    return path_planner(controller, task, times, targets, start, cyclic, cost).plan()


def path_planner(
    controller: Controller,
    task: str | Task,
    times: ArrayLike,
    targets: Iterable[Any],
    start: ArrayLike | None,
    cyclic: bool,
    cost: str,
) -> PathPlanner:
    """``optimize_path`` before it runs, for callers that show its progress."""
    own, settings = _own_task(controller, task), controller.settings
    space = JointSpace(controller.kinematics, settings, controller.limits, constraints=())
    others = [other for other in controller.tasks.values() if other is not own]
    has_stepped = bool(controller.status.tasks)
    ranges = Ranges(space.kinematics, settings.constraints, others, has_stepped, start)
    space.start_at(controller.kinematics.q)
    path = TaskPath(space, own, times, targets, ranges)
    tolerances = settings["tolerance.position"], settings["tolerance.rotation"]
    return PathPlanner(path, start, cyclic, cost, tolerances)


def _own_task(controller: Controller, task: str | Task) -> Task:
    """The controller's task of that name, or that object. It must take a target."""
    if not isinstance(controller, Controller):
        raise RedundancyIKError(f"expected a Controller, got {brief(controller)}")
    if not isinstance(task, str | Task):
        raise RedundancyIKError(f"expected a task or its name, got {brief(task)}")
    found = controller.tasks[task if isinstance(task, str) else task.name]
    if isinstance(task, Task) and task is not found:
        raise RedundancyIKError(f"the task '{task.name}' belongs to another controller")
    if not found.has_target:
        raise RedundancyIKError(f"task '{found.name}' takes no target, so it has no path")
    return found
