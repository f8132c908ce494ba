"""How our nodes start and end: parameters, the description, signals and exit codes."""

import ctypes
import os
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from redundancy_ik.base import parameters
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning
from redundancy_ik.control.configuration import flatten
from redundancy_ik.control.parameter_files import load_parameters
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.spinner import Spinner, Stopped

_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def run_node(name: str, usage: str, body: Callable[[Node, Spinner], None]) -> int:
    """Runs ``body`` until a signal, and returns the exit code.

    Signals unwind ``body`` as ``Stopped`` while ROS is still up, so that it can send a last
    command. rclpy's own handler would shut down first.
    """
    if {"-h", "--help"} & set(sys.argv[1:]):
        print(usage)
        return 0
    # A handler can interrupt another, so it must take no lock. Appending to a list takes none.
    received: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda number, _: received.append(number))
    node = None
    try:
        node = _make_node(name)
        _log_warnings(node)
        body(node, Spinner(node, received))
    except Stopped:
        pass
    except RedundancyIKError as error:
        print(f"{name}: error: {error}", file=sys.stderr)
        return 1
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        for number in _SIGNALS:  # Python would let one kill the process while it shuts down
            ctypes.CDLL(None).signal(number, ctypes.c_void_p(signal.SIG_IGN))  # so none is pending
            signal.signal(number, signal.SIG_IGN)
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown(uninstall_handlers=False)  # which lets signals kill for an instant
    return 0


def _make_node(name: str) -> Node:
    try:
        with _held_back_errors():
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        return Node(
            name,
            allow_undeclared_parameters=True,
            automatically_declare_parameters_from_overrides=True,
        )
    except Exception as error:  # rclpy has no common base for what bad arguments raise
        hint = ""
        for flag, path in pairwise(sys.argv):
            if flag == "--params-file":
                load_parameters(path)  # names the line, where the file is no YAML at all
                hint = (
                    " ROS reads only UTF-8 files with the parameters under `/**:` and "
                    "`ros__parameters:`, and lists of one type: write [0.0, 0.5] for [0, 0.5], "
                    'and axes: "xy" for [x, y].'
                )
        reason = " ".join(str(error).split()).partition(", at ")[0]
        raise RedundancyIKError(f"ROS refused the arguments: {reason}.{hint}") from None


@contextmanager
def _held_back_errors() -> Iterator[None]:
    """Drops what ROS's C code prints if the block fails: the exception says the same."""
    with tempfile.TemporaryFile() as held, os.fdopen(os.dup(2), "wb") as real:
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real.fileno(), 2)
        held.seek(0)
        real.write(held.read())


def _log_warnings(node: Node) -> None:
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            node.get_logger().warning(str(message))

    warnings.simplefilter("always", RedundancyIKWarning)
    warnings.showwarning = show


def given_parameters(node: Node) -> dict[str, Any]:
    """What the user set, by dotted name."""
    given = node.get_parameters_by_prefix("")
    return flatten({name: plain(p.value) for name, p in given.items() if p.value is not None})


def plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def settings_of(given: dict[str, Any], *tables: tuple[parameters.Parameter, ...]) -> dict[str, Any]:
    """The values of these tables' rows. The rest of the file is for the other nodes to check."""
    rows = [row for table in tables for row in table]
    tops = {row.name.split(".")[0] for row in rows}
    ours = {name: value for name, value in given.items() if name.split(".")[0] in tops}
    return parameters.defaults(rows) | parameters.checked_settings(rows, ours)


def load_robot(node: Node, spinner: Spinner, given: dict[str, Any]) -> Robot:
    """From ``robot_description``, else ``urdf``, else the topic, whose text goes into ``given``."""
    settings = settings_of(given, parameters.ROBOT)
    text = settings["robot_description"]
    if not text and not settings["urdf"]:
        text = given["robot_description"] = _description_from_topic(node, spinner)
    if text and "<" not in text:  # it must never be taken for a path: that could run xacro
        raise RedundancyIKError("robot_description is not XML text; a path belongs in `urdf`")
    return Robot.from_urdf(
        text or settings["urdf"], settings["joints"], root_frame=settings["root_frame"]
    )


def _description_from_topic(node: Node, spinner: Spinner) -> str:
    received: list[str] = []
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    subscription = node.create_subscription(
        String, "robot_description", lambda message: received.append(message.data), latched
    )
    while not received:
        node.get_logger().info(
            f"waiting for {subscription.topic_name}; or set the parameter `urdf`",
            throttle_duration_sec=10.0,
        )
        spinner.spin_once(0.05)
    node.destroy_subscription(subscription)
    return received[0]


def node_time(node: Node) -> Callable[[], float]:
    """Seconds: simulated where that is in use, else steady, so that setting the date is no jump."""
    clock = node.get_clock()

    def now() -> float:
        return clock.now().nanoseconds * 1e-9 if clock.ros_time_is_active else time.monotonic()

    return now


def flush(publisher: Any) -> None:
    """Waits briefly until subscribers have the last message."""
    publisher.wait_for_all_acked(Duration(seconds=0.5))
