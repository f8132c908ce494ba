"""``redundancy_ik_node``: joint states and goals in, joint commands out."""

import gc
import math
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool, Trigger

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.ros.node import reports
from redundancy_ik.ros.node.commands import COMMAND_TYPES
from redundancy_ik.ros.node.frames import Frames
from redundancy_ik.ros.node.goals import Goals
from redundancy_ik.ros.node.inbox import Inbox
from redundancy_ik.ros.node.joint_states import JointStates
from redundancy_ik.ros.node.obstacles import ObstacleTopic
from redundancy_ik.ros.node.parameters import ParameterBridge
from redundancy_ik.ros.spinner import Spinner
from redundancy_ik.ros.startup import given_parameters, load_robot, node_time, run_node
from redundancy_ik.tasks.obstacle_avoidance import ObstacleAvoidance

_USAGE = """The controller node. For example:

  redundancy_ik_node --ros-args -p urdf:=arm.urdf -p frame:=tool0
  redundancy_ik_node --ros-args -p urdf:=arm.urdf --params-file arm.yaml \\
      -r '~/commands:=/velocity_controller/commands'

`redundancy_ik init arm.urdf` writes a parameter file."""

_KEEP_ALIVE = 0.06  # s: the last command is repeated this often, so that the watchdog stays quiet
_CLOCK_TIMEOUT, _MOVED = 0.2, 0.01  # s, and rad or m
_REPORT_SLACK = 0.01  # s: a report waits this long for the quiet moment after a command


class ControllerNode:
    """Runs a ``Controller`` on a node. All times are by receipt, on the node's clock."""

    def __init__(self, node: Node, spinner: Spinner) -> None:
        self._node, self._spinner, self._now = node, spinner, node_time(node)
        given = given_parameters(node)
        self._controller = controller = Controller.from_parameters(
            load_robot(node, spinner, given), given
        )
        self._commands = COMMAND_TYPES[controller.configuration["command_type"]](node, controller)
        self._states = JointStates(controller.robot, controller.kinematics.positions)
        qos = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._state_topic = node.create_subscription(JointState, "joint_states", self._hear, qos)

        self._inbox = Inbox(node, self._meanwhile)
        frames = Frames(node, controller.robot, self._measured)
        self._goals = Goals(node, controller, self._inbox, frames, self._now)
        self._obstacles = ObstacleTopic(controller.obstacles, self._inbox, frames, self._now)
        self._reports = reports.Reports(node, controller, self._goals)
        self._follow_parameters()
        ParameterBridge(node, controller, self._inbox, self._follow_parameters)
        node.create_service(SetBool, "~/enable", self._enable)
        node.create_service(Trigger, "~/hold", self._hold)

        self._enabled = True
        self._news = False  # whether a joint state is waiting for its answer
        self._latest = self._stepped = self._sent = self._next_tick = -math.inf
        self._period = 0.0  # the usual time between steps
        self._standstill: tuple[float, Array] | None = None  # of the clock: when, and at what q
        self._clock_lost = False
        self._step_time = 0.0
        self._next_report = 0.0

    def run(self) -> None:
        """Returns only by an exception, and then the last command is a stop."""
        robot = self._controller.robot
        self._node.get_logger().info(
            f"ready: {len(robot.joint_names)} joints of '{robot.name}', "
            f"tasks {listed(self._controller.tasks)}"
        )
        try:
            while True:
                self._cycle()
        finally:
            self._commands.close()

    def _cycle(self, only: list[Any] | None = None) -> None:
        self._spinner.spin_once(self._patience() if only is None else 0.001, only)
        now = self._time()
        fresh = now - self._states.oldest < self._state_timeout
        answered = self._news if self._tick == 0.0 else now >= self._next_tick
        if answered:
            self._news = False
            self._next_tick = max(self._next_tick + self._tick, now)
            self._command(now, fresh)
        elif not fresh and self._stepped > -math.inf:
            self._command(now, fresh)
        elif now - self._sent >= _KEEP_ALIVE:
            self._commands.repeat()
            self._sent = now
        if time.monotonic() >= self._next_report + (0.0 if answered else _REPORT_SLACK):
            self._report(now, fresh)

    def _patience(self) -> float:
        """How long nothing is due. Simulated time wakes the loop by its own messages."""
        now = self._latest
        due = min(self._sent + _KEEP_ALIVE, self._next_tick if self._tick else math.inf)
        if self._stepped > -math.inf:
            due = min(due, self._states.oldest + self._state_timeout)
        report = self._next_report + _REPORT_SLACK - time.monotonic()
        return min(due - now, report) if now > -math.inf else 0.0

    def _command(self, now: float, fresh: bool) -> None:
        controller, q = self._controller, self._states.q
        elapsed = now - self._stepped
        self._sent = now
        if not fresh or not self._goals.accepted:
            controller.reset()
            self._stepped = -math.inf
            self._commands.stop(q if fresh else None)
            return
        if elapsed <= 0.0:
            self._mark_time(q)
            return
        self._standstill, self._clock_lost = None, False
        if elapsed > self._state_timeout:  # a start, or this process was held up
            controller.reset()
            elapsed = self._period or 1e-3
        self._stepped = now
        # A late step is no licence for a jump.
        dt = min(elapsed, 2.0 * self._period or elapsed, 1.0)
        self._period += 0.2 * (dt - self._period) if self._period else dt

        started = time.perf_counter()
        if self._enabled:
            self._goals.advance(q, now, elapsed)
            velocity = controller.step(q, dt)
        else:
            velocity = controller.brake(dt)
        self._step_time = time.perf_counter() - started
        self._commands.send(q, velocity, dt)

    def _mark_time(self, q: Array) -> None:
        """While the clock stands still. A paused simulator needs the same command when it goes on;
        but if the robot moves meanwhile, it is the clock that has failed."""
        since, where = self._standstill = self._standstill or (time.monotonic(), q.copy())
        if time.monotonic() - since > min(self._state_timeout, _CLOCK_TIMEOUT):
            self._clock_lost |= bool(np.abs(q - where).max() > _MOVED) or not self._enabled
        if self._clock_lost:
            self._controller.reset()
            self._commands.stop(q)
        else:
            self._commands.repeat()

    def _time(self) -> float:
        now = self._now()
        if now < self._latest:  # the clock jumped back: carry on as if no time had passed
            jump = now - self._latest
            self._states.shift(jump)
            self._obstacles.shift(jump)
            self._goals.drop_timed()
            self._stepped += jump
            self._sent += jump
            self._next_tick += jump
        self._latest = now
        return now

    def _hear(self, message: Any) -> None:
        self._news |= self._states.receive(message, self._time())

    def _measured(self) -> Kinematics:
        if missing := self._states.missing(self._time() - self._state_timeout):
            raise RedundancyIKError(f"this needs a fresh joint state, and lacks {listed(missing)}")
        self._controller.kinematics.update(self._states.q)
        return self._controller.kinematics

    def _meanwhile(self, work: Callable[[], Any]) -> Any:
        vital = [s for s in self._node.subscriptions if s.msg_type.__name__ == "Clock"]
        return self._spinner.meanwhile(work, lambda: self._cycle([*vital, self._state_topic]))

    def _report(self, now: float, fresh: bool) -> None:
        self._next_report = max(self._next_report + reports.PERIOD, time.monotonic() + 0.03)
        self._obstacles.expire(now)
        halt = None
        if fresh:
            self._controller.kinematics.update(self._states.q)
        else:
            missing = listed(self._states.missing(now - self._state_timeout))
            halt = "stale", f"no joint state for {missing} on {self._state_topic.topic_name}"
            self._node.get_logger().warning(halt[1], throttle_duration_sec=5.0, skip_first=True)
        if fresh and not self._enabled:
            halt = "paused", ""
        elif fresh and now == 0.0:
            halt = "waiting", "use_sim_time is set, and there is no /clock"
        elif fresh and self._clock_lost:
            halt = "stale", "/clock stands still while the robot moves"
        elif fresh and not self._goals.accepted:
            halt = "waiting", "no goal yet"
        config = self._controller.configuration
        avoiding = any(
            isinstance(task, ObstacleAvoidance) for task in self._controller.tasks.values()
        )
        if self._controller.obstacles and not (avoiding or config["collision.enabled"]):
            self._node.get_logger().warning(
                "obstacles have no effect: set collision.enabled", once=True
            )
        facts = {
            "solver": config["solver"],
            "command_type": config["command_type"],
            "step_time_us": f"{1e6 * self._step_time:.1f}",
            "obstacles": len(self._controller.obstacles),
            "refusals": self._inbox.refusals,
            "last_refusal": self._inbox.last_refusal,
        }
        self._reports.publish(halt, fresh, facts)

    def _follow_parameters(self) -> None:
        config = self._controller.configuration
        self._tick = 1.0 / config["rate"] if config["rate"] else 0.0
        self._state_timeout = config["state_timeout"]
        self._commands.max_lead = config["max_lead"]
        self._goals.twist_timeout = config["twist_timeout"]
        self._goals.follow_tasks()
        self._reports.follow_tasks()

    def _enable(self, request: Any, response: Any) -> Any:
        self._enabled = request.data
        response.success, response.message = True, "running" if request.data else "paused"
        return response

    def _hold(self, _request: Any, response: Any) -> Any:
        self._goals.drop_timed()
        self._controller.hold()
        response.success, response.message = True, "holding"
        return response


def _run(node: Node, spinner: Spinner) -> None:
    controller_node = ControllerNode(node, spinner)
    sys.setswitchinterval(2e-4)  # so that slow work in a thread hardly delays a command
    gc.freeze()  # and a full collection need not walk all that the imports made
    controller_node.run()


def main() -> int:
    return run_node("redundancy_ik", _USAGE, _run)
