"""Keeps a position command with a robot that sags, lags, sticks, or is moved by something else."""

import math
from collections import deque

import numpy as np

from redundancy_ik.base.arrays import Array, nearest_turn
from redundancy_ik.loop.joint_states import Joints, joint_scale
from redundancy_ik.model.robot import Robot

# Distances are in rad; see joint_scale.
_STILL = 0.003  # in a window: two counts of a 12-bit encoder
_STICTION = 0.01  # a servo may stay this far from its command without trying to close the gap
_MOVE = 0.03  # more is a move, after which the sag is measured anew
_LEAST_LEAD = 0.1  # the command may always lead by this much, as the sag may have changed
_MOST_SAG = 0.2

_WINDOW = 0.1  # s: measurements are averaged over this, and a servo has answered within two
_ANSWER_TIME = 1.5  # s in which even a slow servo has come to rest
_CORRECTIONS, _CORRECTION_PERIOD = 3, 0.8  # after each move; and s between them
_STEADY, _STILL_STEADY = (
    0.15,
    0.5,
)  # of a speed: the change with which it becomes, and stays, steady
_FADING = 0.2  # s, for which a joint's speed is remembered


class Servo:
    """The robot is taken to settle at ``command + sag``.

    While the loop runs, the command is the integral of the velocity and nothing else. The sag is
    measured a few times after each move, at rest. As that count is bounded, friction cannot keep
    the robot hunting.

    While the loop rests, the command stays put, so sag cannot add up. It goes to the robot only
    where something else has moved that, so that nothing jumps when the servo takes over again.
    """

    def __init__(self, robot: Robot) -> None:
        self._scale, self._continuous = joint_scale(robot), np.flatnonzero(robot.continuous)
        n = len(self._scale)
        self.command, self.measured, self.sag = np.zeros((3, n))
        self._confirmed_sag, self._speeds, self._following_error = np.zeros((3, n))
        self._known, self._heard, self._arrival_time = False, -math.inf, 0.0
        self._window_start, self._sum, self._count = -math.inf, np.zeros(n), 0
        self._windows: deque[tuple[float, Array, Array]] = deque(maxlen=3)  # end, mean, command
        self._is_new_window = self._is_still = self._is_carried = False
        self._carried_at = np.zeros(n)  # the velocity at which something else began to move it
        self._anchor, self._corrections, self._next_correction = np.zeros(n), 0, 0.0
        self._halted = math.inf  # since when the command has stood still, while the loop rests
        self._arriving = np.zeros(n)  # the robot's offset then
        self._seated: tuple[float, Array | None] = -math.inf, None  # when, and by how much

    @property
    def offset(self) -> Array:
        """How far the robot is from where the command puts it."""
        return self.measured - self.sag - self.command

    def measure(self, now: float, q: Array, reaction_time: float) -> None:
        """Takes the newest positions. None of them was heard before ``now``."""
        self._heard, self._arrival_time = now, max(3.0 * _WINDOW, 5.0 * reaction_time)
        if not self._known:
            self.command[:], self._known, self._seated = q, True, (now, None)
            self._halted = -math.inf
        self.measured = nearest_turn(q, self.command, self._continuous)
        self._sum += self.measured
        self._count += 1
        self._is_new_window = now - self._window_start >= _WINDOW
        if self._is_new_window:
            mean = self._sum / self._count
            self._windows.append((now, mean, self.command.copy()))
            self._window_start, self._sum, self._count = now, np.zeros_like(mean), 0
            self._is_still = len(self._windows) == 3 and all(
                self._within(mean - earlier, _STILL) for _, earlier, _ in self._windows
            )

    def advance(self, velocity: Array, dt: float) -> None:
        self.command += velocity * dt
        self._speeds = np.maximum(np.abs(velocity), self._speeds * math.exp(-dt / _FADING))

    def following_error(self, joints: Joints, max_lead: float) -> Array | None:
        """How far the joints are behind that trail by more than ``max_lead`` s, or None."""
        gap = -self.offset
        lead = np.maximum(max_lead * self._speeds, _LEAST_LEAD * self._scale)
        self._following_error[joints] = (gap * (np.abs(gap) > lead))[joints]
        return self._following_error if self._following_error.any() else None

    def correct_sag(self) -> None:
        """While the loop runs, and the robot follows."""
        if not self._is_new_window:
            return
        mean = self._windows[-1][1]
        if not self._within(mean - self._anchor, _MOVE):
            self._anchor, self._corrections = mean, _CORRECTIONS
        if self._corrections and self._is_still and self._heard >= self._next_correction:
            commands = np.array([command for _, _, command in self._windows])
            low, high = commands.min(axis=0), commands.max(axis=0)
            if self._within(high - low, _STILL):
                # By the least that fits any recent command, so that lag is not taken for sag.
                self._set_sag(self.sag.clip(mean - high, mean - low))
                self._corrections -= 1
                self._next_correction = self._heard + _CORRECTION_PERIOD

    def confirm_sag(self) -> None:
        """The robot has been seen to follow, so what was measured before was sag, not a fault."""
        self._confirmed_sag = self.sag

    def doubt_sag(self) -> None:
        self.sag = self._confirmed_sag

    def leftover(self) -> Array | None:
        """How far the robot rests from where it should, once there are no corrections to come."""
        if self._corrections or not self._is_still or self._window_start < self._next_correction:
            return None
        if not self._within(self.command - self._windows[0][2], 0.01 * _STILL):
            return None
        return self.offset

    def halt(self, now: float) -> None:
        if self._halted == math.inf:
            self._halted, self._arriving = now, self.offset
        self._speeds[:] = self._following_error[:] = 0.0

    def seat(self, now: float, change: Array) -> None:
        """Moves the command to the robot, while the loop rests."""
        self.command += change
        self._seated, self._halted, self._arriving = (now, change), now, np.zeros_like(change)

    def stay_with_the_robot(self) -> None:
        """While the loop rests."""
        offset = self.offset
        if not self._has_arrived():  # it may be anywhere on its way
            offset -= offset.clip(np.minimum(self._arriving, 0.0), np.maximum(self._arriving, 0.0))
        if self._is_new_window:
            self._is_carried = self._moves_steadily()
        if self._is_carried:
            # At a distance, so that a servo which takes over again does not chase its own sag.
            self.command += offset - offset.clip(-_STICTION * self._scale, _STICTION * self._scale)
            self._seated = -math.inf, None
        elif not self._within(offset, _MOST_SAG):
            self.command += self.offset
            self._seated, self._arriving = (-math.inf, None), np.zeros_like(offset)
        elif self._is_new_window and self._is_still and self._has_arrived():
            self._account_for(self._windows[-1][1] - self.sag - self.command)

    def resume(self) -> None:
        """The motion starts from where the robot is."""
        if self._has_arrived():
            self._account_for(self.offset)
            self._set_sag(self.measured - self.command)
        self._halted, self._seated, self._is_carried = math.inf, (-math.inf, None), False
        self._anchor, self._corrections = self.measured, _CORRECTIONS

    def _account_for(self, offset: Array) -> None:
        """An offset that comes back each time the command is moved to the robot is sag. So is one
        that appears with the first command. Any other means that the robot was moved."""
        when, seat = self._seated
        is_sag = np.full(len(offset), self._heard - when < _ANSWER_TIME)
        if seat is not None:
            is_sag &= np.abs(offset - seat) < 0.25 * np.abs(seat) + _STILL * self._scale
        self._set_sag(self.sag + offset * is_sag)
        self.confirm_sag()
        was_moved = ~is_sag & (np.abs(offset) > _STICTION * self._scale)
        if was_moved.any():
            self.seat(self._heard, offset * was_moved)

    def _set_sag(self, sag: Array) -> None:
        self.sag = sag.clip(-_MOST_SAG * self._scale, _MOST_SAG * self._scale)

    def _has_arrived(self) -> bool:
        """Whether the robot has had the time to get to the command."""
        return self._heard - self._halted >= self._arrival_time

    def _moves_steadily(self) -> bool:
        """A servo on its way to a fixed command slows down. Something else is moving this one."""
        if len(self._windows) < 3 or not self._has_arrived():
            return False
        (t0, q0, _), (t1, q1, _), (t2, q2, _) = self._windows
        if t0 < self._seated[0] + self._arrival_time:
            return False
        velocity, change = (q2 - q1) / (t2 - t1) / self._scale, _STILL_STEADY
        if not self._is_carried:
            self._carried_at, change = (q1 - q0) / (t1 - t0) / self._scale, _STEADY
        is_steady = np.abs(velocity - self._carried_at).max() < change * np.abs(velocity).max()
        return bool(is_steady) and not self._within(q2 - q1, 2.0 * _STILL)

    def _within(self, change: Array, distance: float) -> bool:
        return bool(np.all(np.abs(change) <= distance * self._scale))
