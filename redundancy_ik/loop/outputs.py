"""One solve for several controllers: each output's commands, joined into one and taken apart."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.controller import Controller
from redundancy_ik.loop.commands import COMMAND_TYPES, Command, Commands
from redundancy_ik.loop.joint_states import Joints, JointStates
from redundancy_ik.loop.stall import Shortfall, StallMonitor
from redundancy_ik.loop.timing import Schedule
from redundancy_ik.settings.outputs import Output


class Split:
    """Takes apart commands whose arrays are in the order of ``names``."""

    def __init__(self, outputs: Sequence[Output], names: Sequence[str]) -> None:
        self._places = [(output, output.places(names)) for output in outputs]

    def __call__(self, command: Command) -> dict[str, Command]:
        """By the output's name. One that takes trajectories is left out if there is no segment."""
        parts = {}
        for (name, _, kind), places in self._places:
            duration = command.duration if kind == "trajectory" else 0.0
            if duration or kind != "trajectory":
                parts[name] = Command(command.values[places], command.velocity[places], duration)
        return parts


def output_commands(
    controller: Controller, states: JointStates, schedule: Schedule, stall: StallMonitor
) -> Commands:
    """For the controller's outputs. A single one has nothing to be joined with."""
    first, *others = controller.settings.outputs
    kind = JoinedCommands if others else COMMAND_TYPES[first.command_type]
    return kind(controller, states, schedule, stall)


class _OwnStates:
    """The joint states, in which the joints of other outputs stay at zero."""

    def __init__(self, states: JointStates, is_own: NDArray[np.bool_]) -> None:
        self._states, self._is_own = states, is_own

    def __getattr__(self, name: str) -> Any:
        return getattr(self._states, name)

    @property
    def q(self) -> Array:
        return np.where(self._is_own, self._states.q, 0.0)


class _Part(NamedTuple):
    commands: Commands
    is_own: NDArray[np.bool_]


class JoinedCommands(Commands):
    """Each output has commands of its own type, and so its own delay, sag and following error. To
    those, all other joints stand at zero, so the whole is their sum. Every type locates its joints
    where the commands so far lead, and that is the one position at which the step is solved."""

    def __init__(
        self, controller: Controller, states: JointStates, schedule: Schedule, stall: StallMonitor
    ) -> None:
        super().__init__(controller, states, schedule, stall)
        self._parts: list[_Part] = []
        self._all = np.arange(len(self.travel))
        self._takes_velocities = np.zeros(len(self.travel), dtype=bool)
        self._has_given_up = False
        for output in controller.settings.outputs:
            is_own = np.isin(controller.robot.joint_names, output.joints)
            own = cast(JointStates, _OwnStates(states, is_own))
            commands = COMMAND_TYPES[output.command_type](controller, own, schedule, stall)
            self._parts.append(_Part(commands, is_own))
            self._takes_velocities |= is_own & (output.command_type == "velocity")

    def hear(self, now: float, joints: Joints, moving: bool) -> None:
        """All hear of it, as it may complete a state that comes in parts."""
        heard = self._all[joints]
        for commands, is_own in self._parts:
            commands.hear(now, heard[is_own[heard]], moving)
        self.travel[:] = sum(commands.travel for commands, _ in self._parts)
        gaps = [c.following_error for c, _ in self._parts if c.following_error is not None]
        self.following_error = np.sum(gaps, axis=0) if gaps else None

    def locate(self, now: float, moving: bool) -> Array:
        q = _total([commands.locate(now, moving) for commands, _ in self._parts])
        self.deviations[:] = _total([commands.deviations for commands, _ in self._parts])
        return q

    def move(self, velocity: Array, dt: float) -> Command:
        if self._has_given_up:  # the safety filter may have moved them again
            self._controller.stop_joints(self._takes_velocities)
            velocity = np.where(self._takes_velocities, 0.0, velocity)
        return _joined([c.move(np.where(is_own, velocity, 0.0), dt) for c, is_own in self._parts])

    def rest(self, now: float, stalled: bool) -> Command | None:
        """An output that is silent has its measured position in the command, and no duration."""
        self.following_error = None
        rests = [commands.rest(now, stalled) for commands, _ in self._parts]
        if not any(rests) or (self._states.oldest == -math.inf and not all(rests)):
            return None
        q = self._states.q
        return _joined(
            [
                rest or Command(np.where(is_own, q, 0.0), np.zeros_like(q))
                for rest, (_, is_own) in zip(rests, self._parts, strict=True)
            ]
        )

    def resume(self) -> None:
        self._has_given_up = False
        for commands, _ in self._parts:
            commands.resume()

    def give_up(self, now: float) -> None:
        """Velocities stop at once, whatever the positions still have to do."""
        self._has_given_up = True
        self._controller.stop_joints(self._takes_velocities)
        for commands, _ in self._parts:
            commands.give_up(now)

    def is_retreating(self, now: float) -> bool:
        return any(commands.is_retreating(now) for commands, _ in self._parts)

    def retreat(self) -> Array:
        return _total([commands.retreat() for commands, _ in self._parts])

    def leftover(self) -> Shortfall | None:
        found = [each for commands, _ in self._parts if (each := commands.leftover())]
        if not found:
            return None
        wanted, made, words = zip(*found, strict=True)
        return Shortfall(_total(wanted), _total(made), words[0])


def _total(arrays: Sequence[Array]) -> Array:
    return sum(arrays[1:], arrays[0])


def _joined(commands: Sequence[Command]) -> Command:
    values, velocities, durations = zip(*commands, strict=True)
    return Command(_total(values), _total(velocities), max(durations))
