"""What every constraint has."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter, checked_settings, defaults
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.constraints.dampers import Dampers
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot


class Bound(NamedTuple):
    """A constraint on a safety filter."""

    update: Callable[[float], None]  # adds this step's rows to the bounds
    describe: Callable[[int], str]  # a row, by its place among those
    allows: Callable[[Array], bool] | None = (
        None  # the braking trajectories after an answer; see SafetyFilter
    )


class Constraint:
    """Distances d(q) that must stay above a margin, whatever the tasks ask for.

    To write your own, subclass it, set ``type`` and ``size``, and write ``evaluate``. Each distance
    gets a velocity damper, ḋ ≥ −(d − margin) / τ, where τ is the time that the robot needs to
    react and to stop. The braking trajectory must keep half the margin too.

    Args:
        name: its name in ``constraints``.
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

    @property
    def capacity(self) -> int:
        """Internal. The most rows that ``bind`` gives."""
        return Dampers.ROWS * self.size

    def bind(self, kinematics: Kinematics, bounds: Problem, motion: Motion) -> Bound:
        """Internal."""
        dampers = Dampers(self.checked_distances, kinematics, bounds, motion)
        return Bound(
            dampers.update, lambda row: self.describe(dampers.sources[row]), dampers.allows
        )

    def checked_distances(self, kinematics: Kinematics) -> tuple[Array, Array, float]:
        """Internal. What ``evaluate`` gives, and the margin."""
        jacobian, distances = (np.array(part, dtype=float) for part in self.evaluate(kinematics))
        shapes = (self.size, len(kinematics.q)), (self.size,)
        if (jacobian.shape, distances.shape) != shapes:
            raise RedundancyIKError(
                f"constraint '{self.name}' returned shapes {jacobian.shape} and "
                f"{distances.shape}, not {shapes[0]} and {shapes[1]}"
            )
        return jacobian, distances, self.settings["margin"]
