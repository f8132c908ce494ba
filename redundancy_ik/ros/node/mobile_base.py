"""A mobile base's topics: ``odom`` in, ``~/cmd_vel`` out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.controller import Controller
from redundancy_ik.loop.commands import Command
from redundancy_ik.model.mobile_base import ARM, BASE
from redundancy_ik.ros.base_messages import TwistTopic, base_pose
from redundancy_ik.ros.node.commands import CommandTopic


class MobileTopics(CommandTopic):
    """Publishes the base's part of each command beside the arm's.

    Attributes:
        odometry: the subscription. ``heard`` is given each pose, and ``refuse`` each fault.
    """

    def __init__(
        self,
        node: Node,
        controller: Controller,
        heard: Callable[[Array], None],
        refuse: Callable[[str, Exception], None],
    ) -> None:
        super().__init__(node, controller)
        robot, is_stamped = controller.robot, controller.settings["mobile_base.stamped"]
        self._twists = TwistTopic(node, "~/cmd_vel", is_stamped, robot.description.carried)

        def receive(message: Any) -> None:
            try:
                heard(base_pose(robot, message))
            except RedundancyIKError as error:
                refuse("odom", error)

        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.odometry = node.create_subscription(Odometry, "odom", receive, qos)

    def publish(self, command: Command) -> None:
        self._twists.publish(command.values[BASE])
        super().publish(
            command._replace(values=command.values[ARM], velocity=command.velocity[ARM])
        )

    def close(self, last: Command | None) -> None:
        self._twists.publish(np.zeros(3))
        super().close(last)
        self._twists.flush()
