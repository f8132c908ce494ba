"""Reads a mesh file's triangles with Assimp, the library that Coal is linked to and RViz uses.

Coal's own loader is not used. Where a file has several parts in one node, such as one for each
material, it gives the later parts the vertices of the first.
"""

import ctypes
import os
import sys
from collections.abc import Iterator
from ctypes import POINTER, Structure, c_char, c_char_p, c_float, c_uint, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import coal
import numpy as np

from redundancy_ik.base.arrays import Array

_TRIANGULATE, _VALIDATE = 0x8, 0x400


# The first fields of Assimp's C structures, as they are from version 5 on.
class _Mesh(Structure):
    _fields_ = (
        ("primitive_types", c_uint),
        ("vertex_count", c_uint),
        ("face_count", c_uint),
        ("vertices", c_void_p),
        ("other_attributes", c_void_p * 19),
        ("uv_components", c_uint * 8),
        ("faces", c_void_p),
    )


class _Node(Structure):
    _fields_ = (
        ("name_length", c_uint),
        ("name", c_char * 1024),
        ("transform", c_float * 16),
        ("parent", c_void_p),
        ("child_count", c_uint),
        ("children", POINTER(c_void_p)),
        ("mesh_count", c_uint),
        ("meshes", POINTER(c_uint)),
    )


class _Scene(Structure):
    _fields_ = (
        ("flags", c_uint),
        ("root", POINTER(_Node)),
        ("mesh_count", c_uint),
        ("meshes", POINTER(POINTER(_Mesh))),
    )


_FACE = np.dtype([("count", np.uint32), ("indices", np.uintp)], align=True)


@cache
def _library() -> Any:
    # A symbol is also sought in the libraries that this one is linked to.
    library = ctypes.CDLL(sys.modules[coal.MeshLoader.__module__].__file__)
    library.aiImportFile.argtypes = c_char_p, c_uint
    library.aiImportFile.restype = POINTER(_Scene)
    library.aiReleaseImport.restype = None
    return library


def read_triangles(path: Path) -> Array:
    """The corners of each triangle, in the file's own axes. Empty if it cannot be read."""
    scene = _library().aiImportFile(os.fsencode(path), _TRIANGULATE | _VALIDATE)
    if not scene:
        return np.zeros((0, 3, 3))
    try:
        parts = [
            _corners(scene.contents.meshes[index].contents) @ pose[:3, :3].T + pose[:3, 3]
            for index, pose in _placed_meshes(scene.contents.root.contents)
        ]
    finally:
        _library().aiReleaseImport(scene)
    return np.concatenate([np.zeros((0, 3, 3)), *parts])


def _placed_meshes(root: _Node) -> Iterator[tuple[int, Array]]:
    """The root's transform is not passed down: with it, Assimp turns a scene so that y is up."""
    nodes = [(root, np.eye(4))]
    while nodes:
        node, above = nodes.pop()
        pose = above @ np.reshape(node.transform[:], (4, 4))
        yield from ((index, pose) for index in node.meshes[: node.mesh_count])
        children = map(_Node.from_address, node.children[: node.child_count])
        nodes += [(child, above if node is root else pose) for child in children]


def _corners(mesh: _Mesh) -> Array:
    vertices = np.frombuffer(ctypes.string_at(mesh.vertices, 12 * mesh.vertex_count), np.float32)
    faces = np.frombuffer(ctypes.string_at(mesh.faces, _FACE.itemsize * mesh.face_count), _FACE)
    triangles = faces["indices"][faces["count"] == 3].tolist()  # it may have lines too
    indices = np.frombuffer(b"".join(ctypes.string_at(at, 12) for at in triangles), np.uint32)
    return vertices.reshape(-1, 3).astype(float)[indices.reshape(-1, 3)]
