"""Points on a robot, as a depth camera would see them."""

from functools import cache

import numpy as np
from outlines import block
from robots import robot

from redundancy_ik.model.geometry.shapes import read_shapes
from redundancy_ik.model.geometry.surface import scatter


@cache
def _on_links(name):
    found = []
    for shape in read_shapes(robot(name).description, "collision"):
        if shape.kind == "mesh":
            vertices, faces = shape.triangles()
            triangles = vertices[faces]
        else:
            triangles = block(-0.5 * np.array(shape.size), 0.5 * np.array(shape.size))
        found.append((shape.link, placed(shape.origin, scatter(triangles, 0.005, 50, 5000)[0])))
    return found


def placed(pose, points):
    return points @ pose.rotation.T + pose.translation


def skin(name, q):
    """Of a robot whose collision shapes are meshes and boxes."""
    return np.vstack([placed(robot(name).frame_pose(q, link), p) for link, p in _on_links(name)])


def sheet(center, half=0.2, spacing=0.005):
    """A level square."""
    side = np.arange(-half, half, spacing)
    return np.stack(np.meshgrid(side, side, [0.0]), -1).reshape(-1, 3) + center
