"""The public client: sends a goal to a running node, and waits for the result."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from numbers import Real
from typing import Any

import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, brief, unknown
from redundancy_ik.references.stream import GAP
from redundancy_ik.ros.client import Client, RefusedError
from redundancy_ik.ros.goal_messages import goal_message
from redundancy_ik.ros.goal_result import GoalResult
from redundancy_ik.ros.path_messages import path_message
from redundancy_ik.ros.sent_goal import SentGoal
from redundancy_ik.settings.classes import task_class
from redundancy_ik.tasks.cartesian import CartesianTask

_SILENCE = 3.0  # s with no status, after which the node counts as gone


class GoalClient:
    """Sends goals to a running ``redundancy_ik`` node, and waits for their results.

    It has a ROS context of its own, so it needs no ``rclpy.init`` and no executor, and leaves yours
    alone. It connects when its ``with`` block begins, or at the first call. An exception that
    leaves the block stops the robot, if a goal of this client may still be moving it. Use it from
    one thread at a time.

    Args:
        node: the controller node's full name.
        connect_timeout: how long to wait for the node, and for each of its answers, in s.
        ros_args: ROS arguments for the client, such as ``["--ros-args", "-r", "__ns:=/left"]``.
    """

    def __init__(
        self,
        node: str = "/redundancy_ik",
        *,
        connect_timeout: float = 10.0,
        ros_args: Sequence[str] = (),
    ) -> None:
        if not isinstance(node, str):
            raise RedundancyIKError(f"node must be the controller's name, not {brief(node)}")
        self._link = Client(node, _seconds(connect_timeout, "connect_timeout"), ros_args)
        self._is_open = self._is_closed = False
        self._sent: dict[str, SentGoal] = {}  # the last of each task
        self._under_way: set[str] = set()

    def __enter__(self) -> "GoalClient":
        try:
            self._refresh()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is not None and self._under_way and self._is_open:
                self._stop_or_warn()
        finally:
            self.close()

    @property
    def connection(self) -> Client:
        """Internal. The node's topics and services."""
        return self._link

    def move(self, task: str, target: Any, *, frame: str = "", timeout: float = 30.0) -> GoalResult:
        """Sends a goal and waits for its result: ``send``, then ``wait``.

        Args:
            task: the task's name.
            target: the goal, as for ``send``.
            frame: the link or TF frame that the target is in. By default, the task's ``base``.
            timeout: how long the motion may take, in s. After that the robot is stopped.

        Returns:
            How the goal ended.

        Raises:
            RedundancyIKError: as ``send`` and ``wait`` do.
        """
        _seconds(timeout, "timeout")  # before anything moves
        self.send(task, target, frame=frame)
        return self.wait(task, timeout=timeout)

    def send(self, task: str, target: Any, *, frame: str = "") -> None:
        """Sends a goal, and returns once the node has taken it. It replaces the task's last.

        Goals for one task are sent at least 0.25 s apart, so that they do not count as a stream.

        Args:
            task: the task's name.
            target: for any Cartesian task, a ``pinocchio.SE3`` or a 4x4 matrix, in m. For a task
                with a position, also a point in m, which leaves the orientation as it is. For an
                ``orientation`` task, also a 3x3 rotation, and for an ``axis`` task a direction.
                For a ``posture`` task, a dict of positions by joint name, in rad or m.
            frame: the link or TF frame that the target is in. By default, the task's ``base``.

        Raises:
            RedundancyIKError: if the node is not there, is paused or stalled, or refuses the goal,
                or if the task is unknown or disabled, or takes no such target.
        """
        type_name = self.task_type(task)
        self._send(task, *goal_message(task, type_name, target, frame, partial(self._axis, task)))

    def follow_path(
        self,
        task: str,
        targets: Iterable[Any],
        times: ArrayLike | None = None,
        *,
        frame: str = "",
        timeout: float = 30.0,
    ) -> GoalResult:
        """Sends a path and waits for its result: ``send_path``, then ``wait``.

        Args:
            task: the task's name.
            targets: as for ``send_path``.
            times: as for ``send_path``.
            frame: the link or TF frame that the targets are in. By default, the task's ``base``.
            timeout: how long the path may stand still, in s. After that the robot is stopped.

        Returns:
            How the path ended.

        Raises:
            RedundancyIKError: as ``send_path`` and ``wait`` do.
        """
        _seconds(timeout, "timeout")  # before anything moves
        self.send_path(task, targets, times, frame=frame)
        return self.wait(task, timeout=timeout)

    def send_path(
        self, task: str, targets: Iterable[Any], times: ArrayLike | None = None, *, frame: str = ""
    ) -> None:
        """Sends a path, and returns once the node has taken it. It replaces the task's last goal.

        Args:
            task: the task's name.
            targets: each as for ``send``. A point keeps the orientation before it.
            times: when each target is due, rising, in s from now. Without them, the path is
                straight lines from where the frame is, as fast as its caps and the limits allow.
                A ``posture`` task needs them.
            frame: the link or TF frame that the targets are in. By default, the task's ``base``.

        Raises:
            RedundancyIKError: as ``send`` does, and if the times do not fit.
        """
        type_name = self.task_type(task)
        axis, here = cache(partial(self._axis, task)), partial(self.current_pose, task)
        self._send(task, *path_message(task, type_name, targets, times, frame, axis, here))

    def wait(
        self,
        task: str,
        *,
        timeout: float = 30.0,
        progress: Callable[[GoalResult], object] | None = None,
    ) -> GoalResult:
        """Waits for the result of the last goal that this client sent to a task.

        A time-out, a stall, Ctrl-C or any other exception stops the robot. A blocked goal stays in
        force. A task that is ``reconfiguring`` is on its way.

        Args:
            task: the task's name.
            timeout: how long to wait, in s of wall time. ``math.inf`` waits for ever. For a
                path, which may be slowed, it counts from when that last advanced.
            progress: is called with the present state and errors, about 20 times a second.

        Returns:
            How the goal ended.

        Raises:
            RedundancyIKError: if no goal was sent, or the node falls silent for 3 s.
        """
        self._connect()
        if not (isinstance(task, str) and task in self._sent):
            raise RedundancyIKError(f"this client has sent no goal to {brief(task)}")
        with self._stopping_on_failure():
            result = self._sent[task].wait(_seconds(timeout, "timeout"), _SILENCE, progress)
            if result.state in ("timed_out", "stalled"):
                self._stop_or_warn()
        if result.state != "blocked":
            self._under_way.discard(task)
        return result

    def stop(self) -> None:
        """Drops the goals of all tasks, whoever sent them. The robot brakes, and holds its pose.

        Raises:
            RedundancyIKError: if the node does not confirm it.
        """
        self._connect()
        self._link.hold()
        self._under_way.clear()

    def current_pose(self, task: str) -> pin.SE3:
        """Where a Cartesian task's frame is now.

        Args:
            task: the task's name.

        Returns:
            The measured pose in the task's ``base``, in m, with the task's ``offset``.
        """
        self._refresh()
        if not issubclass(task_class(type_name := self._task(task)["type"]), CartesianTask):
            raise RedundancyIKError(f"'{task}' is of type {type_name} and has no pose")
        return self._link.current_pose(task)

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        """Changes the node's parameters, all or none.

        Args:
            changes: the new values, nested or by dotted name.

        Raises:
            RedundancyIKError: with the node's reason, if it refuses them.
        """
        self._connect()
        self._link.set_parameters(changes)
        self._link.spin(0.0)
        self._link.next_status(self._link.timeout)  # this one may be from before the change

    def close(self) -> None:
        """Disconnects for good. Goals stay in force. The end of a ``with`` block calls it."""
        was_open, self._is_open, self._is_closed = self._is_open, False, True
        if was_open:
            self._link.__exit__()

    def task_type(self, task: str) -> str:
        """Internal. The type of a task that can act on a goal now.

        A goal that waited for a task or node to resume would move the robot when nobody expects.
        """
        self._refresh()
        values, link = self._task(task), self._link
        if values["state"] == "disabled":
            raise RefusedError(f"the task is disabled: set task.{task}.enabled")
        if link.status["state"] in ("paused", "stalled"):
            raise RefusedError(f"the node is {link.status['state']}: call {link.target}/enable")
        return values["type"]

    def _connect(self) -> None:
        if self._is_closed:
            raise RedundancyIKError("the client is closed")
        if not self._is_open:
            self._link.__enter__()
            self._is_open = True
            self._link.prepare_hold()

    def _refresh(self) -> None:
        """Gets a status of the present, from a node that has a fresh joint state."""
        self._connect()
        if self._link.status:
            self._link.spin(0.0)
            self._link.next_status(self._link.timeout)
        self._link.wait_until_ready()

    def _await_clock(self, before: float) -> None:
        self._link.wait(lambda: self._link.node_time != before, "the node's clock to run")

    def _task(self, task: str) -> dict[str, str]:
        if not (isinstance(task, str) and task in self._link.tasks):
            raise RefusedError(str(unknown("task", task, self._link.tasks)))
        return self._link.tasks[task]

    def _axis(self, task: str) -> Any:
        return self._link.parameters(f"task.{task}.axis")[f"task.{task}.axis"]

    def _send(self, task: str, topic: str, message: Any) -> None:
        link, last = self._link, self._sent.get(task)
        # The node would take a goal that came sooner for a sample of a stream.
        while last and 0.0 <= link.node_time - last.time <= GAP:
            self._await_clock(link.node_time)
            self.task_type(task)
        with self._stopping_on_failure(RefusedError):
            self._sent[task] = SentGoal(link, task, topic, message)
            self._under_way.add(task)

    @contextmanager
    def _stopping_on_failure(self, *harmless: type[Exception]) -> Iterator[None]:
        try:
            yield
        except harmless:
            raise
        except BaseException:
            self._stop_or_warn()
            raise

    def _stop_or_warn(self) -> None:
        link = self._link
        timeout, link.timeout = link.timeout, _SILENCE
        try:
            link.hold()
        except RedundancyIKError:
            warnings.warn("the node did not confirm the stop", RedundancyIKWarning, stacklevel=1)
        else:
            if link.is_sending:  # the stop may have overtaken that goal
                with suppress(RedundancyIKError):
                    time.sleep(GAP)
                    link.hold()
        finally:
            link.timeout, link.is_sending = timeout, False
            self._under_way.clear()


def _seconds(value: Any, what: str) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and float(value) > 0.0):
        raise RedundancyIKError(f"{what} must be a number of seconds above 0, not {brief(value)}")
    return float(value)
