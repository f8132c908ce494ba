"""Notices two senders that take turns on one topic."""

from collections.abc import Callable, Hashable
from typing import Any

from redundancy_ik.base.errors import listed

_TOGETHER = 1.0  # s in which a sender is heard before and after another
_SHOWN = 2.0  # s for which the warning stays


class Rivals:
    """A sender that is silent, or that takes over from another, is no rival."""

    def __init__(self, now: Callable[[], float], what: str = "goal") -> None:
        self._now, self._what = now, what
        self._heard: dict[tuple[str, Hashable], dict[bytes, float]] = {}  # the newest sender last
        self._contested: dict[str, float] = {}  # when, by topic

    def hear(self, topic: str, part: Hashable, info: dict[str, Any]) -> None:
        """Senders of different parts, such as other joints, are no rivals either. ``info`` is the
        middleware's, which names the sender in newer releases of rclpy."""
        if not (gid := info.get("publisher_gid")):
            return
        now, sender = self._now(), bytes(gid["data"])
        if len(self._heard) > 256:  # a sender that shuffles its joints
            self._heard.clear()
        heard = self._heard.get((topic, part), {})
        heard = {other: then for other, then in heard.items() if 0.0 <= now - then < _TOGETHER}
        if sender in heard and sender != next(reversed(heard)):
            self._contested[topic] = now
        heard.pop(sender, None)
        self._heard[topic, part] = heard | {sender: now}

    @property
    def warning(self) -> str:
        """For the status and the log."""
        now = self._now()
        topics = [topic for topic, then in self._contested.items() if 0.0 <= now - then < _SHOWN]
        if not topics:
            return ""
        return (
            f"several senders take turns on {listed(topics)}, "
            f"and each replaces the other's {self._what}"
        )
