"""Cells and voxel maps as markers, on the real node."""

import numpy as np
import pinocchio as pin
import pytest
from geometry_msgs.msg import Vector3
from nodes import running
from outlines import block, write_obj
from robots import ready, robot, shifted
from scenarios import positions
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.ros.conversions import point_message, pose_message

HAND = robot("panda").frame_pose(ready("panda"), "panda_hand_tcp")
SLAB = block([-0.1, -0.2, -0.02], [0.1, 0.2, 0.0])
VOXELS = np.stack(np.meshgrid(*[np.arange(-8, 9) * 0.02] * 2, [-0.01]), -1).reshape(-1, 3)


@pytest.fixture(scope="module")
def client():
    with running("panda", {"collision.enabled": True}) as session:
        session.client.wait_until_ready()
        yield session.client


def marker(name, kind, scale, points=(), depth=0.1, **more):
    return Marker(
        ns=name,
        type=kind,
        pose=pose_message(pin.SE3(np.eye(3), HAND.translation - [0.0, 0.0, depth])),
        scale=Vector3(x=scale, y=scale, z=scale),
        points=[point_message(point) for point in np.reshape(points, (-1, 3))],
        **more,
    )


def show(client, markers, until):
    client.wait(lambda: client.node.count_subscribers("/redundancy_ik/obstacles"), "the node")
    client.publish("~/obstacles", MarkerArray(markers=[Marker(action=Marker.DELETEALL), *markers]))
    client.wait(until, "the obstacles")


def test_each_kind_of_marker_stops_the_hand_above_it(client, tmp_path):
    write_obj(tmp_path / "slab.obj", 100.0 * SLAB)
    resource = f"file://{tmp_path}/slab.obj"
    floors = [
        marker("cubes", Marker.CUBE_LIST, 0.02, VOXELS, 0.06),
        marker("balls", Marker.SPHERE_LIST, 0.02, VOXELS, 0.09),
        marker("triangles", Marker.TRIANGLE_LIST, 0.5, 2.0 * SLAB, 0.12),
        marker("file", Marker.MESH_RESOURCE, 0.01, depth=0.15, mesh_resource=resource),
    ]
    show(client, floors, lambda: client.status["obstacles"] == "4")
    client.send_pose("tool", shifted(HAND, 0.0, 0.0, -0.3))

    def height():
        panda = robot("panda")
        return panda.frame_pose(positions(client, panda), "panda_hand_tcp").translation[2]

    for floor in floors:
        client.wait(lambda ns=floor.ns: f"obstacle '{ns}/0'" in client.status["cause"], floor.ns)
        client.wait(lambda z=floor.pose.position.z: 0.02 < height() - z < 0.04, "the last state")
        emptied = Marker(ns=floor.ns, type=Marker.CUBE_LIST)
        client.publish("~/obstacles", MarkerArray(markers=[emptied]))


def test_a_thousand_markers_are_taken_and_a_bad_mesh_changes_nothing(client, tmp_path):
    many = [marker("many", Marker.CUBE, 0.01 + 1e-5 * i, depth=3.0, id=i) for i in range(1000)]
    show(client, many, lambda: client.status["obstacles"] == "1000")
    (tmp_path / "broken.stl").write_text("not a mesh")
    for name, words in (("broken.stl", "cannot read a mesh"), ("none.stl", "cannot find")):
        bad = marker("bad", Marker.MESH_RESOURCE, 1.0, mesh_resource=f"file://{tmp_path}/{name}")
        show(client, [bad], lambda words=words: words in client.status["last_refusal"])
        assert client.status["obstacles"] == "1000"
