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


PREDICTION = Parameter("prediction", 0.8, "How far a stream of goals is extrapolated, to make up "
    "for its smoothing. At 0 the target trails by 0.1 s, and never passes the last goal.",
    minimum=0.0, maximum=1.0)  # fmt: skip


class Task:
    """Rows of the stack: it asks for ``J q̇ = feed-forward + gain * error``.

    To write your own, subclass it, set ``type`` and ``size``, and write ``evaluate``. Write
    ``measure`` too if the task has a target.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.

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
    # Internal: its curvature, as a share of its scale. Too high a guess holds back a task that
    # could be met, so one that we do not know gets about what `auto` damping would give it.
    assumed_curvature: ClassVar[float] = 0.5

    def __init__(self, name: str, **settings: Any) -> None:
        self.name = name
        given = checked_settings(self.parameters, settings, f"task.{name}.")
        self.settings = defaults(self.parameters) | given
        self.has_goal = False
        self._target: Any = None
        self._feed_forward: Array | None = None
        self.stream_sink: Callable[[Task, Any], None] | None = None  # internal: takes a sample
        self._stream_sample: Any = None  # the last of the stream that it follows

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"stream_sink": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.is_streamed:
            self.end_stream()

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        """The task's rows. It must have no side effect.

        Args:
            kinematics: the robot at the joint positions in question.

        Returns:
            The Jacobian (size x n), and the error, target − present value, in m or rad.
        """
        raise NotImplementedError

    def measure(self, kinematics: Kinematics) -> Any:
        """What the task has now.

        Args:
            kinematics: the robot at the joint positions in question.

        Returns:
            The value, in a target's form; None for a task that has no target.
        """
        return None

    @property
    def has_target(self) -> bool:
        """Whether this is a task that takes a target."""
        return self.__class__.measure is not Task.measure or self.has_goal

    @property
    def avoids_obstacles(self) -> bool:
        """Internal. A task that we do not know may."""
        return not self.__class__.__module__.startswith("redundancy_ik.")

    @property
    def target(self) -> Any:
        """The goal, or the value being held."""
        return None if self._target is None else self._target.copy()

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        """Sets the goal.

        Args:
            target: in the form that the task's class describes, in m or rad.
            velocity: the target's own, in m/s or rad/s. It is fed forward until the next call.
        """
        what = f"the target of '{self.name}'"
        try:
            shape = np.shape(target if self._target is None else self._target)
        except ValueError:
            shape = ()
        value = checked(target, shape, what)
        self._feed_forward = self._checked_velocity(velocity, self.size)
        self._target, self.has_goal = value, True

    def follow(self, target: Any) -> None:
        """Takes one sample of a moving target, at the controller's present time.

        Call it as samples come, at any rate from 5 Hz up. They are smoothed, and their velocity is
        fed forward. A quarter of a second after the last one, that is the goal. ``set_target``
        ends the stream at once.

        Args:
            target: as for ``set_target``.
        """
        if self.stream_sink is None:
            raise RedundancyIKError(f"task '{self.name}' needs a controller before a stream")
        self._take_sample(self._checked_sample(target))

    @property
    def is_streamed(self) -> bool:
        """Internal."""
        return self._stream_sample is not None

    def stream_to(self, target: Any, velocity: Array) -> None:
        """Internal. Sets the smoothed target and its velocity."""
        raise NotImplementedError

    def end_stream(self) -> None:
        """Internal. The last sample becomes the goal."""
        raise NotImplementedError

    def _checked_sample(self, target: Any) -> Any:
        raise RedundancyIKError(f"task '{self.name}' cannot follow a stream: use set_target")

    def _take_sample(self, sample: Any) -> None:
        assert self.stream_sink is not None
        self.stream_sink(self, sample)
        self._stream_sample, self.has_goal = sample, True

    @property
    def is_unset(self) -> bool:
        """Internal. Whether ``activate`` would change the target."""
        return not self.has_goal

    def activate(self, kinematics: Kinematics) -> None:
        """Internal. Without a goal, takes the present value as the target."""
        if not self.has_goal and (value := self.measure(kinematics)) is not None:
            self.set_target(value)
            self.has_goal = False

    def drop_goal(self) -> None:
        """Internal. The next ``activate`` sets the target."""
        self.has_goal, self._stream_sample = False, None

    def prepare(self, robot: Robot) -> None:
        """Called for each new stack. Raise ``RedundancyIKError`` if the settings do not fit.

        Args:
            robot: the controller's.
        """

    def angular_rows(self, robot: Robot) -> list[bool]:
        """The units of its rows.

        Args:
            robot: the controller's.

        Returns:
            True for each row in radians, False for each in metres.
        """
        return [False] * self.size

    def reach(self, robot: Robot) -> float:
        """How far a radian of joint motion typically moves the rows that are in metres.

        Args:
            robot: the controller's.

        Returns:
            The distance, in m.
        """
        return robot.reach()

    def feedback_law(self, kinematics: Kinematics) -> Callable[[Array, float], Array]:
        """Internal. The velocity to ask for, from the error and the gain."""
        return lambda error, gain: gain * error

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        """The target's own velocity.

        Args:
            kinematics: the robot at the joint positions in question.

        Returns:
            One number a row, in m/s or rad/s; or None.
        """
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

    def priority_parts(self, robot: Robot) -> list[slice]:
        """Internal. Its rows, in groups of which each gets only what the one before leaves."""
        return [slice(0, len(self.angular_rows(robot)))]

    def bind_part(self, kinematics: Kinematics, rows: Rows, part: slice) -> Update:
        """Internal. As ``bind``, for one of ``priority_parts``."""
        return self.bind(kinematics, rows)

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
