"""What every task has."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol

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

WHOLE = slice(None)

PREDICTION = Parameter("prediction", 0.8, "How far a stream of goals is extrapolated, to make up "
    "for its smoothing. At 0 the target trails by 0.1 s, and never passes the last goal.",
    minimum=0.0, maximum=1.0)  # fmt: skip

KEEP_PATH = Parameter("keep_path", True, "A path is slowed when the robot cannot keep up with it. "
    "False: it keeps its times, and the robot may leave it.")  # fmt: skip
BLEND_RADIUS = Parameter("blend_radius", 0.0, "A path with no times rounds its corners, from this "
    "far before them, in m; in rad for a task that holds no position.", minimum=0.0)  # fmt: skip


class Reference(Protocol):
    """Gives a task its target and that target's velocity, step by step. See ``references/``.

    Attributes:
        sample: the newest of a stream; None for any other reference.
    """

    sample: Array | None

    def advance(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> bool:
        """Sets the target for a step. Returns whether it goes on.

        Args:
            velocity: the last command, with a base's part in its own axes.
            now: on the clock of the loop, if there is one.
        """


class Runner(Protocol):
    """Starts a task's references, and runs them. See ``references/running.py``."""

    def follow(self, task: "Task", sample: Any) -> None:
        """Takes a stream's sample."""

    def follow_path(self, task: "Task", targets: Any, times: Any) -> None:
        """Takes what ``Task.follow_path`` does."""

    def jog(self, task: "Task", velocity: Any) -> None:
        """Takes what ``Task.jog`` does."""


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
    is_constraint: ClassVar[bool] = False  # internal: it has a bound in place of a target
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
        self.reference: Reference | None = None  # internal. Setting a target ends it
        self.runner: Runner | None = None  # internal: its controller's

    def __getstate__(self) -> dict[str, Any]:
        """A copy has no reference. Its target rests, at a stream's newest sample."""
        resting = {"_resting": self.reference.sample} if self.reference else {}
        return vars(self) | {"reference": None, "runner": None} | resting

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_resting" in state:
            self.stop_target(vars(self).pop("_resting"))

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
    def is_judged(self) -> bool:
        """Internal. Whether it can be reached or blocked."""
        return self.is_constraint or self.has_target

    @property
    def kind(self) -> Any:
        """Internal. The class that its ``type`` names."""
        return self.__class__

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
        self.runner_for("a stream").follow(self, self.sample_for(target))

    def follow_path(self, targets: Sequence[Any], times: ArrayLike | None = None) -> None:
        """Follows a path, from the next step on. It is slowed where the robot cannot keep up.

        Args:
            targets: each as for ``set_target``.
            times: one for each target, in s from now, for a smooth curve through them. With None,
                it goes on straight lines from where it is, rounded by ``blend_radius``, as fast as
                its speed caps and the joints' limits allow.
        """
        self.runner_for("a path").follow_path(self, targets, times)

    def jog(self, twist: Any) -> None:
        """Moves the target at a velocity, for ``twist_timeout``. Call it again to keep going.

        Args:
            twist: linear in m/s, then angular in rad/s, along the axes of ``base``. For a posture,
                joint velocities, as an array or by name.
        """
        self.runner_for("a jog").jog(self, twist)

    def runner_for(self, what: str) -> Runner:
        """Internal."""
        if self.runner is None:
            raise RedundancyIKError(f"task '{self.name}' needs a controller before {what}")
        return self.runner

    @property
    def is_streamed(self) -> bool:
        """Internal."""
        return self.reference is not None and self.reference.sample is not None

    def sample_for(self, target: Any) -> Any:
        """Internal. A target, in the form that a stream takes."""
        raise RedundancyIKError(f"task '{self.name}' cannot follow a stream: use set_target")

    def stop_target(self, sample: Array | None = None) -> None:
        """Internal. Ends its reference. The target rests at this sample, or else where it is."""
        self.reference = self._feed_forward = None

    @property
    def is_unset(self) -> bool:
        """Internal. Whether ``activate`` would change the target."""
        return not self.has_goal

    def activate(self, kinematics: Kinematics, is_final: bool = True) -> None:
        """Internal. Without a goal, takes the present value as the target. Unless this
        ``is_final``, the next step will do it again."""
        if not self.has_goal and (value := self.measure(kinematics)) is not None:
            self.set_target(value)
            self.has_goal = False

    def drop_goal(self) -> None:
        """Internal. The next ``activate`` sets the target."""
        self.has_goal, self.reference = False, None

    def is_in_the_room(self, robot: Robot) -> bool:
        """Internal. Whether its target may stay behind when a mobile base drives off."""
        return self.has_target and not self.can_end_stack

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

    def one_sided_rows(self, robot: Robot) -> list[bool]:
        """Internal. True for each row that asks for at least its velocity, not for just that. Its
        error is negative while there is room."""
        return [False] * len(self.angular_rows(robot))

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

    def parts(self, robot: Robot, has_priorities: bool) -> list[tuple[slice, int]]:
        """Internal. Its rows, in the groups that are bound, each with its rank within the task."""
        return [(slice(0, len(self.angular_rows(robot))), 0)]

    def bind(self, kinematics: Kinematics, rows: Rows, part: slice = WHOLE) -> Update:
        """Internal. The call that refills ``rows``, which are this part of its own."""
        size = len(rows.error) if part is WHOLE else len(self.angular_rows(kinematics.robot))
        gain, feedback = self.settings["gain"], self.feedback_law(kinematics)
        shapes = (size, len(kinematics.q)), (size,)

        def update(dt: float) -> None:
            jacobian, error = (np.asarray(each, dtype=float) for each in self.evaluate(kinematics))
            if (jacobian.shape, error.shape) != shapes:
                raise RedundancyIKError(
                    f"task '{self.name}' returned shapes {jacobian.shape} and {error.shape}, "
                    f"not {shapes[0]} and {shapes[1]}"
                )
            np.multiply(rows.weights[:, None], jacobian[part], out=rows.jacobian)
            rows.error[:] = error[part]
            rows.feedback[:] = rows.weights * feedback(error, min(gain, 1.0 / dt))[part]
            rows.reference[:] = rows.feedback
            if (velocity := self.feed_forward(kinematics)) is not None:
                rows.reference[:] += rows.weights * np.broadcast_to(velocity, size)[part]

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

    def overrides(self, *methods: str) -> bool:
        """Internal. Whether any of these is a user's, so that the kernel cannot stand in for it."""
        modules = (getattr(getattr(self, method), "__module__", "") for method in methods)
        return not all(module.startswith("redundancy_ik.") for module in modules)

    def own_setting(self, row: Parameter) -> Any:
        """Internal. Its default if a subclass lacks this parameter, or has its own of that name."""
        for other in reversed(self.parameters):
            if other.name == row.name:
                return self.settings[row.name] if other is row else row.default
        return row.default

    def _checked_velocity(self, velocity: ArrayLike | None, size: int) -> Array | None:
        if velocity is None:
            return None
        return checked(velocity, (size,), f"the velocity of '{self.name}'")
