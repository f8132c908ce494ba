"""A robot in Gazebo behind the driver of our own simulator."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.mobile_base import BASE
from redundancy_ik.ros.launching.gazebo_model import WORLD
from redundancy_ik.ros.physics.scene import Scene
from redundancy_ik.sim.driver import Driver
from redundancy_ik.sim.mobile_plant import MobilePlant

# A plant with these makes each commanded velocity exactly.
_EXACT = {
    "command_type": "velocity",
    "outputs": [],
    "sim.lag": 0.0,
    "sim.servo_time": 0.0,
    "sim.speed_scaling": 1.0,
    "sim.frozen": False,
}


class Simulation:
    """Gazebo stands between two kinematic plants, so that ``sim.*`` means what it does without it.

    Args:
        scene: the robot and its world.
        exchange: sends Gazebo an order, and returns its next report.
        report: its first.

    Attributes:
        commanded: takes the commands.
        plant: that one's. Its motion is the setpoint of Gazebo's servos.
        driver: sends the states. Its plant copies the motion that Gazebo's joints make.
        others: the positions and velocities of the joints that are not commanded.
        wrench: of the world on the tool, if there is a wrist sensor.
        poses: those of ``gazebo.poses``, in Gazebo's world.
        cloud: the age in s and the points of a picture that came in the last period, or None.
    """

    def __init__(
        self,
        scene: Scene,
        exchange: Callable[[Mapping[str, Any]], dict[str, Any]],
        report: dict[str, Any],
    ) -> None:
        self._scene, self._exchange, robot = scene, exchange, scene.robot
        settings = scene.settings | {"sim.wrench": ""}
        self.commanded, self.driver = Driver(robot, settings), Driver(robot, settings | _EXACT)
        self.plant = self.commanded.plant
        self._arm = self.plant.arm if isinstance(self.plant, MobilePlant) else self.plant
        names = [joint.name for joint in scene.joints]
        self._commanded = [names.index(name) for name in robot.arm_joint_names]
        self._integrals = [
            (plant, output.places(names))
            for output, plant in self.commanded.controllers.items()
            if output.command_type == "velocity"
        ]
        self._q, self._wheels = np.array(report["q"]), np.array(report["wheels"])
        self._gravity, self._names = np.array(report["gravity"]), names + scene.wheels.names
        self._pushes: dict[str, tuple[Any, ...]] = {}
        self.others: tuple[list[float], list[float]] = [], []
        self.wrench = np.zeros(6)
        self.poses: list[pin.SE3] = []
        self.cloud: tuple[float, NDArray[np.float32]] | None = None

    def push(self, link: str, wrench: Array) -> None:
        """From now on, this force and torque act at the link's origin, along the world's axes."""
        model = self._scene.model
        body, offset = model.body(link := model.whole.check_link(link))
        if body == WORLD:
            raise RedundancyIKError(f"'{link}' cannot be pushed")
        self._pushes[link] = body, offset.translation.tolist(), *wrench.reshape(2, 3).tolist()
        if not wrench.any():
            del self._pushes[link]

    def advance(self) -> None:
        """By the time between two joint states."""
        scene, arm = self._scene, self._arm
        law = scene.servos.law(self._q, self._gravity)
        for plant, places in self._integrals:  # of velocities, which must not wind up
            q, most = self._q[places], scene.servos.windup[places]
            plant.q = np.clip(plant.q, q - most, q + most)
        before = scene.setpoints(arm.q)
        self.plant.advance(scene.period)
        twist = self.plant.velocity[BASE] if scene.wheels.names else np.zeros(3)
        order = {
            "position": before.tolist(),
            "velocity": ((scene.setpoints(arm.q) - before) / scene.period).tolist(),
            "wheels": scene.wheels.speeds(twist).tolist(),
            "pushes": list(self._pushes.values()),
        }
        self._take(self._exchange(order | law))

    def _take(self, report: dict[str, Any]) -> None:
        scene, period, copy = self._scene, self._scene.period, self.driver.plant
        q, wheels = np.array(report["q"]), np.array(report["wheels"])
        positions = np.concatenate([q, wheels])
        if not np.isfinite(positions).all():
            raise RedundancyIKError("Gazebo's physics has diverged: check the robot's inertias")
        velocities = (positions - np.concatenate([self._q, self._wheels])) / period
        self._q, self._wheels = q, wheels
        motion = (q[self._commanded] - copy.q[-len(self._commanded) :]) / period
        if scene.wheels.names:
            motion = np.concatenate([scene.wheels.twist(velocities[len(q) :]), motion])
        copy.command(motion)
        copy.advance(period)
        others = scene.robot.uncommanded_names
        read = [dict(zip(self._names, v.tolist(), strict=True)) for v in (positions, velocities)]
        self.others = (
            [read[0].get(name, scene.rest[name]) for name in others],
            [read[1].get(name, 0.0) for name in others],
        )
        if scene.wrist:
            whole, velocity = map(scene.servos.spread, (q, np.array(report["velocity"])))
            self.wrench = scene.wrist.wrench(np.array(report["wrench"]), whole, velocity, period)
        self.poses = [
            pin.XYZQUATToSE3(np.array(pose)) * offset
            for pose, (_, _, offset) in zip(report["poses"], scene.watched, strict=True)
        ]
        self.cloud = None
        if scene.camera and report["image"]:
            self.cloud = report["image"][0], scene.camera.points(report["image"][1])
