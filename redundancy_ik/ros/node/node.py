"""``redundancy_ik_node``: joint states and goals in, joint commands out."""

import gc
import sys
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool, Trigger

from redundancy_ik.base.errors import listed
from redundancy_ik.control.controller import Controller
from redundancy_ik.loop.control_loop import ControlLoop
from redundancy_ik.model.mobile_base import BASE_JOINTS
from redundancy_ik.ros.node import reports
from redundancy_ik.ros.node.commands import CommandTopic
from redundancy_ik.ros.node.frames import Frames
from redundancy_ik.ros.node.goals import Goals
from redundancy_ik.ros.node.history import JointHistory
from redundancy_ik.ros.node.inbox import Inbox
from redundancy_ik.ros.node.mobile_base import MobileTopics
from redundancy_ik.ros.node.parameters import ParameterBridge
from redundancy_ik.ros.node.scene import POLL, Scene
from redundancy_ik.ros.spinner import Spinner, answer
from redundancy_ik.ros.startup import given_parameters, load_robot, node_time, run_node

_USAGE = """The controller node. For example:

  redundancy_ik_node --ros-args -p urdf:=arm.urdf -p frame:=tool0
  redundancy_ik_node --ros-args -p urdf:=arm.urdf --params-file arm.yaml \\
      -r '~/commands:=/velocity_controller/commands'

`redundancy_ik init arm.urdf` writes a parameter file."""

_REPORT_SLACK = 0.01  # s: a report waits this long for the quiet moment after a command


class ControllerNode:
    """Runs a ``ControlLoop`` on a node. All times are by receipt, on the node's clock."""

    def __init__(self, node: Node, spinner: Spinner) -> None:
        self._node, self._spinner, self._now = node, spinner, node_time(node)
        given = given_parameters(node)
        controller = Controller.from_parameters(load_robot(node, spinner, given), given)
        self._loop = loop = ControlLoop(controller)
        self._states: list[tuple[Any, Any, Any]] = []  # positions, names and stamp, for the loop
        self._history = history = JointHistory(node, loop)
        qos = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._state_topic = node.create_subscription(
            JointState, "joint_states", self._hear_state, qos
        )
        self._inbox, self._vital = Inbox(node, self._meanwhile), [self._state_topic]
        self._commands: CommandTopic
        if controller.robot.mobile_base:
            self._commands = MobileTopics(
                node,
                loop,
                lambda q: self._states.append((q, BASE_JOINTS, None)),
                self._inbox.refuse,
            )
            self._vital.append(self._commands.odometry)
        else:
            self._commands = CommandTopic(node, controller)

        frames = Frames(
            node, controller.robot, lambda: loop.locate(self._catch_up()), history, self._meanwhile
        )
        self._goals = Goals(node, loop, self._inbox, frames, self._catch_up)
        self._scene = Scene(node, loop, self._inbox, frames, self._now)
        self._reports = reports.Reports(node, loop, self._goals, self._state_topic.topic_name)
        self._follow_tasks()
        self._inbox.warn_of_unread_overrides()
        ParameterBridge(node, controller, self._inbox, self._follow_tasks)
        self._enable_service = node.create_service(SetBool, "~/enable", self._enable)
        node.create_service(Trigger, "~/hold", self._hold)
        self._step_time = self._next_report = 0.0

    def run(self) -> None:
        """Returns only by an exception, and then the last command is a stop."""
        controller = self._loop.controller
        self._node.get_logger().info(
            f"ready: {len(controller.robot.joint_names)} joints of '{controller.robot.name}', "
            f"tasks {listed(controller.tasks)}"
        )
        try:
            while True:
                self._cycle()
        finally:
            self._commands.close(self._loop.stop(self._catch_up()))

    def _cycle(self, only: list[Any] | None = None) -> None:
        """Simulated time wakes this by its own messages."""
        report = self._next_report + _REPORT_SLACK - time.monotonic()
        patience = min(self._loop.due - self._now(), report) if only is None else 0.001
        self._spinner.spin_once(min(patience, POLL) if self._scene.pending else patience, only)
        now, started = self._catch_up(), time.monotonic()
        command = self._loop.tick(now, started)
        if command is not None:
            self._step_time = time.monotonic() - started
            self._commands.publish(command)
        else:
            self._commands.idle()
        self._scene.advance()
        if time.monotonic() >= self._next_report + (0.0 if command else _REPORT_SLACK):
            self._report(now)

    def _catch_up(self) -> float:
        """Gives the loop the joint states that have come, and returns the time."""
        now = self._now()
        for positions, names, stamp in self._states:
            self._loop.receive(now, positions, names)
            self._history.record(now, stamp)
        self._states.clear()
        for stamps in self._commands.stamps:
            stamps.step_time = now
        return now

    def _hear_state(self, message: Any) -> None:
        self._states.append((message.position, message.name, message.header.stamp))
        for stamps in self._commands.stamps:
            stamps.hear(message)

    def _meanwhile(self, work: Callable[[], Any]) -> Any:
        """A pause need not wait for the work. ``~/hold`` must: it also drops what that is for."""
        clock = [s for s in self._node.subscriptions if s.msg_type.__name__ == "Clock"]

        def keep_going() -> None:
            answer(self._enable_service)
            self._cycle(clock + self._vital + self._goals.sensors + self._scene.subscriptions)

        return self._spinner.meanwhile(work, keep_going)

    def _report(self, now: float) -> None:
        self._next_report = max(self._next_report + reports.PERIOD, time.monotonic() + 0.03)
        controller = self._loop.controller
        config = controller.settings
        controller.warn_of_ignored_obstacles()
        facts = {
            "solver": config["solver"],
            "command_type": self._commands.types,
            "step_time_us": f"{1e6 * self._step_time:.1f}",
            **self._scene.review(now),
            "refusals": self._inbox.refusals,
            "last_refusal": self._inbox.last_refusal,
        }
        if controller.robot.mobile_base:
            facts["cmd_vel"] = "TwistStamped" if config["mobile_base.stamped"] else "Twist"
        warnings = self._commands.warning, self._inbox.rivals.warning, self._scene.warning
        self._reports.publish(now, facts, "; ".join(filter(None, warnings)))

    def _follow_tasks(self) -> None:
        self._goals.follow_tasks()
        self._reports.follow_tasks()

    def _enable(self, request: Any, response: Any) -> Any:
        self._loop.enable(request.data)
        response.success, response.message = True, "running" if request.data else "paused"
        return response

    def _hold(self, _request: Any, response: Any) -> Any:
        self._goals.hold()
        response.success, response.message = True, "holding"
        return response


def _run(node: Node, spinner: Spinner) -> None:
    controller_node = ControllerNode(node, spinner)
    sys.setswitchinterval(2e-4)  # so that slow work in a thread hardly delays a command
    gc.freeze()  # and a full collection need not walk all that the imports made
    controller_node.run()


def main() -> int:
    return run_node("redundancy_ik", _USAGE, _run)
