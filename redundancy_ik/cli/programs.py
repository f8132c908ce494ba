"""The entry points of the nodes. Without ROS, each ends with one message."""

import sys
from importlib import import_module

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.cli.extras import need_ros


def node() -> int:
    return _run("node")


def sim() -> int:
    return _run("sim")


def gazebo() -> int:
    return _run("gazebo")


def watchdog() -> int:
    return _run("watchdog")


def _run(program: str) -> int:
    try:
        need_ros()
    except RedundancyIKError as error:
        print(f"redundancy_ik_{program}: error: {error}", file=sys.stderr)
        return 1
    return int(import_module(f"redundancy_ik.ros.{program}").main())
