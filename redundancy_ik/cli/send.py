"""Send a goal or a path to a running node, and wait for the result.

Positions are in metres and angles in radians, in the task's base unless --frame names another
frame. What is not given stays as it is now. For example:

  redundancy_ik send tool --position 0.4 0 0.3 --rpy 180 0 0 --degrees
  redundancy_ik send tool --offset 0 0 0.05
  redundancy_ik send rest --joints j1=0.5 j3=-0.2
  redundancy_ik send tool --path seam.csv

A path's CSV file is as for `plan`. With a `time` column it is a trajectory. Without one, it is
straight lines from where the link is, as fast as the task's caps and the limits allow.

Exit codes: 0 reached, 1 no node or another failure, 2 wrong arguments, 3 blocked, 4 refused,
5 timed out, 6 replaced by another goal. A time-out or Ctrl-C stops the robot. A blocked goal
stays in force.
"""

import argparse
import math
import sys
from typing import TYPE_CHECKING

import pinocchio as pin

from redundancy_ik.cli import goal, inputs
from redundancy_ik.cli.extras import need_ros
from redundancy_ik.cli.path_file import PathFile
from redundancy_ik.report.output import error_text, printable
from redundancy_ik.ros.goal_result import GoalResult
from redundancy_ik.settings.classes import task_class
from redundancy_ik.tasks.cartesian import CartesianTask

if TYPE_CHECKING:
    from redundancy_ik.ros.goal_client import GoalClient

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
    parser.add_argument("--path", metavar="FILE", help="a CSV file of targets, in place of a goal")
    parser.add_argument(
        "--node", default=inputs.NODE, metavar="NAME", help="the controller (default: %(default)s)"
    )
    parser.add_argument(
        "--timeout",
        type=inputs.positive,
        default=30.0,
        metavar="S",
        help="how long the motion may take, or a path stand still (default: %(default)g)",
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
    if args.path is not None and goal.is_given(args):
        args.parser.error("--path goes with no other goal")
    if args.path is None and (fault := goal.fault(args)):
        args.parser.error(fault)
    file = None if args.path is None else PathFile(args.path)
    times = file.times() if file and file.is_timed else None
    need_ros()
    from redundancy_ik.ros.client import RefusedError
    from redundancy_ik.ros.goal_client import GoalClient

    client = GoalClient(args.node, connect_timeout=args.connect_timeout, ros_args=args.ros_args)
    with client:
        try:
            if file:
                poses = _path(client, args, file)
                client.send_path(args.task, poses, times, frame=args.goal_frame)
            else:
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


def _path(client: "GoalClient", args: argparse.Namespace, file: PathFile) -> list[pin.SE3]:
    """The file's poses, as the node's task takes them."""
    from redundancy_ik.ros.client import RefusedError

    name, kind = args.task, task_class(type_name := client.task_type(args.task))
    if not issubclass(kind, CartesianTask):
        raise RefusedError(f"'{name}' is of type {type_name} and takes no --path")
    given = client.connection.parameters(prefix := f"task.{name}.")
    task = kind(name, **{row.name: given[prefix + row.name] for row in kind.parameters})
    poses = file.poses(task, None if args.goal_frame else client.current_pose(name).rotation)
    file.warn_of_unread_columns()
    return poses


def _outcome(result: GoalResult, timeout: float) -> str:
    if result.state == "replaced":
        return f"replaced: {result.cause}"
    if result.state == "reached":
        return f"reached in {result.duration:.1f} s (error {_error(result)})"
    start = f"timed out after {timeout:g} s," if result.state == "timed_out" else f"{result.state}:"
    return f"{start} {result.cause} (error {_error(result)})"


def _error(result: GoalResult) -> str:
    text = error_text({key: str(value) for key, value in vars(result).items()})
    if math.isnan(result.progress):
        return text
    return f"{text}; {result.progress:.0%} of the path, at most {1e3 * result.deviation:.1f} mm off"


def _show_progress(now: GoalResult) -> None:
    how = _error(now)
    if not math.isnan(now.progress):
        how = f"{now.progress:4.0%} of the path, at {now.scale:4.0%} of its speed"
    _show(f"{now.duration:5.1f} s  {now.state:8}  {how}")


def _show(line: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)


def _finish(code: int, text: str) -> int:
    print(printable(text), file=sys.stderr if code else sys.stdout)
    return code
