"""Gazebo's server, with the joints' servos. It runs in Gazebo's Python, as a script, and so imports
nothing of ours.

    server.py DESCRIPTOR    trades messages over that socket; see ``process.py``
    server.py --check       loads the bindings. The exit code is 3 if there are none

Messages hold only Python's own types, as the two ends may have different versions of NumPy.
"""

import os
import queue
import sys
import traceback
from collections import deque
from importlib import import_module
from importlib.util import find_spec
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

if not (find_spec("gz") and find_spec("gz.sim")):
    sys.exit(3)

gz_math, sim, transport = (import_module(f"gz.{name}") for name in ("math", "sim", "transport"))
Image = import_module("gz.msgs.image_pb2").Image
Wrench = import_module("gz.msgs.wrench_pb2").Wrench

_SENSOR_PATIENCE = 20.0  # s


class Server:
    """Reports the robot's state, waits for an order, and carries that out for some steps."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._setup = connection, connection.recv()
        self._order: dict[str, Any] = {}
        self._q, self._effort = np.array(self._setup["start"]), np.array(self._setup["effort"])
        self._iteration = self._step = 0
        self._wrenches: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._images: deque[Any] = deque(maxlen=1)
        self._node = transport.Node()
        if topic := self._setup["wrench_topic"]:
            kind, options = Wrench.DESCRIPTOR.full_name, transport.SubscribeOptions()
            self._node.subscribe_raw(topic, lambda data, _: self._wrenches.put(data), kind, options)
        if topic := self._setup["image_topic"]:
            self._node.subscribe(Image, topic, self._images.append)

    def run(self) -> None:
        fixture = sim.TestFixture(self._setup["world"])
        fixture.on_pre_update(self._guarded)
        fixture.finalize()
        fixture.server().run(True, 0, False)

    def _guarded(self, info: Any, ecm: Any) -> None:
        """An exception cannot pass through Gazebo, and a normal exit would wait for its threads."""
        try:
            if not info.paused:
                self._before_step(info, ecm)
        except (EOFError, ConnectionError):
            os._exit(0)
        except LookupError as error:
            print(f"Error: {error.args[0]}", file=sys.stderr, flush=True)
            os._exit(1)
        except Exception:
            print("Error:", " ".join(traceback.format_exc().split()), file=sys.stderr, flush=True)
            os._exit(1)

    def _before_step(self, info: Any, ecm: Any) -> None:
        is_new = not 0 < self._iteration < info.iterations  # also after a reset from the window
        self._iteration = info.iterations
        if is_new:
            self._find(ecm)
            for joint, position in zip(self._joints, self._q.tolist(), strict=True):
                joint.reset_position(ecm, [position])
                joint.set_velocity(ecm, [0.0])  # holds it for this step, which has no order yet
            return
        self._q = np.array([joint.position(ecm)[0] for joint in self._joints])
        self._velocity = np.array([joint.velocity(ecm)[0] for joint in self._joints])
        if self._step == 0:
            self._connection.send(self._report(info, ecm))
            order = self._connection.recv()
            self._pushes = order.pop("pushes")
            self._order = {key: np.array(value) for key, value in order.items()}
        self._drive(ecm)
        self._step = (self._step + 1) % self._setup["steps"]

    def _find(self, ecm: Any) -> None:
        world, setup = sim.World(sim.world_entity(ecm)), self._setup

        def found(entity: int, what: str) -> int:
            if entity == sim.K_NULL_ENTITY:
                raise LookupError(f"Gazebo has no {what}")
            return entity

        def model(name: str) -> Any:
            return sim.Model(found(world.model_by_name(ecm, name), f"model '{name}'"))

        def link(owner: str, name: str) -> Any:
            if not name:
                return sim.Link(model(owner).canonical_link(ecm))
            return sim.Link(found(model(owner).link_by_name(ecm, name), f"link '{name}'"))

        self._robot = robot = model(setup["model"])
        self._joints, self._wheels = (
            [sim.Joint(found(robot.joint_by_name(ecm, name), f"joint '{name}'")) for name in names]
            for names in (setup["joints"], setup["wheels"])
        )
        for joint in self._joints + self._wheels:
            joint.enable_position_check(ecm, True)
            joint.enable_velocity_check(ecm, True)
        self._watched = [link(*names) for names in setup["watched"]]
        gravity = world.gravity(ecm)
        self._gravity = [gravity.x(), gravity.y(), gravity.z()]

    def _drive(self, ecm: Any) -> None:
        order, setup = self._order, self._setup
        setpoint = order["position"] + order["velocity"] * (self._step * setup["step"])
        effort = order["stiffness"] @ (setpoint - self._q) + order["feedforward"]
        effort += order["damping"] @ (order["velocity"] - self._velocity)
        effort = np.clip(effort, -self._effort, self._effort)
        for joint, value in zip(self._joints, effort.tolist(), strict=True):
            joint.set_force(ecm, [value])
        for wheel, speed in zip(self._wheels, order["wheels"].tolist(), strict=True):
            wheel.set_velocity(ecm, [speed])
        for name, point, force, torque in self._pushes:
            link = sim.Link(self._robot.link_by_name(ecm, name))
            link.add_world_wrench(ecm, *(gz_math.Vector3d(*v) for v in (force, torque, point)))

    def _report(self, info: Any, ecm: Any) -> dict[str, Any]:
        now = (info.sim_time - info.dt).total_seconds()  # `sim_time` is the end of the next step
        poses = [link.world_pose(ecm) for link in self._watched]
        return {
            "q": self._q.tolist(),
            "velocity": self._velocity.tolist(),
            "wheels": [wheel.position(ecm)[0] for wheel in self._wheels],
            "gravity": self._gravity,
            "poses": [
                [p.x(), p.y(), p.z(), (r := p.rot()).x(), r.y(), r.z(), r.w()] for p in poses
            ],
            "wrench": self._mean_wrench(now) if self._setup["wrench_topic"] else None,
            "image": self._image(now) if self._images else None,
        }

    def _mean_wrench(self, now: float) -> list[float] | None:
        """Of the steps since the last report. The bindings cannot return a joint's wrench, so it
        comes from a sensor, by another thread."""
        if not self._order:
            return None
        rows, stamp = [], -1.0
        while stamp < now - 0.5 * self._setup["step"]:
            try:
                message = Wrench.FromString(self._wrenches.get(timeout=_SENSOR_PATIENCE))
            except queue.Empty:
                raise LookupError("Gazebo's force-torque sensor is silent") from None
            force, torque, stamp = message.force, message.torque, _seconds(message)
            rows.append([force.x, force.y, force.z, torque.x, torque.y, torque.z])
        return np.mean(rows[-self._setup["steps"] :], axis=0).tolist()

    def _image(self, now: float) -> tuple[float, bytes]:
        image = self._images.pop()
        return now - _seconds(image), image.data


def _seconds(message: Any) -> float:
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nsec)


if __name__ == "__main__" and sys.argv[1] != "--check":
    Server(Connection(int(sys.argv[1]))).run()
