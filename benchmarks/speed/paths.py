"""``optimize_path`` on tool paths that a Panda is known to be able to follow."""

import warnings
from time import process_time
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy.interpolate import CubicSpline
from tqdm import tqdm

from benchmarks.speed import robots
from benchmarks.speed.report import Report
from redundancy_ik import Controller, RedundancyIKError, RedundancyIKWarning, Robot, load_parameters
from redundancy_ik.analysis import optimize_path
from redundancy_ik.analysis.local_path import follow_locally
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.resources import resource

TIMES = np.linspace(0.0, 12.0, 241)
FIRST_SEED = 5000
POSTURE = {"task.rest.type": "posture", "task.rest.gain": 5.0}
STACKS = {
    "the controller alone": {},
    "the plan in a posture below the tool": POSTURE,
    "the plan in a posture above the tool": POSTURE | {"tasks": ["rest", "tool"]},
}


class Trial(NamedTuple):
    error: float  # the largest, in m or rad; infinite if the path was refused
    cost: float  # as a share of the spline's
    seconds: float
    q: Array | None


def spline(controller: Controller, seed: int) -> Array:
    """Joint positions at ``TIMES``, from rest to rest through 4 to 6 postures that are drawn from
    the joints' whole ranges. A spline that passes a limit is drawn again."""
    random, limits, count = np.random.default_rng(seed), controller.limits, 4 + seed % 3
    lower, upper = np.maximum(limits.min_position, -np.pi), np.minimum(limits.max_position, np.pi)
    while True:
        postures = random.uniform(lower, upper, (count, len(lower)))
        curve = CubicSpline(np.linspace(0.0, TIMES[-1], count), postures, bc_type="clamped")
        q = curve(TIMES)
        is_inside = (limits.min_position < q) & (q < limits.max_position)
        if np.all(is_inside & (np.abs(curve(TIMES, 1)) < limits.max_velocity)):
            return q


def tool_poses(controller: Controller, q: Array) -> list[pin.SE3]:
    frame = controller.tasks["tool"].settings["frame"]
    return [controller.robot.frame_pose(row, frame) for row in q]


def largest_error(controller: Controller, q: Array, poses: list[pin.SE3]) -> float:
    offsets = [a.actInv(b) for a, b in zip(tool_poses(controller, q), poses, strict=True)]
    return float(
        np.linalg.norm([(o.translation, pin.log3(o.rotation)) for o in offsets], axis=2).max()
    )


def trial(controller: Controller, q: Array) -> Trial:
    """Plans the tool path of these joint positions, with a free start."""
    poses, started = tool_poses(controller, q), process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RedundancyIKWarning)  # a spline may graze a limit
            found = optimize_path(controller, "tool", TIMES, poses).q
    except RedundancyIKError:
        return Trial(np.inf, np.inf, process_time() - started, None)
    seconds = process_time() - started
    cost = np.sum(np.diff(found, axis=0) ** 2) / np.sum(np.diff(q, axis=0) ** 2)
    return Trial(largest_error(controller, found, poses), float(cost), seconds, found)


def run(report: Report) -> None:
    robot = Robot.from_urdf(robots.example(robots.PANDA), robots.PANDA_JOINTS)
    given = load_parameters(resource("config/panda.yaml"))
    controller = Controller.from_parameters(robot, given)
    trials, tracked = [], {name: [] for name in STACKS}
    for seed in tqdm(range(FIRST_SEED, FIRST_SEED + report.rounds(60)), unit="path", leave=False):
        q = spline(controller, seed)
        trials.append(trial(controller, q))
        poses, plan = tool_poses(controller, q), trials[-1].q
        for name, changes in STACKS.items() if plan is not None else ():
            tracker = Controller.from_parameters(robot, given | changes)
            way = follow_locally(tracker, ["tool"], TIMES, poses, plan, "rest" if changes else None)
            tracked[name].append(largest_error(controller, way, poses))
    errors, costs, seconds = np.transpose([result[:3] for result in trials])
    is_followed = errors <= 1e-3
    report.text(
        "# Whole paths",
        f"The tool paths of {len(trials)} random 12 s joint splines of the Panda, with 241 samples "
        "each. A path is followed if no sample is missed by over 1 mm or 1 mrad. The start is "
        "free, and times are CPU time.",
    )
    report.table(
        ("what", "measured"),
        [
            ("followed by `optimize_path`", int(is_followed.sum())),
            ("its largest error on those (m or rad)", errors[is_followed].max(initial=0.0)),
            ("its cost over the spline's, median", float(np.median(costs))),
            ("its cost over the spline's, largest", costs[is_followed].max(initial=0.0)),
            ("seconds a path, median", float(np.median(seconds))),
            ("seconds a path, longest", seconds.max()),
        ],
    )
    report.text(
        "The controller then runs each path from the plan's start, in 5 ms steps with no lag. A "
        "path's error is its largest, in mm or mrad."
    )
    report.table(
        ("stack", "paths within 10", "median error", "largest"),
        [
            (name, sum(error <= 0.01 for error in found), 1e3 * np.median(found), 1e3 * max(found))
            for name, found in tracked.items()
            if found
        ],
    )
    share = 100.0 * float(np.mean(is_followed & (costs <= 1.0)))
    report.at_least("paths followed at no more cost than the spline's", share, 95.0, "%")
    report.at_most("mean time a path", seconds.mean(), 5.0, " s")
