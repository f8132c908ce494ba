"""A robot whose joints are shared among several controllers."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.settings.outputs import Output
from redundancy_ik.sim.plant import Plant


class JoinedPlant:
    """Has what a ``Plant`` has, with arrays in the order of ``names``.

    Args:
        parts: the plant of each output.
    """

    def __init__(self, parts: Mapping[Output, Plant], names: Sequence[str]) -> None:
        self._parts = [(output, output.places(names), plant) for output, plant in parts.items()]
        self._first, self._size = self._parts[0][2], len(names)

    @property
    def q(self) -> Array:
        return self._joined(lambda plant: plant.q)

    @property
    def velocity(self) -> Array:
        return self._joined(lambda plant: plant.velocity)

    @property
    def time(self) -> float:
        return self._first.time

    @property
    def frozen(self) -> bool:
        return self._first.frozen

    @frozen.setter
    def frozen(self, frozen: bool) -> None:
        for _, _, plant in self._parts:
            plant.frozen = frozen

    def measure(self) -> Array:
        return self._joined(lambda plant: plant.measure())

    def command(self, values: Array, duration: float = 0.0, start: Array | None = None) -> None:
        """The duration and the start are for those that take trajectories, which need one."""
        for output, places, plant in self._parts:
            if output.command_type != "trajectory":
                plant.command(values[places])
            elif duration:
                plant.command(values[places], duration, None if start is None else start[places])

    def advance(self, dt: float) -> None:
        for _, _, plant in self._parts:
            plant.advance(dt)

    def _joined(self, read: Callable[[Plant], Array]) -> Array:
        whole = np.empty(self._size)
        for _, places, plant in self._parts:
            whole[places] = read(plant)
        return whole
