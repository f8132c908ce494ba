"""Markers and clouds on the real node. This process is the robot, which is where it is put."""

import os
from contextlib import contextmanager

import numpy as np
import pinocchio as pin
import pytest
from nodes import parameters
from outlines import block, write_obj
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from robots import ready, robot
from scenes import Nearest, array_bytes, cloud, delete_all, list_bytes, marker
from sensor_msgs.msg import JointState, PointCloud2
from skin import placed, sheet, skin
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.clocks import stamp_at
from redundancy_ik.ros.processes import Sandbox

PANDA, Q, TIP = robot("panda"), ready("panda"), "panda_hand_tcp"
HAND = PANDA.frame_pose(Q, TIP)
BELOW = HAND.translation - [0.0, 0.0, 0.03]  # within the fingers' margin
FAR = np.random.default_rng(0).uniform([2.0, -1.0, 0.0], [3.0, 1.0, 1.0], (20_000, 3))
GATE = """
import pathlib, time
while pathlib.Path(__file__).with_name("closed").exists():
    time.sleep(0.01)
"""


class Cell:
    def __init__(self, client, gate):
        self.client, self.gate, self.q, self.counts = client, gate, Q, []
        create = client.node.create_publisher
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.latched = create(MarkerArray, "/redundancy_ik/obstacles", latched)
        self.markers = create(MarkerArray, "/redundancy_ik/obstacles", 50)
        self.points = create(PointCloud2, "/redundancy_ik/points", 1)
        self._states = create(JointState, "joint_states", 10)

    def state(self):
        """Returns its stamp."""
        stamp = self.client.node.get_clock().now().to_msg()
        joints = {"name": PANDA.joint_names, "position": self.q.tolist()}
        self._states.publish(JointState(header=Header(stamp=stamp), **joints))
        return stamp

    def until(self, condition, each=lambda: None):
        """At one of the statuses to come."""

        def is_met():
            self.client.next_status(40.0)
            self.state()
            each()
            self.counts.append(int(self.client.status["obstacles"]))
            return condition()

        self.client.wait(is_met, "the scene")

    def has(self, count, pending=0, each=lambda: None):
        keys = "obstacles", "scene_pending"
        self.until(lambda: [int(self.client.status[k]) for k in keys] == [count, pending], each)

    def show(self, *markers):
        self.markers.publish(array_bytes(*markers))

    def see(self, message):
        """Returns the number of obstacles once it has been taken in."""
        before = self.client.status["clouds"]
        self.points.publish(message)
        self.until(lambda: self.client.status["clouds"] != before)
        return int(self.client.status["obstacles"])

    def refuses(self, words):
        self.until(lambda: words in self.client.status["last_refusal"])

    def is_blocked_by(self, name):
        self.client.send_pose("tool", pin.SE3(HAND.rotation, BELOW - [0.0, 0.0, 0.1]))
        self.until(lambda: f"obstacle '{name}'" in self.client.status["cause"])

    @contextmanager
    def loading(self, folder, *more):
        """Meanwhile the node is busy with an array: the process that reads its mesh is held."""
        write_obj(path := folder / "slow.obj", block([3.0, 0.0, 0.0], [3.1, 0.1, 0.1]))
        self.gate.touch()
        try:
            resource = {"kind": Marker.MESH_RESOURCE, "mesh_resource": f"file://{path}"}
            self.show(*more, marker("slow/0", size=1.0, **resource))
            self.until(lambda: self.client.status["scene_pending"] == "1")
            yield
        finally:
            self.gate.unlink()


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    (folder / "sitecustomize.py").write_text(GATE)
    with Sandbox() as sandbox, Client(timeout=40.0) as client:
        client.check, cell = sandbox.check, Cell(client, folder / "closed")
        cell.latched.publish(array_bytes(marker("cell/0"), marker("cell/1")))
        cell.latched.publish(array_bytes(marker("cell/2"), marker("cell/0", action=Marker.DELETE)))
        cell.latched.publish(array_bytes(marker("cell/3")))
        changes = {"collision.enabled": True, "stall_timeout": 0.0}
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
            cell.process = sandbox.start("node", parameters("panda", changes))
        cell.until(lambda: client.status["state"] == "waiting" and cell.counts[-1] >= 3)
        cell.at_start = cell.counts[-1]
        for each in (cell.markers, cell.points):
            client.wait(each.get_subscription_count, "the node")
        yield cell


@pytest.fixture
def cell(started):
    if started.client.status["clouds"] != "0":
        started.see(PointCloud2())
    started.until(lambda: not started.counts[-1], lambda: started.show(delete_all()))
    started.has(0)
    started.counts.clear()
    return started


def test_a_cell_that_was_latched_before_the_start_is_known_and_a_new_array_counts_once(cell):
    assert cell.at_start == 3
    refusals = int(cell.client.status["refusals"])
    cell.latched.publish(array_bytes(marker("arrow/0", kind=Marker.ARROW)))
    cell.latched.publish(array_bytes(marker("cell/0")))
    cell.has(1)
    cell.show(marker("volatile/0"))
    cell.has(2)
    assert int(cell.client.status["refusals"]) == refusals + 1
    assert "incompatible" not in cell.process.log()


def test_deleteall_with_a_namespace_leaves_the_others(cell):
    cell.show(*map(marker, ["a/0", "a/1", "a/b/0", "ab/0", "/0"]))
    cell.has(5)
    cell.show(marker("a/2"), delete_all("a"), marker("a/3"))
    cell.has(4)


def test_while_a_map_loads_nothing_waits_and_nothing_is_lost(cell, tmp_path):
    def refresh():
        cell.show(marker("table/0", life=1.0))

    cell.show(marker("old/0"), marker("renewed/0", life=1.0), marker("brief/0", life=1.0))
    cell.has(3)
    with cell.loading(tmp_path, marker("renewed/0")):
        cell.show(delete_all("old"))  # its successor may be in the map
        cell.has(4, 1, refresh)
        cell.client.hold()
        cell.client.send_pose("tool", HAND)
        for index in range(5):  # only the last of these is built, so no other is found wrong
            points = FAR * (1.0 if index == 4 else np.nan)
            cell.markers.publish(list_bytes("voxels/0", points, delete_all("voxels")))
        refusals = cell.client.status["refusals"]
        cell.has(3, 6, refresh)  # brief/0 has ended, and renewed/0 would have
    cell.has(4, 0, refresh)
    assert cell.client.status["refusals"] == refusals
    assert min(cell.counts[cell.counts.index(3) :]) == 3


def test_a_superseded_map_counts_if_the_newer_one_is_refused(cell, tmp_path):
    with cell.loading(tmp_path):
        cell.markers.publish(list_bytes("voxels/0", FAR[:1000]))
        cell.markers.publish(list_bytes("voxels/0", FAR[:1000] * np.nan))
        cell.show(delete_all("slow"))
        cell.has(0, 3)
    cell.has(1)
    assert "marker 'voxels/0'" in cell.client.status["last_refusal"]


def test_what_a_moving_camera_saw_is_placed_by_its_stamp(cell):
    """The camera is on the hand, which has moved 6 cm since."""
    cell.q = then = Q + np.eye(7)[0] * 0.2
    cell.until(lambda: np.allclose(cell.client.positions.get("panda_joint1", 0.0), then[0]))
    cell.client.wait(
        lambda: cell.state() and abs(cell.client.current_pose("tool").translation[1]) > 0.05, "it"
    )
    header = Header(frame_id=TIP, stamp=cell.state())
    cell.state()
    cell.q, to_camera = Q, PANDA.frame_pose(then, TIP).inverse()
    cell.client.wait(
        lambda: cell.state() and abs(cell.client.current_pose("tool").translation[1]) < 1e-6, "it"
    )
    cell.show(marker("seen/0", to_camera.act(BELOW), 0.001, header=header))
    message = cloud(placed(to_camera, skin("panda", then)))
    message.header = header
    assert cell.see(message) == 1
    cell.is_blocked_by("seen/0")
    nearest = Nearest(cell.client)
    cell.until(lambda: nearest.has(BELOW))
    message.header.frame_id, message.header.stamp = "", stamp_at(0.0)
    assert cell.see(message) == 2


def test_a_cloud_stays_when_the_camera_falls_silent_until_it_is_taken_hold_of(cell):
    client = cell.client
    camera = client.node.create_publisher(
        PointCloud2, "/redundancy_ik/points", qos_profile_sensor_data
    )
    points = np.vstack([sheet(BELOW, 0.02), np.full((3, 3), np.nan)])
    message = cloud(placed(HAND.inverse(), points), TIP, ">f8", (24, 3, 11), 33)
    cell.until(lambda: cell.counts[-1], lambda: camera.publish(message))
    client.node.destroy_publisher(camera)
    cell.show(delete_all())
    cell.is_blocked_by("points")
    cell.until(lambda: "no new cloud on ~/points" in client.status["warning"])
    cell.points.publish(cloud(points, "nowhere"))
    cell.refuses("~/points: unknown frame_id 'nowhere'")
    assert cell.counts[-1] == 1
    held = {"header": Header(frame_id=TIP), "frame_locked": True}
    cell.show(marker("part/0", HAND.actInv(BELOW), 0.05, **held), marker("far/0"), marker("far/1"))
    cell.has(3)
    cell.show(delete_all())
    cell.has(0)
    cell.see(PointCloud2())
    assert "cloud" not in client.status["warning"]
