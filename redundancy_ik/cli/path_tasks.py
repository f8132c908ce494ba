"""Which of a stack's tasks a path is for."""

import copy

import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.controller import Controller
from redundancy_ik.tasks.axis import AxisTask
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.orientation import OrientationTask
from redundancy_ik.tasks.position import PositionTask


def led_tasks(
    controller: Controller, name: str | None, has_position: bool, has_rotation: bool
) -> list[CartesianTask]:
    """The task of that name, or the first that is not just a cone. If the path has a part that it
    does not take, the task that takes this part for the same link comes too: position first."""
    enabled = [task for task in controller.tasks.values() if task.settings["enabled"]]
    chosen = [controller.tasks[name]] if name else enabled
    chosen = sorted(chosen, key=lambda task: all(task.one_sided_rows(controller.robot)))
    first = next((task for task in chosen if isinstance(task, CartesianTask)), None)
    if first is None:
        whose = f"task '{name}' takes no" if name else "no task of the stack takes a"
        raise RedundancyIKError(f"{whose} position or orientation")
    root = controller.robot.root_frame
    for other in enabled:
        if not (isinstance(other, CartesianTask) and other.frame == first.frame):
            continue
        if (other.base or root) == (first.base or root):
            if has_rotation and _places(first) and _turns(other):
                return [first, other]
            if has_position and _turns(first) and _places(other):
                return [other, first]
    return [first]


def as_one(controller: Controller, tasks: list[CartesianTask]) -> tuple[Controller, CartesianTask]:
    """For two tasks, a copy of the controller that has one pose task in their place."""
    if len(tasks) == 1:
        return controller, tasks[0]
    placing, turning = tasks
    offset = [*placing.offset.translation, *pin.rpy.matrixToRpy(turning.offset.rotation)]
    pose = {"type": "pose", "offset": [float(value) for value in offset]}
    pose |= {key: placing.settings[key] for key in ("frame", "base", "axes")}
    if isinstance(turning, AxisTask):
        pose |= {"free_axis": turning.settings["axis"], "cone": turning.settings["cone"]}
    else:
        pose["rotation_axes"] = turning.settings["rotation_axes"]
    name = f"{placing.name}_and_{turning.name}"
    while name in controller.tasks:
        name += "_"
    others = [other for other, task in controller.tasks.items() if task not in tasks]
    whole = copy.deepcopy(controller, {id(controller.robot): controller.robot})
    # The solver plays no part in a plan, and one that takes only certain stacks would refuse this.
    whole.update({"tasks": [name, *others], f"task.{name}": pose, "solver": None})
    task = whole.tasks[name]
    assert isinstance(task, CartesianTask)
    return whole, task


def _places(task: CartesianTask) -> bool:
    return type(task) is PositionTask


def _turns(task: CartesianTask) -> bool:
    return type(task) in (AxisTask, OrientationTask)
