"""A mobile base in the loop: its odometry, and its commands beside the arm's."""

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from redundancy_ik.base.arrays import LARGEST, Array
from redundancy_ik.control.controller import Controller
from redundancy_ik.loop.commands import Command, Commands, VelocityCommands
from redundancy_ik.loop.joint_states import Joints, JointStates
from redundancy_ik.loop.stall import Shortfall, StallMonitor
from redundancy_ik.loop.timing import Schedule

_SLACK = np.repeat([0.05, 0.1], 3)  # m and rad: a smaller correction is no jump
_COASTING = 0.2  # s, in which a base that is told to stop may still roll
_SPARE = 1.5  # times the speed limit


class Odometer:
    """Turns poses into the distances travelled along the base's own axes. To the rest of the
    loop, those are joints that take velocities.

    Attributes:
        jump: what was wrong with the last pose, if the base cannot have got there.
    """

    def __init__(self, controller: Controller, schedule: Schedule) -> None:
        self._controller, self._schedule = controller, schedule
        self._base, self.jump, self._last = controller.robot.base, "", b""
        self._pose, self._readings, self._heard = *np.zeros((2, self._base.size)), -math.inf
        self._parked, self._paused = self._readings.copy(), math.inf  # its readings, and since when
        self._own, self._slack = slice(self._base.size), _SLACK[list(self._base.twist_axes)]

    def read(self, now: float, names: Sequence[str], positions: Array) -> tuple[list[str], Array]:
        """The same state, with readings in place of the base's pose. That counts only if whole."""
        names, self.jump = list(names), ""
        places = [names.index(name) for name in self._base.joints if name in names]
        if not places or positions.shape != (len(names),):
            return names, positions
        positions, pose = positions.copy(), positions[places]
        if len(places) < self._base.size or not math.hypot(*pose) < LARGEST:
            positions[places] = np.nan
            return names, positions
        if self._heard == -math.inf:
            self._pose = pose
        elif pose.tobytes() != self._last:  # or rounding would make a repeated pose look new
            travel = self._base.difference(self._pose, pose)
            self._judge(travel, now - self._heard)
            self._readings += travel
            self._pose = self._base.integrate(self._pose, travel)  # a yaw counts its turns
        self._heard, self._last = now, pose.tobytes()
        positions[places] = self._readings
        return names, positions

    def was_driven(self, is_paused: bool) -> bool:
        """Call after each reading. Whether something else has moved the base since the last time
        that this was so, while it was paused at rest."""
        settling = _COASTING + 2.0 * self._controller.limits.reaction_time
        self._paused = min(self._paused, self._heard) if is_paused else math.inf
        has_moved = bool((np.abs(self._readings - self._parked) > self._slack).any())
        is_parked = self._heard - self._paused > settling * (not self.jump)
        if has_moved or not is_parked:
            self._parked = self._readings.copy()
        return has_moved and is_parked

    def placed(self, q: Array) -> Array:
        """The joint positions, with the base's pose in place of these readings."""
        q = q.copy()
        q[self._own] = self._base.integrate(self._pose, q[self._own] - self._readings)
        return q

    def _judge(self, travel: Array, elapsed: float) -> None:
        limits = self._controller.limits
        time = max(elapsed, self._schedule.state_period.value) + limits.reaction_time
        if (np.abs(travel) > self._slack + _SPARE * time * limits.rates[0, self._own]).any():
            (twist := np.zeros(6))[list(self._base.twist_axes)] = travel
            distance, angle = np.linalg.norm(twist.reshape(2, 3), axis=1)
            self.jump = f"the odometry jumped by {distance:.2g} m and {angle:.2g} rad"


class _ArmStates:
    """The joint states, with a base that never moves."""

    def __init__(self, states: JointStates, base: slice) -> None:
        self._states, self._own = states, base

    def __getattr__(self, name: str) -> Any:
        return getattr(self._states, name)

    @property
    def q(self) -> Array:
        return _without(self._own, self._states.q)


class FloatingCommands(VelocityCommands):
    """For a floating base whose joints take velocities. They move it, so it has their delay. To fit
    one for each would put the feet where they are not."""

    def __init__(self, odometer: Odometer, *parts: Any) -> None:
        super().__init__(*parts)
        self._odometer = odometer

    def locate(self, now: float, moving: bool) -> Array:
        return self._odometer.placed(super().locate(now, moving))


def mobile_commands(
    kind: Callable[..., Commands], odometer: Odometer, controller: Controller, *parts: Any
) -> Commands:
    types = {output.command_type for output in controller.settings.outputs}
    if controller.robot.base.floats and types == {"velocity"}:
        return FloatingCommands(odometer, controller, *parts)
    return MobileCommands(kind, odometer, controller, *parts)


class MobileCommands(Commands):
    """The arm takes commands of its own type. The base always takes velocities, in its own axes."""

    def __init__(
        self,
        kind: Callable[..., Commands],
        odometer: Odometer,
        controller: Controller,
        states: JointStates,
        schedule: Schedule,
        stall: StallMonitor,
    ) -> None:
        super().__init__(controller, states, schedule, stall)
        self._own = slice(controller.robot.base.size)
        self._arm = kind(
            controller, cast(JointStates, _ArmStates(states, self._own)), schedule, stall
        )
        self._base, self._odometer = VelocityCommands(controller, states, schedule, stall), odometer

    def hear(self, now: float, joints: Joints, moving: bool) -> None:
        self._arm.hear(now, joints, moving)
        self._base.hear(now, joints, moving)
        self.travel[:], self.following_error = self._arm.travel, self._arm.following_error
        self.travel[self._own] = self._base.travel[self._own]

    def locate(self, now: float, moving: bool) -> Array:
        readings, q = self._base.locate(now, moving), self._arm.locate(now, moving)
        self.deviations[:] = self._arm.deviations
        q[self._own], self.deviations[:, self._own] = (
            readings[self._own],
            self._base.deviations[:, self._own],
        )
        return self._odometer.placed(q)

    def move(self, velocity: Array, dt: float) -> Command:
        own = np.zeros_like(velocity)
        own[self._own] = self._controller.command[self._own]  # in the base's own axes
        self._base.move(own, dt)
        command = self._arm.move(_without(self._own, velocity), dt)
        return command._replace(values=command.values + own, velocity=command.velocity + own)

    def rest(self, now: float, stalled: bool) -> Command | None:
        self._base.rest(now, stalled)
        self.following_error = None
        return self._arm.rest(now, stalled)

    def resume(self) -> None:
        self._arm.resume()

    def give_up(self, now: float) -> None:
        """The base stops at once, whatever the arm still has to do."""
        self._controller.stop_joints(self._own)
        self._arm.give_up(now)

    def is_retreating(self, now: float) -> bool:
        return self._arm.is_retreating(now)

    def retreat(self) -> Array:
        return self._arm.retreat()

    def leftover(self) -> Shortfall | None:
        return self._arm.leftover()


def _without(base: slice, array: Array) -> Array:
    array = array.copy()
    array[base] = 0.0
    return array
