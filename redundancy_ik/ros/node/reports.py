"""Status, diagnostics and current poses."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Header

from redundancy_ik.control.controller import Controller
from redundancy_ik.control.status import Status, TaskStatus
from redundancy_ik.ros.conversions import pose_message
from redundancy_ik.ros.node.goals import Goals
from redundancy_ik.ros.node.markers import Markers
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask

PERIOD = 0.05  # s

_DIAGNOSTICS_EVERY = 20
_LEVELS = {"blocked": DiagnosticStatus.WARN, "stale": DiagnosticStatus.ERROR}


class Reports:
    """A status array has one entry for the node, then one a task, named ``<node>/<task>``."""

    def __init__(self, node: Node, controller: Controller, goals: Goals) -> None:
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

    def publish(self, halt: tuple[str, str] | None, measured: bool, facts: dict[str, Any]) -> None:
        """``halt`` is the state and cause while the controller is not stepping. ``measured`` says
        whether the kinematics are at a fresh joint state."""
        controller, stamp = self._controller, self._node.get_clock().now().to_msg()
        self._count += 1
        publishers = [self._status] * bool(self._status.get_subscription_count())
        publishers += [self._diagnostics] * (self._count % _DIAGNOSTICS_EVERY == 1)
        drawing = measured and self._markers.wanted()
        status = controller.status if publishers or drawing else Status()
        if publishers:
            message = DiagnosticArray(header=Header(stamp=stamp))
            message.status = self._entries(status, halt, facts)
            for publisher in publishers:
                publisher.publish(message)
        for name, publisher in self._poses.items() if measured else ():
            task = controller.tasks[name]
            if publisher.get_subscription_count() and isinstance(task, CartesianTask):
                header = Header(stamp=stamp, frame_id=task.base or controller.robot.root_frame)
                pose = pose_message(task.current_pose(controller.kinematics))
                publisher.publish(PoseStamped(header=header, pose=pose))
        if drawing:
            self._markers.publish(status)

    def _entries(
        self, status: Status, halt: tuple[str, str] | None, facts: dict[str, Any]
    ) -> list[DiagnosticStatus]:
        tasks = self._controller.tasks
        state, cause = halt or (status.state, status.cause)
        if state == "reached" and any(map(self._goals.is_timed, tasks.values())):
            state = "tracking"
        entries = [self._entry(self._name, state, cause, {"report": status.report, **facts})]
        for name, task in tasks.items():
            entries.append(self._task_entry(task, status.tasks.get(name), halt))
        return entries

    def _task_entry(
        self, task: Task, status: TaskStatus | None, halt: tuple[str, str] | None
    ) -> DiagnosticStatus:
        values: dict[str, Any] = {"type": task.type, "has_goal": task.has_goal}
        values["goals"] = self._goals.accepted[task.name]
        state, cause = "waiting" if task.settings["enabled"] else "disabled", ""
        if status is not None:
            state, cause = halt or (status.state, status.cause)
            if state == "reached" and self._goals.is_timed(task):
                state = "tracking"
            for key in ("error", "position_error", "rotation_error", "smallest_singular_value"):
                values[key] = f"{getattr(status, key):.6g}"
        return self._entry(f"{self._name}/{task.name}", state, cause, values)

    def _entry(self, name: str, state: str, cause: str, values: dict[str, Any]) -> DiagnosticStatus:
        values = {"state": state, "cause": cause, **values}
        return DiagnosticStatus(
            level=_LEVELS.get(state, DiagnosticStatus.OK),
            name=name,
            message=f"{state}: {cause}" if cause else state,
            hardware_id=self._controller.robot.name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
