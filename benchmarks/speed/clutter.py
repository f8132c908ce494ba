"""Goals among obstacles, with reconfigure.enabled, beside RoboPlan's RRT-Connect."""

import gc
import warnings
from time import thread_time
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin
from tqdm import tqdm

from benchmarks.speed import scenes
from benchmarks.speed.contenders.route_planning import Problem, Scenes
from benchmarks.speed.processes import Worker
from benchmarks.speed.report import Report, percent
from redundancy_ik import RedundancyIKWarning, Robot
from redundancy_ik.base.arrays import Array

_DT, _STEPS = 0.01, 6000
_LOOK = 0.01  # rad between two looks at the meshes


class _Trial(NamedTuple):
    is_reached: bool
    has_touched: bool
    time: float  # as a multiple of the straight move's
    searching: float  # s of CPU
    slowest: float  # s of CPU


def run(report: Report) -> None:
    warnings.simplefilter("ignore", RedundancyIKWarning)
    folder, rows = report.scenes, []
    report.text(
        "# Reaching in clutter",
        f"Scenes {'read from a folder' if folder else 'generated'}. We are sent a pose, "
        f"in steps of {1e3 * _DT:g} ms. Our time includes the search, and is a multiple of the "
        "straight joint move's at the limits, with the obstacles ignored. Our search includes "
        "finding joint positions and smoothing. RoboPlan is given the goal's joint positions, and "
        "does not smooth. Coal judges contact on the meshes.",
    )
    for name, cell in (
        scenes.read(folder) if folder else scenes.generated(report.rounds(60))
    ).items():
        count = len(cell.problems)
        problems = cell.problems[:: count // report.rounds(count) if folder else 1]
        cell, robot = cell._replace(problems=problems), Robot.from_urdf(cell.urdf, cell.joints)
        with Worker("roboplan", cell) as peer:
            results = [
                (*_trial(robot, cell, problem), *np.ravel(peer.run(1)))
                for problem in tqdm(problems, desc=name, leave=False, disable=None)
            ]
        reached, touched, times, ours, slowest, theirs, found = np.array(results).T
        time, searches = np.median(times), 1e3 * np.median([ours, theirs], axis=1)
        steps = 1e3 * slowest.max()
        rows.append((name, len(problems), percent(reached), time, steps, *searches, percent(found)))
        report.at_least(f"{name}: reached", 100 * reached.mean(), 98, "%")
        report.at_most(f"{name}: runs that touched", touched.sum(), 0, "")
        report.at_most(f"{name}: median time over the straight move's", time, 2)
        report.at_most(f"{name}: median search over {peer.version}", searches[0] / searches[1], 1)
        report.at_most(f"{name}: slowest step over the period", slowest.max() / _DT, 0.5)
    header = "", "scenes", "reached", "median time", "slowest step (ms)", "median search (ms)"
    report.table((*header, "RoboPlan: median search (ms)", "found"), rows)


def _trial(robot: Robot, cell: Scenes, problem: Problem) -> _Trial:
    controller = scenes.controller_among(robot, cell, problem.obstacles)
    controller.tasks["tool"].set_target(goal := robot.frame_pose(problem.goal, cell.frame))
    gc.collect()
    gc.freeze()
    path, steps, searching, is_reached = [problem.start], [], 0.0, False
    while len(steps) < _STEPS and not is_reached:
        started = thread_time()
        velocity = controller.step(path[-1], _DT)
        steps.append(thread_time() - started)
        searching += steps[-1] * (len(steps) == 1 or controller.status.cause.startswith("looking"))
        path.append(path[-1] + _DT * velocity)
        error = goal.actInv(robot.frame_pose(path[-1], cell.frame))
        is_reached = max(map(np.linalg.norm, (error.translation, pin.log3(error.rotation)))) < 1e-3
    gc.unfreeze()
    way, limits = np.abs(problem.goal - problem.start) + 1e-12, controller.limits
    speed, rise = (limits.max_velocity / way).min(), (limits.max_acceleration / way).min()
    straight = 1.0 / speed + speed / rise if speed**2 < rise else 2.0 / np.sqrt(rise)
    time = _DT * len(steps) / straight if is_reached else np.inf
    return _Trial(is_reached, _touches(cell, problem, np.array(path)), time, searching, max(steps))


def _touches(cell: Scenes, problem: Problem, path: Array) -> bool:
    model = pin.buildModelFromUrdf(cell.urdf)
    shapes = pin.buildGeomFromUrdf(model, cell.urdf, pin.COLLISION, package_dirs=cell.packages)
    links = [model.frames[item.parentFrame].name for item in shapes.geometryObjects]
    moving = [i for i, item in enumerate(shapes.geometryObjects) if item.parentJoint]
    pairs = [(a, b) for b, link in enumerate(links) for a in range(b) if links[a] != link]
    pairs = [(a, b) for a, b in pairs if tuple(sorted((links[a], links[b]))) not in cell.ignored]
    for kind, size, pose in problem.obstacles:
        shape = pin.GeometryObject(kind, 0, pin.SE3(pose), getattr(coal, kind.title())(*size))
        added = shapes.addGeometryObject(shape)
        pairs += [(link, added) for link in moving]
    for pair in pairs:
        shapes.addCollisionPair(pin.CollisionPair(*pair))
    data, results, change = model.createData(), pin.GeometryData(shapes), np.zeros(model.nv)
    columns = [model.joints[model.getJointId(joint)].idx_v for joint in cell.joints]
    moved = np.cumsum(np.abs(np.diff(path, axis=0, prepend=path[:1])).max(axis=1))
    for change[columns] in (*path[np.flatnonzero(np.diff(moved // _LOOK))], path[-1]):
        q = pin.integrate(model, pin.neutral(model), change)
        if pin.computeCollisions(model, data, shapes, results, q, True):
            return True
    return False
