"""The controller: joint positions in, joint velocities out."""

import copy
import warnings
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import Named, RedundancyIKError, RedundancyIKWarning, brief
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Motion
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.pipeline import Pipeline
from redundancy_ik.control.reconfiguration import Reconfiguration
from redundancy_ik.control.safety_filter import SafetyFilter, filter_settings
from redundancy_ik.control.status import Status, read_status
from redundancy_ik.model.geometry.obstacles import Obstacles
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.mobile_base import YAW, to_base_axes
from redundancy_ik.model.robot import Robot
from redundancy_ik.planning.solve import PoseSolver, Solution
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.references.streams import Streams
from redundancy_ik.settings.settings import Settings, describe, flatten
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.tasks.base import Task

_LONGEST_STEP = 10.0
_DT = Parameter("dt", 0.001, "", positive=True, maximum=_LONGEST_STEP)
_NO_EFFECT = "obstacles have no effect: set collision.enabled, or list an obstacle_avoidance task"


class Controller:
    """Runs a task-priority stack on a robot. Use it from one thread.

    Build it with ``from_parameters``, or from objects.

    Args:
        robot: see ``Robot.from_urdf``.
        tasks: highest priority first.
        solver: by default, ``task_priority``.
        damping: by default, ``auto``.
        parameters: any others, nested or by dotted name.
        constraints: bounds above every task. The controller works on shallow copies of them.

    Attributes:
        robot: the robot, hanging from ``root_frame``.
        tasks: the tasks, by name.
        obstacles: what collision avoidance and the ``obstacle_avoidance`` task keep clear of.
        kinematics: poses and Jacobians at the last step's joint positions.
    """

    settings: Settings  # internal
    motion: Motion  # internal
    _pipeline: Pipeline
    _pose_solver: PoseSolver | None  # built on demand
    _reconfiguration: Reconfiguration | None
    _ignored: Mapping[str, int] | None  # the obstacles, while a warning about them is due
    _filter: (
        SafetyFilter  # in force. It is the pipeline's, unless the robot is still too fast for that
    )

    def __init__(
        self,
        robot: Robot,
        tasks: Sequence[Task] = (),
        solver: Solver | None = None,
        damping: Damping | None = None,
        parameters: Mapping[str, Any] | None = None,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        if not isinstance(robot, Robot):
            raise RedundancyIKError(f"expected a Robot (see Robot.from_urdf), got {brief(robot)}")
        classes, given = describe(tasks, solver, damping, constraints)
        given |= flatten({} if parameters is None else parameters)
        if given.get("root_frame") not in (None, "", robot.root_frame):
            robot = Robot(robot.description, robot.joint_names, given["root_frame"])
        self._start(Settings(robot, given, classes), tasks, solver)

    def _start(
        self,
        config: Settings,
        tasks: Sequence[Task],
        solver: Solver | None,
        obstacles: Obstacles | None = None,
    ) -> None:
        self.robot = config.robot
        self.kinematics = Kinematics(self.robot, obstacles)
        self.obstacles = self.kinematics.obstacles
        self.obstacles.owner = weakref.proxy(self.kinematics)
        self.motion = Motion.at_rest(len(self.robot.joint_names))
        self.tasks: Mapping[str, Task] = {task.name: task for task in tasks}
        self._solver = solver
        self.streams = Streams()  # internal
        self._active: set[Task] = set()
        self._starting: list[Task] = []  # tasks that take their target from the next state
        self._warned: set[str] = set()
        self._time = self._next_review = 0.0
        self._outcome = 0
        self._braked: tuple[float, Array] | None = None  # when, and where that leaves the robot
        self._install(config, None)

    @classmethod
    def from_parameters(cls, robot: Robot, parameters: Mapping[str, Any]) -> "Controller":
        """Builds a controller from the node's parameters.

        Args:
            robot: see ``Robot.from_urdf``.
            parameters: nested or by dotted name, as ``load_parameters`` gives them.

        Returns:
            The controller.
        """
        return cls(robot, parameters=parameters)

    def step(self, q: ArrayLike, dt: float) -> Array:
        """One step of control.

        Args:
            q: the measured joint positions, in ``robot.joint_names`` order, in rad or m.
            dt: how long the command will be in force, in s.

        Returns:
            The joint velocity in rad/s or m/s, in the same order, as a new array. It is finite and
            within the limits. A mobile base's is in the odometry frame.
        """
        if not (dt.__class__ is float and 0.0 < dt <= _LONGEST_STEP):
            dt = _DT.check(dt, "dt")
        if self._ignored:
            self.warn_of_ignored_obstacles()
        self.kinematics.update(q)
        pipeline = self._pipeline
        if self._filter is not pipeline.filter and not self._change_filter(dt):
            return self.brake(dt, q)
        if self._starting:
            self._activate_starting()
            self._starting = []
        problem = pipeline.problem
        problem.dt = dt
        if self._reconfiguration:  # as every mobile base has
            self._solve_or_reconfigure(pipeline, self._reconfiguration, dt)
        else:
            if self.streams:
                self.streams.advance(self.kinematics, problem.velocity, dt)
            for update in pipeline.updates:
                update(dt)
            solve, commit = pipeline.solve, self._filter.commit  # see ForwardKinematics.update
            self._outcome = solve(problem.row_count)
            commit()

        obstacles = self.obstacles
        self._time = obstacles.time = time = self._time + dt
        if time >= obstacles.next_event:
            obstacles.advance_to(time)
        if time >= self._next_review:
            self._next_review = pipeline.review(time)
        return problem.velocity.copy()

    def _solve_or_reconfigure(
        self, pipeline: Pipeline, reconfiguration: Reconfiguration, dt: float
    ) -> None:
        problem, axes = pipeline.problem, pipeline.axes
        if axes:
            axes.read()
        if self.streams:
            self.streams.advance(self.kinematics, problem.velocity, dt)
        if pipeline.driving:
            pipeline.driving.survey(dt, pipeline.supervisor.progress.has_stuck_task)
        if reconfiguration.review(dt):
            self._outcome = reconfiguration.step(dt, self.motion.times[0])
            self._next_review = self._time + 2.0 * dt  # the tasks are not being followed
        else:
            for update in pipeline.updates:
                update(dt)
            self._outcome = pipeline.solve(problem.row_count)
            if axes:
                axes.write()
        self._filter.commit()
        if axes:
            axes.read()

    def brake(self, dt: float, q: ArrayLike | None = None) -> Array:
        """In place of a step: slows all joints in proportion, within the same limits.

        Args:
            dt: the step's length, in s.
            q: the joint positions. By default, where the commands since the last step lead.

        Returns:
            The joint velocity, as a new array. It is all zeros once the robot is at rest.
        """
        dt = _DT.check(dt, "dt")
        velocity = self.motion.velocity
        if q is None and self._braked and self._braked[0] == self._time:
            q = self._braked[1]
        elif q is None:
            q = self.kinematics.after(velocity * self._pipeline.problem.dt)
        before = velocity.copy()
        if self._reconfiguration:
            self._reconfiguration.forget()
        command = self.steer(q, np.zeros_like(velocity), dt)
        # A robot that lags makes up its following error as it slows down.
        travel = velocity * dt + (before - velocity) * self.limits.reaction_time
        self._braked = self._time, self.kinematics.after(travel)
        return command

    def steer(self, q: ArrayLike, wanted: Array, dt: float) -> Array:
        """Internal. In place of a step: as near to this joint velocity as the safety filter
        allows."""
        self.kinematics.update(q)
        self.streams.end()  # they start again from where the robot is, once it steps
        self._filter.steer(wanted, dt)
        self._change_filter(dt)
        if self._time > 0.0:
            self._time += dt
            self.obstacles.advance_to(self._time)
        if self._pipeline.axes:
            self._pipeline.axes.read()
        return self._pipeline.problem.velocity.copy()

    def solve(self, q: ArrayLike) -> Solution:
        """Joint positions that meet the tasks' present targets, by priority, within the position
        limits and clear of collisions. It changes nothing, and the same call gives the same answer.

        Args:
            q: where the search starts, in ``robot.joint_names`` order. An answer near it is
                preferred. Before the first step, a task with no goal holds what it has there.

        Returns:
            ``.q``, ``.reached`` and ``.tasks``. If the targets cannot be met, ``q`` is the best
            that was found.
        """
        if self._pose_solver is None:
            pipeline = self._pipeline
            space = JointSpace(self.kinematics, self.settings, pipeline.limits)
            self._pose_solver = PoseSolver(space, pipeline.stack, pipeline.tolerances)
        if self._ignored:
            warnings.warn(_NO_EFFECT, RedundancyIKWarning, stacklevel=2)
        return self._pose_solver.solve(q, self._starting)

    @property
    def status(self) -> Status:
        """How the tasks stand at the last step's joint positions, against their present targets."""
        if self._time == 0.0:
            return Status()
        self._refresh(self._pipeline)
        status = read_status(self._pipeline, self._outcome)
        if self._filter is not self._pipeline.filter:
            return replace(status, state="tracking", cause="slowing down for the new limits")
        if self._reconfiguration:
            return self._reconfiguration.amended(status)
        return status

    @property
    def limits(self) -> JointLimits:
        """The limits in force: positions, ``max_velocity``, ``max_acceleration``,
        ``max_deceleration`` and ``max_jerk``."""
        return self._filter.limits

    @property
    def is_moving(self) -> bool:
        """Internal. Whether braking has anything left to do."""
        return self._filter.is_moving

    @property
    def avoids_obstacles(self) -> bool:
        """Internal. Whether anything may keep the robot away from them."""
        is_avoiding = any(task.avoids_obstacles for task in self.tasks.values())
        return is_avoiding or self.settings["collision.enabled"]

    def warn_of_ignored_obstacles(self) -> None:
        """Internal. Warns once, if there are obstacles and nothing heeds them."""
        if self._ignored:
            self._ignored = None
            warnings.warn(_NO_EFFECT, RedundancyIKWarning, stacklevel=3)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter's value, by dotted name."""
        return copy.deepcopy(self.settings.values)

    def update(self, changes: Mapping[str, Any]) -> None:
        """Changes parameters, all or none. None takes one back to its default.

        A task keeps its target unless its type, ``frame`` or ``base`` changes, or it leaves
        ``tasks``. If the robot is too fast for new limits or collision settings, the next steps
        brake within the old ones, until the new ones can be kept.

        Args:
            changes: nested or by dotted name.
        """
        self._install(self.settings.changed(changes), self._pipeline.filter)

    def rehearse(self, changes: Mapping[str, Any]) -> None:
        """Internal. Tries a change on a new controller, which loads what ``update`` will need.
        Another thread may go on stepping this one."""
        Controller(self.robot, parameters=self.settings.changed(changes).given)

    def hold(self) -> None:
        """Drops all goals: each task holds where the next step finds it."""
        for task in self.tasks.values():
            task.drop_goal()
        self._starting = list(self._active)
        if self._reconfiguration:
            self._reconfiguration.forget()

    def reset(self, velocity: ArrayLike | None = None) -> None:
        """Says that the robot is at rest, or at ``velocity``, whatever was last commanded.

        Args:
            velocity: of each joint, in rad/s or m/s.
        """
        last = self.motion.velocity
        last[:] = 0.0 if velocity is None else checked(velocity, last.shape, "velocity")
        if self._pipeline.axes:
            to_base_axes(last, self.kinematics.q[YAW])[1] *= self.limits.rates[0, 1] > 0.0
            self._pipeline.axes.read()
        self.motion.acceleration[:] = 0.0
        self.streams.end()
        if self._reconfiguration:
            self._reconfiguration.forget()
        self._change_filter(self._pipeline.problem.dt)

    def set_uncommanded(self, positions: Mapping[str, float]) -> None:
        """Measured positions of joints that are not in ``robot.joint_names``.

        Args:
            positions: by joint name, in rad or m.
        """
        self.kinematics.set_uncommanded(positions)

    def __getstate__(self) -> dict[str, Any]:
        """For ``copy.deepcopy`` and ``pickle``. The kernel's objects are built anew."""
        config = self.settings
        return {
            "built": (self.robot, config.given, config.classes, list(self.tasks.values())),
            "solver": self._solver,
            "starting": self._starting,
            "obstacles": self.obstacles,
            "positions": self.kinematics.positions,
            "memory": self._memory(),
            "lead": self._pipeline.filter.lead(),
            "times": (self._time, self._pipeline.problem.dt),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        robot, given, classes, tasks = state["built"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RedundancyIKWarning)  # the original has given them
            config = Settings(robot, given, classes)
            self._start(config, tasks, state["solver"], state["obstacles"])
        self._starting = state["starting"]
        self.kinematics.positions[:] = state["positions"]
        self.kinematics.update(self.kinematics.q)
        for ours, theirs in zip(self._memory(), state["memory"], strict=True):
            ours[:] = theirs
        self._pipeline.filter.set_lead(state["lead"])
        self._time, self._pipeline.problem.dt = state["times"]

    def _memory(self) -> list[Array]:
        curvature = self._pipeline.curvature
        return [*self.motion[:2], *(curvature.memory if curvature else ())]

    def _change_filter(self, dt: float) -> bool:
        """Puts the pipeline's gate in force if the robot is slow enough. Returns whether it is."""
        gate = self._pipeline.filter
        if self._filter is not gate and gate.admits(dt):
            self._filter = gate
        return self._filter is gate

    def _activate_starting(self) -> None:
        for task in self._starting:
            task.activate(self.kinematics)

    def _refresh(self, pipeline: Pipeline) -> None:
        self._activate_starting()
        pipeline.stack.evaluate(pipeline.problem.dt)
        pipeline.problem.row_count = pipeline.filter.bounds.row_count  # braking refills them too

    def _install(self, config: Settings, gate: SafetyFilter | None) -> None:
        """``gate`` is that of the configuration before, if there was one."""
        kinematics, is_first = self.kinematics, gate is None
        settings = {task: task.settings for task in self.tasks.values()}
        before = kinematics.limits, self._starting
        try:
            tasks = {n: self._task(n, *spec, is_first) for n, spec in config.tasks.items()}
            active = {task for task in tasks.values() if task.settings["enabled"]}
            kept = {task for task in self._active & active if not task.remeasures(settings[task])}
            self._starting = list((active - kept) | (active & set(self._starting)))
            ours = type(self._solver) is config.solver
            solver = copy.copy(self._solver) if self._solver and ours else config.solver()
            if gate is None or gate.settings != filter_settings(config):
                gate = SafetyFilter(kinematics, config, self.motion)
            pipeline = Pipeline(kinematics, config, list(tasks.values()), solver, gate)
            is_enabled = config["reconfigure.enabled"] or self.robot.mobile_base
            reconfiguration = Reconfiguration(pipeline, config) if is_enabled else None
            if self._time > 0.0:  # a trial, so that a faulty task is refused and not run
                pipeline.problem.dt = self._pipeline.problem.dt
                self._refresh(pipeline)
            for message in gate.warnings:
                if message not in self._warned:
                    warnings.warn(message, RedundancyIKWarning, stacklevel=3 + is_first)
        except BaseException:
            for task, earlier in settings.items():
                task.settings = earlier
            kinematics.limits, self._starting = before
            raise
        if not is_first:
            pipeline.supervisor.progress.take_over(self._pipeline.supervisor.progress)
            if pipeline.driving and self._pipeline.driving:
                pipeline.driving.share = self._pipeline.driving.share
        self.settings, self._pipeline, self._active = config, pipeline, active
        gate.straight[:] = pipeline.straight
        self._pose_solver, self._reconfiguration = None, reconfiguration
        self.tasks = Named("task", tasks)
        self._ignored = None if self.avoids_obstacles else self.obstacles.rows
        for task in tasks.values():
            task.stream_sink = self.streams.take
        for task in self.streams.keys() - tasks.values():
            del self.streams[task]
        self._warned, self._next_review = set(gate.warnings), 0.0
        if is_first:
            self._filter = gate
        self._change_filter(pipeline.problem.dt)

    def _task(self, name: str, kind: type[Task], settings: dict[str, Any], is_first: bool) -> Task:
        """The object that the user passed in is used whatever its settings have become."""
        task = self.tasks.get(name)
        if task is None or type(task) is not kind or not (is_first or task.continues_as(settings)):
            task = kind(name, **settings)
        task.settings = settings
        task.prepare(self.robot)
        return task
