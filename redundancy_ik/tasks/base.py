"""What every task has."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import TASK, Parameter, checked_settings, defaults
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot

Update = Callable[[float], None]
"""Refills some arrays for a step of dt seconds."""


class Task:
    """Rows of the stack: it asks for ``J q̇ = feed-forward + gain * error``.

    To write your own, subclass it, set ``type`` and ``size``, and write ``evaluate``. Write
    ``measure`` too if the task has a target.

    Attributes:
        type: the value of the ``type`` parameter that selects it.
        parameters: its parameters; a subclass appends to its parent's.
        settings: their values. Change them with ``Controller.update``.
        size: the number of rows.
        has_goal: whether the target was set, rather than taken from where the robot was.
    """

    type: ClassVar[str] = ""
    parameters: ClassVar[tuple[Parameter, ...]] = TASK
    size = 1
    can_end_stack: ClassVar[bool] = False  # at the end of the stack, it feeds z instead

    def __init__(self, name: str, **settings: Any) -> None:
        self.name = name
        given = checked_settings(self.parameters, settings, f"task.{name}.")
        self.settings = defaults(self.parameters) | given
        self.has_goal = False
        self._target: Any = None
        self._feed_forward: Array | None = None

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        """The Jacobian (size x n) and the error (target − present value), with no side effect."""
        raise NotImplementedError

    def measure(self, kinematics: Kinematics) -> Any:
        """The present value, in a target's form; None for a task that has no target."""
        return None

    @property
    def has_target(self) -> bool:
        """Whether this is a task that takes a target."""
        return self.__class__.measure is not Task.measure or self.has_goal

    @property
    def target(self) -> Any:
        """The goal, or the value being held."""
        return None if self._target is None else self._target.copy()

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        """Sets the goal. ``velocity`` is fed forward until the next call."""
        what = f"the target of '{self.name}'"
        try:
            shape = np.shape(target if self._target is None else self._target)
        except ValueError:
            shape = ()
        value = checked(target, shape, what)
        self._feed_forward = self._checked_velocity(velocity, self.size)
        self._target, self.has_goal = value, True

    def activate(self, kinematics: Kinematics) -> None:
        """Internal. Without a goal, takes the present value as the target."""
        if not self.has_goal and (value := self.measure(kinematics)) is not None:
            self.set_target(value)
            self.has_goal = False

    def drop_goal(self) -> None:
        """Internal. The next ``activate`` sets the target."""
        self.has_goal = False

    def prepare(self, robot: Robot) -> None:
        """Called for each new stack. Raise ``RedundancyIKError`` if the settings do not fit."""

    def angular_rows(self, robot: Robot) -> list[bool]:
        """For each row, whether it is in radians rather than metres."""
        return [False] * self.size

    def reach(self, robot: Robot) -> float:
        """How far a radian of joint motion typically moves the rows that are in metres."""
        return robot.reach()

    def feedback_law(self, kinematics: Kinematics) -> Callable[[Array, float], Array]:
        """Internal. The velocity to ask for, from the error and the gain."""
        return lambda error, gain: gain * error

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        return self._feed_forward

    def bind(self, kinematics: Kinematics, rows: Rows) -> Update:
        """Internal. The call that refills ``rows`` from ``kinematics``."""
        gain, feedback = self.settings["gain"], self.feedback_law(kinematics)

        def update(dt: float) -> None:
            jacobian, error = self.evaluate(kinematics)
            if np.shape(jacobian) != rows.jacobian.shape or np.shape(error) != rows.error.shape:
                raise RedundancyIKError(
                    f"task '{self.name}' returned shapes {np.shape(jacobian)} and "
                    f"{np.shape(error)}, not {rows.jacobian.shape} and {rows.error.shape}"
                )
            np.multiply(rows.weights[:, None], jacobian, out=rows.jacobian)
            rows.error[:] = error
            rows.feedback[:] = rows.weights * feedback(rows.error, min(gain, 1.0 / dt))
            rows.reference[:] = rows.feedback
            if (velocity := self.feed_forward(kinematics)) is not None:
                rows.reference[:] += rows.weights * velocity

        return update

    def bind_null_space(self, kinematics: Kinematics, rows: Rows) -> Update:
        """Internal. As ``bind``, with one row a joint, whose reference is a part of z."""
        return self.bind(kinematics, rows)

    def continues_as(self, settings: dict[str, Any]) -> bool:
        """Internal. Whether the target still means the same under these settings."""
        return all(
            settings[row.name] == self.settings[row.name]
            for row in self.parameters
            if row.kind == "link"
        )

    def remeasures(self, earlier: dict[str, Any]) -> bool:
        """Internal. Whether ``measure`` gives another value than under these earlier settings."""
        return False

    def _checked_velocity(self, velocity: ArrayLike | None, size: int) -> Array | None:
        if velocity is None:
            return None
        return checked(velocity, (size,), f"the velocity of '{self.name}'")
