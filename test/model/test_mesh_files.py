"""Mesh files, as their makers' tools write them."""

import base64
import json

import numpy as np
import pinocchio as pin
import pytest
from outlines import shape
from robots import chain

from redundancy_ik import RedundancyIKError, Robot
from redundancy_ik.model.geometry.bodies import bodies_of
from redundancy_ik.model.geometry.mesh_files import read_mesh

ONES = 1.0, 1.0, 1.0
TRIANGLE = np.array([[0.1, 0.0, 0.0], [0.2, 0.3, 0.0], [0.3, 0.1, 0.5]])


def corners_of(path):
    vertices, faces = read_mesh(path, ONES)
    return vertices[faces]


def collada(points, parts, unit=""):
    """Each part is a triangle with a material of its own."""
    axes = "".join(f'<param name="{axis}" type="float"/>' for axis in "XYZ")
    triangles = "".join(
        f'<triangles count="1" material="m{index}"><input semantic="VERTEX" source="#v" '
        f'offset="0"/><p>{part}</p></triangles>'
        for index, part in enumerate(parts)
    )
    count = len(points.split())
    return (
        f'<COLLADA version="1.4.1"><asset>{unit}<up_axis>Z_UP</up_axis></asset>'
        '<library_geometries><geometry id="g"><mesh><source id="p">'
        f'<float_array id="a" count="{count}">{points}</float_array><technique_common>'
        f'<accessor source="#a" count="{count // 3}" stride="3">{axes}</accessor>'
        '</technique_common></source><vertices id="v"><input semantic="POSITION" source="#p"/>'
        f"</vertices>{triangles}</mesh>"
        '</geometry></library_geometries><library_visual_scenes><visual_scene id="s"><node id="n">'
        '<instance_geometry url="#g"/></node></visual_scene></library_visual_scenes>'
        '<scene><instance_visual_scene url="#s"/></scene></COLLADA>'
    )


@pytest.mark.parametrize("suffix", ["dae", "obj"])
def test_each_material_keeps_its_own_triangles(suffix, tmp_path):
    corners = np.arange(27.0).reshape(3, 3, 3) ** 2
    parts, rows = ["0 1 2", "3 4 5", "6 7 8"], corners.reshape(-1, 3)
    text = collada(" ".join(map(str, corners.ravel())), parts)
    if suffix == "obj":
        text = "".join(f"v {x} {y} {z}\n" for x, y, z in rows)
        text += "".join(f"usemtl m{i}\nf {i + 1} {i + 2} {i + 3}\n" for i in (0, 3, 6))
    (tmp_path / f"part.{suffix}").write_text(text)
    vertices, faces = read_mesh(tmp_path / f"part.{suffix}", [1.0, 1.0, 1.0])
    assert sorted(vertices[faces].tolist()) == corners.tolist()


@pytest.mark.parametrize(
    ("unit", "size"),
    [('<unit name="mm" meter="0.001"/>', 0.3), ('<unit meter="0,001"/>', 0.3), ("", 300.0)],
)
def test_a_collada_file_is_read_in_its_own_unit(unit, size, tmp_path):
    (tmp_path / "part.dae").write_text(collada("0 0 0 100 0 0 0 200 300", ["0 1 2"], unit))
    mesh = shape(f'<mesh filename="{tmp_path}/part.dae"/>')
    hinge = Robot.from_urdf(chain(("revolute", "0 0 0", "0 0 1"), shapes={"tip": mesh}))
    assert bodies_of(hinge)[0].pieces.extent(np.array([0.0, 0.0, 1.0])) == pytest.approx(size)


def gltf(path, nodes, roots):
    """Its mesh is TRIANGLE."""
    data = TRIANGLE.astype("<f4").tobytes()
    address = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
    points = {"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}
    document = {
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": roots}],
        "nodes": nodes,
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [points | {"min": [0.1, 0.0, 0.0], "max": [0.3, 0.3, 0.5]}],
        "bufferViews": [{"buffer": 0, "byteLength": len(data)}],
        "buffers": [{"byteLength": len(data), "uri": address}],
    }
    path.write_text(json.dumps(document))
    return path


@pytest.mark.parametrize("is_alone", [True, False])
@pytest.mark.parametrize(
    ("shift", "turn", "scale"),
    [([1.0, -0.5, 0.2], 0.8, 2.0), ([0.004, 0.0, -0.009], 0.005, 1.005)],
    ids=["far", "by millimetres"],
)
def test_a_gltf_mesh_is_placed_by_all_of_its_nodes_and_not_turned(
    shift, turn, scale, is_alone, tmp_path
):
    rotation = pin.exp3(np.array([turn, 0.0, 0.0]))
    parent = {"translation": shift, "scale": [scale] * 3, "children": [1]}
    parent["rotation"] = [np.sin(0.5 * turn), 0.0, 0.0, np.cos(0.5 * turn)]
    nodes = [parent, {"mesh": 0, "translation": [0.0, 0.002, 0.0]}, {"mesh": 0}]
    expected = [scale * (TRIANGLE + np.array([0.0, 0.002, 0.0])) @ rotation.T + shift, TRIANGLE]
    path = gltf(tmp_path / "part.gltf", nodes, [0] if is_alone else [0, 2])
    np.testing.assert_allclose(corners_of(path), expected[: 2 - is_alone], atol=1e-6)


def test_polygons_become_triangles_and_lines_are_left_out(tmp_path):
    points = "v 0 0 0\nv 2 0 0\nv 2 3 0\nv 0 3 0\nv 9 9 9\n"
    (tmp_path / "part.obj").write_text(points + "l 1 5\nf 1 2 3 4\np 5\n")
    a, b, c = corners_of(tmp_path / "part.obj").swapaxes(0, 1)
    assert np.cross(b - a, c - a).tolist() == [[0.0, 0.0, 6.0]] * 2


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("lines.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nl 1 2\nl 2 3\n", r"\w"),
        ("point.obj", "v 1 1 1\nv 1 1 1\nv 1 1 1\nf 1 2 3\n", "it has no triangles"),
        ("far.obj", "v 1e30 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\n", "its coordinates must be finite"),
        ("bare.dae", collada("0 0 0", []), r"\w"),
    ],
)
def test_a_file_with_no_surface_is_refused_with_the_cause(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(RedundancyIKError, match=f"cannot read a mesh from '.*{name}': {cause}"):
        read_mesh(tmp_path / name, ONES)
