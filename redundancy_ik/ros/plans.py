"""Has a running node follow a joint path, with the tool still under feedback."""

import warnings
from collections.abc import Callable

import numpy as np
from rclpy.duration import Duration
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, listed, unknown
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.ros.client import Client, trajectory_message
from redundancy_ik.settings.classes import task_class
from redundancy_ik.tasks.cartesian import CartesianTask

_NEAR = 0.05  # rad or m: feedback makes up this much, if no joint is further from the plan

_LEAD = 0.5  # s before the start, in which both messages must arrive
_LEAD_PER_POINT = 2e-4  # s
_SILENCE = 3.0  # s with no status, after which the node counts as gone
_SETTLING = 3.0  # s after the end
_APPROACH_SHARE = 0.25  # of the speed and acceleration limits


class PlanSender:
    """The task gets the plan's poses and a posture task gets its joints, under one stamp.

    Args:
        controller: is configured as the node is, and stays as it was.
    """

    def __init__(self, client: Client, controller: Controller, task: CartesianTask) -> None:
        self._client, self._task, self._limits = client, task, controller.limits
        self._names, self._kinematics = controller.robot.joint_names, Kinematics(controller.robot)
        unlimited = np.isinf(self._limits.min_position) & np.isinf(self._limits.max_position)
        self._wraps = controller.robot.continuous & unlimited
        client.wait_until_ready()
        self._posture = self._find_posture()
        client.wait(lambda: set(self._names) <= client.positions.keys(), "the joint states")
        others = client.positions.keys() & set(controller.robot.uncommanded_names)
        self._kinematics.set_uncommanded({name: client.positions[name] for name in others})

    def approach(self, q: Array, progress: Callable[[float], None]) -> None:
        """Goes to ``q`` on a straight line in joint space, from rest to rest."""
        move, limits = self._offset(q), self._limits
        speeds = _APPROACH_SHARE * np.where(limits.locked, np.inf, limits.max_velocity)
        gentle = np.sqrt(6.0 * np.abs(move) / (_APPROACH_SHARE * limits.sure_acceleration))
        duration = max(0.5, *(1.5 * np.abs(move) / speeds), *gentle)
        s = np.linspace(0.0, 1.0, 101)
        self.follow(duration * s, q - np.outer(1.0 - s * s * (3.0 - 2.0 * s), move), progress)

    def follow(self, times: Array, q: Array, progress: Callable[[float], None]) -> None:
        """Returns once the robot is at the end. On any failure it is stopped."""
        if (off := np.abs(self._offset(q[0]))).max() > _NEAR:
            raise RedundancyIKError(
                f"joint '{self._names[off.argmax()]}' is {off.max():.3g} from the plan's start. "
                "Give the robot's positions to --start, or add --approach"
            )
        try:
            self._watch(self._send(times - times[0], q), times[-1] - times[0], q[-1], progress)
        except _ReplacedError:
            raise
        except BaseException:
            self._stop()
            raise

    def _offset(self, q: Array) -> Array:
        """From where the robot is to ``q``. Continuous joints take the short way."""
        self._client.spin(0.0)
        change = q - [self._client.positions[name] for name in self._names]
        return np.where(self._wraps, (change + np.pi) % (2.0 * np.pi) - np.pi, change)

    def _send(self, times: Array, q: Array) -> float:
        """Returns the start, on the node's clock."""
        client, poses = self._client, {}
        joints = JointTrajectory(joint_names=self._names)
        for time, row in zip(times.tolist(), q, strict=True):
            self._kinematics.update(row)
            poses[time] = self._task.current_pose(self._kinematics)
            delay = Duration(seconds=time).to_msg()
            joints.points.append(
                JointTrajectoryPoint(positions=row.tolist(), time_from_start=delay)
            )
        # Taking a goal to stay proves each topic's connection, which can take seconds to come up.
        here = q[0] - self._offset(q[0])
        self._kinematics.update(here)
        client.send_trajectory(self._task.name, {0.0: self._task.current_pose(self._kinematics)})
        stay = JointTrajectoryPoint(positions=here.tolist())
        client.send(
            self._posture, "trajectory", JointTrajectory(joint_names=self._names, points=[stay])
        )

        tool = trajectory_message(poses)
        client.next_status(_SILENCE)
        start = client.node_time + _LEAD + _LEAD_PER_POINT * len(times)
        tool.header.stamp = joints.header.stamp = Time(seconds=start).to_msg()
        client.send(self._posture, "trajectory", joints)
        client.send(self._task.name, "trajectory", tool)
        return start

    def _watch(
        self, start: float, duration: float, end: Array, progress: Callable[[float], None]
    ) -> None:
        client, name = self._client, self._task.name
        while True:
            client.next_status(_SILENCE)
            time, state = client.node_time - start, client.status["state"]
            progress(min(max(time / duration, 0.0), 1.0))
            for task in (name, self._posture):
                if client.tasks.get(task, {}).get("has_goal") != "True" or client.is_replaced(task):
                    raise _ReplacedError("the plan was dropped, or another goal replaced it")
            if state in ("paused", "stalled") or client.tasks[name]["state"] == "blocked":
                cause = client.tasks[name]["cause"] or client.status["cause"]
                why = ": ".join(filter(None, (state, cause)))
                raise RedundancyIKError(f"the robot was stopped {time:.1f} s into the move, {why}")
            off = np.abs(self._offset(end))
            if time > duration and client.tasks[name]["state"] == "reached" and off.max() <= _NEAR:
                return
            if time > duration + _SETTLING:
                raise RedundancyIKError(
                    f"the robot has not arrived: the node is {state}, and joint "
                    f"'{self._names[off.argmax()]}' is {off.max():.3g} from the end of the move"
                )

    def _stop(self) -> None:
        self._client.timeout = _SILENCE
        try:
            self._client.hold()
        except RedundancyIKError:
            warnings.warn("the node did not confirm the stop", RedundancyIKWarning, stacklevel=1)

    def _find_posture(self) -> str:
        client, name = self._client, self._task.name
        enabled = {n: task for n, task in client.tasks.items() if task["state"] != "disabled"}
        if name not in enabled:
            raise unknown("enabled task of the node", name, enabled)
        if client.status["state"] in ("paused", "stalled"):
            state = client.status["state"]
            raise RedundancyIKError(f"the node is {state}: call {client.target}/enable")
        theirs = client.parameters(f"task.{name}.")
        for key, ours in self._task.settings.items():
            if key in ("frame", "base", "offset", "axis", "free_axis") and (
                theirs.get(f"task.{name}.{key}") or None
            ) != (ours or None):
                raise RedundancyIKError(f"the node has another task.{name}.{key} than the plan")
        postures = [n for n, task in enabled.items() if task["type"] == "posture"]
        if not postures:
            raise RedundancyIKError(
                f"the node needs a task of type posture below '{name}', to take the plan's joints. "
                "Set task.NAME.type to posture for the last one in its stack"
            )
        free = [n for n, task in enabled.items() if not task_class(task["type"]).is_constraint]
        if others := [n for n in free if n not in (name, postures[0])]:
            message = f"these tasks may pull the robot off the plan: {listed(others)}"
            warnings.warn(message, RedundancyIKWarning, stacklevel=1)
        return postures[0]


class _ReplacedError(RedundancyIKError):
    """The robot is under newer orders, so it is not ours to stop."""
