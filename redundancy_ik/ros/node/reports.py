"""Status, diagnostics and current poses."""

from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Header

from redundancy_ik.control.status import Status, TaskStatus
from redundancy_ik.loop.control_loop import ControlLoop
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.ros.conversions import pose_message
from redundancy_ik.ros.node.entries import entry, figures
from redundancy_ik.ros.node.goals import Goals
from redundancy_ik.ros.node.markers import Markers
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask

PERIOD = 0.05  # s

_DIAGNOSTICS_EVERY = 20
_FAULTS = ("stale", "stalled")
_LEVELS = {"blocked": DiagnosticStatus.WARN} | dict.fromkeys(_FAULTS, DiagnosticStatus.ERROR)


class Reports:
    """A status array has one entry for the node, then one a task, named ``<node>/<task>``."""

    def __init__(self, node: Node, loop: ControlLoop, goals: Goals, state_topic: str) -> None:
        controller, self._loop, self._state_topic = loop.controller, loop, state_topic
        self._node, self._controller, self._goals = node, controller, goals
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._status = node.create_publisher(DiagnosticArray, "~/status", 10)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._poses: dict[str, Any] = {}
        self._markers = Markers(node, controller)
        self._count = 0

    def follow_tasks(self) -> None:
        names = [n for n, task in self._controller.tasks.items() if isinstance(task, CartesianTask)]
        for name in self._poses.keys() - set(names):
            self._node.destroy_publisher(self._poses.pop(name))
        for name in names:
            if name not in self._poses:
                topic = f"~/{name}/current_pose"
                self._poses[name] = self._node.create_publisher(PoseStamped, topic, 10)

    def publish(self, now: float, facts: dict[str, Any], warning: str = "") -> None:
        """``warning`` is the node's own, which joins the loop's."""
        loop, stamp = self._loop, self._node.get_clock().now().to_msg()
        self._count += 1
        self._log(now, warning)
        publishers = [self._status] * bool(self._status.get_subscription_count())
        publishers += [self._diagnostics] * (self._count % _DIAGNOSTICS_EVERY == 1)
        drawing = self._markers.wanted()
        status = loop.status(now) if publishers or drawing or self._goals.is_awaited else Status()
        self._goals.review(status)
        if warning:
            status = replace(status, warning="; ".join(filter(None, (status.warning, warning))))
        if publishers:
            message = DiagnosticArray(header=Header(stamp=stamp))
            message.status = self._entries(now, status, facts)
            for publisher in publishers:
                publisher.publish(message)
        poses = {name: p for name, p in self._poses.items() if p.get_subscription_count()}
        if (poses or drawing) and (kinematics := loop.at_measured(now)):
            for name, publisher in poses.items():
                publisher.publish(self._current_pose(name, kinematics, stamp))
            if drawing:
                self._markers.publish(status, kinematics)

    def _log(self, now: float, own_warning: str) -> None:
        logger = self._node.get_logger()
        state, cause = self._loop.halt(self._loop.steady_time(now)) or ("", "")
        if state == "stale":
            logger.warning(self._worded(cause), throttle_duration_sec=5.0, skip_first=True)
        elif state == "stalled":
            logger.error(f"stalled: {cause}. Call ~/enable to go on", throttle_duration_sec=5.0)
        if warning := self._loop.warning:
            logger.warning(warning, throttle_duration_sec=30.0)
        if own_warning:
            logger.warning(own_warning, throttle_duration_sec=30.0)

    def _worded(self, cause: str) -> str:
        return f"{cause} on {self._state_topic}" if cause.startswith("no joint state") else cause

    def _current_pose(self, name: str, kinematics: Kinematics, stamp: Any) -> PoseStamped:
        controller = self._controller
        task = controller.tasks[name]
        assert isinstance(task, CartesianTask)
        header = Header(stamp=stamp, frame_id=task.base or controller.robot.root_frame)
        return PoseStamped(header=header, pose=pose_message(task.current_pose(kinematics)))

    def _entries(self, now: float, status: Status, facts: dict[str, Any]) -> list[DiagnosticStatus]:
        state, cause = status.state, status.cause
        if now == 0.0 and state not in ("stale", "paused"):
            state, cause = "waiting", "use_sim_time is set, and there is no /clock"
        values = {"report": status.report, "warning": status.warning, **facts}
        values["reading"] = self._goals.reading
        first = self._entry(self._name, state, cause, values)
        if status.warning and state not in _FAULTS:
            first.level, first.message = DiagnosticStatus.WARN, f"{first.message}; {status.warning}"
        tasks = self._controller.tasks
        return [first, *(self._task_entry(t, status.tasks.get(name)) for name, t in tasks.items())]

    def _task_entry(self, task: Task, status: TaskStatus | None) -> DiagnosticStatus:
        values: dict[str, Any] = {"type": task.type, "has_goal": task.has_goal}
        values["goals"] = self._goals.accepted[task.name]
        state, cause = "waiting" if task.settings["enabled"] else "disabled", ""
        if status is not None:
            state, cause = status.state, status.cause
            values |= figures(status)
            values["smallest_singular_value"] = f"{status.smallest_singular_value:.6g}"
        return self._entry(f"{self._name}/{task.name}", state, cause, values)

    def _entry(self, name: str, state: str, cause: str, values: dict[str, Any]) -> DiagnosticStatus:
        values = {"state": state, "cause": self._worded(cause), **values}
        level = _LEVELS.get(state, DiagnosticStatus.OK)
        return entry(name, self._controller.robot.name, level, values)
