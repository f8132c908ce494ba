"""Baerlocher and Boulic, section 7: a planar chain with its tip (E1) above its middle (E2)."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik import Controller, PositionTask, Robot
from redundancy_ik.base.arrays import Array

FRAMES = {"E1": "tool0", "E2": "link9"}
START = np.array([1.3, -0.4, -0.4, -0.4, -0.4, -0.4, -0.4, -0.4])
SECONDS, DT = 10.0, 0.005
TRIALS = {  # how far E1's and E2's goals move
    "E1 moves": ([0.0, 0.2, 0.0], [0.0, 0.0, 0.0]),
    "E2 moves": ([0.0, 0.0, 0.0], [-0.08, -0.12, 0.0]),
    "E2 out of reach": ([0.0, 0.0, 0.0], [-0.9, 0.2, 0.0]),
}


def chain() -> Robot:
    """Eight links of 0.16 m: the snake, with only its upright joints."""
    return rig.snake(16, [f"j{j}" for j in range(1, 17, 2)])


def trial(robot: Robot, solver: str, moves: tuple[list[float], ...]) -> tuple[rig.Run, Array]:
    """E1's goal glides for two seconds, and E2's jumps. Returns the run and the two goals."""
    tasks = [PositionTask(name, frame=frame, axes="xy") for name, frame in FRAMES.items()]
    controller = Controller(robot, tasks, parameters={"solver": solver})
    wide = {"min_position": -10.0, "max_position": 10.0, "max_acceleration": 1e3}
    controller.update({"joint_limits": dict.fromkeys(robot.joint_names, wide)})
    goals = np.array([rig.trace(robot, START[None], frame)[0] for frame in FRAMES.values()]) + moves
    speed = np.array(moves[0]) / 2.0
    paths = {
        "E1": lambda time: (goals[0] - speed * max(0.0, 2.0 - time), speed * (time < 2.0)),
        "E2": lambda time: (goals[1], np.zeros(3)),
    }
    return rig.simulate(controller, START, SECONDS, DT, paths), goals


def least_distance(robot: Robot, goals: Array) -> float:
    """The nearest that E2 can be to its goal with E1 on its own, by a general optimiser."""

    def offset(q: Array, which: int) -> Array:
        return (robot.frame_pose(q, [*FRAMES.values()][which]).translation - goals[which])[:2]

    held = {"type": "eq", "fun": offset, "args": (0,)}
    return float(minimize(lambda q: np.linalg.norm(offset(q, 1)), START, constraints=held).fun)


def experiment(folder: Path) -> Table:
    robot, results = chain(), {}
    with panels(folder / "effectors.png", 3, legend=4) as axes:
        for panel, (title, moves) in zip(axes, TRIALS.items(), strict=True):
            panel.plot(*rig.skeleton(robot, START)[1::2, :2].T, ".-", color="0.8", label="start")
            for color, solver in (("C3", "nakamura"), ("C0", "chiaverini")):
                run, goals = trial(robot, solver, moves)
                first, second = (rig.trace(robot, run.q, frame) for frame in FRAMES.values())
                results[title, solver] = first - goals[0], second - goals[1]
                end = rig.skeleton(robot, run.q[-1])[1::2, :2]
                panel.plot(*end.T, ".-", color=color, alpha=0.35)
                panel.plot(*second[:, :2].T, color=color, label=f"E2's path: {solver}")
            panel.plot(*goals[:, :2].T, "kx", label="goals")
            panel.set(title=title, aspect="equal", xlabel="m")

    def row(what: str, title: str, measure: Callable[[Array, Array], float]) -> list[object]:
        return [title, what, *(measure(*results[title, s]) for s in ("nakamura", "chiaverini"))]

    def sizes(errors: Array) -> Array:
        return np.linalg.norm(errors, axis=1)

    def off_line(_: Array, errors: Array) -> float:
        return sizes(np.cross(errors, errors[0])).max() / sizes(errors)[0]

    best = least_distance(robot, goals)
    rows = [
        row("E2's largest error, m", "E1 moves", lambda _, e2: sizes(e2).max()),
        row("E1's largest error, m", "E2 moves", lambda e1, _: sizes(e1).max()),
        row("E2's distance from a straight path, m", "E2 moves", off_line),
        row("E2's time off by over 1 mm, s of 10", "E2 moves",
            lambda _, e2: DT * np.sum(sizes(e2) > 1e-3)),
        row("E2's last distance less the least possible, m", "E2 out of reach",
            lambda _, e2: sizes(e2)[-1] - best),
    ]  # fmt: skip
    return Table(["trial", "measure", "`nakamura`", "`chiaverini`"], rows)
