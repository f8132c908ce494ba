"""Decides how long simulated time stands still after a joint state."""

from redundancy_ik.loop.timing import INSTANT, LONGEST_WAIT

_MOST_PATIENCE = 1.0  # s
_EARNED = 0.05  # s of patience, by each command


class Lockstep:
    """Waiting for the answer to each state keeps a busy computer from adding lag.

    But the node may be dead, or have nothing to say, and a watchdog needs time to pass. So patience
    is earned by commands, and lost when one does not come. Until the next, time runs as real time.

    An answer is whole when it has a command for each output that the last one had.

    Args:
        period: between joint states, in s.
        factor: the most simulated seconds in a real one. 0: no limit.
        rate: the node's parameter of that name, in Hz.
    """

    def __init__(self, period: float, factor: float, rate: float) -> None:
        self._period, self._pace = period, period / factor if factor else 0.0
        self._interval = min(1.0 / rate, LONGEST_WAIT) if rate else 0.0
        self._patience = self._silence = self._due = self._asked = 0.0
        self._is_answered = False
        self._heard: set[str] = set()
        self._awaited: set[str] = set()

    def ask(self, now: float) -> None:
        """A state has gone out. ``now`` is the real time, in s."""
        if not self._is_answered and self._is_expected:
            self._patience = 0.0
        self._awaited, self._heard = self._heard or self._awaited, set()
        self._silence += self._period
        pace = self._pace if self._patience else max(self._pace, self._period)
        self._due, self._asked, self._is_answered = max(self._due + pace, now), now, False

    def hear(self, output: str = "") -> None:
        """A command has come, for the output of this name."""
        self._heard.add(output)
        if not self._heard >= self._awaited:
            return
        self._patience = min(self._patience + _EARNED, _MOST_PATIENCE)
        self._silence, self._is_answered = 0.0, True

    @property
    def until(self) -> float:
        """The real time at which to go on, unless a command comes before."""
        return max(self._due, self._asked + self._patience * self._is_expected)

    @property
    def _is_expected(self) -> bool:
        return self._silence > 0.0 and self._silence >= self._interval - INSTANT
