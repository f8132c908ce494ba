"""An animation of a recorded run, beside its plots, as a part of an HTML page."""

import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.geometry import meshes
from redundancy_ik.model.geometry.shapes import Shape, read_shapes
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.report.page import COLORS

_FRAME_RATE = 30


class Chapter(NamedTuple):
    """``goals`` has the points of each task's goal: one, or a path."""

    start: float
    end: float
    title: str
    story: str
    badge: str
    goals: Mapping[str, Array]


def player(
    robot: Robot,
    positions: Array,
    frames: Mapping[str, str],
    chapters: Sequence[Chapter],
    plots: str,
    axes_span: tuple[float, float],
) -> str:
    """``positions`` has rows of a time and the joints. ``frames`` has each task's link. A cursor
    runs over the HTML ``plots``, whose time axis takes up ``axes_span`` of their width."""
    times = np.arange(0.0, chapters[-1].end, 1.0 / _FRAME_RATE)
    motion = [np.interp(times, positions[:, 0], joint) for joint in positions[:, 1:].T]
    kinematics, poses = Kinematics(robot), []
    for q in np.column_stack(motion):
        kinematics.update(q)
        poses.append([kinematics.pose(link).homogeneous.T.ravel() for link in robot.link_names])
    data = {
        "rate": _FRAME_RATE,
        "poses": np.array(poses),
        "shapes": [_shape(robot, shape) for shape in read_shapes(robot.description, "visual")],
        "tasks": [
            {"name": name, "link": robot.link_names.index(link), "color": color}
            for (name, link), color in zip(frames.items(), COLORS, strict=False)
        ],
        "chapters": [chapter._asdict() for chapter in chapters],
        "span": axes_span,
    }
    text = json.dumps(data, separators=(",", ":"), default=lambda array: array.round(4).tolist())
    text = text.replace("<", "\\u003c")
    markup, script = (
        (files("redundancy_ik.report") / name).read_text(encoding="utf-8")
        for name in ("player.html", "player.js")
    )
    return (
        f'{markup.replace("<!--plots-->", plots)}<script type="application/json" id="run">{text}'
        f"</script>\n<script>{script}</script>"
    )


def _shape(robot: Robot, shape: Shape) -> dict[str, Any]:
    vertices, faces = meshes.triangles(shape)
    corners = vertices[faces]
    across = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals = np.zeros_like(vertices)
    np.add.at(normals, faces, across[:, None])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    return {
        "link": robot.link_names.index(shape.link),
        "color": (shape.color or meshes.GREY)[:3],
        "vertices": np.hstack([vertices, normals]).ravel(),
        "faces": faces.ravel(),
    }
