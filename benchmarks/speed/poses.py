"""``Controller.solve`` against OptIK, on random reachable poses."""

from contextlib import ExitStack

import numpy as np
import pinocchio as pin

from benchmarks.speed import robots
from benchmarks.speed.contenders.pose_solving import Poses
from benchmarks.speed.processes import Worker
from benchmarks.speed.report import Report, percent
from redundancy_ik import Robot
from redundancy_ik.base.arrays import Array

_UR = ["shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3"]
_Z1 = [f"joint{i}" for i in range(1, 7)]
_ARMS = {
    "Panda": (robots.PANDA, robots.PANDA_JOINTS, robots.PANDA_TOOL, robots.PANDA_READY),
    "UR5": (
        robots.UR5,
        [f"{name}_joint" for name in _UR],
        "tool0",
        [0.0, -1.2, 1.5, -1.9, -1.57, 0.0],
    ),
    "Unitree Z1": ("z1_description/urdf/z1.urdf", _Z1, "link06", [0.0, 1.5, -1.0, -0.5, 0.0, 0.0]),
}
_MODULES = {"redundancy_ik": "our_solve", "OptIK": "optik"}
_BLOCK, _ERROR = 50, 1e-5


def run(report: Report) -> None:
    rounds, rows, versions = report.rounds(20), [], []
    report.text(
        "# Solving a pose",
        f"{rounds * _BLOCK:,} poses of each arm, from joint positions drawn evenly between its "
        "limits. Every search starts at the same ready posture. Each library has a process of its "
        f"own on the same core, and they take turns of {_BLOCK} poses. A pose is met if the answer "
        f"is within the limits, and within {_ERROR:g} m and rad by our forward kinematics.",
    )
    for arm, (file, joints, frame, start) in _ARMS.items():
        urdf = robots.bare(file, joints)
        robot, random = Robot.from_urdf(urdf), np.random.default_rng(0)
        shape = (rounds + 1) * _BLOCK, len(joints)
        drawn = random.uniform(robot.min_position, robot.max_position, shape)
        targets = np.array([robot.frame_pose(q, frame).homogeneous for q in drawn])
        poses = Poses(urdf, robot.root_frame, frame, np.array(start), targets)
        with ExitStack() as stack:
            workers = [stack.enter_context(Worker(module, poses)) for module in _MODULES.values()]
            turns = [[worker.run(_BLOCK) for worker in workers] for _ in range(rounds + 1)]
        versions, means = [worker.version for worker in workers], []
        for name, runs in zip(_MODULES, zip(*turns[1:], strict=True), strict=True):
            times, answers = (np.concatenate(part) for part in zip(*runs, strict=True))
            pairs = zip(answers, targets[_BLOCK:], strict=True)
            met = [_is_met(robot, frame, q, target) for q, target in pairs]
            rows.append((arm, name, percent(met), times.mean(), np.median(times), times.max()))
            if not means:
                report.at_least(f"{arm}: poses met", 100.0 * float(np.mean(met)), 99.8, "%")
            means.append(times.mean())
        report.at_most(f"{arm}: our mean time over OptIK's", means[0] / means[1], 1.0)
    report.table(("arm", "", "met", "mean (µs)", "median (µs)", "longest (µs)"), rows)
    report.text(f"Versions: {'; '.join(versions)}.")


def _is_met(robot: Robot, frame: str, q: Array, target: Array) -> bool:
    miss = robot.frame_pose(q, frame).actInv(pin.SE3(target))
    error = max(np.linalg.norm(miss.translation), np.linalg.norm(pin.log3(miss.rotation)))
    return bool(error <= _ERROR and np.all((robot.min_position <= q) & (q <= robot.max_position)))
