"""Finds the tasks that are on their way as commanded, while the robot stays where it is."""

from collections.abc import Sequence

import numpy as np

from redundancy_ik.loop.stall import Shortfall
from redundancy_ik.tasks.stack import Entry

_MADE = 0.1  # of what a task should have gained
_YIELDED = 0.5  # of that, which it may move in other directions as the joints give way
_ALIGNED = 0.7  # a cosine: below it, the task has since been asked for something else


def holdup(shortfalls: Sequence[Shortfall], names: Sequence[str], entry: Entry) -> str:
    """The cause, with the joint that has the most part in it; or nothing."""
    jacobian, asked, size = entry.rows.jacobian, entry.asked, np.linalg.norm
    for wanted, made, words in shortfalls:
        missed = jacobian @ wanted
        is_still_asked = missed @ asked > _ALIGNED * size(missed) * size(asked)
        moved = jacobian @ made
        is_held = missed @ moved < _MADE * missed @ missed and size(moved) < _YIELDED * size(missed)
        if is_still_asked and is_held:
            joint = int(((missed @ jacobian) * (wanted - made)).argmax())
            return words.format(name=names[joint], gap=abs(wanted[joint]))
    return ""
