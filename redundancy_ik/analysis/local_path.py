"""The controller's own way along a task path, to set beside the best one."""

import copy
import math
from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.controller import Controller
from redundancy_ik.references.curve import Joints, Poses
from redundancy_ik.references.poses import pose_change
from redundancy_ik.references.trajectory import Trajectory, Waypoint
from redundancy_ik.tasks.cartesian import CartesianTask

_STEP = 0.005  # s
_MOST_STEPS = 100_000  # a longer path takes longer steps
_LONGEST_STEP = 10.0  # s: the controller takes no more


def follow_locally(
    controller: Controller,
    tasks: Sequence[str],
    times: Array,
    poses: list[pin.SE3],
    plan: Array,
    posture: str | None = None,
) -> Array:
    """The joint positions at ``times`` of a robot with no lag, under a copy of the controller.

    It starts with the ``plan``'s position and velocity. The Cartesian ``tasks`` are led through
    ``poses`` with feed-forward, and the task named ``posture`` through the plan. The others hold,
    but cones keep their goals.
    """
    controller = copy.deepcopy(controller, {id(controller.robot): controller.robot})
    cartesian = [task for task in controller.tasks.values() if isinstance(task, CartesianTask)]
    led = [task for task in cartesian if task.name in tasks]
    points = [Waypoint(time, pose) for time, pose in zip(times.tolist(), poses, strict=True)]
    for end, (a, b) in ((0, points[:2]), (-1, points[-2:])):
        twist = pose_change(b.pose, a.pose).ravel() / (b.time - a.time)
        points[end] = points[end]._replace(twist=twist)
    curve, q, rates = (
        Trajectory.of_poses(Poses(), points),
        plan[0],
        np.gradient(plan, times, axis=0),
    )
    joints = Trajectory(Joints(range(len(q)), 0.0 * q), times, plan, rates)
    others = [task for task in cartesian if task not in led]
    cones = {other: other.target_pose for other in others if other.cone and other.has_goal}
    controller.hold()
    controller.kinematics.update(q)
    for other, goal in cones.items():
        if other.places_frame:
            goal.translation = other.current_pose(controller.kinematics).translation
        other.set_target_pose(goal)
    controller.reset(rates[0])
    path, step = [q], max(_STEP, np.ptp(times) / _MOST_STEPS)
    for time, gap in zip(times[:-1].tolist(), np.diff(times).tolist(), strict=True):
        count = math.ceil(gap / step - 1e-6) or 1
        dt = min(gap / count, _LONGEST_STEP)
        for index in range(count):
            now = time + index * gap / count
            middle = now + 0.5 * dt  # where the velocity is the step's mean
            for task in led:
                task.set_target_pose(curve.at(now)[0].reshape(4, 4), curve.at(middle)[1].ravel())
            if posture:
                controller.tasks[posture].set_target(
                    joints.at(now)[0], joints.at(middle)[1].ravel()
                )
            q = controller.robot.base.displaced(q, dt * controller.step(q, dt))
        path.append(q)
    return np.array(path)
