"""Watches a rig, and asserts what docs/safety.md promises."""

from bisect import bisect_left

import numpy as np

from campaign.bounds import Bounds

TOLERANCE = 1e-7
_INSTANT = 1e-6  # s: the loop takes times this near for the same
_STRIDE = 0.02  # rad of motion between looks at the meshes


class Judge:
    """It sees the commands, the true positions, and which limits the controller says are in force.

    Attributes:
        path, times: the true positions and the true time, each time the plant has moved.
        commands: each command, with its time on the loop's clock.
        sent_at: their true times.
    """

    def __init__(self, rig, meshes, sag):
        self._rig, self._meshes = rig, meshes
        self._controller = controller = rig.loop.controller
        names, outputs = controller.robot.joint_names, controller.settings.outputs
        self._outputs = [(output.command_type, output.places(names)) for output in outputs]
        self._types = {output.command_type for output in outputs}
        self._takes_velocities = np.ones(len(names), dtype=bool)  # as a base does
        for kind, places in self._outputs:
            self._takes_velocities[places] = kind == "velocity"
        self._sag, self._robot = sag, controller.robot
        self._bounds = Bounds(controller, rig.plant.q)
        self._limits = controller.limits
        self._lowest, self._highest = self._limits.min_position, self._limits.max_position
        self.path, self.times, self.commands = [rig.plant.q], [rig.plant.time], []
        self._judged, self.sent_at = 0, []
        self._jumped_back, self._was_moving = 0.0, False
        self._notes = []  # on the commands that are yet to be judged, and on the two before
        self._kept = 0
        self.was_held_up = False  # since the last command
        floats = controller.robot.base.floats
        arm = rig.plant if floats else getattr(rig.plant, "arm", rig.plant)
        rig.on_command = self._note
        # A joined or floating plant has one position only once all its parts have moved.
        hook = "advance" if floats or controller.settings["outputs"] else "_move"
        move = getattr(arm, hook)

        def recorded(*arguments):
            end = arm.time + arguments[-1]
            move(*arguments)
            self.path.append(rig.plant.q)
            self.times.append(end)

        setattr(arm, hook, recorded)

    def recent(self, seconds):
        """The true positions in the last so many seconds, from the one before them."""
        first = bisect_left(self.times, self._rig.plant.time - seconds)
        return np.array(self.path[max(first - 1, 0) :])

    def jump_clock(self, seconds):
        self._rig.jump_clock(seconds)
        self._jumped_back -= min(seconds, 0.0)
        self.was_held_up = True

    def _note(self, command):
        rig, limits = self._rig, self._controller.limits
        now, is_moving = rig.now + self._jumped_back, bool(np.count_nonzero(command.velocity))
        at_once = self._takes_velocities
        has_stopped = self.commands and self.commands[-1][1].velocity[at_once].any()
        has_stopped = has_stopped and not command.velocity[at_once].any()
        is_fault = bool(has_stopped or (self._was_moving and not is_moving)) and self._is_fault(now)
        # A clock that jumps ahead makes a late reading look like that of a robot at rest.
        seen = rig.loop._states.q.copy() if self.was_held_up else rig.plant.q
        note = now, is_fault, self.was_held_up, *command, [rig.plant.q, seen]
        self.commands.append((now, command))
        self.sent_at.append(rig.plant.time)
        if limits is self._limits:
            self._notes.append(note)
        else:  # they took over in this step, or since the last
            self.judge()
            self._notes.append(note)
            self._judge_commands(limits, self._limits)
            self._follow(limits)
        self._was_moving = any(c.velocity.any() for _, c in self.commands[-2:])  # or braking
        self.was_held_up &= rig.plant.time < rig.busy_until

    def _is_fault(self, now):
        is_late = now - self.commands[-1][0] > self._controller.settings["state_timeout"]
        is_late |= getattr(self._rig.loop, "was_stale", False)
        return is_late or self._rig.loop.status(self._rig.now).state in ("stale", "stalled")

    def _judge_commands(self, *limits):
        if not self._notes:
            return
        columns = map(np.array, zip(*self._notes, strict=True))
        time, is_fault, was_held_up, values, velocity, duration, q = columns
        first = max(self._kept, 1)  # the first command that has not been judged
        self._notes, self._kept = self._notes[-2:], min(len(time), 2)
        speed, acceleration, deceleration, jerk = np.max([item.rates for item in limits], axis=0)
        elapsed, change = np.diff(time)[:, None], np.diff(velocity, axis=0)
        assert values.shape == q[:, 0].shape
        assert np.isfinite(values).all()
        assert (abs(velocity[first:]) <= speed + TOLERANCE).all(), "too fast"
        shed = np.minimum(abs(change), abs(velocity[:-1])) * (change * velocity[:-1] < 0.0)
        needed = np.maximum(shed / deceleration, (abs(change) - shed) / acceleration)
        is_smooth = (needed <= elapsed + _INSTANT).all(axis=1) | is_fault[1:]
        assert is_smooth[first - 1 :].all(), "a jump in velocity"
        # Where the loop was held up, or repeated itself, the time between two is not their step.
        is_step = (elapsed[:, 0] > _INSTANT) & ~is_fault[1:] & ~was_held_up[1:]
        if self._types == {"trajectory"}:  # and nothing is sent at rest
            is_step &= velocity[:-1].any(axis=1)
        rate = change / np.maximum(elapsed, _INSTANT)
        swerve = abs(np.diff(rate, axis=0)) - 1e-3 * (abs(rate[1:]) + abs(rate[:-1])) - 1e-4
        is_gentle = (swerve <= jerk * np.maximum(elapsed[1:], _INSTANT)).all(axis=1) | ~(
            is_step[1:] & is_step[:-1]
        )
        assert is_gentle.all(), "a jump in acceleration"
        assert (values == velocity)[:, self._takes_velocities].all()
        for kind, places in self._outputs:
            sent = duration > 0.0 if kind == "trajectory" else np.full(len(time), True)
            assert not velocity[~sent][:, places].any(), "a motion with no command"
            if kind != "velocity":
                starts = values - (kind == "trajectory") * duration[:, None] * velocity
                position, speeds, seen = (a[sent][..., places] for a in (starts, velocity, q))
                spans, held = np.diff(time[sent])[:, None], was_held_up[sent][1:, None]
                self._judge_positions(kind, places, position, speeds, spans, held, seen[1:])

    def _judge_positions(self, kind, places, position, velocity, elapsed, was_held_up, q):
        """Positions are the integral of the velocities, over less time if the loop was held up.
        Only at rest may one change in any other way, and then only towards the robot."""
        steps, moving = np.diff(position, axis=0), velocity.any(axis=1)
        v = velocity[:-1] if kind == "trajectory" else velocity[1:]  # a segment looks ahead
        taken = (steps * v).sum(axis=1, keepdims=True) / ((v * v).sum(axis=1)[:, None] + 1e-300)
        expected = v * np.where(was_held_up, taken.clip(0.0, elapsed), elapsed)
        is_integral = abs(steps - expected).max(axis=1) < 10.0 * _INSTANT
        ends, slack = (
            np.array([position[:-1], q[:, 0], q[:, 0] + self._sag[places], q[:, 1]]),
            0.02 + abs(v) * elapsed,
        )
        outside = np.maximum(ends.min(axis=0) - position[1:], position[1:] - ends.max(axis=0))
        is_seating = ~(moving[:-1] & moving[1:]) & (outside <= slack).all(axis=1)
        assert (is_integral | is_seating).all(), "a jump in position"

    def _follow(self, limits):
        """A joint that is past a new limit, or has been sent past it, need only go no further."""
        now, delay = self._rig.plant.time, self._controller.limits.reaction_time + 0.2
        timed = [(time, c) for time, (_, c) in zip(self.sent_at, self.commands, strict=True)]
        recent = np.array([c.velocity for time, c in timed if time > now - 3.0 * delay])
        q, lag = self._rig.plant.q, self._lag()
        lowest = q + lag * recent.min(axis=0, initial=0.0) - np.maximum(self._sag, 0.0)
        highest = q + lag * recent.max(axis=0, initial=0.0) - np.minimum(self._sag, 0.0)
        if self._types != {"velocity"}:  # a frozen robot has yet to go where it was sent
            sent = np.array([c.values for time, c in timed if time > now - delay])
            sent = np.where(self._takes_velocities, q, sent)
            lowest = np.minimum(lowest, (sent - np.maximum(self._sag, 0.0)).min(axis=0))
            highest = np.maximum(highest, (sent - np.minimum(self._sag, 0.0)).max(axis=0))
        self._lowest = np.minimum(limits.min_position, np.maximum(lowest, self._lowest))
        self._highest = np.maximum(limits.max_position, np.minimum(highest, self._highest))
        self._limits = limits

    def _lag(self):
        config = self._controller.settings
        delay = config["sim.lag"] + max(config["sim.servo_time"], 0.01)
        return delay + 0.06 * ("trajectory" in self._types)

    def judge(self):
        """Judges all that has happened since the last call."""
        self._judge_commands(self._limits)
        path, self._judged = np.array(self.path[self._judged :]), len(self.path)
        if len(path) == 0:
            return
        beyond = np.maximum(self._lowest - path, path - self._highest).max(axis=0)
        assert beyond.max() <= TOLERANCE, f"joint {beyond.argmax()} is {beyond.max():.2g} past"
        if not (self._meshes or self._bounds):
            return
        moved = np.cumsum(abs(np.diff(path, axis=0, prepend=path[:1])).max(axis=1))
        for q in (*path[np.flatnonzero(np.diff(moved // _STRIDE))], path[-1]):
            assert not (pair := self._meshes and self._meshes.touching(q)), f"{pair} touch"
            self._bounds.judge(q)
