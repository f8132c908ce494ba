"""Markers and clouds for the node."""

import array
import struct

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.ros.conversions import point_message

DATATYPES = {"i2": PointField.INT16, "f4": PointField.FLOAT32, "f8": PointField.FLOAT64}


def marker(name, at=(3.0, 0.0, 0.0), size=0.02, kind=Marker.CUBE, life=0.0, **more):
    """`name` is `<ns>/<id>`."""
    ns, _, number = name.rpartition("/")
    x, y, z = np.broadcast_to(size, 3).tolist()
    made = Marker(ns=ns, id=int(number), type=kind, scale=Vector3(x=x, y=y, z=z), **more)
    made.pose.position = point_message(at)
    made.lifetime = Duration(sec=int(life), nanosec=round(life % 1.0 * 1e9))
    return made


def delete_all(ns=""):
    return Marker(ns=ns, action=Marker.DELETEALL)


def array_bytes(*markers):
    return serialize_message(MarkerArray(markers=markers))


def list_bytes(name, points, *before, kind=Marker.CUBE_LIST, **more):
    """An array that ends with a long list, without making an object of each point."""
    listed = marker(name, (0.0, 0.0, 0.0), kind=kind, points=[Point(x=123.456)], **more)
    head, _, tail = array_bytes(*before, listed).partition(struct.pack("<ddd", 123.456, 0, 0))
    at = len(head) - (8 if head[-8:-4] == struct.pack("<I", 1) else 4)  # padding may follow
    count = struct.pack("<I", len(points))
    return head[:at] + count + head[at + 4 :] + np.asarray(points, "<f8").tobytes() + tail


def cloud(points, frame_id="", dtype="<f4", offsets=(0, 4, 8), step=12, padding=0):
    """Of a list or a picture of points. Each row ends with `padding` bytes."""
    points = np.asarray(points)
    points = points[None] if points.ndim == 2 else points
    height, width, _ = points.shape
    layout = np.dtype(
        {"names": list("xyz"), "formats": [dtype] * 3, "offsets": offsets, "itemsize": step}
    )
    records = np.frombuffer(bytearray(b"\x55" * (height * width * step)), layout)
    for axis, name in enumerate("xyz"):
        records[name] = points[..., axis].ravel()
    rows = np.pad(records.view("u1").reshape(height, width * step), ((0, 0), (0, padding)))
    message = PointCloud2(height=height, width=width, point_step=step, row_step=rows.shape[1])
    message.header.frame_id, message.is_bigendian = frame_id, dtype[0] == ">"
    message.fields = [PointField(name="intensity", datatype=PointField.UINT8, count=1)] + [
        PointField(name=name, offset=offset, datatype=DATATYPES[dtype[1:]], count=1)
        for name, offset in zip("xyz", offsets, strict=True)
    ]
    message.data = array.array("B", rows.tobytes())
    return message


class Nearest:
    """The ends of the lines that the node draws between near bodies."""

    def __init__(self, client):
        self._ends = np.empty((0, 3))
        client.subscribe(MarkerArray, "~/markers", self._hear, 1)

    def _hear(self, message):
        ends = [[p.x, p.y, p.z] for m in message.markers if m.ns == "nearest" for p in m.points]
        self._ends = np.reshape(ends, (-1, 3))

    def has(self, point, tolerance=0.002):
        return bool((np.linalg.norm(self._ends - point, axis=1) < tolerance).any())
