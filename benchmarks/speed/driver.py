"""A Panda that sends joint states to one node, and tells which state each command answers.

Commands carry no stamp, so each state's serial number goes into the position of a finger, in units
of 10 nm. The finger moves no task's frame. A posture task with a gain of 1 and a target of
``FINGER`` turns that position into a command that holds the same number, and so does an echo.
"""

import time
from typing import NamedTuple

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from benchmarks.speed import robots
from redundancy_ik.base.arrays import Array
from redundancy_ik.ros.client import Client

JOINTS = [*robots.PANDA_JOINTS, "panda_finger_joint1"]
FINGER = 0.02  # m
PERIOD = 0.001  # s

_UNIT = 1e-8  # m
_SETTLE, _LINGER = 200, 50  # states before and after those that count


class Turn(NamedTuple):
    delays: Array  # µs, for each state; infinite where no command answered it
    seconds: float  # that sending them took


class Driver:
    """``node`` takes states on its own ``~/joint_states``. The arm follows it unless it echoes."""

    def __init__(self, client: Client, node: str, echoes: bool) -> None:
        self.q = robots.PANDA_READY.copy()
        self._echoes, self._velocity = echoes, np.zeros(len(self.q))
        self._message = JointState(name=JOINTS)
        self._states = client.node.create_publisher(JointState, f"/{node}/joint_states", 10)
        self._commands = client.subscribe(Float64MultiArray, f"/{node}/commands", self._hear, 100)
        self._sent: list[int] = []  # ns, by serial number
        self._answered: dict[int, int] = {}
        self.connected = False

    def send(self) -> None:
        self._sent.append(0)
        self._message.position = [*self.q, FINGER - _UNIT * len(self._sent)]
        self._sent[-1] = time.time_ns()
        self._states.publish(self._message)

    def turn(self, states: int) -> Turn:
        """Sleeps between states, so that it takes no core from the node. A command's time is
        that of its receipt by DDS, however much later it is read."""
        first, due = len(self._sent) + _SETTLE, time.monotonic()
        for _ in range(_SETTLE + states + _LINGER):
            while taken := self._commands.handle.take_message(Float64MultiArray, False):
                self._read(taken[0].data, taken[1]["received_timestamp"])
            self.q = self.q + PERIOD * self._velocity
            self.send()
            due = max(due + PERIOD, time.monotonic())  # no burst after a stall
            time.sleep(max(0.0, due - time.monotonic()))
        delays = [
            1e-3 * (self._answered[i + 1] - self._sent[i]) if i + 1 in self._answered else np.inf
            for i in range(first, first + states)
        ]
        return Turn(np.array(delays), 1e-9 * (self._sent[first + states] - self._sent[first]))

    def _read(self, command: Array, received: int) -> None:
        serial = (FINGER - command[-1] if self._echoes else command[-1]) / _UNIT
        number = round(serial)
        # While states are late, the node sends commands that answer none.
        if abs(serial - number) < 1e-3 and 0 < number <= len(self._sent):
            self._answered.setdefault(number, received)
        if not self._echoes:
            self._velocity = np.array(command[:-1])

    def _hear(self, _: Float64MultiArray) -> None:
        self.connected = True
