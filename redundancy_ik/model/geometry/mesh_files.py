"""Reads mesh files, and keeps their convex pieces on disk."""

import hashlib
import io
import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import LARGEST, Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.geometry.assimp import STL_FACET, STL_HEADER, read_triangles
from redundancy_ik.model.geometry.pieces import Pieces

_CHECKSUM = 32  # bytes at the end of a file of the cache: the SHA-256 of the rest
_METHOD = b"3"  # changes with the reader or the decomposition, so that nothing older is used


def read_mesh(path: Path, scale: Sequence[float]) -> tuple[Array, NDArray[np.int64]]:
    """The scaled vertices, and the triangles as their indices."""
    try:
        corners = read_triangles(path) * np.array(scale, dtype=float)
        corners = corners[(corners != np.roll(corners, 1, axis=1)).any(axis=2).all(axis=1)]
        if len(corners) == 0:
            raise RedundancyIKError("it has no triangles")
        if not (np.abs(corners) < LARGEST).all():
            raise RedundancyIKError(f"its coordinates must be finite, and below {LARGEST:g}")
    except RedundancyIKError as error:
        raise RedundancyIKError(f"cannot read a mesh from '{path}': {error}") from None
    vertices, faces = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    return vertices, faces.reshape(-1, 3).astype(np.int64)


def pieces_of_mesh(path: Path, scale: Sequence[float]) -> Pieces:
    """From the cache if it has a file of this content and scale. A cache that is damaged, or
    cannot be written, only costs time."""
    stored = _cache_folder() / f"{_digest(path, scale)}.npz"
    with suppress(OSError):
        data = stored.read_bytes()
        if data[-_CHECKSUM:] == hashlib.sha256(data[:-_CHECKSUM]).digest():
            arrays = np.load(io.BytesIO(data[:-_CHECKSUM]))
            return Pieces(arrays["nodes"], arrays["vertices"])
    from redundancy_ik.model.geometry.decomposition import decompose  # SciPy is slow to import

    vertices, faces = read_mesh(path, scale)
    pieces, archive = decompose(vertices[faces]), io.BytesIO()
    np.savez(archive, nodes=pieces.nodes, vertices=pieces.vertices)
    with suppress(OSError):
        _store(stored, archive.getvalue() + hashlib.sha256(archive.getvalue()).digest())
    return pieces


def stored_mesh(triangles: Array) -> Path:
    """An STL file of these triangles: in the cache, or else for as long as this process runs."""
    facets = np.zeros(len(triangles), STL_FACET)
    facets["corners"] = triangles
    data = len(facets).to_bytes(4, "little").rjust(STL_HEADER, b"\0") + facets.tobytes()
    path = _cache_folder() / f"{hashlib.sha256(data).hexdigest()}.stl"
    try:
        if not (path.is_file() and path.read_bytes() == data):
            _store(path, data)
    except OSError:
        _store(path := Path(_spare_folder().name) / path.name, data)
    return path


def _store(path: Path, data: bytes) -> None:
    """Other processes see all of the file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / path.name
        draft.write_bytes(data)
        draft.replace(path)


@cache
def _spare_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory()


def _cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home) / "redundancy_ik" / "meshes"


def _digest(path: Path, scale: Sequence[float]) -> str:
    digest = hashlib.sha256(_METHOD + np.array(scale, dtype=float).tobytes())
    buffers = sorted(path.parent.glob("*.bin")) if path.suffix.lower() == ".gltf" else []
    try:
        for file in (path, *buffers):
            digest.update(hashlib.sha256(file.read_bytes()).digest())
    except OSError as error:
        raise RedundancyIKError(f"cannot read a mesh from '{path}': {error.strerror}") from None
    return digest.hexdigest()
