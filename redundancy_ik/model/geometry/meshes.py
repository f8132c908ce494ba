"""Triangles for a description's shapes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.geometry.shapes import Shape

GREY = (0.78, 0.8, 0.83)

_SIDES = 32


def triangles(shape: Shape) -> tuple[Array, NDArray[np.int64]]:
    """Vertices in the link's frame, and faces. The faces of a rim share no vertex across it."""
    if shape.kind == "mesh":
        vertices, faces = shape.triangles()
    elif shape.kind == "box":
        vertices, faces = _lathe(_tin(0.5**0.5, 0.5), 4)
        vertices = vertices * shape.size
    else:
        radius, half = shape.size[0], 0.5 * sum(shape.size[1:])
        outline = _tin(radius, half) if shape.kind == "cylinder" else _pill(radius, half)
        vertices, faces = _lathe(outline, _SIDES)
    return vertices @ shape.origin.rotation.T + shape.origin.translation, faces


def _tin(radius: float, half: float) -> list[tuple[float, float]]:
    return [(0.0, -half), *[(radius, -half)] * 2, *[(radius, half)] * 2, (0.0, half)]


def _pill(radius: float, half: float) -> list[tuple[float, float]]:
    angles = np.linspace(0.0, 0.5 * np.pi, _SIDES // 4)
    top = [(radius * np.cos(angle), half + radius * np.sin(angle)) for angle in angles]
    return [(r, -z) for r, z in reversed(top)] + top


def _lathe(outline: Sequence[tuple[float, float]], sides: int) -> tuple[Array, NDArray[np.int64]]:
    """Turns (radius, height) points, listed upwards, about z. A repeated point is a sharp rim."""
    angles = 2.0 * np.pi * (np.arange(sides) + 0.5) / sides
    vertices = [(r * np.cos(a), r * np.sin(a), z) for r, z in outline for a in angles]
    faces = []
    for ring in range(len(outline) - 1):
        for side in range(sides if outline[ring] != outline[ring + 1] else 0):
            a, b = ring * sides + side, ring * sides + (side + 1) % sides
            faces += [(a, b, b + sides), (a, b + sides, a + sides)]
    return np.array(vertices), np.array(faces, dtype=np.int64).reshape(-1, 3)
