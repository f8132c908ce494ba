"""RoboPlan's RRT-Connect on the meshes, to the goal's joint positions, with no shortening."""

import os
from contextlib import suppress
from importlib.metadata import version
from time import process_time

import numpy as np
from roboplan import core, rrt

from benchmarks.speed.contenders.base import Array
from benchmarks.speed.contenders.route_planning import Problem, Scenes

_LONGEST = 5.0  # s


class Contender:
    version = f"roboplan-rrt {version('roboplan-rrt')}"

    def __init__(self, scenes: Scenes) -> None:
        os.chdir(os.path.dirname(scenes.urdf))
        description = core.loadUrdfSceneDescription(scenes.urdf, scenes.packages)
        self._scene = core.Scene("cell", description)
        self._scene.addGroup("arm", scenes.joints)
        self._scene.setCollisions(scenes.ignored, False)
        self._joints, self._problems = scenes.joints, iter(scenes.problems)

    def run(self, count: int) -> tuple[Array, Array]:
        """Each search's CPU time in s, and whether it found a way."""
        results = [self._plan(p) for _, p in zip(range(count), self._problems, strict=False)]
        return np.array([time for time, _ in results]), np.array([found for _, found in results])

    def _plan(self, problem: Problem) -> tuple[float, bool]:
        scene, names = self._scene, [f"obstacle {i}" for i in range(len(problem.obstacles))]
        for name, (kind, size, pose) in zip(names, problem.obstacles, strict=True):
            add, shape = getattr(scene, f"add{kind.title()}Geometry"), getattr(core, kind.title())
            add(name, "universe", shape(*size), np.asfortranarray(pose), np.ones(4))
        scene.setCollisions([(a, b) for i, a in enumerate(names) for b in names[:i]], False)
        options = rrt.RRTOptions("arm", 100_000, max_planning_time=_LONGEST, rrt_connect=True)
        planner = rrt.RRT(scene, options)
        planner.setRngSeed(0)
        ends = [core.JointConfiguration(self._joints, q) for q in (problem.start, problem.goal)]
        started, is_found = process_time(), False
        with suppress(RuntimeError):
            is_found = planner.plan(*ends) is not None
        seconds = process_time() - started
        for name in names:
            scene.removeGeometry(name)
        return seconds, is_found
