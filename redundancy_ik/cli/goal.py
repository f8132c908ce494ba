"""From the arguments of ``send`` and ``solve`` to a goal."""

import argparse
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.cli import inputs
from redundancy_ik.settings.classes import task_class
from redundancy_ik.tasks.axis import AxisTask
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.pose import PoseTask
from redundancy_ik.tasks.posture import PostureTask

if TYPE_CHECKING:
    from redundancy_ik.ros.goal_client import GoalClient

_XYZ, _RPY = ("X", "Y", "Z"), ("R", "P", "Y")


def add_arguments(parser: argparse.ArgumentParser, takes_frame: bool = True) -> None:
    group = parser.add_argument_group("the goal")
    place, turn = group.add_mutually_exclusive_group(), group.add_mutually_exclusive_group()
    for among, flag, names, text in (
        (place, "--position", _XYZ, "where to go"),
        (place, "--offset", _XYZ, "how far to go from here"),
        (turn, "--quaternion", (*_XYZ, "W"), "the orientation"),
        (turn, "--rpy", _RPY, "the orientation as roll, pitch and yaw, as in a URDF"),
        (turn, "--turn", _RPY, "how far to turn from here"),
        (turn, "--direction", _XYZ, "where `axis`, or a pose's `free_axis`, is to point"),
    ):
        among.add_argument(flag, type=inputs.number, nargs=len(names), metavar=names, help=text)
    group.add_argument(
        "--joints", type=_joint, nargs="+", metavar="NAME=VALUE", help="a posture task's goal"
    )
    parser.set_defaults(goal_frame="")
    if takes_frame:
        text = "the link or TF frame that the goal is in"
        group.add_argument("--frame", dest="goal_frame", default="", metavar="FRAME", help=text)
    group.add_argument(
        "--local", action="store_true", help="--offset and --turn are in the moved link's own axes"
    )
    group.add_argument("--degrees", action="store_true", help="--rpy and --turn are in degrees")


def _joint(text: str) -> tuple[str, float]:
    name, value = inputs.assignment(text)
    return name, inputs.number(value)


def _has_place(args: argparse.Namespace) -> bool:
    return bool(args.position or args.offset)


def _has_turn(args: argparse.Namespace) -> bool:
    return bool(args.quaternion or args.rpy or args.turn or args.direction)


def is_given(args: argparse.Namespace) -> bool:
    return bool(_has_place(args) or _has_turn(args) or args.joints or args.local or args.degrees)


def fault(args: argparse.Namespace) -> str:
    """What is wrong with the arguments, whatever the task. None may go unused."""
    relative, cartesian = args.offset or args.turn, _has_place(args) or _has_turn(args)
    faults = (
        (not (cartesian or args.joints), "give a goal, such as --position or --offset"),
        (
            args.joints and (cartesian or args.goal_frame),
            "--joints goes with no other goal or --frame",
        ),
        (len(dict(args.joints or ())) < len(args.joints or ()), "--joints names a joint twice"),
        (args.goal_frame and relative, "--offset and --turn take no --frame: see --local"),
        (args.local and not relative, "--local needs --offset or --turn"),
        (args.degrees and not (args.rpy or args.turn), "--degrees needs --rpy or --turn"),
        (np.linalg.norm(args.direction or 1.0) < 1e-9, "--direction must not be zero"),
        (
            np.linalg.norm(args.quaternion or 1.0) < 1e-3,
            "--quaternion is zero; no rotation is 0 0 0 1",
        ),
    )
    return next((message for found, message in faults if found), "")


def pointing_axis(settings: Mapping[str, Any]) -> list[float]:
    """The axis that a direction aims, from a task's settings. It is empty if there is none."""
    return list(settings.get("free_axis", settings.get("axis")) or [])


def misfit(
    args: argparse.Namespace, name: str, type_name: str, kind: type[Task], axis: list[float]
) -> str:
    """Why the goal does not fit this task, if it does not."""
    about = f"'{name}' is of type {type_name}"
    if issubclass(kind, PostureTask):
        return "" if args.joints else f"{about}: give --joints"
    if not issubclass(kind, CartesianTask):
        return f"{about} and takes no goal"
    for given, taken, what in (
        (args.joints, False, "--joints"),
        (_has_place(args), kind.uses_position, "position"),
        (_has_turn(args), kind.uses_rotation, "orientation"),
        (args.direction, issubclass(kind, AxisTask | PoseTask), "--direction"),
    ):
        if given and not taken:
            return f"{about} and takes no {what}"
    if args.direction and not axis:
        return f"{about}: --direction needs task.{name}.free_axis"
    if args.goal_frame and _has_turn(args) and kind.uses_position and not args.position:
        return f"{about}: with --frame, give --position too"
    return ""


def target(client: "GoalClient", args: argparse.Namespace) -> Any:
    """The goal, as the client takes it. Raises ``RefusedError`` if it does not fit the task."""
    from redundancy_ik.ros.client import RefusedError

    name, type_name = args.task, client.task_type(args.task)
    given = client.connection.parameters(f"task.{name}.") if args.direction else {}
    axis = pointing_axis({key.rpartition(".")[2]: value for key, value in given.items()})
    if reason := misfit(args, name, type_name, task_class(type_name), axis):
        raise RefusedError(reason)
    if args.joints:
        return dict(args.joints)
    if args.goal_frame and not _has_turn(args):
        return args.position
    return pose(args, client.current_pose(name), axis)


def pose(args: argparse.Namespace, here: pin.SE3, axis: list[float]) -> pin.SE3:
    """The goal of a task that is ``here``. A direction takes the least turn of its ``axis``."""
    axes = here.rotation if args.local else np.eye(3)
    place = np.array(args.position or here.translation + axes @ (args.offset or [0] * 3))
    if args.direction:
        least = pin.Quaternion.FromTwoVectors(here.rotation @ axis, np.array(args.direction))
        turn = least.normalized().matrix() @ here.rotation
    elif args.quaternion:
        turn = pin.Quaternion(np.array(args.quaternion)).normalized().matrix()
    elif args.rpy:
        turn = _rotation(args.rpy, args.degrees)
    else:
        turn = axes @ _rotation(args.turn or [0] * 3, args.degrees) @ axes.T @ here.rotation
    return pin.SE3(turn, place)


def _rotation(rpy: Any, degrees: bool) -> Array:
    return pin.rpy.rpyToMatrix(np.radians(rpy) if degrees else np.array(rpy, dtype=float))
