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
import math
import sys
import time
import warnings
from typing import TYPE_CHECKING

from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, unknown
from redundancy_ik.cli import goal, inputs
from redundancy_ik.cli.extras import need_ros
from redundancy_ik.report.output import error_text, printable

if TYPE_CHECKING:
    from redundancy_ik.ros.client import Client

REACHED, BLOCKED, REFUSED, TIMED_OUT, REPLACED = 0, 3, 4, 5, 6

# A task that creeps out of a singularity reads as blocked for a while.
_BLOCKED_FOR = 1.0  # s
_PROGRESS = 0.002  # of the error
_SILENCE = 3.0  # s with no status, after which the node counts as gone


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
    from redundancy_ik.ros.client import Client, RefusedError

    with Client(args.node, args.connect_timeout, args.ros_args) as client:
        client.wait_until_ready()
        try:
            _check_task(client, args.task)
            publish = goal.prepare(client, args)
        except RefusedError as error:
            return _finish(REFUSED, f"refused: {error}")
        try:
            publish()
            code, text = (REACHED, "accepted") if args.no_wait else _follow(client, args)
        except RefusedError as error:
            code, text = REFUSED, f"refused: {str(error).removeprefix('the node refused ')}"
        except BaseException:
            _stop(client)
            raise
        if code == TIMED_OUT:
            _stop(client)
    return _finish(code, text)


def _check_task(client: "Client", task: str) -> None:
    """A goal that waits for a task or node to resume would move the robot when nobody expects."""
    from redundancy_ik.ros.client import RefusedError

    if task not in client.tasks:
        raise RefusedError(str(unknown("task", task, client.tasks)))
    if client.tasks[task]["state"] == "disabled":
        raise RefusedError(f"the task is disabled: set task.{task}.enabled")
    if client.status["state"] in ("paused", "stalled"):
        raise RefusedError(f"the node is {client.status['state']}: call {client.target}/enable")


def _follow(client: "Client", args: argparse.Namespace) -> tuple[int, str]:
    started = moving = time.monotonic()
    least = math.inf
    while True:
        client.next_status(_SILENCE)
        now, task = time.monotonic(), client.tasks.get(args.task)
        if task is None or client.is_replaced(args.task) or task["has_goal"] == "False":
            return REPLACED, "replaced: the goal was dropped, or another was sent"
        state, error = task["state"], error_text(task)
        _show(f"{now - started:5.1f} s  {state:8}  {error}")
        if state == "reached":
            return REACHED, f"reached in {now - started:.1f} s (error {error})"
        if state == "stalled":
            _stop(client)
            return BLOCKED, f"stalled: {task['cause']} (error {error})"
        size = float(task.get("error", math.inf))
        if state != "blocked" or size < (1.0 - _PROGRESS) * least:
            moving, least = now, size
        elif now - moving > _BLOCKED_FOR:
            return BLOCKED, f"blocked: {task['cause']} (error {error})"
        if now - started > args.timeout:
            why = ": ".join(filter(None, (state, task["cause"])))
            return TIMED_OUT, f"timed out after {args.timeout:g} s, {why} (error {error})"


def _show(line: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)


def _stop(client: "Client") -> None:
    _show("")
    client.timeout = _SILENCE
    try:
        client.hold()
    except RedundancyIKError:
        warnings.warn("the node did not confirm the stop", RedundancyIKWarning, stacklevel=1)


def _finish(code: int, text: str) -> int:
    _show("")
    print(printable(text), file=sys.stderr if code else sys.stdout)
    return code
