"""Markers and clouds from their bytes, against rclpy's own reading; and the order of arrays."""

import math
import os
import struct
import weakref

import numpy as np
import pytest
from geometry_msgs.msg import Point
from outlines import block, write_obj
from rclpy.serialization import deserialize_message, serialize_message
from scenes import array_bytes, cloud, list_bytes, marker
from sensor_msgs.msg import PointField
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray, UVCoordinate

from redundancy_ik import RedundancyIKError
from redundancy_ik.model.geometry.obstacles import Obstacles
from redundancy_ik.ros.node import cdr
from redundancy_ik.ros.node.cloud_fields import read_points
from redundancy_ik.ros.node.marker_ledger import Ledger, Placed
from redundancy_ik.ros.node.marker_meshes import MeshFiles
from redundancy_ik.ros.node.obstacle_markers import read_array

PICTURE = np.arange(36.0).reshape(3, 4, 3)


def test_markers_of_any_alignment_are_read_as_rclpy_wrote_them():
    random, markers = np.random.default_rng(0), []
    for index in range(40):
        texts, (points, colors, uvs) = (
            ["é" * (index % 2) + "x" * n for n in range(9)],
            random.integers(3, size=3),
        )
        one = marker(f"{random.choice(texts)}/{-index}", random.random(3), life=index / 4)
        one.header = Header(frame_id=str(random.choice(texts)))
        one.text, one.mesh_resource, one.texture_resource = random.choice(texts, 3).tolist()
        one.points = [Point(x=x, y=y, z=z) for x, y, z in random.random((points, 3))]
        one.colors, one.uv_coordinates = [ColorRGBA()] * colors, [UVCoordinate()] * uvs
        one.texture.data, one.frame_locked = [1] * (index % 5), index % 3 == 0
        markers.append(one)
    data = array_bytes(*markers)
    for ours, one in zip(cdr.read(MarkerArray, data, 40).markers, markers, strict=True):
        for name in ("ns", "id", "type", "frame_locked", "mesh_resource"):
            assert getattr(ours, name) == getattr(one, name)
        assert ours.header.frame_id == one.header.frame_id
        assert ours.lifetime == (one.lifetime.sec, one.lifetime.nanosec)
        assert ours.pose[:3] == (one.pose.position.x, one.pose.position.y, one.pose.position.z)
        assert ours.points.tolist() == [[p.x, p.y, p.z] for p in one.points]
    for end in range(0, len(data) - 4, 211):
        with pytest.raises(RedundancyIKError, match=r"not a whole|plain CDR"):
            cdr.read(MarkerArray, data[:end], 40)
    for name in ("a/0", "abcde/0"):
        made = deserialize_message(list_bytes(name, PICTURE[0]), MarkerArray)
        assert [[p.x, p.y, p.z] for p in made.markers[0].points] == PICTURE[0].tolist()


def test_a_big_endian_sender_is_understood():
    data = b"\0\0\0\0" + struct.pack(">iII4s", 7, 8, 4, b"map")
    assert vars(cdr.read(Header, data, 0)) == {"stamp": (7, 8), "frame_id": "map"}


def test_a_lifetime_and_a_stamp_mean_what_they_do_in_rviz():
    stamped = Header()
    stamped.stamp.sec = 5
    markers = [
        marker("a/0", life=1e-4, header=stamped),
        marker("a/1", life=2e-4, header=stamped, frame_locked=True),
    ]
    added = read_array(array_bytes(*markers)).added.values()
    assert [(one.lifetime, one.stamp) for one in added] == [(math.inf, 5), (pytest.approx(2e-4), 0)]


def test_a_quaternion_is_normalised_and_bad_numbers_name_their_marker():
    turned = marker("a/0", (1.0, 2.0, 3.0))
    turned.pose.orientation.z = turned.pose.orientation.w = 0.05
    expected = [[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]]
    pose = read_array(array_bytes(turned)).added["a/0"].pose
    np.testing.assert_allclose(pose, expected, atol=1e-12)
    for words, more in (
        ("the position", {"at": (0.0, np.nan, 0.0)}),
        ("the scale", {"size": np.inf}),
        ("its scale", {"size": 0.0}),
        ("the quaternion is zero", {}),
    ):
        bad = marker("a/1", **more)
        bad.pose.orientation.w = float(bool(more))
        with pytest.raises(RedundancyIKError, match=f"marker 'a/1': {words}"):
            read_array(array_bytes(turned, bad))


@pytest.mark.parametrize(
    "layout",
    [("<f4", (0, 4, 8), 32, 0), (">f4", (9, 5, 1), 13, 3), ("<f8", (8, 24, 16), 32, 8),
     ("<i2", (2, 4, 6), 8, 0)],
)  # fmt: skip
def test_a_cloud_may_have_any_layout(layout):
    points = read_points(serialize_message(cloud(PICTURE, "camera", *layout)))
    assert points.frame_id == "camera"
    np.testing.assert_array_equal(np.stack(points.axes, axis=-1), PICTURE)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"height": 4}, "need 192 bytes"),
        ({"height": 0}, "is 4 x 0 points"),
        ({"row_step": 40}, "row_step is 40"),
        ({"point_step": 8}, "'z' ends beyond point_step"),
        ({"fields": [PointField(name="range")]}, r"no field 'x', only \[range"),
        ({"fields": [PointField(name="x", datatype=99)]}, "unknown datatype 99"),
        ({"fields": [PointField()] * 257}, "limit of 256"),
        ({"height": 2**31, "width": 2**31}, "limit of 2,100,000"),
    ],
)
def test_a_bad_cloud_is_refused(changes, words):
    message = cloud(PICTURE)
    for name, value in changes.items():
        setattr(message, name, value)
    with pytest.raises(RedundancyIKError, match=words):
        read_points(serialize_message(message))


def test_arrays_that_overtake_each_other_end_as_they_would_in_order():
    random = np.random.default_rng(1)
    for _ in range(150):
        expected, arrays = {}, {}
        for number in range(1, 7):
            markers = []
            for action in random.choice([0, 0, 0, 2, 3], 3).tolist():
                ns, index = str(random.choice(["", "a", "b"])), int(random.integers(2))
                markers.append(marker(f"{ns}/{index}", (number, 0, 0), action=action))
                if action == Marker.ADD:
                    expected[ns, index] = number
                elif action == Marker.DELETE:
                    expected.pop((ns, index), None)
                else:
                    expected = {key: n for key, n in expected.items() if ns and key[0] != ns}
            arrays[number] = read_array(array_bytes(*markers))
        ledger = Ledger(obstacles := Obstacles())
        for number in random.permutation(list(arrays)).tolist():
            removed, added = arrays[number]
            placed = {n: Placed(a.shape, a.pose, None, math.inf, None) for n, a in added.items()}
            ledger.apply(number, removed, placed, min(arrays))
            del arrays[number]
            ledger.settle(min(arrays, default=math.inf))
        found = {name: one.pose[0, 3] for name, one in obstacles.items()}
        assert found == {f"{ns}/{index}": number for (ns, index), number in expected.items()}


def test_only_the_newest_version_of_a_mesh_file_is_kept(tmp_path):
    write_obj(path := tmp_path / "scan.obj", block([0, 0, 0], [1, 1, 1]))
    files, given = MeshFiles(), (f"file://{path}", (1.0, 1.0, 1.0))
    first = weakref.ref(files.load(*given))
    assert files.load(*given) is first()
    os.utime(path, (0, 0))
    files.load(*given)
    assert first() is None
