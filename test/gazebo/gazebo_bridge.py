"""Stands in for ros2_control between velocity_plugin.cpp and ROS.

    gazebo_bridge.py SOCKET RECORD JOINT...

It publishes /clock and /joint_states. Like a ForwardCommandController, it applies a command one
period after the state it answers, and keeps the last one for ever. Each period it appends the
state and the command to RECORD.
"""

import socket
import sys
import time

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header

# Gazebo's clock stands still this long for a command, so that a busy machine adds no lag.
PATIENCE = 0.05


def state_type(count):
    joints = [(name, float, count) for name in ("position", "velocity", "torque")]
    return [("time", float), *joints, ("link_position", float, 3), ("link_quaternion", float, 4)]


def read_record(path, count, last=False):
    """The whole rows written so far, or only the last of them."""
    row = np.dtype([*state_type(count), ("command", float, count)])
    rows = path.stat().st_size // row.itemsize
    skipped = rows - 1 if last else 0
    return np.fromfile(path, row, count=rows - skipped, offset=skipped * row.itemsize)


def main(socket_path, record_path, *joints):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
        server.bind(socket_path)
        server.listen()
        gazebo, _ = server.accept()

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("gazebo_bridge")
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    clock = node.create_publisher(Clock, "/clock", 1)
    states = node.create_publisher(JointState, "joint_states", 1)
    received = []
    node.create_subscription(Float64MultiArray, "redundancy_ik/commands", received.append, 1)
    command = np.zeros(len(joints))

    with (
        gazebo,
        open(record_path, "ab", buffering=0) as record,
    ):
        while packet := gazebo.recv(65536):
            gazebo.send(command.tobytes())
            record.write(packet + command.tobytes())
            state = np.frombuffer(packet, state_type(len(joints)))[0]
            stamp = Time(nanoseconds=round(state["time"] * 1e9)).to_msg()
            clock.publish(Clock(clock=stamp))
            states.publish(
                JointState(
                    header=Header(stamp=stamp),
                    name=joints,
                    position=state["position"].tolist(),
                    velocity=state["velocity"].tolist(),
                    effort=state["torque"].tolist(),
                )
            )
            deadline = time.monotonic() + PATIENCE
            while not received and (left := deadline - time.monotonic()) > 0:
                executor.spin_once(timeout_sec=left)
            if received:
                command = np.array(received.pop().data)
                if command.shape != (len(joints),) or not np.isfinite(command).all():
                    sys.exit(f"bad command: {command}")


if __name__ == "__main__":
    main(*sys.argv[1:])
