"""Reads a mesh file's triangles with Assimp, the library that Coal is linked to and RViz uses.

Assimp is asked to write the scene as a binary STL, so the layout of its scene, which differs
between versions and builds, is never read. Coal's own loader is not used. Where a file has several
parts in one node, such as one for each material, it gives the later parts the first's vertices.
"""

import ctypes
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from ctypes import POINTER, Structure, c_char_p, c_int, c_size_t, c_uint, c_void_p
from functools import cache, partial
from pathlib import Path
from typing import Any

import coal
import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError

_STEPS = 0x8 | 0x100 | 0x400 | 0x8000  # triangulate, apply the nodes, validate, sort by type
# Assimp skips a node that moves a mesh by under 0.01, in m too. None is skipped in a scene that is
# magnified, and a power of two costs no precision.
_MAGNIFICATION = 2.0**16
_PROPERTIES = {
    b"IMPORT_COLLADA_IGNORE_UP_DIRECTION": 1,  # as in RViz. Assimp would turn it so that y is up
    b"IMPORT_NO_SKELETON_MESHES": 1,  # which it makes up for a file that has no mesh
    b"PP_SBP_REMOVE": 0x1 | 0x2,  # points and lines
    b"PP_PTV_ADD_ROOT_TRANSFORMATION": 1,
}
STL_HEADER = 84  # bytes, of which the last four are the number of facets
STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_SAMPLE = b"v 1 0 0\nv 0 2 0\nv 0 0 3\nf 1 2 3\n"  # an OBJ file


class _Bytes(Structure):
    """The start of an aiExportDataBlob."""

    _fields_ = (("size", c_size_t), ("data", c_void_p))


_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result's type, then the arguments'
    "aiGetErrorString": (c_char_p,),
    "aiCreatePropertyStore": (c_void_p,),
    "aiSetImportPropertyInteger": (None, c_void_p, c_char_p, c_int),
    "aiSetImportPropertyMatrix": (None, c_void_p, c_char_p, c_char_p),
    "aiReleasePropertyStore": (None, c_void_p),
    "aiImportFileExWithProperties": (c_void_p, c_char_p, c_uint, c_void_p, c_void_p),
    "aiImportFileFromMemoryWithProperties": (
        c_void_p,
        c_char_p,
        c_uint,
        c_uint,
        c_char_p,
        c_void_p,
    ),
    "aiReleaseImport": (None, c_void_p),
    "aiExportSceneToBlob": (POINTER(_Bytes), c_void_p, c_char_p, c_uint),
    "aiReleaseExportBlob": (None, POINTER(_Bytes)),
}


@cache
def _library() -> Any:
    """It is used only once it has read a known file correctly."""
    # A symbol is also sought in the libraries that this one is linked to.
    library = ctypes.CDLL(sys.modules[coal.MeshLoader.__module__].__file__)
    for name, (result, *arguments) in _FUNCTIONS.items():
        if not hasattr(library, name):
            raise RedundancyIKError(f"Coal is not linked to an Assimp that has {name}")
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    read = partial(
        library.aiImportFileFromMemoryWithProperties, _SAMPLE, len(_SAMPLE), _STEPS, b"obj"
    )
    if not np.array_equal(_triangles(library, read), [np.diag([1.0, 2.0, 3.0])]):
        raise RedundancyIKError("the Assimp that Coal is linked to misreads a known triangle")
    return library


def read_triangles(path: Path) -> Array:
    """The corners of each triangle, placed by all of the file's nodes and in its unit of length,
    but not turned to any axis that is up."""
    assimp = _library()
    read = partial(assimp.aiImportFileExWithProperties, os.fsencode(path), _STEPS, None)
    return _triangles(assimp, read)


def _triangles(assimp: Any, read: Callable[[int], int | None]) -> Array:
    """``read`` takes a store of properties, and returns a scene."""
    root = np.diag([*[_MAGNIFICATION] * 3, 1.0]).astype(np.float32).tobytes()
    with ExitStack() as stack:
        properties = assimp.aiCreatePropertyStore()
        stack.callback(assimp.aiReleasePropertyStore, properties)
        for name, value in _PROPERTIES.items():
            assimp.aiSetImportPropertyInteger(properties, name, value)
        # A build in double precision would read twice as far.
        assimp.aiSetImportPropertyMatrix(properties, b"PP_PTV_ROOT_TRANSFORMATION", 2 * root)
        if not (scene := read(properties)):
            raise RedundancyIKError(assimp.aiGetErrorString().decode(errors="replace").strip())
        stack.callback(assimp.aiReleaseImport, scene)
        blob = assimp.aiExportSceneToBlob(scene, b"stlb", 0)
        if not blob:
            raise RedundancyIKError("Assimp cannot write it as STL")
        stack.callback(assimp.aiReleaseExportBlob, blob)
        stl = ctypes.string_at(blob.contents.data, blob.contents.size)
    count = int.from_bytes(stl[STL_HEADER - 4 : STL_HEADER], "little")
    if len(stl) != STL_HEADER + count * STL_FACET.itemsize:
        raise RedundancyIKError("it has faces that are not triangles")
    corners = np.frombuffer(stl, STL_FACET, offset=STL_HEADER)["corners"]
    return corners.astype(float) / _MAGNIFICATION
