"""A mobile base's topics: ``odom`` in, ``~/cmd_vel`` out."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pinocchio as pin
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.loop.commands import Command
from redundancy_ik.loop.control_loop import ControlLoop
from redundancy_ik.model.fixed_base import FixedBase
from redundancy_ik.ros.base_messages import TwistTopic, base_pose
from redundancy_ik.ros.node.commands import CommandTopic
from redundancy_ik.ros.node.stamps import BaseStamps
from redundancy_ik.ros.startup import node_time

_LEAST_ZEROS = 5  # of a stop, as a subscriber may be best effort
_SPACING = 0.02  # s between zeros that go out with no command of the arm's
_SETTLING = 0.5  # s, over which a base is seen to stand
_STANDING = 0.005, 0.01  # m and rad that its odometry may drift in that time


class Stop:
    """Whether the base still needs zeros. They are owed from the time that it is driven until its
    odometry shows it standing, so they outlast lost messages and a subscriber that is away. With no
    odometry they end after a while, and begin again when it returns."""

    def __init__(self, base: FixedBase) -> None:
        self._base, self.is_owed = base, False
        self._sent, self._news = 0, -math.inf  # zeros so far; and the last motion or odometry
        self._anchor: tuple[float, Array] | None = None  # a time since the motion, and the pose

    @property
    def has_begun(self) -> bool:
        """Whether the last command was zeros."""
        return self._sent > 0

    def note(self, now: float, twist: Array) -> None:
        """Takes a command that has been sent."""
        if twist.any():
            self.is_owed, self._sent, self._news, self._anchor = True, 0, now, None
        else:
            self._sent += 1

    def hear(self, now: float, pose: Array) -> None:
        self._news = now
        if not (self.is_owed and self.has_begun):
            return
        if self._anchor is not None:
            then, before = self._anchor
            if 0.0 <= now - then < _SETTLING:
                return
            change = self._base.placement(before).actInv(self._base.placement(pose))
            distance, angle = map(np.linalg.norm, (change.translation, pin.log3(change.rotation)))
            stands = now > then and distance < _STANDING[0] and angle < _STANDING[1]
            self.is_owed = not stands or self._sent < _LEAST_ZEROS
        self._anchor = now, pose

    def is_due(self, now: float) -> bool:
        return self.is_owed and (self._sent < _LEAST_ZEROS or abs(now - self._news) < _SETTLING)


class MobileTopics(CommandTopic):
    """Publishes the base's part of each command beside the arm's. A multiplexer gives the base to
    an input for as long as that publishes anything, so zeros go out only to stop the base, unless
    ``mobile_base.zeros`` asks for more.

    Attributes:
        odometry: the subscription. ``heard`` is given each pose, and ``refuse`` each fault.
    """

    def __init__(
        self,
        node: Node,
        loop: ControlLoop,
        heard: Callable[[Array], None],
        refuse: Callable[[str, Exception], None],
    ) -> None:
        super().__init__(node, loop.controller)
        robot, settings = loop.controller.robot, loop.controller.settings
        is_stamped = settings["mobile_base.stamped"]
        self._loop, self._now = loop, node_time(node)
        self._size, frame = (
            robot.base.size,
            robot.root_frame if robot.base.floats else robot.description.carried,
        )
        self._twists = TwistTopic(node, "~/cmd_vel", is_stamped, frame)
        self._base_stamps = BaseStamps(node, settings["mobile_base.clock"] == "odometry")
        self._stop, self._sent = Stop(robot.base), -math.inf

        def receive(message: Any) -> None:
            try:
                pose = base_pose(robot, message)
            except RedundancyIKError as error:
                refuse("odom", error)
                return
            if is_stamped:
                self._base_stamps.hear(message)
            self._stop.hear(self._now(), pose)
            heard(pose)

        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.odometry = node.create_subscription(Odometry, "odom", receive, qos)

    @property
    def warning(self) -> str:
        return self._base_stamps.warning

    def publish(self, command: Command) -> None:
        twist = command.values[: self._size]
        if twist.any() or self._stop.is_due(self._now()) or self._holds_the_base():
            self._send(twist)
        super().publish(
            command._replace(
                values=command.values[self._size :], velocity=command.velocity[self._size :]
            )
        )

    def idle(self) -> None:
        """The arm's commands may end with its stop, but the base's stop has to be repeated."""
        is_time = self._stop.has_begun and time.monotonic() - self._sent >= _SPACING
        if is_time and self._stop.is_due(self._now()):
            self._send(np.zeros(self._size))

    def close(self, last: Command | None) -> None:
        stops = self._stop.is_owed or self._zeros == "always"
        if stops:
            self._send(np.zeros(self._size))
        super().close(last)
        for _ in range(_LEAST_ZEROS - 1 if stops else 0):
            time.sleep(_SPACING)
            self._send(np.zeros(self._size))
        self._twists.flush()

    @property
    def _zeros(self) -> str:
        return str(self._loop.controller.settings["mobile_base.zeros"])

    def _holds_the_base(self) -> bool:
        if self._zeros == "running":
            return self._loop.halt(self._loop.steady_time(self._now())) is None
        return self._zeros == "always"

    def _send(self, twist: Array) -> None:
        self._twists.offset = self._base_stamps.offset
        self._twists.publish(twist)
        self._stop.note(self._now(), twist)
        self._sent = time.monotonic()
