"""A bare rclpy node that answers each joint state with its positions."""

from rclpy import init, spin
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray


def main() -> None:
    init()
    node, command = Node("echo"), Float64MultiArray()
    commands = node.create_publisher(Float64MultiArray, "~/commands", 10)

    def answer(state: JointState) -> None:
        command.data = state.position
        commands.publish(command)

    qos = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(JointState, "~/joint_states", answer, qos)
    spin(node)


if __name__ == "__main__":
    main()
