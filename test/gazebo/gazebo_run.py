"""The motions of the Gazebo run, and its record. All times are Gazebo's."""

import numpy as np
import pinocchio as pin
import robots
import scenarios
from gazebo_bridge import read_record
from geometry_msgs.msg import Transform, Vector3
from rclpy.duration import Duration
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from redundancy_ik.ros.conversions import pose_message

ROBOT = robots.robot("arm7")
FLANGE = ROBOT.frame_pose(np.zeros(7), "tool0", "link7").translation  # Gazebo merges tool0 away
CENTRE, RADIUS, CIRCLE_SECONDS = np.array([0.55, 0.0, 0.4]), 0.15, 12.0


def tool_down(position, roll=0.0, pitch=0.0, yaw=0.0):
    return pin.SE3(pin.rpy.rpyToMatrix(roll, np.pi + pitch, yaw), np.array(position))


def circle(time):
    """Two laps in the horizontal plane, from rest to rest."""
    angle = 2.0 * np.pi * (1.0 - np.cos(np.pi * np.asarray(time) / CIRCLE_SECONDS))
    return CENTRE + RADIUS * np.stack([np.cos(angle), np.sin(angle), 0.0 * angle], axis=-1)


POSES = [
    tool_down([0.45, 0.35, 0.25], yaw=0.6),
    tool_down([0.6, -0.3, 0.6], roll=0.3, pitch=-0.6),
    tool_down([0.35, 0.1, 0.55], pitch=0.2, yaw=-0.5),
    tool_down(circle(0.0)),
]


def tool_positions(rows):
    return rows["link_position"] + Rotation.from_quat(rows["link_quaternion"]).apply(FLANGE)


def circle_errors(rows, start):
    """The distance from where the tool should be at that time."""
    return np.linalg.norm(tool_positions(rows) - circle(rows["time"] - start), axis=1)


class Run:
    """Attributes: `times` of events by name, `goals` as (start, end, pose), and `rows`."""

    def __init__(self, record):
        self._record = record
        self.times, self.goals = {}, []

    def rest(self, client):
        self._wait_until(client, self._now() + 0.5)
        self.times["rest"] = self._now()

    def reach_poses(self, client):
        for pose in POSES:
            start = self._now()
            client.send_pose("tool", pose)
            scenarios.wait_until_at(client, ROBOT, "tool0", pose)
            self._wait_until(client, self._now() + 0.5)  # it has to stay there
            self.goals.append((start, self._now(), pose))

    def follow_circle(self, client, swap_to):
        start = self.times["circle"] = self._now() + 1.0
        message = MultiDOFJointTrajectory()
        message.header.stamp = Time(seconds=start).to_msg()
        for time in np.linspace(0.0, CIRCLE_SECONDS, 121):
            pose = pose_message(tool_down(circle(time)))
            position = Vector3(x=pose.position.x, y=pose.position.y, z=pose.position.z)
            point = MultiDOFJointTrajectoryPoint(
                transforms=[Transform(translation=position, rotation=pose.orientation)],
                time_from_start=Duration(seconds=time).to_msg(),
            )
            message.points.append(point)
        client.send("tool", "trajectory", message)
        self._wait_until(client, start + CIRCLE_SECONDS / 2)
        client.set_parameters({"solver": swap_to})
        self.times["swap"], self.solver = self._now(), swap_to
        client.wait(lambda: client.status["solver"] == swap_to, "the new solver")
        self._wait_until(client, start + CIRCLE_SECONDS + 0.5)

    def interrupt(self, client, name, end_node):
        """Ends the node early in a long, slow move."""
        client.set_parameters({"task.tool.max_linear_speed": 0.15})
        client.send_pose("tool", tool_down([0.4, -0.5, 0.4]))
        self._wait_until(client, self._now() + 0.5)
        self.times[name] = self._now()
        end_node()
        self._wait_until(client, self.times[name] + 1.0)

    def finish(self):
        self.rows = read_record(self._record, len(ROBOT.joint_names))

    def between(self, start, end):
        return self.rows[(start <= self.rows["time"]) & (self.rows["time"] <= end)]

    def tool_at(self, time):
        rows = self.between(0.0, time)[-1:]
        rotation = Rotation.from_quat(rows["link_quaternion"][0]).as_matrix()
        return pin.SE3(rotation, tool_positions(rows)[0])

    def _now(self):
        return float(read_record(self._record, len(ROBOT.joint_names), last=True)["time"][0])

    def _wait_until(self, client, time):
        client.wait(lambda: self._now() >= time, f"Gazebo's clock to reach {time:.1f} s")
