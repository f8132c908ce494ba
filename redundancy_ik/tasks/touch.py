"""A frame task's wrench, and what it remembers of a contact."""

import math
from dataclasses import dataclass, field

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.parameters import Parameter

MAX_FORCE = Parameter("max_force", 0.0, "The frame yields to a force above this, in N. It then "
    "needs a wrench at least every `state_timeout`. 0 is off.", minimum=0.0)  # fmt: skip
MAX_TORQUE = Parameter("max_torque", 0.0, "The same for a torque, in N m.", minimum=0.0)
ADMITTANCE = Parameter("admittance", 0.002, "How fast it yields, in m/s for each newton too many. "
    "For a newton metre, it is 100 times as many rad/s.", positive=True, maximum=1.0)  # fmt: skip


@dataclass
class Contact:
    """Of the force, or of the torque. Vectors are along the axes of the task's ``base``.

    Attributes:
        normal: the direction in which the load last acted.
        way_out: the direction in which the frame is kept off its target.
        load: its size, averaged over a moment.
        since: the time since the load was last felt, in s.
        led: how far the frame has gone with the load, from where it first felt it.
        slip: the correction of the allowance for friction, as a speed.
        velocity: what the task was last made to ask for.
    """

    normal: Array
    way_out: Array
    load: float = 0.0
    since: float = 0.0
    led: float = 0.0
    slip: float = 0.0
    velocity: Array = field(default_factory=lambda: np.zeros(3))


@dataclass
class Touch:
    """It is the task's, so that it outlives parameter changes.

    Attributes:
        wrench: 2 x 3: the force, then the torque about the tool.
        heard: when that came; None until whoever has the clock has seen it.
        contacts: for the force and the torque; None where there is none.
        is_touching: 1 while there is either, for the kernel.
    """

    wrench: Array = field(default_factory=lambda: np.zeros((2, 3)))
    heard: float | None = -math.inf
    contacts: list[Contact | None] = field(default_factory=lambda: [None, None])
    is_touching: Array = field(default_factory=lambda: np.zeros(1))
