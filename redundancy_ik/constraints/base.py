"""What every constraint has."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter, checked_settings, defaults
from redundancy_ik.constraints.dampers import (
    MOST_ROWS,
    ROWS_A_DISTANCE,
    Measured,
    Slot,
    bind_dampers,
    source_of,
)
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot


class Bound(NamedTuple):
    """A constraint in a safety filter."""

    update: Callable[[float], Any]  # adds this step's rows to the bounds
    describe: Callable[[int, bool], str]  # a row, by its place among those; and if it is broken
    allows: Callable[[Array, int], bool] | None  # so many braking trajectories; see SafetyFilter


class Constraint:
    """Distances d(q) that must stay above a margin, whatever the tasks ask for.

    To write your own, subclass it, set ``type`` and ``size``, and write ``evaluate``. Each distance
    gets a velocity damper, ḋ ≥ −(d − margin) / τ, where τ is the time that the robot needs to
    react and to stop. The braking trajectory must keep half the margin too.

    Listed in ``tasks`` instead of ``constraints``, it is the same bound at that task's priority.

    Args:
        name: its name in ``constraints`` or ``tasks``.
        settings: values for its ``parameters``.

    Attributes:
        type: the value of the ``type`` parameter that selects it.
        parameters: its parameters; a subclass appends to its parent's.
        settings: their values. Change them with ``Controller.update``.
        size: the number of distances.
    """

    type: ClassVar[str] = ""
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("enabled", True, "A disabled constraint has no effect."),
        Parameter("margin", 0.005, "The distance that is kept from the bound, in m. It has to "
                  "cover the joints' noise and play.", positive=True),
    )  # fmt: skip
    size = 1
    is_linear: ClassVar[bool] = False  # internal: in the joint positions, and so in their unit
    _prefix = ""

    def __init__(self, name: str, **settings: Any) -> None:
        self.name = name
        given = checked_settings(self.parameters, settings, f"constraint.{name}.")
        self.settings = defaults(self.parameters) | given

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        """The distances and their gradients. It must have no side effect.

        Args:
            kinematics: the robot at some joint positions, which need not be the present ones.

        Returns:
            The Jacobian (size x n), and the distances from the bounds, in m: positive inside.
        """
        raise NotImplementedError

    def prepare(self, robot: Robot) -> None:
        """Called for each new configuration. Raise ``RedundancyIKError`` if it does not fit.

        Args:
            robot: the controller's.
        """

    def describe(self, index: int) -> str:
        """What the status says when this bound blocks a task.

        Args:
            index: of the distance.

        Returns:
            The cause, in words.
        """
        return f"the constraint '{self.name}' is at its margin"

    def describe_breach(self, index: int) -> str:
        """Internal. The same, when it cannot be kept."""
        return f"the constraint '{self.name}' is not kept"

    @property
    def prefix(self) -> str:
        """Internal. Of its parameters' names."""
        return self._prefix or f"constraint.{self.name}."

    @prefix.setter
    def prefix(self, prefix: str) -> None:
        self._prefix = prefix

    @property
    def capacity(self) -> int:
        """Internal. The most rows that ``bind`` gives. Each distance has room for one."""
        return max(self.size, min(ROWS_A_DISTANCE * self.size, MOST_ROWS))

    def bind(self, kinematics: Kinematics, slot: Slot) -> Bound:
        """Internal."""
        n, sources = len(kinematics.q), np.zeros(self.capacity)
        measured = Measured(np.zeros(n), np.zeros((self.size, n)), np.zeros(self.size))
        measure, margin = self.bind_source(kinematics, measured), self.settings["margin"]
        dampers = bind_dampers(measure, measured, margin, kinematics, slot, sources)

        def describe(row: int, is_broken: bool) -> str:
            return (self.describe_breach if is_broken else self.describe)(int(sources[row]))

        return Bound(dampers.update, describe, dampers.allows)

    def bind_source(self, kinematics: Kinematics, measured: Measured) -> Callable[[], None]:
        """Internal. The call that fills ``measured``."""
        return source_of(self.checked_distances, kinematics, measured)

    def checked_distances(self, kinematics: Kinematics) -> tuple[Array, Array]:
        """Internal. What ``evaluate`` gives."""
        jacobian, distances = (np.array(part, dtype=float) for part in self.evaluate(kinematics))
        shapes = (self.size, len(kinematics.q)), (self.size,)
        if (jacobian.shape, distances.shape) != shapes:
            raise RedundancyIKError(
                f"constraint '{self.name}' returned shapes {jacobian.shape} and "
                f"{distances.shape}, not {shapes[0]} and {shapes[1]}"
            )
        return jacobian, distances
