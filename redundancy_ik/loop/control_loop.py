"""The control loop: events and their times in, commands out."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, brief, listed
from redundancy_ik.control.controller import Controller
from redundancy_ik.control.status import Status
from redundancy_ik.loop.clock import Clock
from redundancy_ik.loop.commands import COMMAND_TYPES, Command
from redundancy_ik.loop.holdups import holdup
from redundancy_ik.loop.joint_states import JointStates
from redundancy_ik.loop.odometry import Odometer, mobile_commands
from redundancy_ik.loop.outputs import Split, output_commands
from redundancy_ik.loop.stall import StallMonitor
from redundancy_ik.loop.timed_goals import TimedGoals
from redundancy_ik.loop.timing import INSTANT, Punctuality, Schedule
from redundancy_ik.model.kinematics import Kinematics

_SETTLING = 2.0  # s after its last command, in which a robot may still move


class ControlLoop:
    """Drives a robot with a ``Controller``, through uneven timing, pauses and faults.

    It is all that the node does, apart from converting messages. Give it joint states with
    ``receive``, and call ``tick`` after each and whenever ``due`` has passed. Set goals on the
    controller's tasks, and change parameters with ``controller.update``. Use it from one thread.

    Times are in seconds, on any one clock, such as ``time.monotonic``. They may be a
    little out of order. A tick over 10 ms before the last one means that the clock has jumped back.

    Args:
        controller: the one to step.

    Attributes:
        controller: its parameters set ``command_type``, ``outputs``, ``rate`` and the timeouts.
    """

    def __init__(self, controller: Controller) -> None:
        if not isinstance(controller, Controller):
            raise RedundancyIKError(f"expected a Controller, got {brief(controller)}")
        self.controller = controller
        self.goals = TimedGoals(controller, self.locate)  # internal
        self._clock, self._schedule, self._punctuality = Clock(), Schedule(), Punctuality()
        self._states = JointStates(controller.robot, controller.kinematics.positions)
        self._stall = StallMonitor(controller.robot)
        outputs = controller.settings.outputs
        self._types = {output.command_type for output in outputs}
        self._split = Split(outputs, controller.robot.joint_names)
        controller.join_loop(any(COMMAND_TYPES[kind].is_dt_past for kind in self._types))
        kind = output_commands
        parts = controller, self._states, self._schedule, self._stall
        self._odometer = (
            Odometer(controller, self._schedule) if controller.robot.mobile_base else None
        )
        self._commands = (
            mobile_commands(kind, self._odometer, *parts) if self._odometer else kind(*parts)
        )
        self._seen = controller.kinematics.twin()
        self._last: Command | None = None
        self._enabled = True
        self._has_had_goal = False
        self._moving = False  # whether the last command came from a step or from braking
        self._news = False  # whether a joint state is waiting for its answer
        self._stalled = ""  # the cause
        self._moved = -math.inf  # when the robot was last heard of while it was moving
        self._follow_parameters()

    def receive(self, now: float, positions: ArrayLike, names: Sequence[str] | None = None) -> None:
        """Takes a joint state. Positions that are not finite are ignored.

        Args:
            now: when it arrived.
            positions: in rad or m.
            names: their joints: any of the robot's, in any order, among others. By default
                ``robot.joint_names``. A mobile base's odometry is all its joints together.
        """
        states, now = self._states, self._clock.hear(_checked(now))
        try:
            positions = np.asarray(positions, dtype=float)
        except (TypeError, ValueError):
            raise RedundancyIKError(f"positions must be numbers, not {brief(positions)}") from None
        if names is None:
            names = self.controller.robot.joint_names
            if positions.shape != states.q.shape:
                raise RedundancyIKError(f"expected one position each for {listed(names)}")
        if self._odometer:
            names, positions = self._odometer.read(now, names, positions)
            if self._odometer.jump and self._has_goal():
                self._stalled = self._odometer.jump
            if self._odometer.was_driven(not (self._enabled or self._moving)):
                self._drop_goals_in_the_room()
        before, limits = states.oldest, self.controller.limits
        states.credibility.speeds = limits.max_velocity
        states.credibility.delay = self._schedule.state_period.value + limits.reaction_time * (
            now - self._moved < _SETTLING
        )
        joints = states.receive(now, names, positions)
        if joints is None:
            return
        self._news = True
        self._commands.hear(now, joints, self._moving)
        if isinstance(joints, slice) or 0 in joints:  # once for a state that comes in parts
            self._punctuality.count_state()
        if states.oldest - before > INSTANT and now - before < self._state_timeout:
            self._schedule.state_period.add(now - before)
        if self._moving and not self._stalled:
            commands, heard = self._commands, states.oldest
            self._moved, behind = now, commands.following_error
            self._stall.review(heard, states.q, commands.travel, behind, limits.reaction_time)
            if self._stall_timeout and heard - self._stall.earliest >= self._stall_timeout:
                self._stalled = self._stall_cause(heard)
            elif self.controller.error_watch.bounds and heard > before and self._enabled:
                self._stalled = self._lost_target(now)
            if self._stalled:
                self._stall.reset()
                commands.give_up(now)

    def tick(self, now: float, wall_time: float | None = None) -> Command | None:
        """Steps, brakes or holds, as is due.

        Args:
            now: the time.
            wall_time: if ``now`` is a simulator's time, that of a real clock. With it, a simulated
                clock that fails while the robot moves ends in a stop.

        Returns:
            The command to send now, or None if there is none to send. A mobile base's entries are
            its forward, leftward and turning velocity, whatever the command type. A floating
            base's are its twist in ``root_frame``.
        """
        if self.controller.settings is not self._settings:
            self._follow_parameters()
        if self._clock.tick(now := _checked(now)):
            self.controller.references.end_timed()
        now, schedule = self._clock.hear(now), self._schedule
        self.controller.wrenches.listen(now)
        self.controller.references.set_time(now - self._clock.offset)
        if wall_time is not None and self._moving:
            patience = self.controller.limits.reaction_time + 2.0 * schedule.hold
            self._clock.watch(wall_time, self._states.q, patience, not self._enabled)
            if self._clock.has_failed:
                return self._rest(now)
        if not (self._news and not schedule.timer) and now < self._due() - INSTANT:
            return None
        self._news = False
        elapsed = now - schedule.sent
        halt = self.halt(now)
        may_move = not halt or (self._moving and self._is_stopping(halt[0], now))
        if elapsed < INSTANT and may_move:  # no time has passed, so nothing may change
            return self._last
        was_held_up = self._moving and elapsed > max(self._state_timeout, 2.0 * schedule.hold)
        dt = schedule.take(now, self._moving)
        if may_move and not was_held_up and elapsed < math.inf:
            self._punctuality.count_step(now, elapsed, schedule.timer)
            is_start, self._last = not self._moving, self._move(now, dt)
            if is_start:
                self.controller.stretch_last_step(elapsed / dt)
            return self._last
        return self._rest(now)

    def split(self, command: Command) -> dict[str, Command]:
        """Takes a command apart, for a robot with several controllers.

        Args:
            command: from ``tick`` or ``stop``.

        Returns:
            What to send to each of ``outputs``, by its name, in the order of its own ``joints``.
            One that is to get nothing now is left out. Without ``outputs``, the one name is "".
        """
        if not isinstance(command, Command):
            raise RedundancyIKError(f"expected a Command, got {brief(command)}")
        return self._split(command)

    @property
    def due(self) -> float:
        """The latest time for the next ``tick``, if no joint state comes before."""
        return self._due() - self._clock.offset

    def enable(self, enabled: bool = True) -> None:
        """False brakes to a stop. True goes on to the same goals, also after ``stalled``.

        Args:
            enabled: whether the robot may move.
        """
        self._enabled = bool(enabled)
        if enabled and self._stalled:
            self._stalled = ""
            self.controller.error_watch.forget()
            if self._moving:
                self._commands.resume()

    def hold(self) -> None:
        """Drops all goals: each task holds where the next step finds it."""
        self._has_goal()
        self.controller.hold()

    def stop(self, now: float) -> Command | None:
        """Stops at once, and pauses. Send what this returns before the program ends.

        Args:
            now: the time, in s.

        Returns:
            Zeros or a hold; or None if there is nothing to send.
        """
        self._enabled = False
        return self._rest(self._clock.hear(_checked(now)))

    def status(self, now: float) -> Status:
        """The controller's status at the measured joint positions. To read it changes nothing.

        Its ``state`` may also be ``"waiting"``, ``"paused"``, ``"stale"`` or ``"stalled"``, and
        then every task's is too.

        Args:
            now: the time, in s.

        Returns:
            The state, its cause, and each task's errors.
        """
        controller, commands, measured = self.controller, self._commands, self._measured(now)
        unfollowed = self._stall.shortfall(
            self._states.q, commands.travel, commands.following_error
        )
        shortfalls = [each for each in (unfollowed, commands.leftover()) if each and self._moving]
        status = controller.status_at(
            controller.kinematics.q if measured is None else measured,
            partial(holdup, shortfalls, controller.robot.joint_names),
        )
        if halt := self.halt(self.steady_time(now)):
            state, cause = halt
            tasks = {name: replace(t, state=state, cause=cause) for name, t in status.tasks.items()}
            status = replace(status, state=state, cause=cause, tasks=tasks)
        return replace(status, warning=self.warning)

    def steady_time(self, time: float) -> float:
        """Internal. The time with the clock's jumps back taken out."""
        return self._clock.steady(_checked(time))

    def halt(self, now: float) -> tuple[str, str] | None:
        """Internal. The state and its cause, if the tasks are not run at this steady time."""
        if now - self._states.oldest >= self._state_timeout - INSTANT:
            missing = self._states.missing(now - self._state_timeout + INSTANT)
            if self._odometer and self.controller.robot.joint_names[0] in missing:
                return "stale", "no odometry"
            return "stale", f"no joint state for {listed(missing)}"
        if self._stalled:
            return "stalled", self._stalled
        if not self._enabled:
            return "paused", ""
        if (wrenches := self.controller.wrenches).admittances and (cause := wrenches.missing(now)):
            return "stale", cause
        if self._clock.has_failed:
            return "stale", "/clock stands still while the robot moves"
        if not self._has_goal():
            return "waiting", "no goal yet"
        return None

    @property
    def warning(self) -> str:
        """Internal. See ``Status``."""
        doubt = self._states.credibility.warning(self._states.oldest)
        if doubt or "position" not in self._types or not self._punctuality.missed:
            return doubt
        return (
            f"late commands: {self._punctuality.missed:.0%} of the robot's cycles get no new "
            "position. At this rate, use the command_type velocity or trajectory"
        )

    def missing(self, now: float) -> list[str]:
        """Internal. The joints whose state is older than ``state_timeout``."""
        return self._states.missing(self.steady_time(now) - self._state_timeout + INSTANT)

    def locate(self, now: float) -> Kinematics:
        """Internal. The kinematics at where a step would take the robot to be."""
        if missing := self.missing(now):
            raise RedundancyIKError(f"this needs a fresh joint state, and lacks {listed(missing)}")
        self.controller.kinematics.update(
            self._commands.locate(self._clock.hear(now), self._moving)
        )
        return self.controller.kinematics

    def at_measured(self, now: float) -> Kinematics | None:
        """Internal. Kinematics of its own at the joint state, if that is fresh."""
        measured = self._measured(now)
        return (
            None if measured is None else self._seen.move_like(self.controller.kinematics, measured)
        )

    def all_positions(self) -> Array | None:
        """Internal. A copy of the newest joint state, with the uncommanded joints at its end."""
        if self._states.oldest == -math.inf:
            return None
        q, positions = self._states.q, self.controller.kinematics.positions.copy()
        positions[: len(q)] = self._odometer.placed(q) if self._odometer else q
        return positions

    def _measured(self, now: float) -> Array | None:
        if self.missing(now):
            return None
        return self._odometer.placed(self._states.q) if self._odometer else self._states.q

    def _move(self, now: float, dt: float) -> Command:
        controller, commands, schedule = self.controller, self._commands, self._schedule
        if not self._moving:
            self._moving = True
            commands.resume()
        q = commands.locate(now, True)
        gaps = commands.following_error
        controller.observe(schedule.hold, commands.deviations, gaps)
        # Past this, the bounds' allowance for delay is spent twice over: it is time to stop.
        blind = 2.0 * (schedule.state_period.value + controller.limits.reaction_time)
        if self._stalled:
            return commands.move(controller.steer(q, commands.retreat(), dt), dt)
        if self._enabled and now - self._states.oldest <= blind:
            return commands.move(controller.step(q, dt), dt)
        if self._enabled:  # it goes on with what it was doing, once the robot is heard from
            return commands.move(controller.steer(q, None, dt), dt)
        return commands.move(controller.brake(dt, q), dt)

    def _is_stopping(self, state: str, now: float) -> bool:
        """Whether the robot is still on its way to rest. In other states, it stops at once."""
        if state == "stalled":
            return self._commands.is_retreating(now)
        return state == "paused" and self.controller.is_moving

    def _rest(self, now: float) -> Command | None:
        self.controller.reset()
        if self._moving:
            self._moving = False
            self._stall.reset()
            self._punctuality.pause()
        is_fresh = now - self._states.oldest < self._state_timeout - INSTANT
        if is_fresh:
            self.controller.rest_at(self._commands.locate(now, False))
        self._last = self._commands.rest(now, bool(self._stalled) and is_fresh)
        return self._last

    def _drop_goals_in_the_room(self) -> None:
        """Those that the base would drive back to."""
        controller = self.controller
        controller.drop_goals(
            [t for t in controller.tasks.values() if t.is_in_the_room(controller.robot)]
        )

    def _has_goal(self) -> bool:
        if not self._has_had_goal:
            tasks = self.controller.tasks.values()
            self._has_had_goal = any(task.has_goal or task.reference for task in tasks)
        return self._has_had_goal

    def _lost_target(self, now: float) -> str:
        controller, hold = self.controller, self._schedule.hold
        if kinematics := self.at_measured(now - self._clock.offset):
            controller.error_watch.check(kinematics, hold, controller.limits.reaction_time + hold)
        return controller.error_watch.cause

    def _stall_cause(self, now: float) -> str:
        overdue = self._stall.overdue(now - 0.5 * self._stall_timeout)
        names = [f"'{name}'" for name in np.array(self.controller.robot.joint_names)[overdue]]
        who = (
            f"joint {names[0]} does not follow its"
            if len(names) == 1
            else (f"joints {listed(names)} do not follow their")
        )
        is_alone = self._stall.responded > self._stall.earliest
        return f"{who} commands" + ("" if is_alone else "; no joint was seen to move")

    def _due(self) -> float:
        due = self._schedule.due(self._moving)
        return min(due, self._states.oldest + self._state_timeout) if self._moving else due

    def _follow_parameters(self) -> None:
        config = self._settings = self.controller.settings
        self._schedule.timer = 1.0 / config["rate"] if config["rate"] else 0.0
        self._state_timeout, self._stall_timeout = config["state_timeout"], config["stall_timeout"]
        self._stall.exempt = np.isin(self.controller.robot.joint_names, config["gripper_joints"])


def _checked(time: float) -> float:
    if not -math.inf < time < math.inf:
        raise RedundancyIKError(f"the time must be finite, not {brief(time)}")
    return float(time)
