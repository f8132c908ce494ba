"""The controller: joint positions in, joint velocities out."""

import copy
import warnings
import weakref
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import Named, RedundancyIKError, RedundancyIKWarning, brief
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Motion
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.control.braking import Braking
from redundancy_ik.control.error_watch import ErrorWatch
from redundancy_ik.control.pipeline import Pipeline
from redundancy_ik.control.roster import Roster
from redundancy_ik.control.safety_filter import SafetyFilter, filter_settings
from redundancy_ik.control.status import Holdup, Status, read_status
from redundancy_ik.control.wrenches import Wrenches
from redundancy_ik.model.geometry.obstacles import Obstacles
from redundancy_ik.model.geometry.voxels import set_points
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.planning.solve import PoseSolver, Solution
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.references.path import ClockState
from redundancy_ik.references.running import Running
from redundancy_ik.settings.classes import as_tasks, describe
from redundancy_ik.settings.names import flatten
from redundancy_ik.settings.settings import Settings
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
        tasks: highest priority first. A ``Constraint`` among them is a bound at that priority.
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

    tasks: Mapping[str, Task]
    settings: Settings  # internal
    _pipeline: Pipeline
    _filter: SafetyFilter  # in force: the pipeline's, unless the robot is still too fast for that
    _is_guarded: bool  # whether a step may have to brake instead
    _braking: Braking | None  # the stop that is under way
    _pose_solver: PoseSolver | None  # built on demand
    _ignored: Mapping[str, int] | None  # the obstacles, while a warning about them is due

    def __init__(
        self,
        robot: Robot,
        tasks: Sequence[Task | Constraint] = (),
        solver: Solver | None = None,
        damping: Damping | None = None,
        parameters: Mapping[str, Any] | None = None,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        if not isinstance(robot, Robot):
            raise RedundancyIKError(f"expected a Robot (see Robot.from_urdf), got {brief(robot)}")
        listed = as_tasks(tasks)
        classes, given = describe(listed, solver, damping, constraints)
        given |= flatten({} if parameters is None else parameters)
        if given.get("root_frame") not in (None, "", robot.root_frame):
            robot = Robot(robot.description, robot.joint_names, given["root_frame"])
        self._start(Settings(robot, given, classes), listed, solver)

    def _start(
        self,
        settings: Settings,
        tasks: Sequence[Task],
        solver: Solver | None,
        obstacles: Obstacles | None = None,
    ) -> None:
        self.robot, self._solver = settings.robot, solver
        self.kinematics = Kinematics(self.robot, obstacles)
        self.obstacles = self.kinematics.obstacles
        self.obstacles.owner = weakref.proxy(self.kinematics)
        self.references = Running(self.kinematics)  # internal
        self.error_watch = ErrorWatch()  # internal
        self._motion = Motion.at_rest(len(self.robot.joint_names))
        self._command = self._motion.velocity
        self._base = self.robot.base if self.robot.base.size else None
        self._roster = Roster(tasks)
        self._warned: set[str] = set()
        self._time = 0.0
        self._outcome, self._has_loop = 0, False
        self._braked: tuple[float, Array] | None = None  # when, and where that leaves the robot
        self._install(settings, None)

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
        kinematics, pipeline = self.kinematics, self._pipeline
        move, run, advance = kinematics.try_update, pipeline.run, pipeline.progress.advance
        if not move(q):
            kinematics.update(q)
        if self._is_guarded and self._must_brake(dt):
            return self.brake(dt, q)
        if self._roster.starting:
            self._roster.start(kinematics)
        if (references := self.references).tasks:
            references.advance(kinematics, self._command, dt, override := pipeline.override.value)
            if clock := pipeline.clock_for(references.timeline, self._filter):
                clock.step(dt, override)

        pipeline.problem.dt = dt
        self._outcome, self._braking = run(dt), None
        if advance(dt):
            pipeline.attend()

        obstacles = self.obstacles
        self._time = obstacles.time = time = self._time + dt
        if time >= obstacles.next_event:
            obstacles.advance_to(time)
        velocity = self._command.copy()
        return self._base.to_joint_axes(velocity, kinematics.q) if self._base else velocity

    def brake(self, dt: float, q: ArrayLike | None = None) -> Array:
        """In place of a step: slows down within the same limits. The tasks' velocities shrink by
        one factor, so what a task holds stays held, and a frame goes on in its direction.

        Args:
            dt: the step's length, in s.
            q: the joint positions. By default, where the commands since the last step lead.

        Returns:
            The joint velocity, as a new array. It is all zeros once the robot is at rest.
        """
        dt, before = _DT.check(dt, "dt"), self._command.copy()
        kinematics, integrate = self.kinematics, self.robot.base.integrate
        if q is None and self._braked and self._braked[0] == self._time:
            q = self._braked[1]
        elif q is None:
            q = integrate(kinematics.q, before * self._pipeline.problem.dt)
        self._forget_routes()
        command = self.steer(q, None, dt)
        # A robot that lags makes up its following error as it slows down.
        travel = self._command * dt + (before - self._command) * self.limits.reaction_time
        self._braked = self._time, integrate(kinematics.q, travel)
        return command

    def steer(self, q: ArrayLike, wanted: Array | None, dt: float) -> Array:
        """Internal. In place of a step: as near to this joint velocity as the safety filter allows.
        With None it brakes through the stack, and a later step goes on with what it was doing."""
        kinematics, pipeline, safety = self.kinematics, self._pipeline, self._filter
        kinematics.update(q)
        self.references.end_streams()  # they start again from where the robot is, once it steps
        pipeline.set_fade(None)
        safety.aim(np.zeros_like(self._command) if wanted is None else wanted, dt)
        self.references.pass_time(dt)
        clock = pipeline.clock_for(self.references.timeline, safety)
        if wanted is None and self._time > 0.0 and self._command.any():
            self.robot.base.fill_axes(pipeline.axes, kinematics.q)
            led, last_dt = clock.brake(dt) if clock else set(), pipeline.problem.dt
            if self._braking is None or self._braking.led != led:
                self._braking = Braking(pipeline.probe, safety, kinematics.q, last_dt, led)
            self._braking.refine(kinematics.q, dt)
        else:
            self._braking = None
        safety.commit()
        if clock and not (self._braking and self._command.any()):
            clock.halt()
        self._change_filter(dt)
        if self._time > 0.0:
            self._time += dt
            self.obstacles.advance_to(self._time)
        return self.robot.base.to_joint_axes(self._command.copy(), kinematics.q)

    def observe(self, hold: float, deviations: Array, gaps: Array | None) -> None:
        """Internal. What a loop knows before a step: how long the command may stay in
        force, where else the robot may be than at q (see ``Motion``), and which joints are held up
        (see ``HeldJoints``)."""
        self._motion.times[0] = hold
        self._motion.deviations[:] = deviations
        self._pipeline.set_held(gaps)

    def join_loop(self, is_dt_past: bool) -> None:
        """Internal. A loop watches the wrenches and the measured errors from now on. Its ``dt``
        may be the time since the last command, and not what the next one covers."""
        self._has_loop, self.references.timeline.state[ClockState.IS_DT_PAST] = True, is_dt_past

    @property
    def wrenches(self) -> Wrenches:
        """Internal."""
        return self._pipeline.wrenches

    def rest_at(self, q: Array) -> None:
        """Internal. Where the robot is, while it is not being stepped."""
        self.kinematics.update(q)
        if self._time > 0.0:
            self._roster.start_for_now(self.kinematics)

    def stretch_last_step(self, factor: float) -> None:
        """Internal. The robot has had this many times the step's length to gain its velocity."""
        self._motion.acceleration[:] /= factor

    def stop_joints(self, joints: slice | NDArray[np.bool_]) -> None:
        """Internal. As ``reset``, for these joints alone."""
        self._command[joints] = self._motion.acceleration[joints] = 0.0

    @property
    def command(self) -> Array:
        """Internal. A copy of the last one, with a base's part in its own axes."""
        return self._command.copy()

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
        return self._pose_solver.solve(q, self._roster.starting)

    @property
    def status(self) -> Status:
        """How the tasks stand at the last step's joint positions, against their present targets.
        To read it changes nothing."""
        return self.status_at(self.kinematics.q)

    def status_at(self, q: Array, holdup: Holdup | None = None) -> Status:
        """Internal. The same at other joint positions."""
        status = Status()
        if self._time:
            status = read_status(self._pipeline, self.references.timeline, q, self._outcome, holdup)
        if not self._has_loop and (cause := self._fault()):
            return replace(status, state="blocked", cause=cause)
        if self._time and self._filter is not self._pipeline.filter:
            return replace(status, state="tracking", cause="slowing down for the new limits")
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
        """Internal. Warns once, if there are obstacles and nothing avoids them."""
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
        ``tasks``. While the robot moves, tasks fade in and out. If it is too fast for new limits or
        collision settings, the next steps brake within the old ones, until the new ones can be
        kept.

        Args:
            changes: nested or by dotted name.
        """
        self._install(self.settings.changed(changes), self._pipeline)

    def rehearse(self, changes: Mapping[str, Any]) -> None:
        """Internal. Tries a change on a new controller, which loads what ``update`` will need.
        Another thread may go on stepping this one."""
        Controller(self.robot, parameters=self.settings.changed(changes).given)

    def hold(self) -> None:
        """Drops all goals: each task holds where the next step finds it."""
        self.drop_goals(self.tasks.values())

    def drop_goals(self, tasks: Collection[Task]) -> None:
        """Internal. The same for some tasks."""
        self._roster.drop_goals(tasks, self.kinematics if self._time > 0.0 else None)
        self._pipeline.set_fade(None)
        self._forget_routes()
        self.error_watch.forget()

    def reset(self, velocity: ArrayLike | None = None) -> None:
        """Says that the robot is at rest, or at ``velocity``, whatever was last commanded.

        Args:
            velocity: of each joint, in rad/s or m/s.
        """
        last = self._command
        last[:] = 0.0 if velocity is None else checked(velocity, last.shape, "velocity")
        if base := self._base:
            base.to_own_axes(last, self.kinematics.q)
            last[: base.size] *= self.limits.rates[0, : base.size] > 0.0
        self._motion.acceleration[:], self._braking = 0.0, None
        self.references.end_streams()
        self._pipeline.set_fade(None)
        self._forget_routes()
        self.error_watch.forget()
        self._pipeline.override.take_over(self._pipeline.override.value, bool(last.any()))
        self.references.timeline.state[[ClockState.RATE, ClockState.STARTS]] = 0.0, 1.0
        if self._pipeline.clock:
            self._pipeline.clock.halt()
        self._change_filter(self._pipeline.problem.dt)

    def set_uncommanded(self, positions: Mapping[str, float]) -> None:
        """Measured positions of joints that are not in ``robot.joint_names``.

        Args:
            positions: by joint name, in rad or m.
        """
        self.kinematics.set_uncommanded(positions)

    def set_points(
        self, points: ArrayLike, pose: Any = None, q: ArrayLike | None = None, name: str = "points"
    ) -> None:
        """Makes a depth camera's points an obstacle, in place of the last of that name: cubes of
        ``collision.voxel_size``, less the robot and what it holds.

        Args:
            points: n x 3 or height x width x 3, in m. Those that are not finite, or all zeros,
                are left out.
            pose: of their frame in the root frame, as an SE3 or a 4x4 matrix. By default they are
                in the root frame.
            q: the joint positions when they were seen. By default, those of the last step.
            name: of the obstacle. Give each camera its own.
        """
        if q is None and not self._time:
            raise RedundancyIKError("before the first step, set_points needs q")
        set_points(self.kinematics, self.settings.group("collision"), points, pose, q, name)

    def __getstate__(self) -> dict[str, Any]:
        """For ``copy.deepcopy`` and ``pickle``. The kernel's objects are built anew. Without its
        ``running``, the state makes a controller that has never stepped."""
        settings, motion = self.settings, self._motion
        return {
            "built": (self.robot, settings.given, settings.classes, list(self.tasks.values())),
            "solver": self._solver,
            "obstacles": self.obstacles,
            "positions": self.kinematics.positions,
            "running": (motion[:2], self._roster.starting, self._pipeline.memory, self._time),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        robot, given, classes, tasks = state["built"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RedundancyIKWarning)  # the original has given them
            settings = Settings(robot, given, classes)
            self._start(settings, tasks, state["solver"], state["obstacles"])
        self.kinematics.positions[:] = state["positions"]
        self.kinematics.update(self.kinematics.q)
        if "running" in state:
            motion, self._roster.starting, memory, self._time = state["running"]
            self._command[:], self._motion.acceleration[:] = motion
            self._pipeline.restore(memory)

    def _forget_routes(self) -> None:
        if self._pipeline.reconfiguration:
            self._pipeline.reconfiguration.forget()

    def _must_brake(self, dt: float) -> bool:
        """For new limits, or for a fault. A loop looks for those itself."""
        is_changed, wrenches = self._change_filter(dt), self._pipeline.wrenches
        watches = not self._has_loop and bool(wrenches.admittances or self.error_watch.bounds)
        self._is_guarded = watches or not is_changed
        if watches:
            wrenches.listen(self._time)
            if not self._roster.starting:
                self.error_watch.check(self.kinematics, self._pipeline.problem.dt, 0.0)
        return not is_changed or (watches and bool(self._fault()))

    def _fault(self) -> str:
        return self.error_watch.cause or self.wrenches.missing(self._time)

    def _change_filter(self, dt: float) -> bool:
        """Puts the pipeline's filter in force if the robot is slow enough. Returns whether it
        is."""
        safety = self._pipeline.filter
        if self._filter is not safety and safety.admits(dt):
            self._filter, self._braking = safety, None
        return self._filter is safety

    def _install(self, settings: Settings, old: Pipeline | None) -> None:
        """Nothing has changed if it raises."""
        kinematics, limits = self.kinematics, self.kinematics.limits
        try:
            with self._roster.changed(settings, old is None, kinematics) as roster:
                ours = type(self._solver) is settings.solver
                solver = copy.copy(self._solver) if self._solver and ours else settings.solver()
                is_kept = old and old.filter.settings == filter_settings(settings)
                safety = (
                    old.filter
                    if old and is_kept
                    else SafetyFilter(kinematics, settings, self._motion)
                )
                tasks = list(roster.tasks.values())
                pipeline = Pipeline(kinematics, settings, tasks, solver, safety)
                for message in safety.warnings:
                    if message not in self._warned:
                        warnings.warn(message, RedundancyIKWarning, stacklevel=3 + (old is None))
                if old and self._time > 0.0:  # so that a faulty task is refused and not run
                    roster.start_for_now(kinematics)
                    pipeline.probe.evaluate(kinematics.q, old.problem.dt)
        except BaseException:
            kinematics.limits = limits
            raise
        self.settings, self._pipeline, self._roster = settings, pipeline, roster
        self.tasks = Named("task", roster.tasks)
        safety.straight[:] = pipeline.straight
        self._pose_solver = self._braking = None
        self._ignored = None if self.avoids_obstacles else self.obstacles.rows
        self._warned = set(safety.warnings)
        self.references.keep(tasks)
        self.references.twist_timeout = settings["twist_timeout"]
        self.error_watch.follow(tasks)
        for task in tasks:
            task.runner = self.references
        if old:
            pipeline.take_over(old)
        else:
            self._filter = safety
        is_changed = self._change_filter(pipeline.problem.dt)
        self._is_guarded = not is_changed or bool(
            self.wrenches.admittances or self.error_watch.bounds
        )
