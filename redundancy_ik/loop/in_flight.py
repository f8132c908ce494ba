"""How far velocity commands have yet to move a robot that acts on them late."""

import numpy as np

from redundancy_ik.base.arrays import Array

_SAMPLES = 32  # of the commands' travel, over the longest delay


class InFlight:
    """The travel that was commanded and has not been measured yet. A step that is solved where that
    leads has no delay in its loop (Smith).

    The true delay is not known, only its upper bound. So this is simply what was commanded less
    what was measured, cut to what some delay up to that bound explains. The rest is a real error,
    and is left to feedback. For a robot with no delay it is zero, and so it is for any that rests.
    """

    def __init__(self, joints: int) -> None:
        self.travel = np.zeros(joints)
        self._history, self._place, self._noted = np.zeros((_SAMPLES + 2, joints)), 0, -np.inf
        self._gap: Array | None = None

    def update(self, now: float, commanded: Array, measured: Array, delay: float) -> None:
        """``commanded`` is the integral of the commands, at the time of ``measured``."""
        history, spacing = self._history, delay / _SAMPLES
        due = len(history) if now - self._noted >= delay else int((now - self._noted) / spacing)
        for _ in range(due):
            history[self._place], self._place = commanded, (self._place + 1) % len(history)
        self._noted = now if due == len(history) else self._noted + due * spacing
        gap = commanded - measured
        if self._gap is not None:
            least = np.minimum(commanded - history.max(axis=0), 0.0)
            most = np.maximum(commanded - history.min(axis=0), 0.0)
            np.minimum(np.maximum(self.travel + gap - self._gap, least), most, out=self.travel)
        self._gap = gap
