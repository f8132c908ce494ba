"""A control loop and a simulated robot, joined in simulated time."""

from collections.abc import Callable

from redundancy_ik.loop.commands import Command
from redundancy_ik.loop.control_loop import ControlLoop
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.sim.driver import Driver
from redundancy_ik.tasks.frame import FrameTask


class Rig:
    """Plays the node's part: it delivers each joint state, and ticks the loop when that is due.

    The robot is the one that the controller's ``sim.*`` parameters describe.

    Attributes:
        busy_until: the true time before which the loop's process does not run.
        on_command: is given each command.
        is_sensing: while false, the wrenches of ``sim.wrench`` are lost.
    """

    def __init__(self, loop: ControlLoop, seed: int = 0) -> None:
        settings = loop.controller.settings.values
        self.loop, self.driver = loop, Driver(loop.controller.robot, settings, seed)
        self.plant = self.driver.plant
        self._clock_offset, self._is_called, self.busy_until = 100.0, False, 0.0
        self.on_command: Callable[[Command], None] = lambda _: None
        self._seen = Kinematics(loop.controller.robot)
        self._sensed, self.is_sensing = settings["sim.wrench"], True
        self._period, self._samples = 1.0 / settings["sim.rate"], 0

    @property
    def now(self) -> float:
        """On the loop's clock."""
        return self.plant.time + self._clock_offset

    def jump_clock(self, seconds: float) -> None:
        """Like any tick of ``/clock``, the ones before and after the jump wake the loop."""
        self._wake()
        self._clock_offset += seconds
        self._is_called = True

    def run(self, seconds: float) -> None:
        plant, end = self.plant, self.plant.time + seconds
        while True:
            sample = self._samples * self._period
            due = plant.time if self._is_called else self.loop.due - self._clock_offset
            wake = max(min(self.driver.next_arrival, due), self.busy_until)
            time = min(sample, wake, end)
            if time > plant.time:
                plant.advance(time - plant.time)
            if time == end:
                return
            if time == sample:
                self._samples += 1
                self.driver.sample()
                self._sense()
            else:
                self._wake(time)

    def _sense(self) -> None:
        task = self.loop.controller.tasks.get(self._sensed) if self._sensed else None
        if self.is_sensing and isinstance(task, FrameTask):
            self._seen.update(self.plant.q)
            task.set_wrench_at(self._seen, self.driver.wrench_link, self.driver.wrench())

    def _wake(self, time: float = 0.0) -> None:
        if (time := max(time, self.plant.time)) < self.busy_until:
            return
        now, self._is_called = self.now, False
        for state in self.driver.take_all(time):
            self.loop.receive(now, state.positions, state.names)
        if (command := self.loop.tick(now)) is not None:
            self.plant.command(command.values, command.duration, command.start)
            self.on_command(command)
