"""Send a goal to a running node, and wait for the result.

Positions are in metres and angles in radians, in the task's base unless --frame names another
frame. What is not given stays as it is now. For example:

  redundancy_ik send tool --position 0.4 0 0.3 --rpy 180 0 0 --degrees
  redundancy_ik send tool --offset 0 0 0.05
  redundancy_ik send rest --joints j1=0.5 j3=-0.2

Exit codes: 0 reached, 1 no node or another failure, 2 wrong arguments, 3 blocked, 4 refused,
5 timed out, 6 replaced by another goal. A time-out or Ctrl-C stops the robot. A blocked goal
stays in force.
"""

import argparse
import sys

from redundancy_ik.cli import goal, inputs
from redundancy_ik.cli.extras import need_ros
from redundancy_ik.report.output import error_text, printable
from redundancy_ik.ros.goal_result import GoalResult

REACHED, BLOCKED, REFUSED, TIMED_OUT, REPLACED = 0, 3, 4, 5, 6

_EXIT_CODES = {
    "reached": REACHED,
    "blocked": BLOCKED,
    "stalled": BLOCKED,
    "timed_out": TIMED_OUT,
    "replaced": REPLACED,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("task", metavar="TASK", help="the task's name, such as tool")
    goal.add_arguments(parser)
    parser.add_argument(
        "--node", default=inputs.NODE, metavar="NAME", help="the controller (default: %(default)s)"
    )
    parser.add_argument(
        "--timeout",
        type=inputs.positive,
        default=30.0,
        metavar="S",
        help="how long the motion may take (default: %(default)g)",
    )
    parser.add_argument(
        "--connect-timeout",
        type=inputs.positive,
        default=10.0,
        metavar="S",
        help="how long to wait for the node (default: %(default)g)",
    )
    parser.add_argument("--no-wait", action="store_true", help="exit once the goal is accepted")


def run(args: argparse.Namespace) -> int:
    if fault := goal.fault(args):
        args.parser.error(fault)
    need_ros()
    from redundancy_ik.ros.client import RefusedError
    from redundancy_ik.ros.goal_client import GoalClient

    client = GoalClient(args.node, connect_timeout=args.connect_timeout, ros_args=args.ros_args)
    with client:
        try:
            client.send(args.task, goal.target(client, args), frame=args.goal_frame)
        except RefusedError as error:
            return _finish(REFUSED, f"refused: {str(error).removeprefix('the node refused ')}")
        if args.no_wait:
            return _finish(REACHED, "accepted")
        try:
            result = client.wait(args.task, timeout=args.timeout, progress=_show_progress)
        finally:
            _show("")
    return _finish(_EXIT_CODES[result.state], _outcome(result, args.timeout))


def _outcome(result: GoalResult, timeout: float) -> str:
    if result.state == "replaced":
        return f"replaced: {result.cause}"
    if result.state == "reached":
        return f"reached in {result.duration:.1f} s (error {_error(result)})"
    start = f"timed out after {timeout:g} s," if result.state == "timed_out" else f"{result.state}:"
    return f"{start} {result.cause} (error {_error(result)})"


def _error(result: GoalResult) -> str:
    return error_text({key: str(value) for key, value in vars(result).items()})


def _show_progress(now: GoalResult) -> None:
    _show(f"{now.duration:5.1f} s  {now.state:8}  {_error(now)}")


def _show(line: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)


def _finish(code: int, text: str) -> int:
    print(printable(text), file=sys.stderr if code else sys.stdout)
    return code
