"""Keeps a position command with a robot that sags, lags, sticks, or is moved by something else."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array, nearest_turn
from redundancy_ik.loop.joint_states import Joints, joint_scale
from redundancy_ik.loop.sag import STICTION, Trial
from redundancy_ik.loop.stall import Shortfall
from redundancy_ik.model.robot import Robot

# Distances are in rad; see joint_scale.
_STILL = 0.003  # in a window: two counts of a 12-bit encoder
_MOVE = 0.03  # more is a move, after which the sag is measured anew
_LEAST_LEAD = 0.1  # the command may always lead by this much, as the sag may have changed
_MOST_SAG = 0.2

_WINDOW = 0.1  # s: measurements are averaged over this, and a servo has answered within two
_ANSWER_TIME = 1.5  # s in which even a slow servo has come to rest
_CORRECTIONS = 3  # after each move
_STEADY = 0.15  # of a speed: with less change than this, it becomes steady
_STILL_STEADY = 0.5  # and with less than this, it stays so
_SLOPE = 0.3  # the most by which sag changes with a joint's travel
_FADING = 0.2  # s, for which a joint's speed is remembered


class Servo:
    """The robot is taken to settle at ``command + sag``.

    While the loop runs, the command is the integral of the velocity and nothing else. The sag is
    corrected a few times after each move, at rest, and each time by a ``Trial`` first. As that
    count is bounded, friction cannot keep the robot hunting.

    While the loop rests, the command stays put, so sag cannot add up. It goes to the robot only
    where something else has moved that, so that nothing jumps when the servo takes over again.

    Attributes:
        presses: the joints that keep pressing on what holds them up, while the loop rests.
    """

    def __init__(self, robot: Robot) -> None:
        self._scale, self._continuous = joint_scale(robot), np.flatnonzero(robot.continuous)
        n = len(self._scale)
        self.command, self.measured, self.sag = np.zeros((3, n))
        self.presses = np.zeros(n, dtype=bool)
        self._speeds, self._following_error = np.zeros((2, n))
        # What of the offset has built up while the joint followed. It is no following error.
        self._give, self._window_end = np.zeros(n), (np.zeros(n), np.zeros(n))
        self._trial: Trial | None = None
        self._was_far = False
        self._known, self._heard, self._arrival_time = False, -math.inf, 0.0
        self._window_start, self._sum, self._count = -math.inf, np.zeros(n), 0
        self._windows: deque[tuple[float, Array, Array]] = deque(maxlen=3)  # end, mean, command
        self._is_new_window = self._is_still = self._is_carried = False
        self._carried_at = np.zeros(n)  # the velocity at which something else began to move it
        self._anchor, self._corrections, self._next_correction = np.zeros(n), 0, 0.0
        self._halted = math.inf  # since when the command has stood still, while the loop rests
        self._arriving = np.zeros(n)  # what is left of the robot's offset then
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
            self._note_give()
            self._is_still = len(self._windows) == 3 and all(
                self._within(mean - earlier, _STILL) for _, earlier, _ in self._windows
            )

    def advance(self, velocity: Array, dt: float) -> None:
        self.command += velocity * dt
        self._speeds = np.maximum(np.abs(velocity), self._speeds * math.exp(-dt / _FADING))

    def following_error(self, joints: Joints, max_lead: float) -> Array | None:
        """How far the joints are behind that trail by more than ``max_lead`` s, or None."""
        gap = self._give - self.offset
        lead = np.maximum(max_lead * self._speeds, _LEAST_LEAD * self._scale)
        self._following_error[joints] = (gap * (np.abs(gap) > lead))[joints]
        return self._following_error if self._following_error.any() else None

    def correct_sag(self, joints: NDArray[np.bool_], patience: float) -> None:
        """While the loop runs. ``patience`` is the time in which the tasks make up for an error."""
        if not self._is_new_window:
            return
        mean, trial = self._windows[-1][1], self._trial
        if not self._within(mean - self._anchor, _MOVE):
            self._anchor, self._corrections = mean, _CORRECTIONS
        if trial and not self._within(
            self.command - trial.command + trial.share * trial.offset, _MOVE
        ):
            self.end_trial()  # it has been sent elsewhere
        if not (self._corrections and self._is_still and self._heard >= self._next_correction):
            return
        commands = np.array([command for _, _, command in self._windows])
        low, high = commands.min(axis=0), commands.max(axis=0)
        if not self._within(high - low, _STILL):
            return
        if trial := self._trial:
            found = trial.found(commands[1:].mean(axis=0), mean)
            self._set_sag(trial.sag + found)
            self._trial, self._corrections = None, (self._corrections - 1) * bool(found.any())
        else:  # by the least that fits any recent command, so that lag is not taken for sag
            offset = joints * (self.sag.clip(mean - high, mean - low) - self.sag)
            share = Trial.share_for(offset / self._scale)
            self._trial = Trial(self.sag, commands[1:].mean(axis=0), mean, offset, share)
            self._set_sag(self.sag + share * offset)
        self._next_correction = self._heard + max(patience, self._arrival_time)

    def end_trial(self) -> None:
        """Takes it back."""
        if self._trial:
            self.sag, self._trial = self._trial.sag, None

    def leftover(self, is_corrected: bool) -> Shortfall | None:
        """How far the robot rests from where it should, once there are no corrections to come."""
        is_pending = self._corrections or self._window_start < self._next_correction
        if (is_corrected and is_pending) or not self._is_still:
            return None
        gap = self.command + is_corrected * self.sag - self._windows[-1][1]
        moved = (self.command - self._windows[0][2]) * _ANSWER_TIME / (2.0 * _WINDOW)
        return Shortfall(gap, moved, "joint '{name}' rests {gap:.2g} from where it was sent")

    def halt(self, now: float) -> None:
        if self._halted == math.inf:
            self.end_trial()
            self._halted, self._arriving = now, self.offset
        self._speeds[:] = self._following_error[:] = 0.0

    def seat(self, now: float, change: Array) -> None:
        """Moves the command to the robot, while the loop rests."""
        self.command += change
        self._seated, self._halted = (now, change), now

    def stay_with_the_robot(self) -> None:
        """While the loop rests."""
        offset = self._unexplained(self.offset)
        is_far, self._was_far = self._was_far, not self._within(offset, _MOST_SAG)
        if self._is_new_window:
            self._is_carried = self._moves_steadily()
        if self._is_carried:
            # At a distance, so that a servo which takes over again does not chase its own sag.
            self.command += offset - offset.clip(-STICTION * self._scale, STICTION * self._scale)
            self._seated = -math.inf, None
        elif is_far and self._was_far:
            self.command += self.offset * ~(self.presses & (offset == 0.0))
            self._seated = -math.inf, None
            self._arriving *= self.presses & (offset == 0.0)
        elif self._is_new_window and self._is_still and self._has_arrived():
            self._account_for(self._windows[-1][1])

    def resume(self) -> None:
        """The motion starts from where the robot is."""
        if self._has_arrived():
            self._account_for(self.measured)
            self._set_sag(self.sag + self._unexplained(self.offset))
        self._halted, self._seated, self._is_carried = math.inf, (-math.inf, None), False
        self._anchor, self._corrections = self.measured, _CORRECTIONS

    def _unexplained(self, offset: Array) -> Array:
        """Less what the robot had when the command stopped. It may be anywhere on that way."""
        return offset - _toward(self._arriving, offset)

    def _account_for(self, q: Array) -> None:
        """An offset that comes back each time the command is moved to the robot is sag. So is one
        that appears with the first command. Any other means that the robot was moved, or is held
        up. A small one of those may be a contact, and is left for a trial."""
        offset = q - self.sag - self.command
        self._arriving, (when, seat) = _toward(self._arriving, offset), self._seated
        stays = self.presses | (np.abs(offset) <= STICTION * self._scale)
        is_sag = np.full(len(offset), self._heard - when < _ANSWER_TIME)
        if seat is not None:
            is_back = np.abs(offset - seat) < 0.25 * np.abs(seat) + _STILL * self._scale
            is_sag &= is_back & (seat != 0.0)
        self._set_sag(self.sag + offset * is_sag)
        rest = ~is_sag * (offset - self.presses * self._arriving)
        if not self._within(~is_sag * (offset - stays * self._arriving), STICTION):
            self.seat(self._heard, rest)

    def _note_give(self) -> None:
        command, deflection = self.command.copy(), self.measured - self.command
        sent, change = command - self._window_end[0], deflection - self._window_end[1]
        self._window_end, most = (command, deflection), _MOST_SAG * self._scale
        give = self._give + change * (np.abs(change) < _SLOPE * np.abs(sent))
        self._give = _toward(give, self.offset).clip(-most - self.sag, most - self.sag)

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


def _toward(end: Array, values: Array) -> Array:
    """The part of each value that lies between 0 and ``end``."""
    return values.clip(np.minimum(end, 0.0), np.maximum(end, 0.0))
