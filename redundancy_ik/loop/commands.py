"""The three command types: where each takes the robot to be, what it sends, and how it stops."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.controller import Controller
from redundancy_ik.loop.in_flight import InFlight
from redundancy_ik.loop.joint_states import Joints, JointStates
from redundancy_ik.loop.servo import Servo
from redundancy_ik.loop.stall import Shortfall, StallMonitor
from redundancy_ik.loop.timing import INSTANT, Schedule
from redundancy_ik.settings.settings import Settings

_LEAST_HORIZON = 0.02  # s
_SETTLED, _LONGEST_TRIAL = 3.0, 10.0  # time constants in which a task makes up an error; and s
_RETREAT_GAIN, _RETREAT_TIME = 10.0, 1.0  # 1/s; and the s after which the command is just put there


class Command(NamedTuple):
    """What to send to the robot. Arrays are in ``robot.joint_names`` order.

    Attributes:
        values: velocities or positions, by the ``command_type`` of each joint's output.
        velocity: the joint velocity behind them, in rad/s or m/s. All zeros is a stop or a hold.
        duration: for ``trajectory``, the time in which to get to ``values``, in s. Otherwise 0.
    """

    values: Array
    velocity: Array
    duration: float = 0.0

    @property
    def start(self) -> Array:
        """For ``trajectory``, the positions from which to go to ``values``, in rad or m."""
        return self.values - self.velocity * self.duration if self.duration else self.values


class Commands(ABC):
    """Turns the controller's velocities into commands of one type.

    Attributes:
        travel: the integral of the commanded velocity.
        deviations: after ``locate``, where else the robot may be than at its answer. See
            ``Motion``.
        following_error: None, unless a joint is too far behind for its command to go on. Then it
            is how far, for the joints that are.
    """

    following_error: Array | None = None
    is_dt_past = True  # a step's length is the time since the last, not what its command covers

    def __init__(
        self, controller: Controller, states: JointStates, schedule: Schedule, stall: StallMonitor
    ) -> None:
        self._controller, self._states = controller, states
        self._schedule, self._stall = schedule, stall
        self.travel = np.zeros(len(controller.robot.joint_names))
        self.deviations = np.zeros((3, len(self.travel)))

    @abstractmethod
    def hear(self, now: float, joints: Joints, moving: bool) -> None:
        """Takes the new positions of these joints. There may be none."""

    @abstractmethod
    def locate(self, now: float, moving: bool) -> Array:
        """The joint positions to solve at."""

    @abstractmethod
    def move(self, velocity: Array, dt: float) -> Command:
        """The command for the velocity of a step."""

    @abstractmethod
    def rest(self, now: float, stalled: bool) -> Command | None:
        """Stops at once, or stays stopped. None where nothing is to be sent.

        ``stalled`` says that the robot does not follow, and that its joint state is fresh.
        """

    def resume(self) -> None:  # noqa: B027
        """Called before the first step after a rest."""

    def give_up(self, now: float) -> None:  # noqa: B027
        """The robot does not follow."""

    def is_retreating(self, now: float) -> bool:
        """After that: whether the command is still on its way back to the robot."""
        return False

    def retreat(self) -> Array:
        """The velocity that takes it there."""
        return np.zeros_like(self.travel)

    def leftover(self) -> Shortfall | None:
        """How far a robot whose commands have arrived rests from them, if that is known."""
        return None


class VelocityCommands(Commands):
    """The loop is closed on the measured position. That is carried forward, joint by joint, by the
    commands that were still in flight when it was measured, and by those since."""

    def __init__(
        self, controller: Controller, states: JointStates, schedule: Schedule, stall: StallMonitor
    ) -> None:
        super().__init__(controller, states, schedule, stall)
        # The command in force, and the velocity of a servo that lags by the whole reaction time.
        self._sent, self._servo = np.zeros((2, len(self.travel)))
        # At each joint's last state: the travel, and whichever of those two was faster.
        self._travel_then, self._rate_then = np.zeros((2, len(self.travel)))
        self._in_flight = InFlight(self.travel)
        self._time = -np.inf
        self._reading = b""
        self._at_change = self.travel.copy(), self._sent, self._sent  # when a reading last changed

    def hear(self, now: float, joints: Joints, moving: bool) -> None:
        self._advance(now)
        if not (isinstance(joints, slice) or len(joints)):
            return
        if self._in_flight.is_repeat(now, self._states.q, joints) and moving:
            return
        rate = np.where(abs(self._servo) > abs(self._sent), self._servo, self._sent)
        self._travel_then[joints], self._rate_then[joints] = self.travel[joints], rate[joints]
        if (reading := self._states.q.tobytes()) != self._reading or not moving:
            self._reading, self._at_change = reading, (self._travel_then.copy(), self._sent, rate)
        self._in_flight.measure(self._states.q, joints)

    def locate(self, now: float, moving: bool) -> Array:
        self._advance(now)
        (lagging, unseen, _), delay = self.deviations, self._controller.limits.reaction_time
        # A robot that lags has yet to make some travel when it is measured, and makes up part of
        # that as it slows down.
        np.multiply(self._rate_then - self._sent, delay, out=lagging)
        # Readings that do not change may come from a dead source, while the robot moves on.
        travel, sent, rate = self._at_change
        self.deviations[1:] = 0.0
        if sent is not self._sent and self._controller.settings["stall_timeout"]:
            unseen += self._travel_then - travel + (rate - self._sent) * delay
        predicted = self.travel + self._in_flight.offset
        self.deviations += self._states.q + (self.travel - self._travel_then) - predicted
        return predicted

    def move(self, velocity: Array, dt: float) -> Command:
        self._sent = velocity
        return Command(velocity.copy(), velocity.copy())

    def rest(self, now: float, stalled: bool) -> Command:
        self._advance(now)
        return self.move(np.zeros_like(self._sent), 0.0)

    def _advance(self, now: float) -> None:
        if now > self._time > -np.inf:
            self.travel += self._sent * (now - self._time)
            delay = max(self._controller.limits.reaction_time, INSTANT)
            self._servo += (self._sent - self._servo) * -math.expm1((self._time - now) / delay)
        self._in_flight.advance(now, self._controller.limits.reaction_time)
        self._time = now


class PositionCommands(Commands):
    """The loop is closed on the commanded position, which is the integral of the velocity. Feeding
    the measured one into that integral would make a servo with any friction hunt. ``Servo`` keeps
    the two together. A stop is a hold, and nothing is sent before the position is known."""

    is_dt_past = False

    def __init__(
        self, controller: Controller, states: JointStates, schedule: Schedule, stall: StallMonitor
    ) -> None:
        super().__init__(controller, states, schedule, stall)
        self._servo = Servo(controller.robot)
        self._settings: Settings | None = None
        self._corrects, self._patience = True, 0.0
        self._offset = np.zeros_like(self.travel)  # of each joint, when it was last measured
        self._retreat_ends: float | None = None

    def hear(self, now: float, joints: Joints, moving: bool) -> None:
        servo, stall = self._servo, self._stall
        if (heard := self._states.oldest) == -np.inf:
            return
        if self._controller.settings is not self._settings:
            self._follow_parameters()
        servo.measure(heard, self._states.q, self._controller.limits.reaction_time)
        if not moving:
            servo.stay_with_the_robot()
            return
        controller = self._controller
        self.following_error = servo.following_error(joints, controller.settings["max_lead"])
        is_following = stall.earliest == np.inf or not controller.settings["stall_timeout"]
        is_free = not (controller.wrenches.is_touching or self._retreat_ends)
        if self._corrects and is_following and is_free:
            servo.correct_sag(~stall.exempt, self._patience)
        else:
            servo.end_trial()
        self._offset[joints] = servo.offset[joints]

    def locate(self, now: float, moving: bool) -> Array:
        servo = self._servo
        ignored = 0.0 if self._corrects else servo.sag
        if not moving:
            return servo.measured - ignored
        # The command must keep the limits too. And the robot may sag more than is known yet.
        self.deviations[0], self.deviations[1] = ignored - servo.sag, ignored + self._offset
        return servo.command + (servo.sag - ignored)

    def move(self, velocity: Array, dt: float) -> Command:
        self.travel += velocity * dt
        self._servo.advance(velocity, dt)
        return Command(self._servo.command.copy(), velocity)

    def rest(self, now: float, stalled: bool) -> Command | None:
        if self._states.oldest == -np.inf:
            return None
        if stalled and self._retreat_ends is not None and now >= self._retreat_ends:
            self._servo.seat(now, self._servo.offset * ~self._stall.exempt)
        self._retreat_ends = self.following_error = None
        self._servo.halt(now)
        return Command(self._servo.command.copy(), np.zeros_like(self.travel))

    def resume(self) -> None:
        self._retreat_ends = None
        self._servo.resume()
        self._offset = self._servo.offset

    def give_up(self, now: float) -> None:
        self._servo.end_trial()
        self._retreat_ends = now + _RETREAT_TIME

    def is_retreating(self, now: float) -> bool:
        """So that a robot that is released does not jump. It is a motion like any other, because
        the fault may be the sensor's, while the robot is where it was sent."""
        ends = self._retreat_ends
        return ends is not None and (now < ends or self._controller.is_moving)

    def retreat(self) -> Array:
        assert self._retreat_ends is not None
        if self._schedule.sent >= self._retreat_ends:
            return np.zeros_like(self.travel)
        offset = self._servo.offset * ~self._stall.exempt
        stopping_time = float(
            np.sqrt(np.abs(offset) / self._controller.limits.sure_acceleration).max()
        )
        return offset / max(stopping_time, 1.0 / _RETREAT_GAIN, 2.0 * self._schedule.hold)

    def leftover(self) -> Shortfall | None:
        return self._servo.leftover(self._corrects)

    def _follow_parameters(self) -> None:
        settings = self._settings = self._controller.settings
        self._corrects = settings["sag_compensation"]
        self._servo.presses = self._stall.exempt | (not settings["stall_timeout"])
        tasks = [task.settings for task in self._controller.tasks.values() if task.has_target]
        gains = [task["gain"] for task in tasks if task["enabled"] and task["gain"]]
        self._patience = min(_SETTLED / min(gains, default=math.inf), _LONGEST_TRIAL)


class TrajectoryCommands(PositionCommands):
    """A straight segment from the present setpoint, at the step's velocity. The setpoint runs along
    it until the next one begins there, so it has no jumps, and its slope is within the bounds.

    Each replaces whatever the robot's controller is doing, so once the robot has been stopped,
    nothing more is sent."""

    is_dt_past = True
    _segment: Array | None = None  # the velocity of the one in force
    _time = _segment_ends = -math.inf

    def hear(self, now: float, joints: Joints, moving: bool) -> None:
        self._advance(now)
        super().hear(now, joints, moving)

    def locate(self, now: float, moving: bool) -> Array:
        self._advance(now)
        return super().locate(now, moving)

    def move(self, velocity: Array, dt: float) -> Command:
        horizon = self._horizon()
        self._segment, self._segment_ends = velocity.copy(), self._time + horizon
        return Command(self._servo.command + velocity * horizon, velocity, horizon)

    def rest(self, now: float, stalled: bool) -> Command | None:
        self._advance(now)
        was_moving, self._segment = self._segment is not None, None
        hold = super().rest(now, stalled)
        return hold._replace(duration=self._horizon()) if hold and was_moving else None

    def _advance(self, now: float) -> None:
        if self._segment is not None and (span := min(now, self._segment_ends) - self._time) > 0.0:
            self.travel += self._segment * span
            self._servo.advance(self._segment, span)
        self._time = now

    def _horizon(self) -> float:
        return max(2.0 * self._schedule.period, _LEAST_HORIZON)


COMMAND_TYPES: dict[str, type[Commands]] = {
    "velocity": VelocityCommands,
    "position": PositionCommands,
    "trajectory": TrajectoryCommands,
}
