"""Check a description and its configuration.

Prints the joints and the limits in force, the task stack with the redundancy left after each
level, and any problems. Exits with 1 on an error, and with 0 if there are only warnings.

CONFIG is read as the node reads it. If it is for several controllers, each is checked. After
--ros-args, the node's own -p, --params-file, -r __ns:=... and -r __node:=... apply.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, listed
from redundancy_ik.cli import inputs
from redundancy_ik.cli.check_pairs import print_pairs
from redundancy_ik.cli.guessing import postures
from redundancy_ik.cli.guessing.arms import find_arms
from redundancy_ik.constraints.clearance import rooms
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.geometry.shapes import read_shapes
from redundancy_ik.model.robot import Robot
from redundancy_ik.report.output import Table, printable
from redundancy_ik.settings import parameter_files as files
from redundancy_ik.settings.ros_arguments import RosArguments
from redundancy_ik.sim.driver import start_of
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.constraint import ConstraintTask
from redundancy_ik.tasks.stack import Entry, Stack

_NO_TASKS = {"tasks": ["rest"], "task.rest.type": "posture"}  # the least that a controller takes
_DT = 0.002
_NO_ROOM = 1e-9  # a range that is narrower is an equation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_description(parser)
    inputs.add_config(parser, "check the description alone")


def run(args: argparse.Namespace) -> int:
    if args.config is None:
        return _report(partial(_check, args, _NO_TASKS))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RedundancyIKWarning)
        ros = RosArguments(["--ros-args", "--params-file", args.config, *args.ros_args])
    renamed = ros.renames(files.CONTROLLER)
    nodes = [renamed] if renamed else files.controllers_in(ros.sections) or [inputs.NODE]
    codes: list[int] = []
    for node in nodes:
        if nodes != [inputs.NODE]:
            print("\n" * bool(codes) + printable(f"Node {node}") + "\n")
        codes.append(_report(partial(_check_node, args, ros, node), caught))
    return max(codes)


def _report(check: Callable[[], list[str]], earlier: Sequence[warnings.WarningMessage] = ()) -> int:
    """Runs a check, and prints its warnings and the errors that it returns."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RedundancyIKWarning)
            errors = check()
    except RedundancyIKError:
        for warning in (*earlier, *caught):  # an unread section may be the cause
            _warn(str(warning.message))
        raise
    notes = list(dict.fromkeys(str(warning.message) for warning in (*earlier, *caught)))
    print()
    for kind, messages in (("warning", notes), ("error", errors)):
        for message in messages:
            print(printable(f"{kind}: {message}"))
    print(f"{len(errors)} error(s), {len(notes)} warning(s)" if errors or notes else "No problems.")
    return int(bool(errors))


def _check_node(args: argparse.Namespace, ros: RosArguments, node: str) -> list[str]:
    for path, sections in ros.files.items():
        files.warn_of_unread(sections, node, path)
    if unread := files.unread_sections(ros.sections, node):
        print(printable(f"Sections for other nodes: {listed(unread)}") + "\n")
    given = files.setup_of(ros.sections, node)
    for name, value in given.items():
        if isinstance(value, list) and len(set(map(type, value))) > 1:
            _warn(f"{name}: other nodes, and ros2 param, read only lists of one type: 0.0, not 0")
    return _check(args, given)


def _check(args: argparse.Namespace, given: dict[str, Any]) -> list[str]:
    robot = inputs.read_robot(args, given)
    controller = Controller.from_parameters(robot, given)
    _print_robot(robot, controller.limits)
    _check_meshes(robot)
    if controller.settings["collision.enabled"]:
        print_pairs(controller)
    if args.config is not None:
        return _check_stack(controller)
    arms = find_arms(robot, []).arms
    print(printable(f"Tips: {listed(f'{a.tip} ({len(a.joints)} joints)' for a in arms)}"))
    return []


def _warn(message: str) -> None:
    warnings.warn(message, RedundancyIKWarning, stacklevel=2)


def _print_robot(robot: Robot, limits: JointLimits) -> None:
    print(
        printable(f"Robot '{robot.name}': {len(robot.link_names)} links, ")
        + printable(f"{len(robot.joint_names)} commanded joints, fixed at '{robot.root_frame}'")
    )
    columns = limits.min_position, limits.max_position, *limits.rates[:2]
    if robot.mobile_base:
        axes = (
            f"Its limits are along and about the axes of '{robot.root_frame}'."
            if robot.base.floats
            else "The limits of base_x and base_y are forward and sideways."
        )
        carried = robot.description.carried
        print(printable(f"Its {robot.mobile_base} base carries '{carried}'. {axes}"))
    rows = [
        [name, robot.description.joints[name].type, *(f"{value:.4g}" for value in values)]
        for name, *values in zip(robot.joint_names, *columns, strict=True)
    ]
    print(f"\n{Table(['joint', 'type', 'min', 'max', 'speed', 'acceleration'], rows, '<<>>>>')}\n")
    joints = robot.tree.joints[robot.base.model_joints :]
    mimics = [f"{j.name} (of {j.leader})" for j in joints if j.leader != j.name]
    for label, names in (("Not commanded", robot.uncommanded_names), ("Mimic joints", mimics)):
        if names:
            print(printable(f"{label}: {listed(names)}"))


def _check_meshes(robot: Robot) -> None:
    for tag, user in (("collision", "collision avoidance"), ("visual", "`view`")):
        faults = []
        try:
            shapes = read_shapes(robot.description, tag)
        except RedundancyIKError as error:
            shapes, faults = [], [error]
        for shape in (shape for shape in shapes if shape.kind == "mesh"):
            try:
                shape.path()
            except RedundancyIKError as error:
                faults.append(error)
        if faults:
            _warn(f"{user} lacks {len(faults)} {tag} shape(s). The first: {faults[0]}")


def _check_stack(controller: Controller) -> list[str]:
    """Prints the stack, and returns the errors."""
    robot, limits, config = controller.robot, controller.limits, controller.settings
    start = start_of(robot, config["sim.initial_positions"])
    if (outside := (start < limits.min_position) | (start > limits.max_position)).any():
        _warn(f"the simulator starts outside the limits of {listed(_names(robot, outside))}")
    controller.step(start, _DT)
    bounds = [task for task in controller.tasks.values() if isinstance(task, ConstraintTask)]
    for constraint in (
        *config.constraints,
        *(t.constraint for t in bounds if t.settings["enabled"]),
    ):
        _, distances = constraint.checked_distances(controller.kinematics)
        room = f"{abs(distances.min()):.3g}" + " m" * (not constraint.is_linear)
        side = "outside" if distances.min() < -1e-9 else "clear"
        print(printable(f"Constraint '{constraint.name}': {room} {side} at the start"))
        if side == "outside":
            _warn(f"the simulator starts outside the constraint '{constraint.name}'")
    for a, b in sorted({item.names for item in controller.status.contacts if item.distance < 0.0}):
        _warn(
            f"{a} and {b} overlap at the start, and will be moved apart. If their shapes overlap "
            "by design, disable the pair in an SRDF and set collision.srdf"
        )
    stack = Stack(controller.kinematics, list(controller.tasks.values()), False, limits.locked)
    positions = postures.samples(limits.min_position, limits.max_position)
    coupled = _couplings(controller)
    ranks = np.max([_ranks(stack, q, coupled) for q in positions], axis=0).astype(int).tolist()
    at_start = _ranks(stack, start, coupled)

    rows, errors = [], []
    left = free = int((~limits.locked).sum()) - postures.rank(coupled)
    levels = [list(group) for _, group in groupby(stack.entries, lambda entry: entry.level)]
    for level, entries in enumerate(levels):
        who = " and ".join(f"'{entry.task.name}'" for entry in entries)
        if level == len(ranks):
            rows += [["null space", *_describe(entry), "-", "-", "-"] for entry in entries]
            continue
        gets, left = ranks[level] - (free - left), free - ranks[level]
        sizes = [int(entry.rows.jacobian.any(axis=1).sum()) for entry in entries]
        for entry in entries:
            size = "range" if entry.one_sided.all() else str(len(entry.rows.error))
            shared = [str(gets), str(left)] if entry is entries[-1] else ["", ""]
            rows.append([str(level + 1), *_describe(entry), size, *shared])
        asks = sum(
            len(entry.rows.error) if isinstance(entry.task, CartesianTask) else size
            for entry, size in zip(entries, sizes, strict=True)
            if entry.task.has_target and not entry.one_sided.any()
        )
        if gets < asks:
            _warn(f"the joints leave {who} only {gets} of the {asks} freedoms asked for")
        if at_start[level] < ranks[level] and at_start[:level] == ranks[:level]:
            _warn(f"the simulator starts at a singularity of {who}: set sim.initial_positions")
    for entry in stack.entries:
        if isinstance(entry.task, CartesianTask) and not _is_moved(stack, entry, positions):
            errors.append(f"no commanded joint that is free moves the task '{entry.task.name}'")
    for name, task in controller.tasks.items():
        if not task.settings["enabled"]:
            rows.append(
                ["disabled", name, task.type, task.settings.get("frame", ""), "-", "-", "-"]
            )

    print(f"Solver: {config['solver']}, with {config['damping.method']} damping\n")
    head = ["level", "task", "type", "frame", "rows", "rank", "redundancy left"]
    print(Table(head, rows, "<<<<>>>"))
    return errors


def _names(robot: Robot, chosen: Any) -> list[str]:
    return [name for name, is_chosen in zip(robot.joint_names, chosen, strict=True) if is_chosen]


def _describe(entry: Entry) -> list[str]:
    task = entry.task
    base = f" in {task.settings['base']}" if task.settings.get("base") else ""
    return [task.name, task.type, task.settings.get("frame", "") + base]


def _unweighted(stack: Stack, q: Array) -> Array:
    stack.kinematics.update(q)
    stack.evaluate(_DT)
    return stack.problem.stacked.jacobian / stack.problem.stacked.scales[:, None]


def _couplings(controller: Controller) -> Array:
    """The constraints' rows that have no room, and so take a freedom. The first is empty."""
    found = [np.zeros((1, len(controller.kinematics.q)))]
    for constraint in controller.settings.constraints:
        rows, distances = constraint.checked_distances(controller.kinematics)
        found.append(rows[rooms(rows, constraint.settings["margin"] - distances) < _NO_ROOM])
    return np.vstack(found) * ~controller.limits.locked


def _ranks(stack: Stack, q: Array, coupled: Array) -> list[int]:
    """Of each level together with all above it. A range takes no freedom while it has room."""
    jacobian = _unweighted(stack, q)
    for entry in stack.entries:
        if entry.one_sided.any():
            jacobian[entry.span] *= rooms(entry.rows.jacobian, entry.rows.error)[:, None] < _NO_ROOM
    ends = np.cumsum([len(level.error) for level in stack.problem.levels], dtype=int)
    taken = postures.rank(coupled)
    return [postures.rank(np.vstack([coupled, jacobian[:end]])) - taken for end in ends]


def _is_moved(stack: Stack, entry: Entry, positions: Array) -> bool:
    for q in positions:
        _unweighted(stack, q)
        if postures.rank(entry.rows.jacobian / entry.rows.weights[:, None]):
            return True
    return False
