"""``Controller.solve_sequence`` against mink, on a long recording with some poses out of reach."""

from contextlib import ExitStack

import numpy as np
import pinocchio as pin

from benchmarks.speed import robots
from benchmarks.speed.contenders.pose_solving import SEQUENCE_ERROR, Poses
from benchmarks.speed.processes import Worker
from benchmarks.speed.report import Report, percent
from redundancy_ik import Robot
from redundancy_ik.base.arrays import Array

_MODULES = {"redundancy_ik": "our_sequence", "mink": "mink_sequence"}
_BLOCK, _RATE, _BEYOND, _JUMP = 2000, 30.0, 0.03, 0.25
_SWINGS = np.array([1.2, 0.7, 0.6, 0.55, 0.8, 0.6, 1.0])  # rad, to each side of the middle
_MIDDLE = np.array([0.0, -0.1, 0.0, -1.9, 0.0, 1.9, 0.785])
# The Panda's shoulder; the longest way from there to its wrist; and how far that is from the
# last joint's axis, and behind the tool. In m.
_SHOULDER, _ARM = np.array([0.0, 0.0, 0.333]), np.hypot([0.316, 0.384], 0.0825).sum()
_ASIDE, _BEHIND = 0.088, 0.2104


def run(report: Report) -> None:
    rounds, urdf = report.rounds(50), robots.bare(robots.PANDA, robots.PANDA_JOINTS)
    robot = Robot.from_urdf(urdf)
    targets = _recording(robot, rounds * _BLOCK)
    report.text(
        "# Solving a sequence",
        f"{len(targets):,} poses of a Panda's tool at {_RATE:g} Hz, from a smooth joint motion. "
        f"Every 500 poses the path swings outwards, so that {percent(_is_beyond(targets))} are "
        "further than the arm is long. Both libraries have a posture below the pose. mink repeats "
        "its step until the pose is met, at most 20 times, with `lm_damping` 10 and a posture "
        "cost of 0.01. Each has a process "
        f"of its own on the same core, and they take turns of {_BLOCK:,} poses.",
        f"A pose is met within {SEQUENCE_ERROR:g} m and rad by our forward kinematics. A jump is a "
        f"joint's step of more than {_JUMP:g} rad between two rows.",
    )
    poses = Poses(urdf, robot.root_frame, robots.PANDA_TOOL, _MIDDLE, targets)
    with ExitStack() as stack:
        workers = [stack.enter_context(Worker(module, poses)) for module in _MODULES.values()]
        turns = [[worker.run(_BLOCK) for worker in workers] for _ in range(rounds)]
    rows = []
    for name, runs in zip(_MODULES, zip(*turns, strict=True), strict=True):
        times, q = (np.concatenate(part) for part in zip(*runs, strict=True))
        met = sum(_is_met(robot, *pair) for pair in zip(q, targets, strict=True))
        steps = np.abs(np.diff(q, axis=0)).max(axis=1)
        rows.append((name, times.sum(), met, int(np.sum(steps > _JUMP)), steps.max()))
    report.table(("", "CPU time (s)", "poses met", "jumps", "largest step (rad)"), rows)
    ours, theirs = rows
    report.at_most("our time over mink's", ours[1] / theirs[1], 0.2)
    report.at_least("poses met, beyond mink's", ours[2] - theirs[2], 0.0, "")
    report.at_most("our jumps", ours[3], 0.0, "")
    report.text(f"Versions: {'; '.join(worker.version for worker in workers)}.")


def _recording(robot: Robot, count: int) -> Array:
    """The swings are made just so long that the wanted share is out of reach."""
    times, random = np.arange(count) / _RATE, np.random.default_rng(0)
    waves = np.sin(times[:, None, None] * random.uniform(0.2, 1.5, (7, 3)) * [1.0, -1.0, 1.0])
    motion = _MIDDLE + _SWINGS * waves.mean(axis=2)
    poses = np.array([robot.frame_pose(q, robots.PANDA_TOOL).homogeneous for q in motion])
    outwards = poses[:, :3, 3] - _BEHIND * poses[:, :3, 2] - _SHOULDER
    outwards /= np.linalg.norm(outwards, axis=1)[:, None]
    outwards *= np.exp(-(((np.arange(count) % 500 - 250) / 25.0) ** 2))[:, None]
    moved, short, long = poses.copy(), 0.0, 1.0
    for _ in range(20):
        length = 0.5 * (short + long)
        moved[:, :3, 3] = poses[:, :3, 3] + length * outwards
        short, long = (length, long) if _is_beyond(moved).mean() < _BEYOND else (short, length)
    return moved


def _is_beyond(poses: Array) -> Array:
    """The wrist is on a circle about the tool's axis. Is all of that too far from the shoulder?"""
    axes = poses[:, :3, 2]
    way = poses[:, :3, 3] - _BEHIND * axes - _SHOULDER
    across = np.linalg.norm(np.cross(way, axes), axis=1)
    return np.hypot(np.sum(way * axes, axis=1), across - _ASIDE) > _ARM


def _is_met(robot: Robot, q: Array, target: Array) -> bool:
    miss = robot.frame_pose(q, robots.PANDA_TOOL).actInv(pin.SE3(target))
    errors = np.linalg.norm([miss.translation, pin.log3(miss.rotation)], axis=1)
    return bool(errors.max() <= SEQUENCE_ERROR)
