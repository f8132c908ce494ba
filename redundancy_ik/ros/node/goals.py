"""The goal topics of each task."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import PointStamped, PoseStamped, TwistStamped, WrenchStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.loop.control_loop import ControlLoop
from redundancy_ik.references.trajectory import JointPoints, Waypoint, check_times
from redundancy_ik.ros.conversions import pose_from, seconds_from, twist_from, vector_from
from redundancy_ik.ros.node.frames import Frames
from redundancy_ik.ros.node.inbox import Inbox
from redundancy_ik.ros.node.joint_points import read_joint_points
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.frame import FrameTask
from redundancy_ik.tasks.posture import PostureTask

_QUICK_POINTS = 30  # longer trajectories are fitted beside the control loop
_LATEST_START = 3600.0  # s: a stamp further ahead is from another clock


class Goals:
    """Turns messages into targets. The newest goal of a task replaces any other.

    Attributes:
        accepted: how many goals each task has taken, by name.
    """

    def __init__(
        self,
        node: Node,
        loop: ControlLoop,
        inbox: Inbox,
        frames: Frames,
        now: Callable[[], float],
    ) -> None:
        self._node, self._controller, self._inbox = node, loop.controller, inbox
        self._frames, self._now = frames, now
        self._topics: dict[str, tuple[type, list[Any]]] = {}
        self._loop, self._timed = loop, loop.goals
        loop.controller.references.refuse = lambda task, error: inbox.refuse(
            f"~/{task.name}/trajectory", error
        )
        self.accepted: Counter[str] = Counter()

    def follow_tasks(self) -> None:
        """Gives each of the controller's tasks its topics. Those that stay are not interrupted."""
        tasks = self._controller.tasks
        for name, (kind, subscriptions) in list(self._topics.items()):
            if type(tasks.get(name)) is not kind:
                for subscription in subscriptions:
                    self._node.destroy_subscription(subscription)
                del self._topics[name]
        for name, task in tasks.items():
            if name not in self._topics:
                self._topics[name] = type(task), self._subscribe(task)

    def _subscribe(self, task: Task) -> list[Any]:
        topics: list[tuple[str, Any, Callable[[Any, Any], Any]]] = []
        read: Callable[[Any], Any] = partial(_read_trajectory, task)
        if isinstance(task, CartesianTask):
            topics = [
                ("pose", PoseStamped, self._pose),
                ("twist", TwistStamped, self._twist),
                ("trajectory", MultiDOFJointTrajectory, self._trajectory),
            ]
            topics += [("point", PointStamped, self._point)] * task.uses_position
        elif isinstance(task, PostureTask):
            topics = [
                ("joints", JointState, self._joints),
                ("trajectory", JointTrajectory, self._joint_trajectory),
            ]
            read = partial(read_joint_points, self._controller.robot.arm_joint_names)
        sensors = [self._subscribe_to_wrench(task.name)] if isinstance(task, FrameTask) else []
        return sensors + [
            self._inbox.subscribe(
                kind,
                f"~/{task.name}/{leaf}",
                partial(self._take, task.name, handler),
                read if leaf == "trajectory" else None,
                depth=10 if leaf == "joints" else 1,  # posture goals may come in parts
            )
            for leaf, kind, handler in topics
        ]

    @property
    def sensors(self) -> list[Any]:
        """The subscriptions that must be heard during slow work too."""
        subscriptions = (each for _, some in self._topics.values() for each in some)
        return [each for each in subscriptions if each.msg_type is WrenchStamped]

    def _subscribe_to_wrench(self, name: str) -> Any:
        """A wrench is no goal. Like a joint state it is a sensor's, and may come best effort."""
        take = partial(self._wrench, name)
        return self._inbox.subscribe(WrenchStamped, f"~/{name}/wrench", take, is_reliable=False)

    def _wrench(self, name: str, message: Any) -> None:
        task, frame_id = self._controller.tasks[name], message.header.frame_id
        assert isinstance(task, FrameTask)
        parts = message.wrench.force, message.wrench.torque
        wrench = np.array([vector_from(part, "the wrench") for part in parts])
        if (link := self._frames.link(frame_id)) is None:
            task.set_wrench((wrench @ self._frames.pose(frame_id, task.base).rotation.T).ravel())
        elif kinematics := self._loop.at_measured(self._now()):
            task.set_wrench_at(kinematics, link, wrench)

    def _take(self, name: str, handler: Callable[[Any, Any], Any], message: Any) -> None:
        handler(self._controller.tasks[name], message)
        self.accepted[name] += 1

    def _pose(self, task: CartesianTask, message: Any) -> None:
        pose = _part(task, message.pose.position, message.pose.orientation)
        pose = self._frames.of(message.header, task.base) * pose
        self._timed.aim(self._now(), task, pose)

    def _point(self, task: CartesianTask, message: Any) -> None:
        point = vector_from(message.point, "the point")
        point = self._frames.of(message.header, task.base).act(point)
        keeps_rotation = task.has_goal or not task.uses_rotation
        pose = task.goal_pose if keeps_rotation else task.current_pose(self._frames.measured())
        self._timed.aim(self._now(), task, pin.SE3(pose.rotation, point))

    def _twist(self, task: CartesianTask, message: Any) -> None:
        twist, frame_id = twist_from(message.twist), message.header.frame_id
        link = self._frames.link(frame_id)
        if frame_id and link is None:
            twist = twist @ self._frames.pose(frame_id, task.base).rotation.T
        self._timed.jog(self._now(), task, twist.ravel(), link)

    def _trajectory(self, task: CartesianTask, read: tuple[Any, list[Waypoint]]) -> None:
        header, points = read
        placement = self._frames.pose(header.frame_id, task.base)
        time, origin = self._timing(header, points[-1].time)
        if len(points) < _QUICK_POINTS:
            self._timed.follow(self._now(), task, _placed(points, placement), time, origin)
        else:
            placed = self._inbox.meanwhile(lambda: _placed(points, placement))
            self._timed.follow(self._now(), task, placed, time, origin, self._inbox.meanwhile)

    def _joint_trajectory(self, task: PostureTask, read: tuple[Any, JointPoints]) -> None:
        header, points = read
        time, origin = self._timing(header, points.times[-1])
        is_quick = len(points.times) < _QUICK_POINTS
        meanwhile = () if is_quick else (self._inbox.meanwhile,)
        self._timed.follow_joints(self._now(), task, points, time, origin, *meanwhile)

    def _timing(self, header: Any, duration: float) -> tuple[float, float | None]:
        """How far along a trajectory is, and if it is stamped, its start on the loop's clock."""
        if not (stamp := seconds_from(header.stamp)):
            return 0.0, None
        time = self._node.get_clock().now().nanoseconds * 1e-9 - stamp
        if not -_LATEST_START < time < duration + 1.0:
            when = f"{abs(time):.3g} s {'ago' if time > 0 else 'from now'}"
            raise RedundancyIKError(f"the stamp is {when}; leave it 0 to start at once")
        return time, self._now() - time

    def _joints(self, task: PostureTask, message: Any) -> None:
        """Positions are a goal. Velocities alone jog."""
        names = message.name or self._controller.robot.arm_joint_names
        if len(message.velocity) and not len(message.position):
            if len(message.velocity) != len(names):
                raise RedundancyIKError(
                    f"{len(message.velocity)} velocities for {len(names)} joints"
                )
            velocities = dict(zip(names, message.velocity, strict=True))
            self._timed.jog_joints(self._now(), task, velocities)
            return
        if len(message.position) != len(names):
            raise RedundancyIKError(f"{len(message.position)} positions for {len(names)} joints")
        self._timed.aim_joints(self._now(), task, dict(zip(names, message.position, strict=True)))


def _placed(points: list[Waypoint], frame: pin.SE3) -> list[Waypoint]:
    def turned(twist: Array | None) -> Array | None:
        return None if twist is None else (twist.reshape(2, 3) @ frame.rotation.T).ravel()

    return [Waypoint(time, frame * pose, turned(twist)) for time, pose, twist in points]


def _part(task: CartesianTask, position: Any, orientation: Any) -> pin.SE3:
    return pose_from(
        position if task.uses_position else None, orientation if task.uses_rotation else None
    )


def _read_trajectory(task: Any, message: Any) -> tuple[Any, list[Waypoint]]:
    times = [seconds_from(point.time_from_start) for point in message.points]
    check_times(times)
    points = []
    for index, (time, point) in enumerate(zip(times, message.points, strict=True)):
        try:
            if len(point.transforms) != 1 or len(point.velocities) > 1:
                raise RedundancyIKError("it needs one transform, and at most one velocity")
            pose = _part(task, point.transforms[0].translation, point.transforms[0].rotation)
            twist = twist_from(point.velocities[0]).ravel() if point.velocities else None
        except RedundancyIKError as error:
            raise RedundancyIKError(f"point {index}: {error}") from None
        points.append(Waypoint(time, pose, twist))
    return message.header, points
