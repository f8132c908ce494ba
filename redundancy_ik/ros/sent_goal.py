"""A goal that a client has sent, and the wait for its result."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.goal_result import GoalMonitor, GoalResult, result_from

_LOST = {"state": "replaced", "cause": "the goal was dropped, or another was sent"}
_STAYS = ("reached", "blocked", "stalled")  # the task keeps such a goal after its result
_PATIENCE = 0.25  # s for which a result may trail the status that shows its goal to be gone


class SentGoal:
    """Sends the message on ``~/<task>/<topic>``, and exists once the node has taken it.

    Attributes:
        time: when that was, on the node's clock.
    """

    def __init__(self, link: Client, task: str, topic: str, message: Any) -> None:
        self._link, self._task, self._results = link, task, link.results(task)
        taken = int(link.tasks[task]["goals"])
        for values in [each for each in self._results if int(each.get("goal", 0)) > taken]:
            self._results.remove(values)  # from before the node was restarted
        link.send(task, topic, message)
        self.time, self._highest = link.node_time, link.own_goals[task]
        # It may have been sent several times, and then its number depends on how many arrive.
        self._number = min(self._highest, int(link.tasks[task]["goals"]))
        self._result: dict[str, str] | None = None

    def wait(
        self, timeout: float, silence: float, progress: Callable[[GoalResult], object] | None
    ) -> GoalResult:
        """The node publishes one result. If that came before this wait and left the goal in force,
        much may have changed since, so the status is judged afresh as the node would.

        Args:
            timeout: in s. It begins anew while a path advances, however much that is slowed.
            silence: how long the node may publish no status, in s.
        """
        link, started, monitor = self._link, time.monotonic(), GoalMonitor()
        link.spin(0.0)  # what has lain in the queue says nothing of the present
        is_past = (self._heard() or {}).get("state") in _STAYS
        seen, last_seen, furthest, deadline = _LOST, 0.0, 0.0, timeout
        while True:
            link.next_status(silence)
            elapsed, values = time.monotonic() - started, self._status()
            if not is_past and (result := self._heard()):
                return result_from(result, elapsed)
            if values is None:  # a goal that has become a sample of a stream has no result
                if is_past or elapsed - last_seen > _PATIENCE:
                    return result_from(seen | _LOST, elapsed)
                continue
            seen, last_seen, now = values, elapsed, result_from(values, elapsed)
            if is_past and monitor.is_over(elapsed, values):
                return now
            if now.progress > furthest:
                furthest, deadline = now.progress, elapsed + timeout
            if elapsed > deadline:
                cause = ": ".join(filter(None, (now.state, now.cause)))
                return replace(now, state="timed_out", cause=cause)
            if progress is not None:
                progress(now)

    def _heard(self) -> dict[str, str] | None:
        own = (values for values in self._results if values.get("goal") == str(self._number))
        self._result = next(own, self._result)
        return self._result

    def _status(self) -> dict[str, str] | None:
        """None if the task no longer has this goal."""
        values = self._link.tasks.get(self._task)
        if values and values["has_goal"] == "True" and int(values["goals"]) <= self._highest:
            self._number = int(values["goals"])
            return values
        return None
