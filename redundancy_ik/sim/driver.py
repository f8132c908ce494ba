"""A robot's driver: sends its joint states, in the untidy ways that real drivers do."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.robot import Robot
from redundancy_ik.settings.outputs import Output, read_outputs
from redundancy_ik.sim.joined_plant import JoinedPlant
from redundancy_ik.sim.mobile_plant import MobilePlant
from redundancy_ik.sim.plant import Plant, PositionPlant, default_start
from redundancy_ik.sim.surface import Surface

_SPACING = 2e-4  # s between messages that are sent one after the other


class State(NamedTuple):
    """One message."""

    arrival: float
    names: Sequence[str]
    positions: Array
    velocities: Array


def start_of(robot: Robot, positions: Sequence[float]) -> Array:
    """Where the simulator starts, for this value of ``sim.initial_positions``. Unless that has a
    mobile base's pose too, the base is at the origin."""
    given = list(positions) or list(default_start(robot))
    if len(given) == len(robot.arm_joint_names):
        given[:0] = [0.0] * (len(robot.joint_names) - len(given))
    what = "sim.initial_positions (one number for each commanded joint)"
    return checked(given, (len(robot.joint_names),), what)


class Driver:
    """A plant and its messages, by the parameters of the outputs and ``sim.*``. With
    ``sim.wrench``, that task's parameters are needed too.

    Attributes:
        plant: the robot.
        controllers: the part of it that each output commands.
        surface: what the tool touches; None without ``sim.wrench``.
        silent: while true, states are lost.
        dead: while true, the last reading is sent again and again.
    """

    def __init__(self, robot: Robot, settings: Mapping[str, Any], seed: int = 0) -> None:
        names, shape = robot.joint_names, (len(robot.arm_joint_names),)
        start, first = start_of(robot, settings["sim.initial_positions"]), len(names) - shape[0]
        options = {key: settings[f"sim.{key}"] for key in ("lag", "noise", "resolution")}
        if settings["sim.servo_time"] >= 0.0:
            options["servo_time"] = settings["sim.servo_time"]
        sag = checked(settings["sim.sag"] or np.zeros(shape), shape, "sim.sag")
        wraps = np.array([robot.description.joints[n].type != "prismatic" for n in names[first:]])
        self.controllers: dict[Output, Plant] = {}
        for i, output in enumerate(read_outputs(settings, names[first:])):
            own = output.places(names[first:])
            if output.command_type == "velocity":
                part = Plant(start[first:][own], seed=seed + i, **options)
            else:
                flaws = {"sag": sag[own], "stiction": settings["sim.stiction"]}
                part = PositionPlant(start[first:][own], seed=seed + i, **flaws, **options)
            part.speed_scaling = settings["sim.speed_scaling"]
            part.wrapped[:] = wraps[own] & settings["sim.wrap"]
            self.controllers[output] = part
        arm = JoinedPlant(self.controllers, names[first:]) if settings["outputs"] else part
        self.plant: Plant | JoinedPlant | MobilePlant = arm
        if first:
            delays = {key: options.get(key, 0.0) for key in ("lag", "servo_time")}
            self.plant = MobilePlant(start[:first], arm, robot.base, **delays)
        self.plant.frozen = settings["sim.frozen"]
        self.surface = Surface(robot, settings) if settings["sim.wrench"] else None
        if settings["sim.surface.point"] and not self.surface:
            raise RedundancyIKError("sim.surface needs sim.wrench, the task whose tool touches it")
        for output, part in self.controllers.items():
            if self.surface and isinstance(part, PositionPlant):
                part.deflection = partial(self._deflection, output.places(names))
        self.silent = self.dead = False
        parts = np.array_split(np.arange(first, len(names)), min(settings["sim.split"], *shape))
        spans = [slice(0, first)] * bool(first) + [slice(part[0], part[-1] + 1) for part in parts]
        self._parts = [(names[span], span) for span in spans] * settings["sim.copies"]
        self._delay, self._bunch = settings["sim.state_delay"], settings["sim.bunch"]
        self._repeat = settings["sim.repeat"]
        burst = len(self._parts) * self._bunch  # it is over well before the next sample
        self._spacing = min(_SPACING, 0.4 / (burst * settings["sim.rate"]))
        self._count = 0
        self._reading = self.plant.measure(), self.plant.velocity
        self._held: list[tuple[Array, Array]] = []
        self._sent: deque[State] = deque()

    def sample(self) -> None:
        """Reads the encoders. Call it ``sim.rate`` times a second."""
        if self._count % self._repeat == 0 and not self.dead:
            self._reading = self.plant.measure(), self.plant.velocity
        self._count += 1
        self._held.append(self._reading)
        if len(self._held) == self._bunch:
            arrival = self.plant.time + self._delay
            for q, velocity in () if self.silent else self._held:
                for names, joints in self._parts:
                    self._sent.append(State(arrival, names, q[joints], velocity[joints]))
                    arrival += self._spacing
            self._held = []

    @property
    def wrench_link(self) -> str:
        """The link that ``wrench`` is in; empty if there is no sensor."""
        return self.surface.link if self.surface else ""

    def wrench(self) -> Array:
        """The force on the tool now, then its torque, in ``wrench_link``."""
        assert self.surface is not None
        return self.surface.wrench(self.plant.q)

    @property
    def next_arrival(self) -> float:
        """In the plant's time. Infinite while no message is under way."""
        return self._sent[0].arrival if self._sent else math.inf

    def take_all(self, time: float) -> Iterator[State]:
        """The messages that have arrived by then."""
        while self.next_arrival <= time:
            yield self._sent.popleft()

    def _deflection(self, places: NDArray[np.intp], rest: Array) -> Array:
        """Of these joints, which would rest there without the contact."""
        assert self.surface is not None
        (q := self.plant.q.copy())[places] = rest
        return self.surface.deflection(q)[places]
