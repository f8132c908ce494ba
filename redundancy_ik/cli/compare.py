"""Run one scenario with several solvers, and compare them.

One task's target laps a circle or a line from where its frame starts, from rest to rest. The
other tasks hold, or go to an --offset. It needs no ROS. For example:

  redundancy_ik compare
  redundancy_ik compare arm.urdf arm.yaml --solvers task_priority choi dls --offset elbow 0 0 0.2

Prints a table. Writes report.html, plots.png, summary.csv, and one CSV file a solver.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from tqdm import tqdm

from redundancy_ik.base import registry
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.base.resources import resource
from redundancy_ik.cli import inputs
from redundancy_ik.control.controller import Controller
from redundancy_ik.report.output import make_folder, printable
from redundancy_ik.settings.classes import solver_types
from redundancy_ik.sim.driver import start_of
from redundancy_ik.sim.scenario import Scenario, Trace, movable_task, run_scenario
from redundancy_ik.tasks.cartesian import CartesianTask

_MOST_STEPS = 200_000
_LEAST_LAP_STEPS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_description(parser, "our planar arm, with two tasks")
    inputs.add_config(parser)
    inputs.add_frames(parser)
    parser.add_argument("--solvers", nargs="+", metavar="NAME", help="(default: all)")
    parser.add_argument(
        "--set",
        type=_parameter,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="changes a parameter, as in damping.method=none; may be repeated",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("out/compare"),
        metavar="FOLDER",
        help="where the files go (default: %(default)s)",
    )
    add = parser.add_argument_group("the scenario").add_argument
    add("--task", metavar="NAME", help="whose target moves (default: the first with a frame)")
    add("--path", choices=("circle", "line"), default="circle", help="(default: %(default)s)")
    add("--plane", choices=("xy", "xz", "yz"), help="of the path (default: the task's first axes)")
    add(
        "--size",
        type=inputs.positive,
        metavar="M",
        help="the diameter or length (default: a fifth of the reach)",
    )
    add(
        "--offset",
        nargs=4,
        action="append",
        default=[],
        metavar=("TASK", "X", "Y", "Z"),
        help="another task's goal, from where it starts; may be repeated",
    )
    for flag, kind, default, unit, text in (
        ("--period", inputs.positive, 4.0, "S", "the time of a lap"),
        ("--laps", int, 2, "N", "how many"),
        ("--dt", inputs.positive, 0.005, "S", "the control step"),
        ("--lag", inputs.not_negative, 0.0, "S", "the delay before a command acts"),
        ("--noise", inputs.not_negative, 0.0, "RAD", "standard deviation of measured positions"),
    ):
        add(flag, type=kind, default=default, metavar=unit, help=f"{text} (default: {default:g})")


def _parameter(text: str) -> tuple[str, Any]:
    name, value = inputs.assignment(text)
    try:
        return name, float(value)  # YAML 1.1 would take 1e-3 for text
    except ValueError:
        try:
            return name, yaml.safe_load(value)
        except yaml.YAMLError:
            raise argparse.ArgumentTypeError(f"{brief(value)} is not valid YAML") from None


def run(args: argparse.Namespace) -> int:
    from redundancy_ik.report import compare_report  # matplotlib is slow to import

    if args.urdf is None:
        args.urdf = str(resource("urdf/planar3.urdf"))
        args.config = None if args.frame else str(resource("config/planar3.yaml"))
    robot, given = inputs.read_setup(args, args.frame)
    given |= dict(args.set)
    probe = Controller.from_parameters(robot, given | {"solver": None})
    scenario = _scenario(probe, args)
    known = ["task_priority", *solver_types(), *registry.installed("redundancy_ik.solvers")]
    for name in args.solvers or ():
        probe.settings.classes.solver(name)
    solvers = list(dict.fromkeys(args.solvers or known))
    make_folder(args.output)

    traces: dict[str, Trace] = {}
    notes = []
    bar = tqdm(solvers, bar_format="{bar:24} {n}/{total} {desc}", leave=False, disable=None)
    for name in bar:
        bar.set_description_str(name)
        try:
            controller = Controller.from_parameters(robot, given | {"solver": name})
            traces[name] = run_scenario(controller, scenario)
        except RedundancyIKError as error:
            notes.append(f"{name} did not run: {error}")
        else:
            notes += [f"{name} reported: {report}" for report in traces[name].reports[:1]]
    if not traces:
        raise RedundancyIKError("; ".join(notes))

    comparison = compare_report.Comparison(probe, scenario, traces, notes)
    print(f"{printable(comparison.story())}\n\n{comparison.table()}\n")
    for note in notes:
        print(printable(note))
    print(f"Report: {comparison.write(args.output).absolute()}")
    return 0


def _scenario(controller: Controller, args: argparse.Namespace) -> Scenario:
    if args.laps < 1:
        args.parser.error("--laps must be at least 1")
    if args.period < _LEAST_LAP_STEPS * args.dt:
        args.parser.error(f"--period must be at least {_LEAST_LAP_STEPS} steps of --dt")
    if args.laps > _MOST_STEPS * args.dt / args.period:
        args.parser.error(f"--laps, --period and --dt give more than {_MOST_STEPS} steps")
    task = movable_task(controller, args.task or _first_movable(controller))
    offsets = {}
    for name, *numbers in args.offset:
        if movable_task(controller, name) is task:
            args.parser.error(f"--offset: '{name}' follows the path; name another task")
        try:
            offsets[name] = np.array([inputs.number(text) for text in numbers])
        except argparse.ArgumentTypeError as error:
            args.parser.error(f"argument --offset: {error}")
    start = start_of(controller.robot, controller.settings["sim.initial_positions"])
    controller.kinematics.update(start)
    radii = _radii(controller, task, args)
    return Scenario(
        start, task.name, radii, args.period, args.laps, args.dt, offsets, args.lag, args.noise
    )


def _first_movable(controller: Controller) -> str:
    tasks = [task for task in controller.tasks.values() if isinstance(task, CartesianTask)]
    tasks.sort(key=lambda task: (not task.places_frame, task.type == "com"))
    names = [task.name for task in tasks if task.uses_position and task.settings["enabled"]]
    if not names:
        raise RedundancyIKError("the stack has no pose, position, com or look_at task to move")
    return names[0]


def _radii(controller: Controller, task: CartesianTask, args: argparse.Namespace) -> Array:
    """The path heads for the base, where it is most likely to stay within reach."""
    letters = args.plane or task.settings["axes"][:2]
    if not letters or not set(letters) <= set(task.settings["axes"]):
        axes = task.settings["axes"] or "none"
        raise RedundancyIKError(f"the path leaves the axes of the task '{task.name}' ({axes})")
    plane = np.eye(3)[["xyz".index(letter) for letter in letters]]
    inward = -task.current_pose(controller.kinematics).translation @ plane.T @ plane
    length = np.linalg.norm(inward)
    inward = inward / length if length > 1e-6 else plane[0]
    across = np.cross(np.cross(plane[0], plane[-1]), inward) * (args.path == "circle")
    size = args.size or round(0.2 * task.reach(controller.robot), 3)
    return 0.5 * size * np.array([inward, across])
