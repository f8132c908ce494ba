"""The robot in a viser scene, whose world is the robot's root frame."""

import warnings
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pinocchio as pin
import viser

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning
from redundancy_ik.model.geometry import meshes
from redundancy_ik.model.geometry.shapes import Shape, read_shapes
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot


def place(handle: Any, pose: pin.SE3) -> None:
    """Sends nothing for a change too small to see, so that the page of a still robot rests."""
    if not np.allclose(pose_of(handle).homogeneous, pose.homogeneous, rtol=0.0, atol=1e-5):
        handle.position = pose.translation
        handle.wxyz = np.roll(pin.Quaternion(pose.rotation).coeffs(), 1)


def pose_of(handle: Any) -> pin.SE3:
    rotation = pin.Quaternion(np.roll(np.array(handle.wxyz, dtype=float), -1)).normalized()
    return pin.SE3(rotation.matrix(), np.array(handle.position, dtype=float))


class Scene:
    """Links show their visual shapes, or else their collision shapes, or else a stick figure."""

    def __init__(
        self, server: viser.ViserServer, robot: Robot, positions: Mapping[str, float]
    ) -> None:
        self.kinematics = Kinematics(robot)
        self._server, self._robot = server, robot
        self._links: dict[str, Any] = {}
        self._faults: list[RedundancyIKError] = []
        self._count = 0
        self._shown: dict[str, float] = {}
        self._corners: list[tuple[str, Array]] = []  # of each shape's bounding box, in its link
        self._draw("visual")
        if self._faults or not self._links:
            self._draw("collision")
        if self._faults or not self._links:
            self._draw_sticks()
        if self._faults:
            message = f"{len(self._faults)} shape(s) are not shown. The first: {self._faults[0]}"
            warnings.warn(message, RedundancyIKWarning, stacklevel=1)
        self.move(positions)

        points = [self.kinematics.pose(link).act(corner) for link, corner in self._corners]
        low, high = np.percentile(points or [np.zeros(3)], [0, 100], axis=0)
        self.size = size = max(float(np.linalg.norm(high - low)), 0.7 * robot.reach())
        room = 2.0 if robot.base.steered else 1.0  # to drive in
        cell = 10.0 ** round(np.log10(0.1 * size)) * (5 if robot.base.steered else 1)
        floor = 20 * room * cell
        server.scene.add_grid(
            "/floor",
            width=floor,
            height=floor,
            shadow_opacity=0.0,
            cell_size=cell,
            section_size=5 * cell,
            section_color=(170, 178, 190),
            position=(0.0, 0.0, low[2]),
        )
        # Plain lights: shadows and an environment map are slow where there is no graphics card.
        server.scene.configure_environment_map(None)
        server.scene.configure_default_lights(enabled=False, cast_shadow=False)
        server.scene.add_light_ambient("/ambient", intensity=1.3)
        server.scene.add_light_directional("/sun", intensity=2.0, position=(1.0, -2.0, 3.0))
        server.initial_camera.look_at = 0.5 * (low + high)
        away = room * size * np.array([1.05, -1.55, 0.65])
        server.initial_camera.position = 0.5 * (low + high) + away
        server.initial_camera.fov = 0.75

    def move(self, positions: Mapping[str, float]) -> None:
        if positions == self._shown:
            return
        self._shown = dict(positions)
        robot, kinematics = self._robot, self.kinematics
        for index, name in enumerate(robot.joint_names + robot.uncommanded_names):
            if abs(value := positions.get(name, np.nan)) < 1e6:
                kinematics.positions[index] = value
        kinematics.update(kinematics.q)
        with self._server.atomic():
            for link, handle in self._links.items():
                place(handle, kinematics.pose(link))

    def _draw(self, tag: str) -> None:
        """Gives shapes to the links that have none yet."""
        drawn = set(self._links)
        try:
            shapes = read_shapes(self._robot.description, tag)
        except RedundancyIKError as error:
            shapes, self._faults = [], [*self._faults, error]
        for shape in shapes:
            try:
                if shape.link not in drawn:
                    self._add(shape)
            except RedundancyIKError as error:
                self._faults.append(error)

    def _draw_sticks(self) -> None:
        drawn, radius = set(self._links), 0.02 * self._robot.reach()
        for joint in self._robot.description.joints.values():
            end = joint.origin.translation
            if joint.parent not in drawn and (length := float(np.linalg.norm(end))) > 1e-6:
                turn = pin.Quaternion.FromTwoVectors(np.array([0.0, 0.0, 1.0]), end).matrix()
                self._add(Shape(joint.parent, "capsule", (radius, length), pin.SE3(turn, end / 2)))

    def _add(self, shape: Shape) -> None:
        vertices, faces = meshes.triangles(shape)
        scene = self._server.scene
        if shape.link not in self._links:  # by number: a slash in a name would nest it
            self._links[shape.link] = scene.add_frame(f"/link{len(self._links)}", show_axes=False)
        self._count += 1
        box = product(*zip(vertices.min(axis=0), vertices.max(axis=0), strict=True))
        self._corners += [(shape.link, np.array(corner)) for corner in box]
        red, green, blue = np.clip((shape.color or meshes.GREY)[:3], 0.0, 1.0).tolist()
        scene.add_mesh_simple(
            f"{self._links[shape.link].name}/shape{self._count}",
            vertices,
            faces,
            color=(red, green, blue),
            flat_shading=shape.kind in ("box", "mesh"),
            side="double",
        )
