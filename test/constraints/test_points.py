"""A depth camera's points as an obstacle."""

import copy

import numpy as np
import pinocchio as pin
import pytest
from outlines import probe
from robots import controller, random_q, ready, robot, run, shifted
from skin import placed, sheet, skin

from redundancy_ik import Controller, RedundancyIKError, Sphere
from redundancy_ik.model.geometry.pieces import CHILD, COUNT, FIRST, HALF, collection

ON = {"enabled": True}
TIP = "panda_hand_tcp"
HAND = robot("panda").frame_pose(ready("panda"), TIP)


def cells(arm, size=0.02):
    pieces = arm.obstacles["points"].shape.pieces()
    leaves = pieces.nodes[pieces.nodes[:, CHILD] == 0]
    np.testing.assert_allclose(leaves[:, HALF], 0.5 * size)
    found = np.round(pieces.vertices[leaves[:, FIRST].astype(int)] / size - 0.5).tolist()
    assert len(found) == len(set(map(tuple, found)))
    return set(map(tuple, found))


def cells_of(points, size=0.02):
    return set(map(tuple, np.floor(points / size).tolist()))


def ball(radius, **collision):
    given = {"task.tool": {"type": "position", "frame": "tip"}, "tasks": ["tool"]}
    return Controller.from_parameters(probe(radius), given | {"collision": ON | collision})


@pytest.mark.parametrize(("size", "dtype"), [(0.007, "f8"), (0.02, "f4"), (0.1, ">f8")])
def test_a_voxel_is_occupied_if_it_has_a_point_that_is_off_the_robot_and_its_load(size, dtype):
    random, q = np.random.default_rng(0), np.array([0.1, -0.2, 0.3])
    arm, camera = ball(0.1, voxel_size=size), pin.exp6(np.array([0.1, 0.2, 0.3, 1.0, 2.0, 0.5]))
    arm.obstacles.attach("load", Sphere(0.05), "tip", [0.12, 0.0, 0.0])
    seen = placed(camera.inverse(), q + random.uniform(-0.2, 0.2, (40_000, 3))).astype(dtype)
    seen[:4] = [[np.nan] * 3, [1.0, np.inf, 1.0], [0.0] * 3, [1e30, 0.0, 0.0]]
    arm.set_points(seen.reshape(200, 200, 3), camera, q)
    points = placed(camera, seen[4:].astype(float))
    gaps = np.minimum(
        np.linalg.norm(points - q, axis=1) - 0.1,
        np.linalg.norm(points - q - [0.12, 0.0, 0.0], axis=1) - 0.05,
    )
    assert cells(arm, size) == cells_of(points[gaps > 0.015], size)


def test_a_panda_is_taken_out_at_the_posture_in_which_it_was_seen():
    random, arm = np.random.default_rng(1), controller("panda", collision=ON)
    for _ in range(3):
        q = random_q(arm.robot, random)
        body, far = skin("panda", q), sheet([2.001, 0.001, 0.01])
        arm.set_points(np.vstack([body + random.uniform(-0.007, 0.007, body.shape), far]), q=q)
        assert cells(arm) == cells_of(far)
    arm.set_points(body, q=ready("panda"))
    assert len(cells(copy.deepcopy(arm))) > 100
    for nothing in (body, [], np.full((4, 4, 3), np.nan)):
        arm.set_points(nothing, q=q)
        assert not arm.obstacles


def test_a_hand_that_presses_on_a_table_does_not_erase_it():
    arm, top = controller("panda", collision=ON), 0.3999
    table = sheet([HAND.translation[0], 0.0, top])
    arm.set_points(table, q=ready("panda"))
    arm.tasks["tool"].set_target(shifted(HAND, 0.0, 0.0, -0.3))

    def look(time):
        if time and round(time / 0.004) % 25 == 0:
            arm.set_points(np.vstack([table, skin("panda", arm.kinematics.q)]))

    path = run(arm, ready("panda"), 1.5, 0.004, each=look).q
    assert "obstacle 'points'" in arm.status.cause
    assert cells(arm) == cells_of(table)
    assert 0.018 < skin("panda", path[-1])[-400:, 2].min() - top < 0.025


@pytest.mark.parametrize(
    ("points", "more", "words"),
    [
        (np.zeros((5, 4)), {}, "n x 3"),
        ([[1, 2, 3], [1]], {}, "n x 3"),
        ("abc", {}, "n x 3"),
        (np.broadcast_to(np.ones(3), (2_100_001, 3)), {}, "limit of 2,100,000"),
        (np.arange(1.0, 1_230_001.0).reshape(-1, 3) % [997, 1009, 1013], {}, "voxel_size"),
        (np.eye(3), {"pose": np.ones((4, 4))}, "the pose of the points"),
        (np.eye(3), {"q": None}, "needs q"),
    ],
)
def test_bad_points_are_refused_and_the_last_stay(points, more, words):
    arm = ball(0.01)
    arm.set_points([[1, 1, 1]], q=np.zeros(3))
    with pytest.raises(RedundancyIKError, match=words):
        arm.set_points(points, **{"q": np.zeros(3)} | more)
    assert len(cells(arm)) == 1


@pytest.mark.parametrize("spread", ["even", "the same", "doubling"])
def test_each_box_of_a_tree_fits_the_triangles_below_it(spread):
    items = np.random.default_rng(2).normal(size=(200, 3, 3))
    items *= {"even": 1.0, "the same": 0.0, "doubling": 0.3 ** np.arange(200)[:, None, None]}[
        spread
    ]
    pieces, leaves = collection(items), []

    def corners(row):
        node = pieces.nodes[row]
        own = pieces.vertices[int(node[FIRST]) :][: int(node[COUNT])]
        if not node[CHILD]:
            leaves.append(own.tolist())
            return own
        below = np.vstack([corners(int(node[CHILD]) + side) for side in (0, 1)])
        box = own[0] - node[HALF], own[0] + node[HALF]
        np.testing.assert_allclose(box, (below.min(axis=0), below.max(axis=0)), atol=1e-12)
        return below

    corners(0)
    assert sorted(leaves) == sorted(items.tolist())
