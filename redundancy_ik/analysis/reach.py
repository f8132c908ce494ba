"""How far a frame can go without disturbing the tasks above it."""

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.analysis.replica import replica
from redundancy_ik.base.arrays import Array, checked, checked_direction
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.control.controller import Controller
from redundancy_ik.tasks.cartesian import CartesianTask

_DT = 0.01  # s
_BATCH = 25  # steps between two looks at the progress
_MOST_BATCHES = 400
_LEAD = 0.03  # of the chain's length: how far the target runs ahead of the frame
_STILL = 1e-4  # of the chain's length, in a batch


def reachable_boundary(
    controller: Controller, q: ArrayLike, task: str, directions: ArrayLike
) -> Array:
    """For each of k directions, the point at which ``task`` can go no further.

    The higher tasks first go to their goals. Then the frame is led from there along each ray, with
    ``task_priority`` and within the joint limits and collision bounds. So this is the local
    boundary: another branch of the arm may reach further.

    Args:
        controller: has the stack, its goals and the obstacles. It is left as it was.
        q: the joint positions to start from, in rad or m.
        task: the name of a ``pose``, ``position`` or ``com`` task.
        directions: k x 3, in the task's ``base`` and within its ``axes``. Lengths do not matter.

    Returns:
        k x 3 points in the task's ``base``, in m.
    """
    original = controller.tasks[task]
    if not (isinstance(original, CartesianTask) and original.uses_position):
        raise RedundancyIKError(f"task '{task}' has no position: give a pose, position or com task")
    if not isinstance(directions, list | tuple | np.ndarray) or not getattr(directions, "ndim", 1):
        raise RedundancyIKError(f"directions must be a list of 3-vectors, not {brief(directions)}")
    rays = np.reshape([checked_direction(ray, "each direction") for ray in directions], (-1, 3))
    ignored = [axis not in original.settings["axes"] for axis in "xyz"]
    if np.abs(rays[:, ignored]).max(initial=0.0) > 1e-9:
        raise RedundancyIKError(f"directions must lie within task.{task}.axes")

    changes = {"solver": "task_priority", "damping.method": "auto", "svd.max_sweeps": 0}
    changes |= {f"task.{task}.enabled": True, f"task.{task}.gain": 10.0}
    copy = replica(controller, changes)
    levels = {entry.task.name: entry.level for entry in copy._pipeline.stack.entries}
    changes |= {f"task.{name}.enabled": False for name in levels if levels[name] > levels[task]}
    copy = replica(controller, changes)
    led = copy.tasks[task]
    assert isinstance(led, CartesianTask)
    led.drop_goal()
    reach = led.reach(copy.robot)

    def lead(now: Array, ray: Array) -> tuple[Array, Array]:
        """Runs to a standstill. Returns the joint positions and the frame's."""
        copy.reset()
        copy.step(now, _DT)
        goal = led.current_pose(copy.kinematics)
        origin = point = goal.translation.copy()
        for _ in range(_MOST_BATCHES):
            before = now, point
            for _ in range(_BATCH):
                goal.translation = origin + ((point - origin) @ ray + _LEAD * reach) * ray
                led.set_target_pose(goal)
                now = now + _DT * copy.step(now, _DT)
                point = led.current_pose(copy.kinematics).translation.copy()
            gained = (point - before[1]) @ ray / reach if ray.any() else abs(now - before[0]).max()
            if gained < _STILL:
                break
        return now, point

    start, _ = lead(checked(q, copy.kinematics.q.shape, "q"), np.zeros(3))
    return np.reshape([lead(start, ray)[1] for ray in rays], (-1, 3))
