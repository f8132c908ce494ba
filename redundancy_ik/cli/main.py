"""The ``redundancy_ik`` command: finds the subcommand, and turns failures into exit codes."""

import argparse
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NoReturn

from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning
from redundancy_ik.cli import check, compare, demo, init, inputs, plan, send, solve, view

# A command is a module with `add_arguments` and `run`. Its docstring is its help.
_COMMANDS = (demo, init, check, send, view, compare, solve, plan)

_EPILOG = """\
From a URDF to a moving robot:

  redundancy_ik init arm.urdf              writes arm.yaml
  redundancy_ik check arm.urdf arm.yaml
  redundancy_ik view arm.urdf arm.yaml

`redundancy_ik COMMAND --help` tells more."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e-3 too is no option

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see `{self.prog} --help`)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="redundancy_ik",
        description="Task-priority inverse kinematics for redundant robots.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for module in _COMMANDS:
        text = module.__doc__ or ""
        summary = text.partition("\n")[0].rstrip(".")
        command = commands.add_parser(
            module.__name__.rpartition(".")[2],
            help=summary[:1].lower() + summary[1:],
            description=text,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run, parser=command)
    return parser


def _version() -> str:
    try:
        return metadata.version("redundancy_ik")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _split_ros_args(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Ours, and ROS's: those from each ``--ros-args`` to the next ``--``."""
    ours: list[str] = []
    theirs: list[str] = []
    inside = False
    for word in words:
        inside |= word == "--ros-args"
        (theirs if inside else ours).append(word)
        inside &= word != "--"
    return ours, theirs


def main(argv: Sequence[str] | None = None) -> int:
    words, ros_args = _split_ros_args(sys.argv[1:] if argv is None else argv)
    parser, for_xacro = _parser(), list[tuple[str, str]]()
    if words[:1] != ["send"]:  # it has no description, and its joints may be written so
        words, for_xacro = inputs.split_xacro_arguments(words)
    args, extra = parser.parse_known_args(words, argparse.Namespace(ros_args=ros_args))
    if hasattr(args, "xacro_arg"):
        args.xacro_arg = [*args.xacro_arg, *for_xacro]
    else:
        extra += map(":=".join, for_xacro)
    if extra:
        is_for_xacro = hasattr(args, "xacro_arg") and re.match(r"\w+=", extra[0])
        hint = ". xacro's are written NAME:=VALUE" if is_for_xacro else ""
        getattr(args, "parser", parser).error(f"unrecognized arguments: {' '.join(extra)}{hint}")
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2

    received: list[int] = []

    def interrupt(number: int, _frame: object) -> NoReturn:
        received.append(number)
        raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    numbers += [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)  # nohup
    handlers = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        return _run(args)
    except BaseException:
        if not received:  # compiled code may turn the interrupt into another exception
            raise
        print(f"{args.parser.prog}: interrupted", file=sys.stderr)
        return 128 + received[0]
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _run(args: argparse.Namespace) -> int:
    prog = args.parser.prog
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print(f"{prog}: warning: {message}", file=sys.stderr)

    if hasattr(sys.stdout, "reconfigure"):  # a name in a URDF may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RedundancyIKWarning)
            warnings.showwarning = show
            return int(args.run(args))
    except BrokenPipeError:  # as in `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (RedundancyIKError, OSError) as error:
        print(f"{prog}: error: {error}", file=sys.stderr)
        return 1
