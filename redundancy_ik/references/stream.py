"""Turns samples of a moving target into a smooth one with its velocity."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array

GAP = 0.25  # s: samples that are further apart are separate goals

_BANDWIDTH = 35.0  # rad/s, of the filter's three poles
_DELAY = 3.0 / _BANDWIDTH  # s: how far the filter trails a steady motion
_AVERAGING = 0.03  # s over which the samples' velocity is taken
_OVERDUE = 1.3  # of the usual time between samples: after that, the stream is taken to have ended
# In units of a part's size. A sample is a jump if it is further from its prediction than noise,
# and an acceleration that a hand can give, explain.
_NOISE, _ACCELERATION = 0.004, 5.0
_MOST_AHEAD = 0.011  # that the target is taken past the last sample
_TRUSTED = 6  # steady samples in a row, before their velocity counts in full. A few are just goals


class Space(NamedTuple):
    """Where targets live. A change or a velocity has one row a part, such as shift and turn.

    Attributes:
        minus: the change from the second target to the first.
        plus: a target after a change.
        size: for each part, how much of it counts as a metre.
    """

    minus: Callable[[Any, Any], Array]
    plus: Callable[[Any, Array], Any]
    size: Array


def _norm(parts: Array) -> Array:
    return np.sqrt((parts * parts).sum(axis=1, keepdims=True))


def _capped(parts: Array, most: Array) -> Array:
    return parts * (most / np.maximum(_norm(parts), most))


class Stream:
    """A critically damped third-order filter, so the target's acceleration is continuous. Its input
    is the last sample, carried forward by the samples' velocity v̂ to make up for the delay:

        input = sample + prediction × v̂ × (the sample's mean age + the filter's delay)

    Such a filter never overshoots its input, so with no prediction the target never passes a
    sample. The input's distance is capped, and with it the target's speed.

    Attributes:
        sample: the last one.
    """

    def __init__(self, space: Space, sample: Any, start: Any, velocity: Array) -> None:
        self.sample, self._space = sample, space
        self._target, self._velocity, self._acceleration = start, velocity, 0.0 * velocity
        self._age = self._silence = self._period = 0.0  # since a new sample; since any
        # The samples' recent travel and the time that it took, both fading; and the last step.
        self._travel, self._time = 0.0 * velocity, np.zeros_like(space.size)
        self._last_step: tuple[Array, float] = 0.0 * velocity, 1.0
        self._rate, self._trust = 0.0 * velocity, np.zeros_like(space.size)

    def add(self, sample: Any) -> None:
        step, interval = self._space.minus(sample, self.sample), self._age
        self._silence = 0.0
        if abs(step).max() < 1e-12:  # a sender whose timer is faster than its tracker
            return
        if interval > GAP:  # it has stood still, and sets off again
            interval, self._period, self._trust = 0.0, 0.0, 0.0 * self._trust
            self._rate = self._travel = 0.0 * step
            self._time = 0.0 * self._time
        self._period = max(interval, self._period * math.exp(-interval / GAP))
        # Uneven delivery makes a sample look early or late, by up to the longest interval.
        allowed = self._space.size * (_NOISE + _ACCELERATION * self._period**2)
        slack = _norm(self._rate) * max(self._period - interval, 0.5 * interval)
        is_steady = _norm(step - self._rate * interval) <= allowed + slack
        before, took = self._last_step
        is_steady |= _norm(step - before * (interval / took)) <= allowed  # it set off abruptly
        fading = math.exp(-interval / max(_AVERAGING, 0.5 * self._period))
        self._travel = (fading * self._travel + step) * is_steady
        self._time = (fading * self._time + interval) * is_steady
        self._rate = self._travel / np.maximum(self._time, max(0.5 * self._period, 1e-3))
        self._trust = np.minimum(self._trust + 1.0 / _TRUSTED, is_steady)
        if interval > 0.0:
            self._last_step = step, interval
        self.sample, self._age = sample, 0.0

    def advance(
        self, dt: float, prediction: float, speed: Array, braking: Array
    ) -> tuple[Any, Array] | None:
        """The target and its velocity for a step; or None once the stream has ended.

        ``speed`` and ``braking`` are what the robot can do, for each part.
        """
        space, age = self._space, self._age
        if self._silence > GAP:
            return None
        self._age, self._silence = age + dt, self._silence + dt
        error = space.minus(self.sample, self._target)
        rate = (
            _capped(self._rate, speed) * self._trust * (age <= _OVERDUE * self._period + 0.5 * dt)
        )
        # The samples are a staircase. From a prediction of one half on, its steps are filled in.
        middle = 0.5 * self._period
        lead = prediction * (_DELAY + middle) + min(2.0 * prediction, 1.0) * (
            age + 0.5 * dt - middle
        )
        error += _capped(rate * lead, _MOST_AHEAD * space.size + _norm(rate) * _DELAY)
        speed = np.minimum(speed, _norm(rate) + np.sqrt(2.0 * braking * _norm(error)) + 1e-12)
        error = _capped(error, speed * (_DELAY + 0.5 * dt))

        # The exact response over dt: (−error + b t + c t²) exp(−ω t).
        w, velocity = _BANDWIDTH, self._velocity
        b = velocity - w * error
        c = 0.5 * (self._acceleration + w * (velocity + b))
        value, slope, fading = (b + c * dt) * dt - error, b + 2.0 * dt * c, math.exp(-w * dt)
        self._velocity = (slope - w * value) * fading
        self._acceleration = (2.0 * c - w * (2.0 * slope - w * value)) * fading
        change = error + value * fading
        if abs(change).max() < 1e-9 * dt:
            change[:] = 0.0
        target, self._target = self._target, space.plus(self._target, change)
        return target, change / dt
