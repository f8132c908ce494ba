"""One run: goals, pauses, faults and parameter changes, at random times."""

import contextlib

import numpy as np
import pinocchio as pin
from robots import random_q

from campaign import draw
from campaign.disorder import Disorder
from campaign.draw import pick, spread
from campaign.judge import Judge
from campaign.meshes import Meshes
from campaign.rest import wait_for_rest
from campaign.status import StatusJudge
from redundancy_ik import Controller, ControlLoop, RedundancyIKError
from redundancy_ik.references.trajectory import Waypoint
from redundancy_ik.sim.rig import Rig

_STATES = 50  # in a short run, as far as its least and most seconds allow
_LONG = 60.0  # s
_FAR = 1000.0  # rad: stands for no limit


class Run:
    """Everything in it follows from the seed. `log` gets the settings and each event.

    Other kinds of run override `arrange`, `begin` and `events`.
    """

    kind = "ordinary"
    robots = draw.ROBOTS
    rates = 10.0, 1000.0  # of the joint states, in Hz
    durations = 0.7, 1.6  # of a short run, in s

    def __init__(self, seed, log=lambda *_: None, is_long=False):
        self.random = random = np.random.default_rng([seed, 1] if is_long else seed)
        self.seed, self.log, self.is_long = seed, log, is_long
        # Each remainder is by a prime of its own, so that all combinations occur.
        self.is_disordered, self.must_rest = seed % 11 == 3, is_long or seed % 29 == 4
        is_mobile = seed % 100 == 8
        self.name = "rover7" if is_mobile else self.robots[seed % 7 % len(self.robots)]
        rates = self.rates[0], min(self.rates[1], 250.0 if is_long else np.inf)
        self.busy, given = draw.parameters(random, self.name, rates)
        given |= draw.base(random) if is_mobile else {}
        if seed % 31 == 13:  # with a generator of its own, so that the seed keeps its other draws
            given |= draw.outputs(np.random.default_rng([seed, 2]), self.name, given)
        self.robot = draw.robot(self.name, given.get("mobile_base.type"))
        self.sag = np.zeros(len(self.robot.joint_names))
        self.sag[self.robot.base.size :] = given.get("sim.sag") or 0.0
        self.held = self.blocked_goal = None
        given["sim.initial_positions"], scene = self.arrange(given)
        log(self.kind, self.name, given, scene, self.held)
        try:
            self.controller = Controller.from_parameters(self.robot, given)
        except RedundancyIKError:  # not every solver takes every stack
            self.controller = Controller.from_parameters(self.robot, given | {"solver": None})
        draw.furnish(self.controller.obstacles, scene, self.held)
        self.loop = ControlLoop(self.controller)
        self.rig = Rig(Disorder(self.loop, seed) if self.is_disordered else self.loop, seed)
        meshes = Meshes(self.name, scene, self.held) if scene else None
        self.judge = Judge(self.rig, meshes, self.sag)
        self.status_judge = StatusJudge(self.rig, self.judge)
        self.seconds = float(np.clip(_STATES / given["sim.rate"], *self.durations))
        self.seconds = _LONG if is_long else self.seconds
        self.later = []  # (time, call): the ends of faults, and the rest of a jog
        self.changed = set()  # the names of the limits that events have changed
        self.first_settings = self.controller.settings

    def arrange(self, given):
        """Adds to the parameters, and returns the start and the static obstacles."""
        random, name, sag = self.random, self.name, self.sag
        q, scene = draw.start(random, name, sag), {}
        if given["collision.enabled"]:
            q, scene, self.held = draw.surroundings(random, name, sag)
        given["reconfigure.enabled"] = self.seed % 10 == 9
        if given["reconfigure.enabled"] and "tool" in given["tasks"]:
            q, self.blocked_goal = draw.dead_end(random, name, given, scene, self.held, q, sag)
        if self.blocked_goal is None:
            given |= draw.whole_robot(random, name, q)
        if self.robot.mobile_base:
            given["tasks"] = pick(random, ["tool", "rest"], ["tool", "bend"])
        return q, scene

    def begin(self):
        self.goal()

    def events(self):
        """Those to draw from. One that is listed twice is twice as likely."""
        events = [self.goal, self.pause, self.dropout, self.change_limits] * 2
        events += [
            self.hold,
            self.jump_clock,
            self.swap_solver,
            self.freeze,
            self.hold_up,
            self.override,
        ]
        return events + [self.jump_odometry] * bool(self.robot.mobile_base)

    def play(self):
        random, rig = self.random, self.rig
        rig.run(0.5 if self.controller.settings["sim.sag"] else 0.0)
        self.has_reconfigured = self.blocked_goal is not None and self.reconfigure()
        if not self.has_reconfigured:
            self.begin()
        rig.run(random.uniform(0.0, 1.5) if self.robot.mobile_base else 0.0)  # it is slow to start
        self.end = end = rig.plant.time + self.seconds
        events = self.events() + [self.goal, self.restore_limits] * self.is_long
        for time in random.uniform(rig.plant.time + 0.1, end, 2 + int(1.5 * self.seconds)):
            self.later.append((time, pick(random, *events)))
        while self.later:
            self.later.sort(key=lambda item: item[0])
            time, event = self.later.pop(0)
            self.advance(min(time, end) - rig.plant.time)
            self.log(f"{rig.plant.time:.3f} s: {getattr(event, '__name__', event)}")
            event()
            self.status_judge.note_event()
        self.advance(end - rig.plant.time)
        if self.must_rest:
            self.settle()
        self.stop()

    def advance(self, seconds):
        self.rig.run(max(seconds, 0.0))
        self.judge.judge()
        self.status_judge.judge()

    def settle(self):
        """The last goals stay, and all faults have ended. Calm is the default solver's promise."""
        self.log(f"{self.rig.plant.time:.3f} s: settle")
        self.controller.update({"solver": None})
        self.loop.enable()
        self.status_judge.note_event()
        wait_for_rest(self.advance, self.judge.recent, self.controller.settings)

    def stop(self):
        """What was commanded must be possible to stop."""
        rig, start = self.rig, self.rig.plant.time
        self.loop.enable(False)
        while self.judge.commands and self.judge.commands[-1][1].velocity.any():
            rig.run(0.05)
            assert rig.plant.time < start + 15.0, "it does not stop"
        self.advance(self.controller.limits.reaction_time)

    def reconfigure(self):
        """Waits for the move to another configuration, so that the events fall into it."""
        rig = self.rig
        self.loop.goals.aim(rig.now, self.controller.tasks["tool"], self.blocked_goal)
        for _ in range(40):
            rig.run(0.1)
            status = self.loop.status(rig.now)
            if status.cause.startswith("moving to") or status.state == "reached":
                break
        return status.cause.startswith("moving to")

    def after(self, seconds, call):
        self.later.append((self.rig.plant.time + seconds, call))

    def goal(self):
        random, tasks = self.random, self.controller.tasks
        if "bend" in tasks and random.random() < 0.15:
            rates = {name: random.normal(0.0, 2.0) for name in self.robot.arm_joint_names}
            with contextlib.suppress(RedundancyIKError):
                self.loop.goals.jog_joints(self.rig.now, tasks["bend"], rates)
        elif "bend" in tasks and random.random() < 0.2:
            postures = self.rig.plant.q + random.normal(0.0, 1.0, (3, tasks["bend"].size))
            tasks["bend"].follow_path(postures, pick(random, None, [0.3, 0.5, 1.0]))
        elif "bend" in tasks:  # most joints are sent past a limit
            tasks["bend"].set_target(self.rig.plant.q + random.normal(0.0, 3.0, tasks["bend"].size))
        if "tool" in tasks:
            with contextlib.suppress(RedundancyIKError):  # while the joint state is stale
                pick(
                    random, self.pose, self.pose, self.stream, self.jog, self.trajectory, self.lines
                )(tasks["tool"])

    def any_pose(self, task):
        pose = self.robot.frame_pose(random_q(self.robot, self.random), task.frame)
        pose.translation *= pick(self.random, 1.0, 3.0)
        return pose

    def pose(self, task):
        self.loop.goals.aim(self.rig.now, task, self.any_pose(task))

    def stream(self, task):
        here, there = task.current_pose(self.loop.locate(self.rig.now)), self.any_pose(task)
        period = spread(self.random, 0.03, 0.1)
        # A generator of its own, so that a seed keeps its other events.
        random = np.random.default_rng(round(1e9 * period))
        is_relative, lateness = random.random() < 0.4, pick(random, 0.0, 0.0, 0.1)
        axes = pin.exp3(random.normal(size=3))

        def send(pose, age):
            if not is_relative:
                self.loop.goals.aim(self.rig.now, task, pose, age)
                return
            with contextlib.suppress(RedundancyIKError):  # while the joint state is stale
                self.loop.goals.aim_relative(self.rig.now, task, pose, "device", axes, age)

        times = np.arange(0.0, 0.4, period)
        arrivals = np.maximum.accumulate(times + random.uniform(0.0, lateness, len(times)))
        for time, arrival in zip(times, arrivals, strict=True):
            pose = pin.SE3.Interpolate(here, there, time)
            self.after(arrival, lambda pose=pose, age=arrival - time: send(pose, age))

    def jog(self, task):
        twist = self.random.normal(size=6) * np.repeat([0.4, 1.0], 3)
        self.loop.goals.jog(self.rig.now, task, twist, pick(self.random, None, task.frame))

    def trajectory(self, task):
        here = task.current_pose(self.loop.locate(self.rig.now))
        poses = [here, pin.SE3.Interpolate(here, self.any_pose(task), 0.5), self.any_pose(task)]
        times = np.cumsum([0.0, *self.random.uniform(0.2, 1.0, 2)])
        self.loop.goals.follow(self.rig.now, task, list(map(Waypoint, times, poses)))

    def lines(self, task):
        here, random = task.current_pose(self.loop.locate(self.rig.now)), self.random
        poses = [pin.SE3.Interpolate(here, self.any_pose(task), share) for share in (0.1, 0.2, 1.0)]
        self.controller.update({f"task.{task.name}.blend_radius": pick(random, 0.0, 0.03)})
        self.loop.goals.follow_lines(task, poses)

    def override(self):
        self.controller.update({"speed_override": pick(self.random, 0.0, self.random.random())})
        self.after(0.5, lambda: self.controller.update({"speed_override": 1.0}))

    def pause(self):
        self.loop.enable(False)
        self.after(spread(self.random, 0.02, 0.8), self.loop.enable)

    def hold(self):
        self.loop.hold()
        self.after(0.3, self.goal)

    def fault(self, thing, flag, seconds):
        def ends():
            setattr(thing, flag, False)

        setattr(thing, flag, True)
        self.after(seconds, ends)

    def dropout(self):
        self.fault(self.rig.driver, "silent", pick(self.random, 0.18, self.random.uniform(0, 0.4)))

    def freeze(self):
        config = self.controller.settings
        is_bounded = config["collision.enabled"] or config.constraints
        takes_velocities = {output.command_type == "velocity" for output in config.outputs}
        if is_bounded and len(takes_velocities | ({True} if self.robot.mobile_base else set())) > 1:
            return  # released, some joints would catch up and others would not: see docs/safety.md
        seconds = self.random.uniform(0.05, 0.9)
        self.fault(self.rig.plant, "frozen", seconds)
        self.after(seconds + 0.1, self.loop.enable)

    def hold_up(self):
        self.rig.busy_until = max(self.rig.busy_until, self.rig.plant.time + self.busy)
        self.judge.was_held_up = True

    def jump_odometry(self):
        """The robot stays where it is, and its odometry says otherwise for a moment."""
        plant = self.rig.plant
        measure, jump = plant.measure, np.r_[3.0, 0.0, 0.0, 0.0 * plant.q[3:]]
        plant.measure = lambda: measure() + jump
        self.after(0.2, lambda: vars(plant).pop("measure", None))

    def jump_clock(self):
        self.judge.jump_clock(pick(self.random, -500.0, -0.3, 500.0))

    def swap_solver(self):
        with contextlib.suppress(RedundancyIKError):
            self.controller.update({"solver": draw.solver(self.random)})

    def change_limits(self):
        random, body = self.random, self.robot
        j = random.integers(body.base.size, len(body.joint_names))
        prefix, q = f"joint_limits.{body.joint_names[j]}.", self.rig.plant.q[j]
        room = random.uniform(0.1, 0.6, 2)
        lowest, highest = np.clip(q + room * (-1, 1), body.min_position[j], body.max_position[j])
        changes = pick(
            random,
            {"limits.default_acceleration": spread(random, 1.0, 30.0)},
            draw.accelerations(random, self.name),
            draw.jerks(random, self.name),
            {prefix + "max_velocity": spread(random, 0.1, 3.0)},
            {prefix + "min_position": lowest, prefix + "max_position": highest},
            {"collision.margin": random.uniform(0.02, 0.05)},
        )
        self.change(changes)

    def change(self, limits):
        self.log(limits)
        self.controller.update(limits)
        self.changed |= limits.keys()

    def restore_limits(self):
        """Or a long run would end with every joint slow and hemmed in."""
        body, first = self.robot, dict(self.first_settings.values)
        for j, name in enumerate(body.joint_names):
            first[f"joint_limits.{name}.min_position"] = max(body.min_position[j], -_FAR)
            first[f"joint_limits.{name}.max_position"] = min(body.max_position[j], _FAR)
        self.change({name: first.get(name) or 0.0 for name in sorted(self.changed)})  # 0: not given
