"""From the arguments of ``send`` to a goal."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.cli import inputs
from redundancy_ik.control.configuration import task_class
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask

if TYPE_CHECKING:
    from redundancy_ik.ros.client import Client

_XYZ, _RPY = ("X", "Y", "Z"), ("R", "P", "Y")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the goal")
    place, turn = group.add_mutually_exclusive_group(), group.add_mutually_exclusive_group()
    for among, flag, names, text in (
        (place, "--position", _XYZ, "where to go"),
        (place, "--offset", _XYZ, "how far to go from here"),
        (turn, "--quaternion", (*_XYZ, "W"), "the orientation"),
        (turn, "--rpy", _RPY, "the orientation as roll, pitch and yaw, as in a URDF"),
        (turn, "--turn", _RPY, "how far to turn from here"),
        (turn, "--direction", _XYZ, "where the axis of an `axis` task is to point"),
    ):
        among.add_argument(flag, type=inputs.number, nargs=len(names), metavar=names, help=text)
    group.add_argument(
        "--joints", type=_joint, nargs="+", metavar="NAME=VALUE", help="a posture task's goal"
    )
    group.add_argument("--frame", default="", help="the link or TF frame that the goal is in")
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


def fault(args: argparse.Namespace) -> str:
    """What is wrong with the arguments, whatever the task. None may go unused."""
    relative, cartesian = args.offset or args.turn, _has_place(args) or _has_turn(args)
    faults = (
        (not (cartesian or args.joints), "give a goal, such as --position or --offset"),
        (args.joints and (cartesian or args.frame), "--joints goes with no other goal or --frame"),
        (len(dict(args.joints or ())) < len(args.joints or ()), "--joints names a joint twice"),
        (args.frame and relative, "--offset and --turn take no --frame: see --local"),
        (args.local and not relative, "--local needs --offset or --turn"),
        (args.degrees and not (args.rpy or args.turn), "--degrees needs --rpy or --turn"),
        (np.linalg.norm(args.direction or 1.0) < 1e-9, "--direction must not be zero"),
        (
            np.linalg.norm(args.quaternion or 1.0) < 1e-3,
            "--quaternion is zero; no rotation is 0 0 0 1",
        ),
    )
    return next((message for found, message in faults if found), "")


def prepare(client: "Client", args: argparse.Namespace) -> Callable[[], None]:
    """The call that sends the goal. Raises ``RefusedError`` if it does not fit the task."""
    from redundancy_ik.ros.client import RefusedError

    name, type_name = args.task, client.tasks[args.task]["type"]
    kind = task_class(type_name)
    about = f"'{name}' is of type {type_name}"
    if issubclass(kind, PostureTask):
        if not args.joints:
            raise RefusedError(f"{about}: give --joints")
        return partial(client.send_joints, name, dict(args.joints))
    if not issubclass(kind, CartesianTask):
        raise RefusedError(f"{about} and takes no goal")
    for given, taken, what in (
        (args.joints, False, "--joints"),
        (_has_place(args), kind.uses_position, "position"),
        (_has_turn(args), kind.uses_rotation, "orientation"),
        (args.direction, type_name == "axis", "--direction"),
    ):
        if given and not taken:
            raise RefusedError(f"{about} and takes no {what}")
    if args.frame and not _has_turn(args):
        return partial(client.send_point, name, args.position, args.frame)
    if args.frame and kind.uses_position and not args.position:
        raise RefusedError(f"{about}: with --frame, give --position too")

    here, pose = client.current_pose(name), pin.SE3.Identity()
    axes = here.rotation if args.local else np.eye(3)
    pose.translation = np.array(args.position or here.translation + axes @ (args.offset or [0] * 3))
    if args.direction:
        axis = np.array(client.parameters(f"task.{name}.")[f"task.{name}.axis"])
        pose.rotation = pin.Quaternion.FromTwoVectors(axis, np.array(args.direction)).matrix()
    elif args.quaternion:
        pose.rotation = pin.Quaternion(np.array(args.quaternion)).normalized().matrix()
    elif args.rpy:
        pose.rotation = _rotation(args.rpy, args.degrees)
    else:
        pose.rotation = (
            axes @ _rotation(args.turn or [0] * 3, args.degrees) @ axes.T @ here.rotation
        )
    return partial(client.send_pose, name, pose, args.frame)


def _rotation(rpy: Any, degrees: bool) -> Array:
    return pin.rpy.rpyToMatrix(np.radians(rpy) if degrees else np.array(rpy, dtype=float))
