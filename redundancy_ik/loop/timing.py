"""When commands are due, and how long each may have to last."""

import math

INSTANT = 1e-6  # s: times that are nearer than this are the same
SHORTEST_WAIT = 0.01  # s: scheduling jitter below this is not worth a command of its own
LONGEST_WAIT = 0.06  # s: under the watchdog's default timeout

_PATIENCE = 1.5  # periods, before a joint state counts as late
_MEMORY = 0.5  # s, for which a long interval is remembered
_WINDOW = 1.0  # s, over which late commands are counted
_TOO_MANY = 0.05


class Peak:
    """The longest recent interval. Where events come in bunches, that is the one to plan for."""

    def __init__(self, value: float) -> None:
        self.value = value

    def add(self, interval: float) -> None:
        self.value = max(interval, self.value * math.exp(-interval / _MEMORY))


class Schedule:
    """A command answers each joint state, or follows a timer. If none has come for a while, one is
    due anyway.

    Attributes:
        timer: the timer's period in s, or 0 for none.
        state_period: between the arrivals of the stalest joint.
        sent: when the last command was made.
        hold: the longest that the last command is expected to stay in force.
    """

    def __init__(self) -> None:
        self.timer = 0.0
        self.state_period = Peak(LONGEST_WAIT / _PATIENCE)
        self.sent = self._next_tick = -math.inf
        self.hold = self._wait = LONGEST_WAIT
        self._step_period = Peak(0.0)

    @property
    def period(self) -> float:
        """The usual time between commands."""
        return min(self.timer or self.state_period.value, LONGEST_WAIT)

    def due(self, moving: bool) -> float:
        """When a command is needed even if no state comes."""
        if self.timer:
            return min(self._next_tick, self.sent + LONGEST_WAIT)
        return self.sent + (self._wait if moving else LONGEST_WAIT)

    def take(self, now: float, moving: bool) -> float:
        """Books a command, and returns the length of its step.

        That is the time since the last command, over which the velocity may change. But a loop that
        was held up may not make up for it with a jump, so it is at most twice what was planned for.
        """
        elapsed, self.sent = now - self.sent, now
        if now >= self._next_tick - 2.0 * INSTANT:
            following = self._next_tick + self.timer
            self._next_tick = following if following > now + 2.0 * INSTANT else now + self.timer
        dt = min(elapsed, 2.0 * self.hold)
        self._step_period.add(dt if moving else min(dt, self.period))
        # Fixed here, as the command is planned for it. A state that comes later may not extend it.
        self._wait = min(max(_PATIENCE * self.period, SHORTEST_WAIT), LONGEST_WAIT)
        self.hold = max(self._wait, self._step_period.value)
        return dt


class Punctuality:
    """Counts the robot's cycles that got no command of their own.

    Attributes:
        missed: their share in the last second, if it is enough to roughen the motion; else 0.
    """

    def __init__(self) -> None:
        self.missed = 0.0
        self._start, self._states = math.inf, 0
        self._steps: list[float] = []

    def count_state(self) -> None:
        self._states += 1

    def count_step(self, now: float, elapsed: float, timer: float) -> None:
        self._steps.append(elapsed)
        if now - self._start >= _WINDOW and self._states:
            cycle = max(timer, (now - self._start) / self._states)
            waited = sum(step - cycle for step in self._steps if step > _PATIENCE * cycle)
            share = waited / sum(self._steps)
            self.missed = share if share > _TOO_MANY else 0.0
        if not 0.0 <= now - self._start < _WINDOW:
            self._start, self._states, self._steps = now, 0, []

    def pause(self) -> None:
        self.missed, self._start = 0.0, math.inf
