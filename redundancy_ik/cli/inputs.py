"""What several commands take: numbers, a description, a configuration, a node."""

import argparse
import math
import os
import re
from collections.abc import Sequence
from typing import Any

from redundancy_ik.base import parameters
from redundancy_ik.base.arrays import LARGEST
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.cli.guessing.suggestion import Suggestion
from redundancy_ik.model.robot import Robot
from redundancy_ik.settings.parameter_files import CONTROLLER, load_parameters
from redundancy_ik.settings.ros_arguments import RosArguments
from redundancy_ik.settings.settings import described_robot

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
        help="a URDF, .xacro or MJCF file" + f" (default: {absent})" * bool(absent),
    )
    parser.add_argument(
        "--xacro-arg",
        type=assignment,
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="an argument of the xacro file; may be repeated. NAME:=VALUE alone will do",
    )


def split_xacro_arguments(words: Sequence[str]) -> tuple[list[str], list[tuple[str, str]]]:
    """The other words, and each NAME:=VALUE that stands alone, as on xacro's own command line."""
    others, arguments = [], []
    for before, word in zip(["", *words], words, strict=False):
        is_value = len(before) > 2 and any(o.startswith(before) for o in ("--xacro-arg", "--set"))
        if re.match(r"[A-Za-z][\w.-]*:=", word) and not (is_value or os.path.exists(word)):
            arguments.append(assignment(word))
        else:
            others.append(word)
    return others, arguments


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


def add_mobile_base(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mobile-base",
        choices=parameters.MOBILE_BASES,
        help="the robot stands on wheels, which are to move too; or its root link floats freely",
    )


def with_xacro_arguments(args: argparse.Namespace, given: dict[str, Any]) -> dict[str, Any]:
    """The parameters, with the command line's xacro arguments after their own."""
    if not args.xacro_arg:
        return given
    if not any(str(f).lower().endswith(".xacro") for f in (args.urdf, given.get("collision.srdf"))):
        name, value = args.xacro_arg[0]
        raise RedundancyIKError(
            f"the argument {name}:={value} needs a .xacro file, not '{args.urdf}'"
        )
    stored = parameters.settings_of(given, parameters.ROBOT)["xacro_arguments"]
    return given | {"xacro_arguments": [*stored, *map(":=".join, args.xacro_arg)]}


def read_robot(args: argparse.Namespace, given: dict[str, Any] | None = None) -> Robot:
    """The description on the command line, as the parameters ``given`` set it up."""
    return described_robot(args.urdf, with_xacro_arguments(args, given or {}))


def suggest(args: argparse.Namespace, tips: Sequence[str]) -> Suggestion:
    """For the description on the command line, on the base that is asked for there."""
    base = getattr(args, "mobile_base", None)
    return Suggestion(read_robot(args, {"mobile_base.type": "none"} if base else {}), tips, base)


def read_setup(args: argparse.Namespace, tips: Sequence[str]) -> tuple[Robot, dict[str, Any]]:
    """The robot and its parameters: those of the file, or else suggested ones."""
    base = getattr(args, "mobile_base", None)
    if args.config is None:
        suggestion = suggest(args, tips)
        return suggestion.robot, suggestion.parameters()
    if tips or base:
        raise RedundancyIKError(
            f"give CONFIG or {'--frame' if tips else '--mobile-base'}, not both"
        )
    given = load_parameters(args.config, RosArguments(args.ros_args).renames(CONTROLLER))
    return read_robot(args, given), with_xacro_arguments(args, given)
