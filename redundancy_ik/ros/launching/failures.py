"""Finds, in the output of a launch's processes, the cause of a failure."""

import re

from redundancy_ik.base.errors import RedundancyIKError

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# As Gazebo, ROS, urdfdom, an uncaught C++ exception and the `gz` script mark theirs.
_ERROR = re.compile(r"\[(err|error|fatal)\]|^error\b|what\(\):|^unable to ", re.IGNORECASE)
_SPAWNING_SYSTEM = "[UserCommands.cc:"
_MOST_SHOWN = 10


class ErrorLog:
    """The error lines that processes have printed."""

    def __init__(self) -> None:
        self._errors: dict[str, None] = {}  # in order, each once
        self._unfinished: dict[object, bytes] = {}

    def hear(self, stream: object, data: bytes) -> None:
        """Takes the next piece of output of ``stream``, which may be any hashable key."""
        *lines, self._unfinished[stream] = (self._unfinished.get(stream, b"") + data).split(b"\n")
        for line in lines:
            text = _COLOUR.sub("", line.decode(errors="replace")).strip()
            if _ERROR.search(text):
                self._errors[text] = None

    @property
    def lines(self) -> list[str]:
        """In order, each once."""
        return list(self._errors)

    @property
    def model_rejected(self) -> bool:
        """Whether Gazebo has refused to spawn a model. It does so after ``create`` has succeeded,
        and only in its output."""
        return any(_SPAWNING_SYSTEM in line for line in self._errors)

    def failure(self, what: str) -> RedundancyIKError:
        """The error that says ``what`` happened, followed by the latest error lines."""
        return RedundancyIKError("\n  ".join([what, *self.lines[-_MOST_SHOWN:]]))
