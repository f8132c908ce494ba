"""Says whether `reached`, `blocked` and `stalled` are true, by the plant's true positions."""

import math
from collections import Counter

import numpy as np

from campaign.errors import TaskError

_LEAST_SPAN = 0.25  # s, over which progress is measured
_SHARE = 0.1  # of the speed that a blocked task asks for. The status promises 2%, at its reviews
_ROUNDING = 1e-6


class StatusJudge:
    """Reads the status at each call of `judge`. A fault begins and ends only just after one.

    Attributes:
        counts: how often each state was judged.
    """

    def __init__(self, rig, judge):
        self._rig, self._recent, self._controller = rig, judge.recent, rig.loop.controller
        config = self._controller.settings
        self._noise = 5.0 * config["sim.noise"] + 0.5 * config["sim.resolution"]
        self._age = config["limits.reaction_time"] + 2.0 / config["sim.rate"]  # of a state, at most
        self._stuck = self._misled = self._followed = -math.inf  # when each was last so
        self._blocked = {}  # by name: since when, its error, and the positions then
        self.counts = Counter()

    def note_event(self):
        """After an event, a task that was blocked may well get on."""
        self._blocked = {}

    def judge(self):
        rig, config = self._rig, self._controller.settings
        now, has_jumped = rig.plant.time, "measure" in vars(rig.plant)
        self._stuck = now if rig.plant.frozen or has_jumped else self._stuck
        self._misled = now if rig.driver.silent or has_jumped else self._misled
        status = rig.loop.status(rig.now)
        if status.state == "stalled":
            # A joint that is released stays overdue until it is seen to move.
            since = self._followed - config["stall_timeout"] - self._age
            assert self._stuck > since, f"stalled, but the robot follows: {status.cause}"
            self.counts["stalled"] += 1
        elif status.state != "stale":  # which hides a stall
            self._followed = now
        earlier, self._blocked = self._blocked, {}
        if now - self._misled < self._age:
            return
        for name, task in status.tasks.items():
            is_known = config[f"task.{name}.type"] in TaskError.TYPES
            if is_known and task.state in ("reached", "blocked"):
                self.counts[task.state] += 1
                error = TaskError(self._controller, name)
                self._judge_distance(name, task.state, error)
                if task.state == "blocked":
                    self._judge_progress(name, error, earlier.get(name))

    def _judge_distance(self, name, state, error):
        """The status is of a measured position, which is noisy, and may be of a while ago."""
        q, config = self._rig.plant.q, self._controller.settings
        excess = error.sizes(q) - (config["tolerance.position"], config["tolerance.rotation"])
        if (excess <= 0.0).all() == (state == "reached"):
            return
        doubt = error.doubt(q, self._noise + np.ptp(self._recent(self._age), axis=0)) + _ROUNDING
        if state == "reached":
            assert (excess <= doubt).all(), (
                f"'{name}' is reached, but {excess.max():.2g} further off"
            )
        else:
            assert (excess > -doubt).any(), f"'{name}' is blocked, but at its target"

    def _judge_progress(self, name, error, earlier):
        """Between two readings that say `blocked`, with no event between them."""
        now, q = self._rig.plant.time, self._rig.plant.q
        self._blocked[name] = then, error, start = earlier or (now, error, q)
        if now - then < _LEAST_SPAN:
            return
        self._blocked[name] = now, TaskError(self._controller, name), q
        before = error.sizes(start)
        caps = [error[f"max_{kind}_speed"] or math.inf for kind in ("linear", "angular")]
        asked = np.minimum(error["gain"] * before, caps)
        # Along what it asks for: an error that is capped does not count by its size.
        gained = (before - error.sizes(q)) @ asked / max(np.linalg.norm(asked), _ROUNDING)
        excess = gained - _SHARE * np.linalg.norm(asked) * (now - then)
        if excess > 0.0:
            play = np.full(len(q), 2.0 * self._noise + self._controller.settings["sim.stiction"])
            assert excess <= error.doubt(q, play).sum(), (
                f"'{name}' is blocked, but {gained:.2g} nearer"
            )
