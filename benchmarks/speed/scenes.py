"""Cluttered scenes with a start and a goal: generated, or read from a folder."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pinocchio as pin

from benchmarks.speed import robots
from benchmarks.speed.contenders.route_planning import Problem, Scenes, Solid
from redundancy_ik import (
    Box,
    Controller,
    Cylinder,
    RedundancyIKError,
    Robot,
    Sphere,
    load_parameters,
)
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.resources import resource
from redundancy_ik.constraints.collision import selection_of
from redundancy_ik.model.geometry.bodies import bodies_of

_ROOM = 0.16  # m between the goal and the cans, for the hand
_SHAPES = {"box": Box, "cylinder": Cylinder, "sphere": Sphere}
_FORWARDS, _DOWN = pin.rpy.rpyToMatrix(0.0, np.pi / 2, 0.0), pin.rpy.rpyToMatrix(np.pi, 0.0, 0.0)


def controller_among(robot: Robot, scenes: Scenes, obstacles: list[Solid]) -> Controller:
    given = {"frame": scenes.frame, "limits.margin": 0.001, "reconfigure.enabled": True}
    given |= {"task.tool": {"max_linear_speed": 10.0, "max_angular_speed": 10.0}}
    given |= {"collision": {"enabled": True, "margin": 0.005, "srdf": scenes.srdf}}
    controller = Controller.from_parameters(robot, given)
    for index, (kind, size, pose) in enumerate(obstacles):
        controller.obstacles.set(str(index), _SHAPES[kind](*size), pose)
    return controller


def read(folder: Path) -> dict[str, Scenes]:
    """Each folder NAME in it has NAME.urdf, perhaps NAME.srdf, and problems.jsonl."""
    found = {}
    for lines in sorted(folder.resolve().glob("*/problems.jsonl")):
        name = lines.parent.name
        urdf, srdf = (lines.with_name(f"{name}.{kind}") for kind in ("urdf", "srdf"))
        robot = Robot.from_urdf(urdf)
        links = robot.description.links
        last = robot.description.joints[robot.joint_names[-1]].child
        frame = next((link for link in links if link == "tool0" or link.endswith("_hand")), last)
        scenes = _described(robot, urdf, lines.parent, frame, str(srdf) * srdf.exists())
        found[name] = scenes._replace(problems=_problems(lines))
    if not found:
        raise RedundancyIKError(f"no folder in '{folder}' has a problems.jsonl")
    return found


def generated(count: int) -> dict[str, Scenes]:
    """A shelf, a table with cans, or a bin, anywhere in front of the robot."""
    found = {}
    for name, urdf in (("panda", robots.PANDA), ("ur5", robots.UR5)):
        given, path = load_parameters(resource(f"config/{name}.yaml")), robots.example(urdf)
        robot, start = Robot.from_urdf(path, given["joints"]), given["sim.initial_positions"]
        scenes = _described(robot, path, robots.example("../.."), given["task.tool.frame"], "")
        random = np.random.default_rng(0)
        while len(scenes.problems) < count:
            kind = ("shelf", "table", "bin")[len(scenes.problems) % 3]
            if problem := _drawn(robot, scenes, kind, np.array(start), random):
                scenes.problems.append(problem)
        found[name] = scenes
    return found


def _described(robot: Robot, urdf: Path, packages: Path, frame: str, srdf: str) -> Scenes:
    scenes = Scenes(str(urdf), [str(packages)], robot.joint_names, frame, srdf, [], [])
    settings = controller_among(robot, scenes, []).settings.group("collision")
    checked, links = selection_of(robot, settings)[0].margins, {b.link for b in bodies_of(robot)}
    pairs = combinations(sorted(links), 2)
    return scenes._replace(ignored=[pair for pair in pairs if frozenset(pair) not in checked])


def _problems(path: Path) -> list[Problem]:
    problems = []
    for number, line in enumerate(path.read_text(encoding="utf-8-sig").splitlines(), 1):
        try:
            if line.strip():
                read = json.loads(line)
                solids = [
                    Solid(kind, size[:: -1 if kind == "cylinder" else 1], _matrix(pose))
                    for kind, size, pose in read["obstacles"]
                ]
                ends = (np.array(read[end], dtype=float) for end in ("start", "goal"))
                problems.append(Problem(read["kind"], next(ends), next(ends), solids))
        except (ValueError, KeyError, TypeError) as error:
            raise RedundancyIKError(f"{path}, line {number}: not a problem: {error!r}") from None
    return problems


def _matrix(pose: list[float]) -> Array:
    x, y, z, qx, qy, qz, qw = pose
    return pin.SE3(pin.Quaternion(qw, qx, qy, qz).normalized(), np.array([x, y, z])).homogeneous


def _drawn(
    robot: Robot, scenes: Scenes, kind: str, start: Array, random: np.random.Generator
) -> Problem | None:
    """None if the start is not clear, or no clear posture meets the goal."""
    turn = pin.rpy.rpyToMatrix(0.0, 0.0, random.uniform(-1.5, 1.5))
    height = random.uniform(0.1, 0.6) if kind == "shelf" else random.uniform(-0.1, 0.2)
    origin = pin.SE3(turn, turn @ [random.uniform(0.5, 0.75), 0.0, height])
    parts = [("box", [0.4, 0.7, 0.03], [0.0, 0.0, -0.015])]
    if kind != "table":
        parts += [("box", [0.4, 0.02, 0.32], [0.0, side, 0.16]) for side in (-0.35, 0.35)]
        parts += [("box", [0.02, 0.7, 0.32], [0.2, 0.0, 0.16])]
    if kind == "shelf":
        parts += [("box", [0.4, 0.7, 0.03], [0.0, 0.0, 0.335])]
    if kind == "bin":
        parts += [("box", [0.02, 0.7, 0.32], [-0.2, 0.0, 0.16])]
    places = random.uniform([-0.12, -0.22], [0.1, 0.22], (7, 2))
    cans = places[np.linalg.norm(places - places[0], axis=1) > _ROOM]
    parts += [("cylinder", [0.03, 0.16], [*place, 0.08]) for place in cans]
    solids = [
        Solid(k, s, (origin * pin.SE3(np.eye(3), np.array(at))).homogeneous) for k, s, at in parts
    ]
    goal = origin * pin.SE3(_FORWARDS if kind == "shelf" else _DOWN, np.array([*places[0], 0.15]))
    controller = controller_among(robot, scenes, solids)
    controller.update({"collision.margin": 0.01})
    controller.tasks["tool"].set_target(robot.frame_pose(start, scenes.frame))
    if not np.array_equal(controller.solve(start).q, start):
        return None
    controller.tasks["tool"].set_target(goal)
    solution = controller.solve(start)
    return Problem(kind, start, solution.q, solids) if solution.reached else None
