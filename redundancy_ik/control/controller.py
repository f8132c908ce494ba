"""The controller: joint positions in, joint velocities out."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import Named, RedundancyIKError, RedundancyIKWarning, brief
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.configuration import Configuration, describe, flatten
from redundancy_ik.control.pipeline import Pipeline
from redundancy_ik.control.status import Status, read_status
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.tasks.base import Task

_LONGEST_STEP = 10.0
_DT = Parameter("dt", 0.001, "", positive=True, maximum=_LONGEST_STEP)


class Controller:
    """Runs a task-priority stack on a robot. Use it from one thread.

    Build it with ``from_parameters``, or from objects: ``tasks`` highest priority first, a
    ``solver``, a ``damping``, and any other ``parameters``.

    Attributes:
        robot: the robot, hanging from ``root_frame``.
        tasks: the tasks, by name.
        obstacles: what collision avoidance and the ``obstacle_avoidance`` task keep clear of.
        kinematics: poses and Jacobians at the last step's joint positions.
    """

    configuration: Configuration  # internal
    _pipeline: Pipeline

    def __init__(
        self,
        robot: Robot,
        tasks: Sequence[Task] = (),
        solver: Solver | None = None,
        damping: Damping | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(robot, Robot):
            raise RedundancyIKError(f"expected a Robot (see Robot.from_urdf), got {brief(robot)}")
        classes, given = describe(tasks, solver, damping)
        given |= flatten({} if parameters is None else parameters)
        if given.get("root_frame") not in (None, "", robot.root_frame):
            robot = Robot(robot.description, robot.joint_names, given["root_frame"])
        self.robot = robot
        self.kinematics = Kinematics(robot)
        self.obstacles = self.kinematics.obstacles
        self.tasks: Mapping[str, Task] = {task.name: task for task in tasks}
        self._solver = solver
        self._active: set[Task] = set()
        self._starting: list[Task] = []  # tasks that take their target from the next state
        self._warned: set[str] = set()
        self._time = self._next_review = 0.0
        self._outcome = 0
        self._install(Configuration(robot, given, classes))

    @classmethod
    def from_parameters(cls, robot: Robot, parameters: Mapping[str, Any]) -> "Controller":
        """From the node's parameters, nested or by dotted name."""
        return cls(robot, parameters=parameters)

    def step(self, q: ArrayLike, dt: float) -> Array:
        """The joint velocity for the next ``dt`` seconds, from the joint positions ``q``.

        Both are in ``robot.joint_names`` order. The result is finite and within the limits.
        """
        if not (dt.__class__ is float and 0.0 < dt <= _LONGEST_STEP):
            dt = _DT.check(dt, "dt")
        self.kinematics.update(q)
        if self._starting:
            self._activate_starting()
            self._starting = []
        pipeline = self._pipeline
        problem = pipeline.problem
        problem.dt = dt

        for update in pipeline.updates:
            update(dt)
        self._outcome = pipeline.solve(problem.row_count)

        self._time = time = self._time + dt
        self.obstacles.advance_to(time)
        if time >= self._next_review:
            self._next_review = pipeline.review(time)
        return problem.velocity.copy()

    def brake(self, dt: float) -> Array:
        """In place of a step: slows all joints in proportion, at the acceleration limits."""
        velocity = self._pipeline.problem.velocity
        stopping_time = (np.abs(velocity) / self.limits.max_acceleration).max()
        dt = _DT.check(dt, "dt")
        velocity[:] = velocity * (1.0 - dt / stopping_time) if stopping_time > dt else 0.0
        return velocity.copy()

    @property
    def status(self) -> Status:
        """How the tasks stand at the last step's joint positions, against their present targets."""
        if self._time == 0.0:
            return Status()
        self._refresh(self._pipeline)
        return read_status(self._pipeline, self._outcome)

    @property
    def limits(self) -> JointLimits:
        """The limits in force: positions, ``max_velocity`` and ``max_acceleration``."""
        return self._pipeline.limits

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter's value, by dotted name."""
        return copy.deepcopy(self.configuration.values)

    def update(self, changes: Mapping[str, Any]) -> None:
        """Changes parameters, all or none. None takes one back to its default.

        A task keeps its target unless its type, ``frame`` or ``base`` changes, or it leaves
        ``tasks``.
        """
        velocity = self._pipeline.problem.velocity
        self._install(self.configuration.changed(changes))
        self._pipeline.problem.velocity[:] = velocity

    def rehearse(self, changes: Mapping[str, Any]) -> None:
        """Internal. Tries a change on a new controller, which loads what ``update`` will need.
        Another thread may go on stepping this one."""
        Controller(self.robot, parameters=self.configuration.changed(changes).given)

    def hold(self) -> None:
        """Drops all goals: each task holds where the next step finds it."""
        for task in self.tasks.values():
            task.drop_goal()
        self._starting = list(self._active)

    def reset(self, velocity: ArrayLike | None = None) -> None:
        """Says that the robot is at rest, or at ``velocity``, whatever was last commanded."""
        last = self._pipeline.problem.velocity
        last[:] = 0.0 if velocity is None else checked(velocity, last.shape, "velocity")

    def set_uncommanded(self, positions: Mapping[str, float]) -> None:
        """Measured positions of joints that are not in ``robot.joint_names``."""
        self.kinematics.set_uncommanded(positions)

    def _activate_starting(self) -> None:
        for task in self._starting:
            task.activate(self.kinematics)

    def _refresh(self, pipeline: Pipeline) -> None:
        self._activate_starting()
        pipeline.stack.evaluate(pipeline.problem.dt)

    def _install(self, config: Configuration) -> None:
        kinematics = self.kinematics
        settings = {task: task.settings for task in self.tasks.values()}
        before = kinematics.limits, self._starting
        try:
            tasks = {name: self._task(name, *spec) for name, spec in config.tasks.items()}
            active = {task for task in tasks.values() if task.settings["enabled"]}
            self._starting = list((active - self._active) | (active & set(self._starting)))
            ours = type(self._solver) is config.solver
            solver = copy.copy(self._solver) if self._solver and ours else config.solver()
            pipeline = Pipeline(kinematics, config, list(tasks.values()), solver)
            if self._time > 0.0:  # a trial, so that a faulty task is refused and not run
                pipeline.problem.dt = self._pipeline.problem.dt
                self._refresh(pipeline)
            for message in pipeline.warnings:
                if message not in self._warned:
                    warnings.warn(message, RedundancyIKWarning, stacklevel=3)
        except BaseException:
            for task, earlier in settings.items():
                task.settings = earlier
            kinematics.limits, self._starting = before
            raise
        self.configuration, self._pipeline, self._active = config, pipeline, active
        self.tasks = Named("task", tasks)
        self._warned, self._next_review = set(pipeline.warnings), 0.0

    def _task(self, name: str, kind: type[Task], settings: dict[str, Any]) -> Task:
        task = self.tasks.get(name)
        if task is None or not task.continues_as(kind, settings):
            task = kind(name, **settings)
        task.settings = settings
        task.prepare(self.robot)
        return task
