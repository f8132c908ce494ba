"""Find the best joint path for a whole timed path of one task.

PATH is a CSV file. Its header names `time`, and what the task needs of `x,y,z` and of
`qx,qy,qz,qw` or `roll,pitch,yaw`, in the task's base. For an `axis` task, or a pose with
`free_axis`, a direction `dx,dy,dz` will do. Where one task has a link's position and another its
orientation or axis, both are planned. Units are s, m and rad, unless a heading has another, as in
`x [mm]`. For example:

  redundancy_ik plan arm.urdf arm.yaml path.csv
  redundancy_ik plan arm.urdf arm.yaml path.csv --cyclic --cost torque
  redundancy_ik plan arm.urdf arm.yaml path.csv --send --approach

Prints the plan's figures beside those of the controller's own solver. Writes joints.csv and
plan.png. Only --send needs ROS.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import listed
from redundancy_ik.cli import inputs
from redundancy_ik.cli.extras import need_ros
from redundancy_ik.cli.path_file import PathFile
from redundancy_ik.cli.path_tasks import as_one, led_tasks
from redundancy_ik.control.controller import Controller
from redundancy_ik.report.output import make_folder, printable, write_file
from redundancy_ik.sim.driver import start_of
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask

_CONNECT_TIMEOUT = 20.0  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_description(parser)
    inputs.add_config(parser)
    parser.add_argument("path", metavar="PATH", help="a CSV file of times and targets")
    inputs.add_frames(parser)
    add = parser.add_argument
    add(
        "--task",
        metavar="NAME",
        help="whose path it is (default: the first Cartesian task that is not just a cone)",
    )
    add(
        "--start",
        type=inputs.number,
        nargs="+",
        metavar="Q",
        help="the joint positions at the first time, in command order (default: the best)",
    )
    add("--cyclic", action="store_true", help="the joints must end where they start")
    add(
        "--cost",
        choices=("velocity", "torque"),
        default="velocity",
        help="whose squares are summed over time (default: %(default)s)",
    )
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("out/plan"),
        metavar="FOLDER",
        help="where the files go (default: %(default)s)",
    )
    add = parser.add_argument_group("moving the robot").add_argument
    add("--send", action="store_true", help="have a running node follow the plan, and wait")
    add(
        "--approach",
        action="store_true",
        help="first go to the plan's start, on a straight line in joint space",
    )
    add("--node", metavar="NAME", help=f"the controller (default: {inputs.NODE})")


def run(args: argparse.Namespace) -> int:
    # SciPy and matplotlib are slow to import.
    from redundancy_ik.analysis.local_path import follow_locally
    from redundancy_ik.analysis.paths import path_planner
    from redundancy_ik.report import plan_report

    if (args.approach or args.node) and not args.send:
        args.parser.error("--approach and --node need --send")
    if args.path.lower().endswith((".yaml", ".yml")):
        args.parser.error("the last argument must be PATH, a CSV file")
    if args.send:
        need_ros()
    controller = Controller.from_parameters(*inputs.read_setup(args, args.frame))
    names = controller.robot.joint_names
    if args.start and len(args.start) != len(names):
        args.parser.error(f"--start has {len(args.start)} numbers for {len(names)} joints")
    file = PathFile(args.path)
    led = led_tasks(controller, args.task, file.has_position, file.has_rotation)
    cones = _aim_cones(controller, led, args.start)
    whole, task = as_one(controller, led)
    times, poses = file.times(), file.poses(task)
    file.warn_of_unread_columns()
    targets = [task.part_of(pose) for pose in poses]
    planner = path_planner(whole, task, times, targets, args.start, args.cyclic, args.cost)
    make_folder(args.output)
    with _progress() as show:
        q = planner.plan(show).q
        show("simulating the controller", 0.0)
        simulate = partial(follow_locally, controller, [each.name for each in led], times, poses, q)
        found = {"plan": q, f"local ({controller.settings['solver']})": simulate()}
        for name, other in controller.tasks.items():
            if isinstance(other, PostureTask) and other.settings["enabled"]:
                found["under feedback"] = simulate(posture=name)
                break
    path = planner.path
    ways = {
        name: plan_report.Way(way, path.misses(np.arange(len(way)), way), planner.cost.value(way))
        for name, way in found.items()
    }
    write_file(args.output / "joints.csv", plan_report.joint_table(names, times, q))
    write_file(args.output / "plan.png", plan_report.plot(whole, task.name, times, ways))
    whose = " and ".join(f"'{each.name}'" for each in led)
    story = f"{controller.robot.name}: {whose}, {len(times)} samples over {np.ptp(times):g} s."
    if cones:
        where = "--start" if args.start else "sim.initial_positions"
        story += f"\nCones that are kept, about where they point at {where}: {listed(cones)}"
    print(f"{printable(story)}\n\n{plan_report.summary(times, ways, args.cost)}\n")
    print(f"Wrote joints.csv and plan.png in {args.output.absolute()}")
    if args.send:
        _send(args, controller, led, times, q)
    return 0


def _aim_cones(
    controller: Controller, led: list[CartesianTask], start: list[float] | None
) -> list[str]:
    """Gives the other tasks that have a cone a goal, and returns their names."""
    kinematics, names = controller.kinematics.twin(), []
    kinematics.update(
        start_of(controller.robot, start or controller.settings["sim.initial_positions"])
    )
    for name, task in controller.tasks.items():
        if (
            isinstance(task, CartesianTask)
            and task.cone
            and task.settings["enabled"]
            and task not in led
        ):
            task.set_target_pose(task.current_pose(kinematics))
            names.append(name)
    return names


def _send(
    args: argparse.Namespace,
    controller: Controller,
    led: list[CartesianTask],
    times: Array,
    q: Array,
) -> None:
    from redundancy_ik.ros.client import Client
    from redundancy_ik.ros.plans import PlanSender

    with Client(args.node or inputs.NODE, _CONNECT_TIMEOUT, args.ros_args) as client:
        sender = PlanSender(client, controller, *led)
        with _progress() as show:
            if args.approach:
                sender.approach(q[0], partial(show, "going to the start"))
            sender.follow(times, q, partial(show, "following the plan"))
    print("The robot has followed the plan.")


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, and elsewhere a line for each stage."""
    stages = [""]
    with tqdm(total=1.0, bar_format="{bar:24} {desc}", leave=False, disable=None) as bar:

        def show(stage: str, share: float) -> None:
            if not bar.disable:
                bar.n = share
                bar.set_description_str(stage)
            elif stage != stages[-1]:
                print(f"{stage} ...", file=sys.stderr)
            stages[-1] = stage

        yield show
