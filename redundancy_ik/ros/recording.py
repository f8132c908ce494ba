"""Records a running node and its robot."""

from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.conversions import seconds_from


class Recording:
    """Fills while its client waits. Rows start with their stamp, in s from the first message.

    Attributes:
        positions, velocities: a row for each joint state.
        errors: a row for each status: the position error of each of ``tasks``, NaN while disabled.
    """

    def __init__(self, client: Client, tasks: Sequence[str]) -> None:
        self.positions: list[list[float]] = []
        self.velocities: list[list[float]] = []
        self.errors: list[list[float]] = []
        self._tasks = tasks
        self._start: float | None = None
        client.subscribe(JointState, "joint_states", self._hear_state, 1000)
        client.subscribe(DiagnosticArray, "~/status", self._hear_status, 100)
        client.wait(lambda: self.positions and self.errors, "the first messages")

    @property
    def time(self) -> float:
        return max(self.positions[-1][0], self.errors[-1][0])

    def _stamp(self, message: Any) -> float:
        stamp = seconds_from(message.header.stamp)
        if self._start is None:
            self._start = stamp
        return stamp - self._start

    def _hear_state(self, message: Any) -> None:
        self.positions.append([self._stamp(message), *message.position])
        self.velocities.append([self._stamp(message), *message.velocity])

    def _hear_status(self, message: Any) -> None:
        errors = {
            entry.name.rpartition("/")[2]: float(item.value)
            for entry in message.status
            for item in entry.values
            if item.key == "position_error"
        }
        row = [errors.get(task, float("nan")) for task in self._tasks]
        self.errors.append([self._stamp(message), *row])
