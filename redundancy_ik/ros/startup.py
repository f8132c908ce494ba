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
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import try_shutdown
from std_msgs.msg import String

from redundancy_ik.base import parameters
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.spinner import Spinner, Stopped
from redundancy_ik.settings.names import flatten
from redundancy_ik.settings.parameter_files import CONTROLLER, parameters_of, warn_of_unread
from redundancy_ik.settings.ros_arguments import RosArguments
from redundancy_ik.settings.settings import described_robot

_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


class _Node(Node):
    """Calls ``after_set`` once a request has changed its parameters, and before it is answered.
    Humble has no ``add_post_set_parameters_callback``."""

    after_set: Callable[[], None] | None = None

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> Any:
        result = super().set_parameters_atomically(parameter_list)
        if result.successful and self.after_set:
            self.after_set()
        return result


def run_node(
    name: str, usage: str, body: Callable[[Node, Spinner], None], program: str = ""
) -> int:
    """Runs ``body`` until a signal, and returns the exit code. ``program`` is its name in an
    error, if that is not the node's.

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
        with warnings.catch_warnings(record=True) as early:
            warnings.simplefilter("always", RedundancyIKWarning)
            node = _make_node(name)
        _log_warnings(node, early)
        body(node, Spinner(node, received))
    except Stopped:
        pass
    except RedundancyIKError as error:
        print(f"{program or name}: error: {error}", file=sys.stderr)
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
        try_shutdown()  # not rclpy's own of that name, which lets signals kill for an instant
    return 0


def _make_node(name: str) -> Node:
    """With the parameters that our own reader finds, so that it gets what `check` saw."""
    arguments = RosArguments(sys.argv)
    full_name = arguments.renames(name) or f"/{name}"
    given = parameters_of(arguments.sections, full_name)
    for path, sections in arguments.files.items() if name == CONTROLLER else ():
        warn_of_unread(sections, full_name, path)
    try:
        with _held_back_errors():
            rclpy.init(args=arguments.rest, signal_handler_options=SignalHandlerOptions.NO)
        return _Node(
            name,
            parameter_overrides=[_parameter(key, value) for key, value in given.items()],
            allow_undeclared_parameters=True,
            automatically_declare_parameters_from_overrides=True,
        )
    except Exception as error:  # rclpy has no common base for what bad arguments raise
        reason = " ".join(str(error).split()).partition(", at ")[0]
        raise RedundancyIKError(f"ROS refused the arguments: {reason}") from None


def _parameter(name: str, value: Any) -> Parameter:
    if isinstance(value, list) and any(isinstance(item, float) for item in value):
        value = [float(item) for item in value]
    return Parameter(name, value=value)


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


def _log_warnings(node: Node, early: list[warnings.WarningMessage]) -> None:
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            node.get_logger().warning(str(message))

    warnings.simplefilter("always", RedundancyIKWarning)
    warnings.showwarning = show
    for warning in early:
        show(warning.message)


def given_parameters(node: Node) -> dict[str, Any]:
    """What the user set, by dotted name."""
    given = node.get_parameters_by_prefix("")
    return flatten({name: plain(p.value) for name, p in given.items() if p.value is not None})


def plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def load_robot(node: Node, spinner: Spinner, given: dict[str, Any]) -> Robot:
    """From ``robot_description``, else ``urdf``, else the topic, whose text goes into ``given``."""
    settings = parameters.settings_of(given, parameters.ROBOT)
    text = settings["robot_description"]
    if not text and not settings["urdf"]:
        text = given["robot_description"] = _description_from_topic(node, spinner)
    if text and "<" not in text:  # it must never be taken for a path: that could run xacro
        raise RedundancyIKError("robot_description is not XML text; a path belongs in `urdf`")
    return described_robot(text or settings["urdf"], given)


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
