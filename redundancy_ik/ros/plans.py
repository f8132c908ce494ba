"""Has a running node follow a joint path, with the tool still under feedback."""

import warnings
from collections.abc import Callable

import numpy as np
import pinocchio as pin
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

_LEAD = 0.5  # s before the start, in which all messages must arrive
_LEAD_PER_POINT = 2e-4  # s
_SILENCE = 3.0  # s with no status, after which the node counts as gone
_SETTLING = 3.0  # s after the end
_APPROACH_SHARE = 0.25  # of the speed and acceleration limits


class PlanSender:
    """The tasks get the plan's poses and a posture task gets its joints, under one stamp.

    Args:
        controller: is configured as the node is, and stays as it was.
    """

    def __init__(self, client: Client, controller: Controller, *tasks: CartesianTask) -> None:
        self._client, self._tasks, self._limits = client, tasks, controller.limits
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
            self._send(times - times[0], q)
            self._watch(q[-1], progress)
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

    def _send(self, times: Array, q: Array) -> None:
        client = self._client
        poses: dict[str, dict[float, pin.SE3]] = {task.name: {} for task in self._tasks}
        joints = JointTrajectory(joint_names=self._names)
        for time, row in zip(times.tolist(), q, strict=True):
            self._kinematics.update(row)
            for task in self._tasks:
                poses[task.name][time] = task.current_pose(self._kinematics)
            delay = Duration(seconds=time).to_msg()
            joints.points.append(
                JointTrajectoryPoint(positions=row.tolist(), time_from_start=delay)
            )
        # Taking a goal to stay proves each topic's connection, which can take seconds to come up.
        here = q[0] - self._offset(q[0])
        self._kinematics.update(here)
        for task in self._tasks:
            client.send_trajectory(task.name, {0.0: task.current_pose(self._kinematics)})
        stay = JointTrajectoryPoint(positions=here.tolist())
        client.send(
            self._posture, "trajectory", JointTrajectory(joint_names=self._names, points=[stay])
        )

        messages = {self._posture: joints} | {n: trajectory_message(p) for n, p in poses.items()}
        client.next_status(_SILENCE)
        start = client.node_time + len(poses) * (_LEAD + _LEAD_PER_POINT * len(times))
        for name, message in messages.items():
            message.header.stamp = Time(seconds=start).to_msg()
            client.send(name, "trajectory", message)

    def _watch(self, end: Array, progress: Callable[[float], None]) -> None:
        """The node may slow the plan down, so its end is told by its progress and not by time."""
        client, names = self._client, [task.name for task in self._tasks]
        start = last_running = client.node_time
        while True:
            client.next_status(_SILENCE)
            time, state = client.node_time - start, client.status["state"]
            for task in (*names, self._posture):
                if client.tasks.get(task, {}).get("has_goal") != "True" or client.is_replaced(task):
                    raise _ReplacedError("the plan was dropped, or another goal replaced it")
            tools = [client.tasks[name] for name in names]
            progress(share := min(float(tool.get("progress", 0.0)) for tool in tools))
            if share < 1.0:
                last_running = client.node_time
            blocked = [tool["cause"] for tool in tools if tool["state"] == "blocked"]
            if state in ("paused", "stalled") or blocked:
                why = ": ".join(filter(None, (state, [*blocked, client.status["cause"]][0])))
                raise RedundancyIKError(f"the robot was stopped {time:.1f} s into the move, {why}")
            off, is_there = np.abs(self._offset(end)), all(t["state"] == "reached" for t in tools)
            if is_there and off.max() <= _NEAR:
                return
            if client.node_time > last_running + _SETTLING:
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
        client, names = self._client, [task.name for task in self._tasks]
        enabled = {n: task for n, task in client.tasks.items() if task["state"] != "disabled"}
        for task in self._tasks:
            if task.name not in enabled:
                raise unknown("enabled task of the node", task.name, enabled)
            theirs = client.parameters(prefix := f"task.{task.name}.")
            for key in ("frame", "base", "offset", "axis", "free_axis"):
                if (theirs.get(prefix + key) or None) != (task.settings.get(key) or None):
                    raise RedundancyIKError(f"the node has another {prefix}{key} than the plan")
        if client.status["state"] in ("paused", "stalled"):
            state = client.status["state"]
            raise RedundancyIKError(f"the node is {state}: call {client.target}/enable")
        postures = [n for n, task in enabled.items() if task["type"] == "posture"]
        if not postures:
            raise RedundancyIKError(
                f"the node needs a task of type posture below '{names[-1]}', to take the plan's "
                "joints. Set task.NAME.type to posture for the last one in its stack"
            )
        free = [n for n, task in enabled.items() if not task_class(task["type"]).is_constraint]
        if others := [n for n in free if n not in (*names, postures[0])]:
            message = f"these tasks may pull the robot off the plan: {listed(others)}"
            warnings.warn(message, RedundancyIKWarning, stacklevel=1)
        return postures[0]


class _ReplacedError(RedundancyIKError):
    """The robot is under newer orders, so it is not ours to stop."""
