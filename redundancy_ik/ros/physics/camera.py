"""A depth camera, and the points that it sees."""

import math
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

from redundancy_ik.base.arrays import checked
from redundancy_ik.ros.physics.sdf import add

TOPIC = "/redundancy_ik/depth"
_NEAR = 0.05  # m


class Camera:
    """By the parameters ``gazebo.camera.*``. It looks along its x, and z is up in its picture.

    Attributes:
        pose: in the frame that carries it.
    """

    def __init__(self, settings: Mapping[str, Any]) -> None:
        what = "gazebo.camera.pose (x, y, z, roll, pitch and yaw)"
        numbers = checked(settings["gazebo.camera.pose"], (6,), what)
        self.pose = pin.SE3(pin.rpy.rpyToMatrix(numbers[3:]), numbers[:3])
        self._width, self._height, self._angle, self._rate, self._range = (
            settings[f"gazebo.camera.{key}"] for key in ("width", "height", "fov", "rate", "range")
        )
        pitch = 2.0 * math.tan(0.5 * self._angle) / self._width
        left, up = np.meshgrid(
            *(pitch * (0.5 * (size - 1) - np.arange(size)) for size in (self._width, self._height))
        )
        rays = np.stack([np.ones_like(left), left, up], axis=-1).reshape(-1, 3)
        self._rays = rays @ self.pose.rotation.T

    def sensor(self, carrier: pin.SE3) -> Element:
        """The SDF <sensor>, for a link on which the carrying frame has that pose."""
        sensor = Element("sensor", name="redundancy_ik_camera", type="depth_camera")
        add(sensor, pose=carrier * self.pose, always_on="true", update_rate=self._rate, topic=TOPIC)
        camera = add(sensor, "camera", horizontal_fov=self._angle)
        add(camera, "image", width=self._width, height=self._height, format="R_FLOAT32")
        add(camera, "clip", near=_NEAR, far=self._range)
        return sensor

    def points(self, image: bytes) -> NDArray[np.float32]:
        """In the carrying frame, one row for each pixel that has a depth."""
        depth = np.frombuffer(image, np.float32)
        seen = np.isfinite(depth)
        return (self._rays[seen] * depth[seen, None] + self.pose.translation).astype("<f4")
