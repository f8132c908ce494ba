"""Find joint positions that meet goals.

Goals are given as for `send`, in the task's base. Those before any --task are for the first task
that takes one. A task with no goal holds what it has at the start. For example:

  redundancy_ik solve arm.urdf --position 0.4 0 0.5 --rpy 180 0 0 --degrees
  redundancy_ik solve two.urdf two.yaml --task left --offset 0.1 0 0 --task right --turn 0 0 1
  redundancy_ik solve arm.urdf arm.yaml --samples poses.csv -o joints.csv

Prints each joint's position, and each task's error. The exit code is 3 if the goals cannot be
met; what is printed is then the best that was found. It needs no ROS, and moves nothing.

In place of a goal, --samples gives a task a CSV file of targets, with columns as for `plan`. A row
of joint positions is then written for each, from the row before and never by a jump.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.cli import goal, inputs, samples
from redundancy_ik.cli.send import BLOCKED
from redundancy_ik.control.controller import Controller
from redundancy_ik.planning.sequence import MAX_STEP
from redundancy_ik.planning.solve import Solution
from redundancy_ik.report.output import printable
from redundancy_ik.sim.driver import start_of
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_description(parser)
    inputs.add_config(parser)
    inputs.add_frames(parser)
    parser.add_argument(
        "--start",
        type=inputs.number,
        nargs="+",
        metavar="Q",
        help="where the search starts, in command order (default: sim.initial_positions)",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--task", nargs=argparse.REMAINDER, help="NAME, then that task's goal; may be repeated"
    )
    goal.add_arguments(parser, takes_frame=False)
    add = parser.add_argument_group("a sequence").add_argument
    add("--samples", metavar="FILE", help="a CSV file of targets, in place of a goal")
    add(
        "--max-step",
        type=inputs.number,
        metavar="RAD",
        help=f"the most that a joint moves between rows (default: {MAX_STEP.default})",
    )
    add("-o", "--output", type=Path, metavar="FILE", help=f"default: {samples.OUTPUT}")


def run(args: argparse.Namespace) -> int:
    goals = list(_goals(args))
    files = [(name, given.samples) for name, given in goals if given.samples is not None]
    if not files and (args.output or args.max_step is not None):
        args.parser.error("--output and --max-step need --samples")
    controller = Controller.from_parameters(*inputs.read_setup(args, args.frame))
    robot = controller.robot
    if args.start and len(args.start) != len(robot.joint_names):
        args.parser.error(
            f"--start has {len(args.start)} numbers for {len(robot.joint_names)} joints"
        )
    start = start_of(robot, args.start or controller.parameters["sim.initial_positions"])
    for name, given in goals:
        if given.samples is None:
            _aim(controller, controller.tasks[name] if name else _first(controller), given, start)
    if files:
        return 0 if samples.solve_files(controller, files, start, args) else BLOCKED
    solution = controller.solve(start)
    print((_as_json if args.json else _as_text)(robot.joint_names, solution))
    return 0 if solution.reached else BLOCKED


def _goals(args: argparse.Namespace) -> Iterator[tuple[str, argparse.Namespace]]:
    """Each task's name and arguments. Other options among them are put into ``args``."""
    name, part = "", args
    while True:
        if part.samples is not None:
            if goal.is_given(part):
                args.parser.error("a task takes a goal or --samples, not both")
            yield name, part
        elif name or goal.is_given(part) or part.task is None:
            if fault := goal.fault(part):
                args.parser.error(f"--task {name}: {fault}" if name else fault)
            yield name, part
        if part.task is None:
            return
        if not part.task or part.task[0].startswith("-"):
            args.parser.error("--task needs a task's name")
        name, part = part.task[0], args.parser.parse_args([args.urdf, *part.task[1:]])
        if part.config:
            args.parser.error("CONFIG must come before --task")
        args.start, args.json = part.start or args.start, part.json or args.json
        args.output = part.output or args.output
        args.max_step = args.max_step if part.max_step is None else part.max_step
        args.frame, args.xacro_arg = args.frame + part.frame, args.xacro_arg + part.xacro_arg


def _first(controller: Controller) -> Task:
    for task in controller.tasks.values():
        if task.has_target and task.settings["enabled"]:
            return task
    raise RedundancyIKError("no task takes a goal")


def _aim(controller: Controller, task: Task, args: argparse.Namespace, start: Array) -> None:
    if task.has_goal or not task.settings["enabled"]:
        raise RedundancyIKError(
            f"'{task.name}' " + ("is given two goals" if task.has_goal else "is disabled")
        )
    axis = goal.pointing_axis(task.settings)
    if misfit := goal.misfit(args, task.name, task.type, type(task), axis):
        raise RedundancyIKError(misfit)
    if isinstance(task, CartesianTask):
        controller.kinematics.update(start)
        here = task.current_pose(controller.kinematics)
        task.set_target_pose(goal.pose(args, here, axis))
    else:
        task.set_target(dict(args.joints))


def _as_json(joints: list[str], solution: Solution) -> str:
    keys = "state", "position_error", "rotation_error"
    tasks = {name: {k: getattr(task, k) for k in keys} for name, task in solution.tasks.items()}
    flags = {"reached": solution.reached, "is_clear": solution.is_clear}
    return json.dumps({"joints": joints, "q": solution.q.tolist(), **flags, "tasks": tasks})


def _as_text(joints: list[str], solution: Solution) -> str:
    width = max(len(printable(name)) for name in [*joints, *solution.tasks])
    pairs = zip(joints, solution.q, strict=True)
    lines = [*(f"{printable(name):{width}}  {value:10.7f}" for name, value in pairs), ""]
    for name, task in solution.tasks.items():
        errors = f"{1e3 * task.position_error:.3f} mm, {1e3 * task.rotation_error:.3f} mrad"
        lines.append(f"{name:{width}}  {task.state}, error {errors}")
    if not solution.is_clear:
        lines.append("No posture was found that keeps the margins of collisions and constraints.")
    elif not solution.reached:
        lines.append("The goals cannot be met. This is the best posture that was found.")
    return "\n".join(lines)
