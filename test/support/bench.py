"""Runs of any controller that end on a condition, and what is judged on their true paths."""

import numpy as np
from robots import run

from redundancy_ik import ControlLoop
from redundancy_ik.sim.plant import Plant, PositionPlant


class Bench:
    """A plant under a `ControlLoop`, with a state and a tick in each cycle of `dt`."""

    def __init__(self, controller, q, dt=0.008, lag=0.0):
        self.controller, self.loop, self.dt = controller, ControlLoop(controller), dt
        takes_positions = controller.parameters["command_type"] == "position"
        self.plant = PositionPlant(q, lag, servo_time=0.0) if takes_positions else Plant(q, lag)
        self.path, self.commands = [self.plant.q], []

    def run(self, seconds, heard=True):
        """Returns the path of just this stretch. Unless `heard`, the states are lost."""
        first, plant = len(self.path) - 1, self.plant
        for _ in range(max(1, round(seconds / self.dt))):
            if heard:
                self.loop.receive(plant.time, plant.q)
            if (command := self.loop.tick(plant.time)) is not None:
                self.commands.append(np.array(command.values))
                plant.command(self.commands[-1])
            plant.advance(self.dt)
            self.path.append(plant.q)
        return np.array(self.path[first:])

    def status(self):
        return self.loop.status(self.plant.time)


def top_speed(path, dt):
    return np.abs(np.diff(path, axis=0)).max() / dt


def to_rest(controller, q, seconds=15.0, dt=0.01, speed=2e-3):
    """The path until no joint has passed `speed` for half a second. That must come in time."""
    path = [np.array(q, dtype=float)]
    for _ in range(round(2.0 * seconds)):
        stretch = run(controller, path[-1], 0.5, dt)
        path += list(stretch.q[1:])
        if (fastest := np.abs(stretch.velocity).max()) < speed:
            return np.array(path)
    raise AssertionError(f"still moves at {fastest:.3g} rad/s after {seconds:g} s")


def angle(a, b):
    return np.arctan2(np.linalg.norm(np.cross(a, b)), np.dot(a, b))


def tilts(robot, frame, path, direction):
    """The angles between the frame's z axis and `direction`."""
    axes = np.array([robot.frame_pose(q, frame).rotation[:, 2] for q in path])
    return np.arctan2(np.linalg.norm(np.cross(axes, direction), axis=1), axes @ direction)
