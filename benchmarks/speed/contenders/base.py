"""What every contender is given, and how its steps are timed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from time import perf_counter_ns
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

DT = 0.002
POSTURE_COST = 1e-3  # against 1 for a metre or a radian of a frame, where tasks are weighted


@dataclass(frozen=True)
class Workload:
    """Frames that follow targets, above a posture that stays at ``start``.

    Attributes:
        urdf: the description, as text or a path.
        targets: steps x frames x 4 x 4. The last step leads into the first.
        parameters, obstacles: for redundancy_ik alone. Its task for frame i is ``frame<i>``, and
            the posture is ``rest``.
        gain: of the tasks of Pink and mink, in 1/s.
        max_acceleration: for Pink alone, in rad/s².
        floats: whether the base is free. It starts at the origin, and is no part of ``start``.
    """

    urdf: str
    joints: list[str]
    start: Array
    max_velocity: Array
    frames: list[str]
    targets: Array
    parameters: dict[str, Any] = field(default_factory=dict)
    obstacles: Sequence[tuple[Any, Any]] = ()
    gain: float = 1.0 / DT
    max_acceleration: float | None = None
    floats: bool = False


class Base:
    """A library in a closed loop with an ideal robot. Only ``step`` is timed.

    Attributes:
        version: the library's, with its QP solver's.
        targets: for each step, pairs of a task (or its setter) and a target in the library's type.
        q: the joint positions, in the library's own layout.
        places: where the workload's joints are in ``q``. A floating base comes first, as a point
            and either a rotation vector or a quaternion's x, y, z and w.
    """

    version: str
    targets: list[Any]
    q: Array
    places: Any = slice(None)
    _count = 0

    def step(self, targets: Any) -> Array:
        """Sets the targets, updates the kinematics at ``q``, and solves."""
        raise NotImplementedError

    def move(self, answer: Array) -> None:
        self.q = self.q + DT * answer

    def run(self, steps: int) -> tuple[Array, Array]:
        """Each step's time in µs, and the joint positions that it led to."""
        times, positions, step = [], [], self.step
        for index in range(self._count, self._count + steps):
            targets = self.targets[index % len(self.targets)]
            started = perf_counter_ns()
            answer = step(targets)
            ended = perf_counter_ns()
            self.move(answer)
            times.append(ended - started)
            positions.append(self.q)
        self._count += steps
        return 1e-3 * np.array(times), np.array(positions)[:, self.places]
