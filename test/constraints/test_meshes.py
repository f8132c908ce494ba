"""Convex pieces, judged by Coal's distances to the real triangles."""

from functools import partial
from itertools import count, islice

import coal
import numpy as np
import pinocchio as pin
import pytest
from outlines import ball, block, box, sent, shape, wrist, write_obj
from real_shapes import RealShapes, survey
from robots import chain, random_q, robot

from redundancy_ik import Box, Cylinder, Kinematics, Robot, Sphere
from redundancy_ik.constraints import pairs
from redundancy_ik.constraints.clearance import Clearance
from redundancy_ik.constraints.pairs import select_pairs
from redundancy_ik.model.geometry import decomposition
from redundancy_ik.model.geometry.bodies import bodies_of

BRACKET = np.vstack(
    [block([-0.2, -0.02, -0.25], [0.2, 0.02, -0.2]), block([0.17, -0.02, -0.2], [0.2, 0.02, 0.05])]
)
SETTINGS = {"margin": 0.02, "self_margin": 0.02, "srdf": ""}


def bracket_wrist(folder, triangles=BRACKET):
    mesh = shape(write_obj(folder / "bracket.obj", triangles))
    return wrist({"l0": mesh, "l1": ball(0.02), "tip": box(".03 .03 .03", "0 0 .1")}, -2, 2)


def test_a_flange_turns_into_the_hollow_of_a_bracket_without_qhull_in_coal(tmp_path, monkeypatch):
    def refuse(*_):
        raise RuntimeError("Library built without qhull.")

    monkeypatch.setattr(coal.Convex, "convexHull", refuse)
    assert sent(bracket_wrist(tmp_path), [0.0, 0.0], [1.9, 0.0])[0].status.state == "reached"
    arm, path = sent(bracket_wrist(tmp_path, BRACKET - [0.06, 0, 0]), [0.0, 0.0], [1.9, 0.0])
    assert arm.status.state == "blocked"
    assert path[:, 0].max() < 1.3


def distances(geometry, theirs, draw, number):
    """Ours and Coal's, from a link's shape to obstacles at random poses."""
    body = Robot.from_urdf(chain(("revolute", "0 0 0", "0 0 1"), shapes={"tip": shape(geometry)}))
    kinematics, random, both = Kinematics(body), np.random.default_rng(3), []
    clearance = Clearance(kinematics, SETTINGS | {"margin": 5.0})
    for _ in range(number):
        solid, at = draw(random)
        pose = pin.SE3(pin.exp3(random.normal(0.0, 2.0, 3)), at)
        kinematics.obstacles.set("thing", solid, pose)
        other = getattr(coal, type(solid).__name__)(*vars(solid).values())
        placed, request = coal.Transform3s(pose.rotation, at), coal.DistanceRequest()
        real = coal.distance(
            theirs, coal.Transform3s(), other, placed, request, coal.DistanceResult()
        )
        both.append((5.0 - clearance.rows()[1][0], real))
    return np.transpose(both)


@pytest.mark.parametrize(
    ("geometry", "theirs"),
    [
        ('<box size=".3 .1 .2"/>', coal.Box(0.3, 0.1, 0.2)),
        ('<cylinder radius=".1" length=".3"/>', coal.Cylinder(0.1, 0.3)),
        ('<capsule radius=".05" length=".3"/>', coal.Capsule(0.05, 0.3)),
        ('<sphere radius=".1"/>', coal.Sphere(0.1)),
    ],
)
def test_distances_and_shallow_depths_of_primitives_are_coals(geometry, theirs):
    def draw(random):
        sizes = random.uniform(0.02, 0.3, 3)
        solids = Box(*sizes), Cylinder(*sizes[:2]), Sphere(sizes[0])
        return solids[random.integers(3)], random.normal(0.0, 0.25, 3)

    ours, real = distances(geometry, theirs, draw, 600)
    is_shallow = (real < 0.0) & (real > -0.02)
    assert min(is_shallow.sum(), (real > 0.0).sum()) > 10
    np.testing.assert_allclose(ours[real > 0.0], real[real > 0.0], atol=1e-5)
    assert (ours[real < 0.0] < 0.0).all()
    assert np.median(real[is_shallow] - ours[is_shallow]) < 1e-4


def cup():
    walls = [block([-0.1, -0.1, 0.0], [0.1, 0.1, 0.01])]
    for turn in range(4):
        rotation = pin.exp3(np.array([0.0, 0.0, 0.5 * np.pi * turn]))
        walls.append(block([0.09, -0.1, 0.0], [0.1, 0.1, 0.2]) @ rotation)
    return np.vstack(walls) - [0.0, 0.0, 0.1]


@pytest.mark.parametrize("triangles", [BRACKET, cup()], ids=["bracket", "cup"])
@pytest.mark.parametrize("turn", [0.0, 0.7, 1.9])
def test_pieces_contain_a_mesh_and_follow_its_hollows(triangles, turn, tmp_path):
    triangles = np.random.default_rng(round(10 * turn)).permutation(triangles)
    geometry = write_obj(tmp_path / "mesh.obj", triangles @ pin.exp3(turn * np.ones(3)))
    mesh = coal.MeshLoader().load(str(tmp_path / "mesh.obj"))
    ours, real = distances(geometry, mesh, lambda r: (Sphere(0.01), r.uniform(-0.2, 0.2, 3)), 1000)
    assert (ours[real > 0.0] <= real[real > 0.0] + 1e-6).all()
    assert (ours[real <= 0.0] <= 0.0).all()
    assert np.mean((real - ours)[real > 0.01] < 0.005) > 0.99


@pytest.mark.parametrize("name", ["panda", "ur5", "kinova"])
def test_postures_that_touch_are_refused_and_clear_ones_allowed(name):
    touching, clear = survey(robot(name), SETTINGS, 1000, 0)
    assert min(len(touching), len(clear)) > 20
    assert not touching.any()
    assert clear.mean() >= 0.99


@pytest.mark.parametrize("name", ["ur5", "kinova"])
def test_a_robot_that_is_sent_into_itself_does_not_touch(name):
    body, random = robot(name), np.random.default_rng(1)
    real = RealShapes(body, select_pairs(body, 0.02).margins)
    postures = [random_q(body, random) for _ in range(30)]
    drawn = (random_q(body, random) for _ in count())
    goals = islice((q for q in drawn if real.within(q, lambda _: 0.0)), 6)
    starts = [q for q in postures if not real.within(q, lambda _: 0.006)]
    assert len(starts) >= 6
    for start, goal in zip(starts, goals, strict=False):
        path = sent(body, start, goal, 6.0)[1]
        assert not any(real.within(q, lambda _: 0.0) for q in path[::8])


def flipped(data, share):
    at = int(share * len(data))
    return data[:at] + bytes(byte ^ 1 for byte in data[at : at + 1]) + data[at + 1 :]


def test_pieces_are_kept_by_the_content_of_the_file(tmp_path, monkeypatch):
    cut, decompose = [], decomposition.decompose
    monkeypatch.setattr(decomposition, "decompose", lambda t: cut.append(t) or decompose(t))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def reach(folder, triangles=BRACKET):
        (tmp_path / folder).mkdir(exist_ok=True)
        body = bodies_of(Robot.from_urdf(bracket_wrist(tmp_path / folder, triangles)))[0]
        return round(body.pieces.extent(np.array([1.0, 0.0, 0.0])), 3), len(cut)

    assert reach("a") == reach("b") == (0.2, 1)
    assert reach("a", 2.0 * BRACKET) == (0.4, 2)
    flips = [partial(flipped, share=share) for share in (0.0, 0.5, 0.95, 0.999)]
    for cuts, damage in enumerate((lambda data: data[:300], lambda _: b"", *flips), 3):
        for file in (tmp_path / "cache").rglob("*.npz"):
            file.write_bytes(damage(file.read_bytes()))
        assert reach("a") == reach("a") == (0.2, cuts)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a/bracket.obj"))  # no folder can be made
    assert reach("a") == (0.2, 9)


ENDS = frozenset(("l0", "tip"))


def turntable(folder, low, high):
    """A stud that circles 2 mm above a plate, from x = 0.04. The plate has a step of 2.8 mm from
    x = low to high, which is too low to be cut into a piece of its own."""
    plate = block([-0.05, -0.05, -0.01], [0.05, 0.05, 0.0])
    parts = {
        "l0": np.vstack([plate, block([low, -0.05, -0.001], [high, 0.05, 0.0028])]),
        "tip": block([0.038, -0.002, 0.002], [0.042, 0.002, 0.03]),
    }
    shapes = {link: shape(write_obj(folder / f"{link}.obj", part)) for link, part in parts.items()}
    joints = ("revolute", "0 0 0", "0 0 1"), ("fixed", "0 0 0", "0 0 1")
    return Robot.from_urdf(chain(*joints, shapes=shapes))


@pytest.mark.parametrize(
    ("step", "reason", "real_share"),
    [
        ((-0.05, -0.046), pairs.FITTED, (0.0, 0.0)),
        ((-0.01, 0.05), pairs.OVERLAPPING, (0.55, 0.7)),
        ((-0.05, -0.03), None, (0.1, 0.3)),
        ((-0.05, 0.015), None, (0.55, 0.7)),
    ],
    ids=["only pieces touch", "overlap as drawn", "a real stop", "clear as drawn"],
)
def test_the_triangles_decide_about_links_that_fit_closely(step, reason, real_share, tmp_path):
    body = turntable(tmp_path, *step)
    real = RealShapes(body, {ENDS})
    share = np.mean([real.within([q], lambda _: 0.0) for q in np.linspace(-3.0, 3.0, 61)])
    assert real_share[0] <= share <= real_share[1]
    assert select_pairs(body, 0.02).left_out.get(ENDS) == reason
    if reason:
        assert sent(body, [0.0], [2.9], 4.0)[0].status.state == "reached"
