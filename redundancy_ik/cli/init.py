"""Write a configuration for a robot.

Finds the arms and their tips, and writes a commented parameter file with a task for each arm.
Grippers, fingers, heads, wheels and legs are left uncommanded. The search goes by the shape of
the tree and by names, so read the file before you move a real robot.
"""

import argparse
import os
import re
import shlex
from pathlib import Path

from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.cli import inputs
from redundancy_ik.cli.guessing.suggestion import quoted
from redundancy_ik.control.controller import Controller
from redundancy_ik.report.output import Table, make_folder, printable, write_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_description(parser)
    inputs.add_frames(parser)
    inputs.add_mobile_base(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="where to write; - prints it (default: the URDF's name with .yaml, in this folder)",
    )
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(args: argparse.Namespace) -> int:
    suggestion = inputs.suggest(args, args.frame)
    Controller.from_parameters(suggestion.robot, suggestion.parameters())  # for its warnings
    text = suggestion.text()
    if args.xacro_arg:
        arguments = ", ".join(quoted(":=".join(pair)) for pair in args.xacro_arg)
        text += f"\n    xacro_arguments: [{arguments}]\n"
    if args.output == "-":
        print(text, end="")
        return 0

    stem = re.sub(r"(\.(urdf|xacro|xml|mjcf))+$", "", Path(args.urdf).name, flags=re.IGNORECASE)
    path = Path(args.output or f"{stem}.yaml")
    if path.exists() and path.samefile(Path(args.urdf).expanduser()):
        raise RedundancyIKError(f"'{path}' is the description itself: choose another name")
    if os.path.lexists(path) and not args.force:
        raise RedundancyIKError(
            f"'{path}' exists: replace it with --force, or name another with -o"
        )
    make_folder(path.parent)
    write_file(path, text)

    rows = [
        [name, suggestion.tasks[name]["type"], arm.tip, str(len(arm.joints))]
        for name, arm in suggestion.arms.items()
    ]
    print(Table(["task", "type", "frame", "joints"], rows, "<<<>"))
    if suggestion.left_out:
        print(printable(f"Not commanded: {listed(suggestion.left_out)}"))
    if args.mobile_base == "floating":
        print(
            "Its base floats, and only tasks hold it. If it has legs, give each foot and then each "
            "hand as a --frame, and see docs/mobile-bases.md."
        )
    elif args.mobile_base:
        print(f"It drives on a base that is {args.mobile_base}: see mobile_base in the file.")
    elif suggestion.has_wheels:
        print(
            "It has wheels. To drive them too, add --mobile-base differential or omnidirectional."
        )
    print(f"\nWrote {path}. Next:\n")
    for words in _next_commands(args, str(path)):
        print(f"  {shlex.join(words)}")
    return 0


def _next_commands(args: argparse.Namespace, config: str) -> list[list[str]]:
    files = [f"./{path}" if path.startswith("-") else path for path in (args.urdf, config)]
    urdf = args.urdf if re.fullmatch(r"[\w/.~-]+", args.urdf) else quoted(args.urdf)  # YAML
    return [
        *(["redundancy_ik", command, *files] for command in ("check", "view")),
        *(
            [program, "--ros-args", "-p", f"urdf:={urdf}", "--params-file", files[1]]
            for program in ("redundancy_ik_sim", "redundancy_ik_node")
        ),
    ]
