"""Gives a loop its times out of order, as a program with a reader thread does."""

import numpy as np

_MOST = 0.003  # s


class Disorder:
    """Stands in for the loop in a rig. Half of the states are read after a tick, with the time at
    which they were queued. Now and then `status` or one more `tick` gets the time at which the
    cycle began. Each cycle also has a tick at the true time, so the commands are judged as ever.
    """

    def __init__(self, loop, seed):
        self._loop, self._random, self._queue = loop, np.random.default_rng([seed, 2]), []
        self.was_stale = False  # at the last cycle's first tick, before its states were read

    def __getattr__(self, name):
        return getattr(self._loop, name)

    def receive(self, _now, positions, names):
        self._queue.append((positions, names))

    def tick(self, now):
        loop, commands = self._loop, []
        age, order, extra = self._random.random(3)
        earlier, is_queued = now - _MOST * age, order < 0.5
        self.was_stale = False
        if self._queue and is_queued:
            commands.append(loop.tick(now))
            self.was_stale = bool(loop.missing(now))
        while self._queue:
            loop.receive(earlier if is_queued else now, *self._queue.pop(0))
        commands.append(loop.tick(now))
        if extra < 0.1:
            loop.status(earlier)
        elif extra < 0.3:
            commands.append(loop.tick(earlier))
        return next((command for command in reversed(commands) if command is not None), None)
