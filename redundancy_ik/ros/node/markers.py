"""What RViz shows: targets, trails, nearest points and manipulability ellipsoids."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import Vector3
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.control.controller import Controller
from redundancy_ik.control.status import Status
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.ros.conversions import point_message, pose_message
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.frame import FrameTask

_TRAIL_POINTS = 200
_ELLIPSOID_SCALE = 0.25  # m across for each m/rad of singular value
_LIFETIME = 0.5  # s: markers of tasks that are gone fade by themselves
_STATE_COLORS = {"reached": (0.1, 0.7, 0.3, 0.8), "blocked": (0.9, 0.2, 0.2, 0.8)}
_TRACKING, _TRAIL = (1.0, 0.6, 0.1, 0.8), (0.2, 0.5, 0.9, 1.0)
_ELLIPSOID, _NEAREST = (0.2, 0.5, 0.9, 0.2), (0.9, 0.2, 0.2, 1.0)


class Markers:
    """All in the root frame, in namespaces such as ``tool/target``."""

    def __init__(self, node: Node, controller: Controller) -> None:
        self._controller = controller
        self._publisher = node.create_publisher(MarkerArray, "~/markers", 1)
        self._trails: dict[str, deque[Any]] = {}

    def wanted(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def publish(self, status: Status, kinematics: Kinematics) -> None:
        tasks = [t for t in self._controller.tasks.values() if isinstance(t, CartesianTask)]
        self._trails = {
            t.name: self._trails.get(t.name, deque(maxlen=_TRAIL_POINTS)) for t in tasks
        }
        markers = [marker for task in tasks for marker in self._of_task(task, status, kinematics)]
        if status.contacts:
            lines = self._marker("nearest", Marker.LINE_LIST, (0.004, 0.0, 0.0), _NEAREST)
            lines.points = [point_message(p) for contact in status.contacts for p in contact.points]
            markers.append(lines)
        self._publisher.publish(MarkerArray(markers=markers))

    def _of_task(
        self, task: CartesianTask, status: Status, kinematics: Kinematics
    ) -> Iterator[Marker]:
        base = kinematics.pose(task.base or kinematics.robot.root_frame)
        present = base * task.current_pose(kinematics)
        if task.name in status.tasks:
            color = _STATE_COLORS.get(status.tasks[task.name].state, _TRACKING)
            target = base * task.target_pose
            if not task.uses_position:
                target.translation = present.translation
            shape = Marker.CUBE if task.uses_rotation else Marker.SPHERE
            size = (0.02, 0.03, 0.05) if task.uses_rotation else (0.03,) * 3
            yield self._marker(f"{task.name}/target", shape, size, color, target)
        if not task.uses_position:
            return
        trail, here = self._trails[task.name], point_message(present.translation)
        if (
            not trail
            or np.hypot.reduce([getattr(here, a) - getattr(trail[-1], a) for a in "xyz"]) > 2e-3
        ):
            trail.append(here)
        if len(trail) > 1:
            line = self._marker(f"{task.name}/trail", Marker.LINE_STRIP, (0.003, 0.0, 0.0), _TRAIL)
            line.points = list(trail)
            yield line
        if isinstance(task, FrameTask):
            jacobian = (
                base.rotation
                @ kinematics.jacobian(task.frame, task.base, task.offset.translation)[:3]
            )
            squares, axes = np.linalg.eigh(jacobian @ jacobian.T)
            pose = pin.SE3(axes * np.linalg.det(axes), present.translation)
            size = tuple(_ELLIPSOID_SCALE * np.sqrt(np.maximum(squares, 1e-5)))
            yield self._marker(f"{task.name}/manipulability", Marker.SPHERE, size, _ELLIPSOID, pose)

    def _marker(
        self, name: str, shape: int, size: Any, color: Any, pose: pin.SE3 | None = None
    ) -> Marker:
        marker = Marker(
            ns=name,
            type=shape,
            scale=Vector3(**dict(zip("xyz", map(float, size), strict=True))),
            color=ColorRGBA(**dict(zip("rgba", color, strict=True))),
            lifetime=Duration(seconds=_LIFETIME).to_msg(),
        )
        marker.header.frame_id = self._controller.robot.root_frame
        if pose is not None:
            marker.pose = pose_message(pose)
        return marker
