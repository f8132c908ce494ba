"""Baerlocher and Boulic, section 8: avoidance above balance above a hand above a rest posture."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import coal
import numpy as np
from matplotlib.patches import Circle

from benchmarks.papers import rig
from benchmarks.papers.output import Table, panels
from redundancy_ik import Controller, Robot, Sphere, load_parameters
from redundancy_ik.analysis import reachable_boundary
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.resources import resource
from redundancy_ik.model.geometry.shapes import read_shapes

CENTER, RADIUS = np.array([0.72, 0.0, 0.7]), 0.4
SECONDS, DT = 12.0, 0.005
PHASES = {  # the hand's goal, the x of the centre of mass, and whether the rest posture counts
    "b: above the sphere": ([0.6, 0.0, 1.35], 0.0, False),
    "c: out of reach": ([1.2, 0.0, 1.35], 0.0, False),
    "d: back in reach": ([0.6, 0.0, 1.35], 0.0, False),
    "e: rest posture on": ([0.6, 0.0, 1.35], 0.0, True),
    "f: leaning": ([0.6, 0.0, 1.35], 0.12, True),
    "g: leaning too far": ([0.6, 0.0, 1.35], 0.6, True),
}


class Phase(NamedTuple):
    title: str
    q: Array
    hand: Array
    balance: float


def standing() -> tuple[Controller, Array]:
    parameters = load_parameters(resource("config/figure49.yaml"))
    robot = Robot.from_urdf(resource("urdf/figure49.urdf.xacro"))
    controller = Controller.from_parameters(robot, parameters)
    avoid = {"type": "obstacle_avoidance", "distance": 0.1, "gain": 10.0}
    controller.update({"tasks": ["avoid", "balance", "hand", "rest"], "task.avoid": avoid})
    controller.obstacles.set("sphere", Sphere(RADIUS), CENTER)
    rest = np.array(parameters["sim.initial_positions"])
    controller.tasks["rest"].set_target(rest)
    return controller, rest


def phases(controller: Controller, q: Array) -> Iterator[tuple[Phase, rig.Run]]:
    for title, (hand, balance, resting) in PHASES.items():
        controller.update({"task.rest.enabled": resting})
        controller.tasks["hand"].set_target(hand)
        controller.tasks["balance"].set_target([balance, 0.0, 0.0])
        run = rig.simulate(controller, q, SECONDS, DT)
        q = run.q[-1]
        yield Phase(title, q, np.array(hand), balance), run


def clearance(robot: Robot, q: Array) -> float:
    """The least distance from a link to the sphere, measured apart from the controller."""
    sphere, distances = coal.Sphere(RADIUS), []
    for shape in read_shapes(robot.description, "collision"):
        pose = robot.frame_pose(q, shape.link) * shape.origin
        geometry = getattr(coal, shape.kind.title())(*shape.size)
        placed = coal.Transform3s(pose.rotation, pose.translation), coal.Transform3s(CENTER)
        query = coal.DistanceRequest(), coal.DistanceResult()
        distances.append(coal.distance(geometry, placed[0], sphere, placed[1], *query))
    return min(distances)


def draw(panel: Any, robot: Robot, phase: Phase) -> None:
    def at(link: str) -> Array:
        return robot.frame_pose(phase.q, link).translation[::2]

    for joint in robot.description.joints.values():
        color = "0.7" if joint.child.startswith("right") else "C0"
        panel.plot(*np.transpose([at(joint.parent), at(joint.child)]), color=color, linewidth=3,
                   solid_capstyle="round", zorder=2 + (color == "C0"))  # fmt: skip
    panel.add_patch(Circle(at("head"), 0.1, color="C0"))
    panel.add_patch(Circle(CENTER[::2], RADIUS, color="C1", alpha=0.5))
    panel.axhline(0.0, color="0.5", linewidth=1)
    panel.axvline(phase.balance, color="C2", linestyle=":")
    panel.plot(*robot.center_of_mass(phase.q)[::2], "C2o", zorder=4)
    panel.plot(*phase.hand[::2], "C3x", zorder=4)
    panel.set(title=phase.title, aspect="equal", xlim=(-1.1, 1.35), ylim=(-0.1, 2.15))
    panel.axis("off")


def experiment(folder: Path) -> Table:
    controller, rest = standing()
    robot, rows = controller.robot, []
    with panels(folder / "figure.png", 4, 2, height=5.3) as axes:
        draw(axes[0], robot, Phase("a: at rest", rest, np.full(3, np.nan), 0.0))
        for panel, (phase, run) in zip(axes[1:], phases(controller, rest), strict=False):
            draw(panel, robot, phase)
            status = controller.status.tasks
            least = min(clearance(robot, q) for q in run.q[::20])
            errors = status["balance"].error, status["hand"].error
            speed = np.abs(run.velocity[-100:]).max()
            rows.append([phase.title, least, *errors, np.linalg.norm(phase.q - rest), speed])
            if phase.title.startswith("b"):
                rays = [[np.cos(angle), 0.0, np.sin(angle)] for angle in np.linspace(-0.5, 1.7, 12)]
                boundary = reachable_boundary(controller, phase.q, "hand", rays)
        axes[2].plot(*boundary[:, ::2].T, "C3--", linewidth=1)
        for style, label in (("C3x", "hand's goal"), ("C3--", "hand's reachable boundary"),
                             ("C2o", "centre of mass"), ("C2:", "its goal")):  # fmt: skip
            axes[-1].plot([], [], style, label=label)
        axes[-1].legend(loc="center", frameon=False)
        axes[-1].axis("off")
    header = ["phase", "least clearance, m", "balance error, m", "hand error, m"]
    return Table([*header, "from rest posture, rad", "last joint speed, rad/s"], rows)
