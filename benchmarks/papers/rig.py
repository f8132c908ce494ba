"""The robots, the path and the loop that the experiments share."""

from collections.abc import Callable, Mapping
from time import process_time
from typing import Any, NamedTuple

import numpy as np

from redundancy_ik import Controller, Robot, load_parameters
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.resources import resource

Course = Callable[[float], tuple[Array, Array]]


class Run(NamedTuple):
    """One row a step: its time, the joint positions at its start, and its command."""

    time: Array
    q: Array
    velocity: Array


def simulate(
    controller: Controller,
    q: Array,
    seconds: float,
    dt: float,
    paths: Mapping[str, Course] | None = None,
) -> Run:
    """On a robot that does as it is told. ``paths`` give tasks their targets and velocities."""
    time = dt * np.arange(round(seconds / dt))
    positions, commands = np.empty((2, len(time), len(q)))
    for step, now in enumerate(time):
        for task, path in (paths or {}).items():
            controller.tasks[task].set_target(*path(now))
        positions[step], commands[step] = q, controller.step(q, dt)
        q = q + dt * commands[step]
    return Run(time, positions, commands)


def lift_limits(controller: Controller) -> Controller:
    """Takes away what the papers do not have: joint limits and caps on the feedback."""
    free = {"min_position": -1e6, "max_position": 1e6, "max_velocity": 1e6, "max_acceleration": 1e9}
    caps = {key: 1e6 for key in controller.parameters if key.endswith("ar_speed")}
    controller.update({"joint_limits": dict.fromkeys(controller.robot.joint_names, free), **caps})
    return controller


def trace(robot: Robot, q: Array, frame: str) -> Array:
    """The frame's position for each row of ``q``."""
    return np.array([robot.frame_pose(row, frame).translation for row in q])


def skeleton(robot: Robot, q: Array) -> Array:
    """The origins of a chain's links, in order."""
    return np.array([robot.frame_pose(q, link).translation for link in robot.link_names])


def snake(segments: int, joints: list[str] | None = None) -> Robot:
    arguments = {"segments": str(segments)}
    return Robot.from_urdf(resource("urdf/snake.urdf.xacro"), joints, xacro_arguments=arguments)


def planar(changes: Mapping[str, Any]) -> Controller:
    """Choi's arm, with the tasks ``tool`` and ``heading``."""
    robot = Robot.from_urdf(resource("urdf/planar3.urdf"))
    controller = Controller.from_parameters(robot, load_parameters(resource("config/planar3.yaml")))
    controller.update(changes)
    return controller


def planar_start(height: float = 0.5) -> Array:
    """The tip at (0, height) with a heading of 180°, and q₂ > 0."""
    q2 = 2.0 * np.arccos(np.hypot(0.26, height) / 0.7)
    q1 = np.arctan2(height, 0.26) - q2 / 2.0
    return np.array([q1, q2, np.pi - q1 - q2])


def circle(period: float = 10.0, radius: float = 0.15) -> Course:
    """From (0, 0.5), its lowest point, anticlockwise. The defaults are Choi's."""
    rate = 2.0 * np.pi / period

    def path(time: float) -> tuple[Array, Array]:
        c, s = radius * np.cos(rate * time), radius * np.sin(rate * time)
        return np.array([s, 0.5 + radius - c, 0.0]), rate * np.array([c, s, 0.0])

    return path


def tip_errors(robot: Robot, run: Run, path: Course) -> Array:
    wanted = [path(time)[0] for time in run.time]
    return np.linalg.norm(trace(robot, run.q, "tool0") - wanted, axis=1)


def least_times(contenders: Mapping[Any, Callable[[], Any]], rounds: int = 40) -> dict[Any, float]:
    """Each call's least CPU time in seconds, taking turns, so a busy machine favours none."""
    least = dict.fromkeys(contenders, np.inf)
    for _ in range(rounds):
        for name, call in contenders.items():
            start = process_time()
            call()
            least[name] = min(least[name], process_time() - start)
    return least
