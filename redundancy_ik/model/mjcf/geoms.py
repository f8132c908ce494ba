"""A model's geoms as URDF's shapes, and the pairs of bodies that may touch."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import mujoco
import numpy as np
from scipy.spatial import ConvexHull, QhullError

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.geometry.mesh_files import stored_mesh
from redundancy_ik.model.mjcf.compiler import Model

_SHOWN_GROUPS = 3  # MuJoCo's viewer starts with the groups 0, 1 and 2
_ELLIPSOID_VERTICES = 200


def collides(model: Model, geom: int) -> bool:
    is_paired = geom in model.pair_geom1 or geom in model.pair_geom2
    return bool(model.geom_contype[geom] or model.geom_conaffinity[geom] or is_paired)


def color(model: Model, geom: int) -> Array | None:
    """Red, green, blue and alpha; or None if MuJoCo does not show the geom."""
    material = model.geom_matid[geom]
    rgba = model.geom_rgba[geom] if material < 0 else model.mat_rgba[material]
    return np.array(rgba) if model.geom_group[geom] < _SHOWN_GROUPS and rgba[3] > 0.0 else None


def form(model: Model, geom: int, is_convex: bool) -> tuple[str, dict[str, object]] | None:
    """The tag and attributes in URDF's <geometry>. None for a plane or a height field.

    MuJoCo collides the convex hull of a mesh, which ``is_convex`` asks for.
    """
    kind = mujoco.mjtGeom(model.geom_type[geom]).name.removeprefix("mjGEOM_").lower()
    size = model.geom_size[geom]
    if kind == "sphere":
        return kind, {"radius": size[0]}
    if kind in ("capsule", "cylinder"):
        return kind, {"radius": size[0], "length": 2.0 * size[1]}
    if kind == "box":
        return kind, {"size": 2.0 * size}
    if kind == "ellipsoid":
        triangles = _ball() * size
    elif kind in ("mesh", "sdf") and (mesh := model.geom_dataid[geom]) >= 0:
        vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
        triangles = vertices[
            model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]
        ]
        if is_convex and kind == "mesh":
            with suppress(QhullError):  # a flat one stays as it is
                triangles = _hull(vertices)
    else:
        return None
    return "mesh", {"filename": stored_mesh(triangles).absolute().as_uri()}


def _hull(points: Array) -> Array:
    """Its triangles, each anticlockwise from outside."""
    hull = ConvexHull(points)
    triangles = hull.points[hull.simplices]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    is_inward = np.sum(normals * hull.equations[:, :3], axis=1) < 0.0
    return np.where(is_inward[:, None, None], triangles[:, ::-1], triangles)


def _ball() -> Array:
    """Triangles that enclose the unit ball, on a Fibonacci lattice."""
    index = np.arange(_ELLIPSOID_VERTICES) + 0.5
    z, turn = 1.0 - 2.0 * index / len(index), np.pi * (1.0 + 5.0**0.5) * index
    points = np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    )
    return _hull(points / -ConvexHull(points).equations[:, 3].max())


def unchecked_pairs(
    model: Model, bodies: Sequence[int]
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The pairs that MuJoCo lets touch: first by <exclude> or as parent and child, and then by
    ``contype`` and ``conaffinity`` alone. A <pair> overrides each."""
    types, affinities = np.zeros((2, model.nbody), dtype=int)
    np.bitwise_or.at(types, model.geom_bodyid, model.geom_contype)
    np.bitwise_or.at(affinities, model.geom_bodyid, model.geom_conaffinity)
    solid = {model.geom_bodyid[geom] for geom in range(model.ngeom) if collides(model, geom)}
    paired = zip(*model.geom_bodyid[[model.pair_geom1, model.pair_geom2]], strict=True)
    asked = set(map(frozenset, paired))
    named = {frozenset(divmod(int(signature), 1 << 16)) for signature in model.exclude_signature}
    weld = model.body_weldid
    above = weld[model.body_parentid[weld]]
    filters = not model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_FILTERPARENT)
    excluded, masked = [], []
    for a, b in combinations([body for body in bodies if body in solid], 2):
        if weld[a] == weld[b] or {a, b} in asked:
            continue
        is_child = weld[a] and weld[b] and (weld[a] == above[b] or weld[b] == above[a])
        if {a, b} in named or (filters and is_child):
            excluded.append((a, b))
        elif not (types[a] & affinities[b] or types[b] & affinities[a]):
            masked.append((a, b))
    return excluded, masked
