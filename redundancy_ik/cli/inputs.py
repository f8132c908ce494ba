"""What several commands take: numbers, a description, a configuration, a node."""

import argparse
import math
from collections.abc import Sequence
from typing import Any

from redundancy_ik.base import parameters
from redundancy_ik.base.arrays import LARGEST, Array, checked
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.cli.guessing.suggestion import Suggestion
from redundancy_ik.control.parameter_files import load_parameters
from redundancy_ik.model.robot import Robot
from redundancy_ik.sim.plant import default_start

NODE = "/redundancy_ik"


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= LARGEST:
        hint = ", with a decimal point" if "," in text else ""
        raise argparse.ArgumentTypeError(f"expected a finite number{hint}, got {brief(text)}")
    return value


def positive(text: str) -> float:
    if (value := number(text)) <= 0.0:
        raise argparse.ArgumentTypeError(f"expected a number above 0, got {brief(text)}")
    return value


def not_negative(text: str) -> float:
    return 0.0 if number(text) == 0.0 else positive(text)


def assignment(text: str) -> tuple[str, str]:
    """NAME=VALUE, or NAME:=VALUE as ROS writes it."""
    name, found, value = text.partition(":=" if ":=" in text else "=")
    if not (name and found):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {brief(text)}")
    return name, value


def _description(text: str) -> str:
    if text.lower().endswith((".yaml", ".yml")):
        raise argparse.ArgumentTypeError(f"{brief(text)} is no description: the URDF comes first")
    return text


def add_description(parser: argparse.ArgumentParser, absent: str = "") -> None:
    """``absent`` makes it optional, and says what happens without it."""
    parser.add_argument(
        "urdf",
        type=_description,
        metavar="URDF",
        nargs="?" if absent else None,
        help="a URDF or .xacro file" + f" (default: {absent})" * bool(absent),
    )
    parser.add_argument(
        "--xacro-arg",
        type=assignment,
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="an argument of the xacro file; may be repeated",
    )


def add_config(parser: argparse.ArgumentParser, absent: str = "what `init` would write") -> None:
    parser.add_argument(
        "config", metavar="CONFIG", nargs="?", help=f"a parameter file (default: {absent})"
    )


def add_frames(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--frame",
        action="append",
        default=[],
        metavar="LINK",
        help="the link to move, in place of the tips that are found; may be repeated",
    )


def read_robot(args: argparse.Namespace, given: dict[str, Any] | None = None) -> Robot:
    """With the ``joints`` and ``root_frame`` of the parameters ``given``."""
    if args.xacro_arg and not args.urdf.lower().endswith(".xacro"):
        raise RedundancyIKError(f"--xacro-arg needs a .xacro file, not '{args.urdf}'")
    ours = {row.name: (given or {}).get(row.name) for row in parameters.ROBOT}
    ours = parameters.checked_settings(
        parameters.ROBOT, {name: value for name, value in ours.items() if value is not None}
    )
    return Robot.from_urdf(
        args.urdf,
        ours.get("joints"),
        root_frame=ours.get("root_frame"),
        xacro_arguments=dict(args.xacro_arg),
    )


def read_setup(args: argparse.Namespace, tips: Sequence[str]) -> tuple[Robot, dict[str, Any]]:
    """The robot and its parameters: those of the file, or else suggested ones."""
    if args.config is None:
        suggestion = Suggestion(read_robot(args), tips)
        return suggestion.robot, suggestion.parameters()
    if tips:
        raise RedundancyIKError("give CONFIG or --frame, not both")
    given = load_parameters(args.config)
    return read_robot(args, given), given


def start_of(robot: Robot, positions: Sequence[float]) -> Array:
    """Where the simulator starts, for this value of ``sim.initial_positions``."""
    what = "sim.initial_positions (one number for each commanded joint)"
    return checked(positions or default_start(robot), (len(robot.joint_names),), what)
