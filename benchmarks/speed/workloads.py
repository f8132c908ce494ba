"""The robots' tasks and targets. Targets are the poses along a path of the joints, so that all
of them can be reached at once."""

from dataclasses import replace

import numpy as np
import pinocchio as pin

from benchmarks.speed import robots
from benchmarks.speed.contenders.base import DT, Array, Workload
from benchmarks.speed.contenders.ours import load
from redundancy_ik import Box, Cylinder, Sphere

LAP = 2000  # steps


def panda() -> Workload:
    urdf = robots.bare(robots.PANDA, robots.PANDA_JOINTS)
    swing = np.array([0.35, 0.5, -0.25, 0.4, 0.3, 0.35, -0.4])
    return _swinging(urdf, robots.PANDA_JOINTS, robots.PANDA_READY, swing, [robots.PANDA_TOOL])


def talos() -> Workload:
    joints, start = list(robots.TALOS_READY), np.array(list(robots.TALOS_READY.values()))
    swing = 0.15 * (-1.0) ** np.arange(len(joints))
    return _swinging(robots.bare(robots.TALOS, joints), joints, start, swing, robots.TALOS_FRAMES)


def floating_g1() -> Workload:
    """Its pelvis sinks, shifts, leans and turns, while all its joints swing."""
    joints, start = list(robots.G1_READY), np.array(list(robots.G1_READY.values()))
    swing = np.r_[0.2, 0.1, -0.15, 0.1, 0.2, 0.4, 0.15 * (-1.0) ** np.arange(len(joints))]
    urdf = robots.bare(robots.G1, joints)
    return _swinging(urdf, joints, start, swing, robots.G1_FRAMES, floats=True)


def chain(joints: int, levels: int) -> Workload:
    """The tip's pose, then the positions of links spread back along the chain."""
    random, size = np.random.default_rng(joints), np.sqrt(7.0 / joints)
    start = size * random.uniform(0.4, 0.8, joints) * random.choice([-1.0, 1.0], joints)
    swing = size * random.uniform(-0.15, 0.15, joints)
    links = np.linspace(joints, 2, levels, endpoint=False).round().astype(int)
    names = [f"j{i}" for i in range(1, joints + 1)]
    workload = _swinging(robots.chain(joints), names, start, swing, [f"link{i}" for i in links])
    return replace(
        workload, parameters={f"task.frame{i}.type": "position" for i in range(1, levels)}
    )


def among_obstacles(count: int) -> Workload:
    """The Panda's workload with its collision meshes. Three obstacles in ten are next to the
    hand's path or the elbow's, and the rest stand around the arm, within its reach."""
    beside = [
        (Sphere(0.05), (0.56, 0.05, 0.52)),
        (Box(0.15, 0.1, 0.1), (0.35, 0.2, 0.58)),
        (Cylinder(0.04, 0.5), (-0.12, -0.18, 0.6)),
    ]
    random, obstacles = np.random.default_rng(0), []
    for index in range(count):
        shape, place = beside[index % 10 % 3]
        if index % 10 < 3:
            obstacles.append((shape, place + random.uniform(-0.005, 0.005, 3)))
        else:
            angle = 2.0 * np.pi * (index % 10 - 3 + random.uniform()) / 7.0
            radius, height = random.uniform([0.65, 0.1], [0.85, 0.8])
            obstacles.append(
                (shape, np.array([radius * np.cos(angle), radius * np.sin(angle), height]))
            )
    urdf = str(robots.example(robots.PANDA))
    return replace(panda(), urdf=urdf, parameters={"collision.enabled": True}, obstacles=obstacles)


def with_full_gain(workload: Workload) -> Workload:
    """Each step asks for the whole error, with no acceleration limit, as the peers' steps do."""
    tasks = [f"frame{i}" for i in range(len(workload.frames))] + ["rest"]
    gains = {f"task.{name}.gain": 1.0 / DT for name in tasks}
    unlimited = {"limits.default_acceleration": 1e6}
    return replace(workload, parameters=workload.parameters | gains | unlimited)


def tracking_errors(workload: Workload, positions: Array, first: int) -> tuple[float, float]:
    """The largest distance and angle, in m and rad, between a frame and the target of the step
    that led there. ``positions`` start at step ``first``; every seventh is looked at."""
    robot, errors = load(workload.urdf, *workload.joints, floats=workload.floats), []
    for index in range(0, len(positions), 7):
        if len(q := positions[index]) > len(robot.joint_names):  # it has a quaternion
            q = np.r_[q[:3], pin.log3(pin.XYZQUATToSE3(q[:7]).rotation), q[7:]]
        targets = workload.targets[(first + index) % len(workload.targets)]
        for frame, target in zip(workload.frames, targets, strict=True):
            error = robot.frame_pose(q, frame).actInv(pin.SE3(target))
            errors.append((error.translation, pin.log3(error.rotation)))
    distance, angle = np.linalg.norm(errors, axis=2).max(axis=0)
    return float(distance), float(angle)


def _swinging(
    urdf: str,
    joints: list[str],
    start: Array,
    swing: Array,
    frames: list[str],
    floats: bool = False,
) -> Workload:
    """Each joint goes from rest at ``start`` out by ``swing`` and back, once or twice a lap.
    If the base ``floats``, its six entries lead ``swing``."""
    robot = load(urdf, *joints, floats=floats)
    phases = np.outer(np.arange(LAP) / LAP, 1 + np.arange(len(swing)) % 2)
    path = np.r_[np.zeros(robot.base.size), start] + swing * np.sin(np.pi * phases) ** 2
    targets = np.array([[robot.frame_pose(q, frame).homogeneous for frame in frames] for q in path])
    speeds = robot.max_velocity[robot.base.size :]
    return Workload(urdf, joints, start, speeds, frames, targets, floats=floats)
