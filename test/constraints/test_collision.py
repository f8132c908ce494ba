"""Collision avoidance, judged by Pinocchio's own collision model of the real meshes."""

from functools import cache

import coal
import numpy as np
import pinocchio as pin
import pytest
from robots import (
    URDFS,
    chain,
    controller,
    examples,
    pose_error,
    random_q,
    ready,
    robot,
    run,
    shifted,
    stack,
)

from redundancy_ik import (
    Box,
    Controller,
    Cylinder,
    RedundancyIKError,
    RedundancyIKWarning,
    Robot,
    Sphere,
)
from redundancy_ik.cli.main import main
from redundancy_ik.constraints.pairs import select_pairs
from redundancy_ik.model.geometry.bodies import bodies_of

HAND = "panda_hand_tcp"
SRDF = "panda_description/srdf/panda.srdf"
ON = {"enabled": True}
SCENE = {
    "table": (Box(2.0, 2.0, 0.1), np.array([0.0, 0.0, -0.06])),
    "ball": (Sphere(0.12), np.array([0.45, 0.35, 0.45])),
    "post": (Cylinder(0.05, 1.0), np.array([0.3, -0.4, 0.5])),
}


def tool(q):
    return robot("panda").frame_pose(q, HAND)


class Judge:
    """The Panda's triangle meshes, with the pairs of its SRDF, and static obstacles."""

    def __init__(self, scene):
        self.model = pin.buildModelFromUrdf(str(URDFS["panda"]))
        self.shapes = pin.buildGeomFromUrdf(
            self.model,
            str(URDFS["panda"]),
            pin.COLLISION,
            package_dirs=[str(examples().parents[1])],
        )
        self.shapes.addAllCollisionPairs()
        pin.removeCollisionPairs(self.model, self.shapes, str(examples() / SRDF))
        moving = [i for i, item in enumerate(self.shapes.geometryObjects) if item.parentJoint > 0]
        for name, (shape, at) in scene.items():
            geometry = getattr(coal, type(shape).__name__)(*vars(shape).values())
            index = self.shapes.addGeometryObject(
                pin.GeometryObject(name, 0, pin.SE3(np.eye(3), at), geometry)
            )
            for link in moving:
                self.shapes.addCollisionPair(pin.CollisionPair(link, index))
        self.data = self.model.createData(), self.shapes, pin.GeometryData(self.shapes)

    def collides(self, q):
        return pin.computeCollisions(self.model, *self.data, np.r_[q, 0.0, 0.0], True)


@cache
def judge():
    return Judge(SCENE)


def panda_in(scene, **changes):
    arm = controller("panda", **{"collision": ON} | changes)
    for name, (shape, at) in scene.items():
        arm.obstacles.set(name, shape, at)
    return arm


def goal_runs(count, **changes):
    """Each goal starts from where the last one ended."""
    random, arm, q = np.random.default_rng(0), panda_in(SCENE, **changes), ready("panda")
    for index in range(count):
        arm.tasks["tool"].set_target(tool(random_q(arm.robot, random)))
        path = run(arm, q, 3.0, 0.005, lag=0.03 * (index % 2)).q
        q = path[-1]
        yield any(map(judge().collides, path[::6]))


def test_the_panda_never_penetrates_over_200_goals():
    assert sum(goal_runs(200)) == 0


def test_the_same_goals_collide_without_avoidance():
    assert sum(goal_runs(30, collision={"enabled": False})) > 10


@pytest.mark.parametrize("solver", ["nakamura", "dls"])
def test_other_solvers_do_not_penetrate_either(solver):
    assert sum(goal_runs(8, solver=solver)) == 0


def test_folding_onto_itself_is_blocked_and_names_the_pair():
    arm = Controller.from_parameters(
        robot("panda"), stack(fold={"type": "posture", "gain": 5}) | {"collision": ON}
    )
    folded = np.array([0.0, 0.3, 0.0, -3.0, 0.0, 1.5, 0.0])
    assert Judge({}).collides(folded)
    arm.tasks["fold"].set_target(folded)
    path = run(arm, ready("panda"), 5.0).q
    assert not any(map(Judge({}).collides, path[::25]))
    assert arm.status.state == "blocked"
    assert arm.status.cause.count("link 'panda_") == 2


@pytest.mark.parametrize("period", [1, 16], ids=["each step", "30 Hz"])
def test_the_elbow_dodges_a_moving_sphere_while_the_tool_stays(period):
    arm, start = panda_in({}), np.array([0.0, -0.3, 0.0, -2.0, 0.0, 1.8, 0.8])
    elbow = arm.robot.frame_pose(start, "panda_link4").translation

    def ball(time):
        return elbow + np.array([0.0, max(0.3 - 0.15 * time, 0.06), 0.0])

    def move(time):
        if round(time / 0.002) % period == 0:
            arm.obstacles.set("ball", Sphere(0.06), ball(time))

    path = run(arm, start, 3.0, each=move).q
    assert Judge({"ball": (Sphere(0.06), ball(3.0))}).collides(start)
    for step in range(0, len(path), 250):
        assert not Judge({"ball": (Sphere(0.07), ball(step * 0.002))}).collides(path[step])
    assert max(max(pose_error(tool(q), tool(start))) for q in path[::5]) < 1e-3


def cube_on_a_wrist():
    """A 0.2 m cube that can slide in z and x, and tilt both ways."""
    cube = '<collision><geometry><box size="0.2 0.2 0.2"/></geometry></collision>'
    joints = [("prismatic", "0 0 0", axis) for axis in ("0 0 1", "1 0 0")]
    joints += [("revolute", "0 0 0", axis) for axis in ("1 0 0", "0 1 0")]
    return Robot.from_urdf(chain(*joints, shapes={"tip": cube}))


@pytest.mark.parametrize("plant", [{}, {"lag": 0.03, "noise": 1e-5}], ids=["ideal", "rough"])
@pytest.mark.parametrize("tilt", [0.0, 0.05])
def test_flat_faces_stop_at_the_margin_without_shaking(tilt, plant):
    arm = Controller.from_parameters(cube_on_a_wrist(), {"frame": "tip", "collision": ON})
    arm.obstacles.set("table", Box(2.0, 2.0, 0.2), [0.0, 0.0, -0.1])
    arm.tasks["tool"].set_target(pin.SE3(np.eye(3), np.array([0.0, 0.0, -0.3])))
    path, velocity = run(arm, [0.5, 0.0, tilt, -0.5 * tilt], 6.0, **plant)
    assert path[:, 0].min() > 0.119
    np.testing.assert_allclose(path[-1], [0.12, 0, 0, 0], atol=1e-3)
    assert np.abs(velocity[-500:]).max() < 5e-3
    assert arm.status.cause == "link 'tip' is at the collision margin of obstacle 'table'"


def test_moves_out_of_an_obstacle():
    arm = Controller.from_parameters(cube_on_a_wrist(), {"frame": "tip", "collision": ON})
    arm.obstacles.set("table", Box(2.0, 2.0, 0.2), [0.0, 0.0, -0.1])
    path = run(arm, [0.095, 0.0, 0.0, 0.0], 2.0).q
    assert path[:, 0].min() >= 0.095
    assert path[-1, 0] == pytest.approx(0.12, abs=1e-3)


def test_moves_out_of_itself():
    meshes, folded = Judge({}), np.array([0.0, 0.3, 0.0, -3.0, 0.0, 1.5, 0.0])
    line = np.linspace(ready("panda"), folded, 200)
    start = line[next(i for i, q in enumerate(line) if meshes.collides(q)) + 3]
    assert meshes.collides(start)
    arm = panda_in({})
    end = run(arm, start, 2.0).q[-1]
    assert not meshes.collides(end)
    assert min(contact.distance for contact in arm.status.contacts) > 0.018


def test_rows_are_the_slope_of_the_distance():
    arm = Controller.from_parameters(
        robot("panda"), stack(avoid={"type": "obstacle_avoidance", "distance": 0.35})
    )
    for name in ("ball", "post"):
        arm.obstacles.set(name, *SCENE[name])
    q, problem = ready("panda"), arm._pipeline.problem

    def depth(q):
        arm.step(q, 0.001)
        return problem.stacked.error.copy()

    slopes = np.array([depth(q - step) - depth(q + step) for step in 1e-4 * np.eye(7)]).T / 2e-4
    assert np.count_nonzero(depth(q)) >= 2
    np.testing.assert_allclose(problem.stacked.jacobian, slopes, atol=1e-2)


@pytest.mark.parametrize("order", [["avoid", "tool"], ["tool", "avoid"]])
def test_the_avoidance_task_acts_at_its_priority(order):
    arm = controller("panda", tasks=order, task={"avoid": {"type": "obstacle_avoidance"}})
    goal = shifted(tool(ready("panda")), 0.3, 0.0, 0.0)
    ball = Sphere(0.05), goal.translation + np.array([0.0, 0.0, 0.05])
    arm.obstacles.set("ball", *ball)
    arm.tasks["tool"].set_target(goal)
    end = run(arm, ready("panda"), 4.0).q[-1]
    assert Judge({"ball": (Sphere(0.13), ball[1])}).collides(end) == (order[0] == "tool")
    assert (max(pose_error(tool(end), goal)) < 1e-3) == (order[0] == "tool")


def test_adjacent_and_always_touching_links_are_left_out():
    def ball(radius):
        return f'<collision><geometry><sphere radius="{radius}"/></geometry></collision>'

    joints = [("revolute", xyz, "0 0 1") for xyz in ("0 0 0", "0.05 0 0", "0.5 0 0", "0.5 0 0")]
    shapes = {"l0": ball(0.1), "l1": ball(0.02), "l2": ball(0.1), "tip": ball(0.05)}
    selection = select_pairs(Robot.from_urdf(chain(*joints, shapes=shapes)), 0.02)
    assert selection.margins.keys() == {
        frozenset({"l2", "tip"}),
        frozenset({"l0", "tip"}),
        frozenset({"l1", "tip"}),
    }


def test_an_srdf_disables_pairs():
    links = robot("panda").link_names
    pairs = "".join(f'<disable_collisions link1="{a}" link2="{b}"/>' for a in links for b in links)
    arm = Controller.from_parameters(robot("panda"), stack(fold={"type": "posture", "gain": 5}))
    arm.update({"collision": ON | {"srdf": str(examples() / SRDF)}})
    with pytest.warns(RedundancyIKWarning, match="unknown link 'panda_lnk1'"):
        typo = '<disable_collisions link1="panda_lnk1" link2="panda_link5"/>'
        arm.update({"collision.srdf": f'<robot name="panda">{pairs}{typo}</robot>'})
    arm.tasks["fold"].set_target([0.0, 0.3, 0.0, -3.0, 0.0, 1.5, 0.0])
    assert Judge({}).collides(run(arm, ready("panda"), 3.0).q[-1])


@pytest.mark.parametrize("name", ["package://nowhere/arm.stl", "missing.stl", "broken.stl"])
def test_a_bad_mesh_matters_only_once_collision_is_on(name, tmp_path):
    mesh = f'<collision><geometry><mesh filename="{name}"/></geometry></collision>'
    (tmp_path / "broken.stl").write_text("not a mesh")
    (tmp_path / "arm.urdf").write_text(chain(("revolute", "0 0 0", "0 0 1"), shapes={"tip": mesh}))
    arm = Controller.from_parameters(Robot.from_urdf(tmp_path / "arm.urdf"), {"frame": "tip"})
    with pytest.raises(RedundancyIKError, match=name):
        arm.update({"collision": ON})
    assert arm.parameters["collision.enabled"] is False


def test_a_package_is_found_by_its_manifest_without_ros(tmp_path):
    (tmp_path / "urdf").mkdir()
    (tmp_path / "package.xml").write_text("<package><name>my_arm</name></package>")
    (tmp_path / "flat.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    mesh = '<mesh filename="package://my_arm/flat.obj" scale="2 2 2"/>'
    mesh = f"<collision><geometry>{mesh}</geometry></collision>"
    (tmp_path / "urdf/arm.urdf").write_text(
        chain(("revolute", "0 0 0", "0 0 1"), shapes={"tip": mesh})
    )
    (body,) = bodies_of(Robot.from_urdf(tmp_path / "urdf/arm.urdf"))
    assert body.pieces.extent(np.array([1.0, 0.0, 0.0])) == pytest.approx(2.0, abs=1e-3)


def test_obstacles_expire_and_are_checked():
    arm = panda_in({})
    arm.obstacles.set("brief", Sphere(0.1), [1, 1, 1], lifetime=0.1)
    arm.obstacles.set("kept", Sphere(0.1), pin.SE3(np.eye(3), np.ones(3)))
    run(arm, ready("panda"), 0.09)
    assert set(arm.obstacles) == {"brief", "kept"}
    run(arm, ready("panda"), 0.02)
    assert set(arm.obstacles) == {"kept"}
    with pytest.raises(RedundancyIKError, match="radius"):
        Sphere(-1.0)
    with pytest.raises(RedundancyIKError, match="finite"):
        arm.obstacles.set("kept", Sphere(0.5), [np.nan, 0, 0])
    assert arm.obstacles["kept"].shape == Sphere(0.1)
    for index in range(999):
        arm.obstacles.set(str(index), Sphere(0.1), [2, 2, index])
    assert np.isfinite(arm.step(ready("panda"), 0.002)).all()
    with pytest.raises(RedundancyIKError, match="limit of 1000"):
        arm.obstacles.set("one more", Sphere(0.1), [2, 2, 2])


def test_links_that_overlap_by_design_do_not_move_a_robot_that_holds():
    baxter = robot("baxter")
    arm = Controller.from_parameters(baxter, stack(rest={"type": "posture"}) | {"collision": ON})
    neutral = {"s1": -0.55, "e1": 0.75, "w1": 1.26}
    start = np.array([neutral.get(name[-2:], 0.0) for name in baxter.joint_names])
    assert np.abs(run(arm, start, 2.0).q - start).max() < 0.01


def ur5_on_its_table(margin):
    tasks = stack(bend={"type": "posture", "gain": 10.0})
    arm = Controller.from_parameters(robot("ur5"), tasks | {"collision": ON | {"margin": margin}})
    arm.obstacles.set("table", Box(3.0, 3.0, 0.2), [0.0, 0.0, -0.1])
    return arm


def test_a_shoulder_that_cannot_leave_the_margin_does_not_lock_the_arm():
    arm, goal = ur5_on_its_table(0.05), ready("ur5") + np.array([0.3, -0.3, 0.2, 0, 0, 0])
    arm.tasks["bend"].set_target(goal)
    np.testing.assert_allclose(run(arm, ready("ur5"), 2.0).q[-1], goal, atol=1e-4)


def test_a_bar_that_swings_flat_onto_a_table_stops_in_time():
    box = '<geometry><box size="0.8 0.04 0.04"/></geometry>'
    bar = f'<collision><origin xyz="0.4 0 0"/>{box}</collision>'
    hinge = Robot.from_urdf(chain(("revolute", "0 0 0.06", "0 1 0"), shapes={"tip": bar}))
    arm = Controller.from_parameters(
        hinge, stack(bend={"type": "posture", "gain": 10.0}) | {"collision": ON}
    )
    arm.obstacles.set("table", Box(3.0, 3.0, 0.2), [0.0, 0.0, -0.1])
    arm.tasks["bend"].set_target([1.0])
    path, velocity = run(arm, [-1.4], 3.0, lag=0.03)
    assert velocity.max() == pytest.approx(2.0)
    clearance = 0.06 - 0.8 * np.sin(path) - 0.02 * np.cos(path)
    assert clearance.min() == pytest.approx(0.02, abs=2e-3)


def test_check_names_links_that_overlap_at_the_start(tmp_path, capsys):
    (tmp_path / "folded.yaml").write_text(
        f"/**:\n  ros__parameters:\n    joints: [{', '.join(robot('panda').joint_names)}]\n"
        f"    frame: {HAND}\n    collision: {{enabled: true}}\n"
        "    sim: {initial_positions: [0.0, 0.3, 0.0, -3.0, 0.0, 1.5, 0.0]}\n"
    )
    assert main(["check", str(URDFS["panda"]), str(tmp_path / "folded.yaml")]) == 0
    assert "overlap at the start" in capsys.readouterr().out
