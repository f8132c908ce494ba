"""`follow_path` with no times."""

import numpy as np
import pinocchio as pin
import pytest
from motions import ARMS, framed, tool
from paths import Driven
from robots import pose_error, ready, robot, run, shifted, stack

from benchmarks.speed.yardsticks import PICK_AND_PLACE, circle, distances, least_time_between
from redundancy_ik import Controller, PoseTask, RedundancyIKError

every_arm = pytest.mark.parametrize("name", ARMS)
SQUARE = 0.1 * np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 0]])


@every_arm
@pytest.mark.parametrize("radius", [0.005, 0.02])
def test_a_square_has_straight_edges_round_corners_and_one_speed(name, radius):
    arm = Driven(name, {"task.tool": {"max_linear_speed": 0.05, "blend_radius": radius}})
    arm.task.follow_path([shifted(arm.start, *corner) for corner in SQUARE[1:]])
    arm.finish()
    points = arm.points() - arm.start.translation
    off = distances(points, SQUARE)
    from_corner = np.linalg.norm(points[:, None] - SQUARE[1:-1], axis=2).min(axis=1)
    assert off[from_corner > radius].max() < 1e-4
    assert off.max() == pytest.approx((1.0 - np.sqrt(0.5)) * radius, rel=0.15)
    speeds = np.linalg.norm(np.diff(points[10:-10:2], axis=0), axis=1) / 0.02
    np.testing.assert_allclose(speeds, 0.05, rtol=0.05)


@pytest.mark.parametrize(
    "plant", [{}, {"command_type": "position", "sim.rate": 50.0}, {"sim.lag": 0.03}]
)
def test_with_no_blend_it_stops_in_each_corner(plant):
    arm = Driven("ur5", plant)
    arm.task.follow_path([shifted(arm.start, *corner) for corner in SQUARE])
    assert 0.8 < arm.finish() < 1.8
    arm.run(0.1)
    points = arm.points() - arm.start.translation
    assert distances(points, SQUARE).max() < 1e-3
    assert np.linalg.norm(points[:, None] - SQUARE, axis=2).min(axis=0).max() < 1e-3


def test_dense_points_need_no_stops():
    arm = Driven("panda", {"task.tool.max_linear_speed": 0.1})
    poses = circle(arm.start, ramp=1e-3, count=400)[0]
    arm.task.follow_path(poses)
    assert arm.finish() == pytest.approx(2.0 * np.pi, rel=0.02)
    assert arm.off(poses) < 2e-4


@every_arm
def test_a_pick_and_place_is_near_the_least_time(name):
    fast = {"task.tool": {"max_linear_speed": 2.0, "max_angular_speed": 3.0}}
    arm, took, least = Driven(name, fast | {"limits.default_jerk": 5000.0}), [], []
    for place in PICK_AND_PLACE:
        goal, q, began = pin.SE3(arm.start.rotation, np.array(place)), arm.plant.q, arm.plant.time
        arm.task.follow_path([goal])
        arm.run_until(lambda goal=goal: max(pose_error(tool(name, arm.plant.q), goal)) < 1e-3)
        took.append(arm.plant.time - began)
        least.append(least_time_between(q, arm.plant.q, arm.controller.limits))
    assert sum(took[1:]) < 1.5 * sum(least[1:])


def test_the_caps_hold_and_a_turn_goes_with_the_line():
    arm = Driven("panda", {"task.tool": {"max_linear_speed": 0.2, "max_angular_speed": 0.4}})
    goal = pin.SE3(
        pin.exp3(np.array([0.0, 0.0, 0.8])) @ arm.start.rotation, arm.start.translation + 0.1
    )
    arm.task.follow_path([goal])
    middle = tool("panda", arm.run(1.0)[-1])
    assert pose_error(middle, arm.start) == pytest.approx((0.05 * np.sqrt(3.0), 0.4), rel=0.03)
    assert 1.0 + arm.finish() == pytest.approx(2.0, rel=0.03)


@pytest.mark.parametrize("way", [(0.1, 0.3, 0.0), (0.15, 0.0, 0.0), (0.0, -0.1, 0.0)])
def test_new_lines_take_over_from_a_moving_robot(way):
    arm = Driven("ur5", {"limits.default_acceleration": 4.0})
    arm.task.follow_path([shifted(arm.start, 0.0, 0.4, 0.0)])
    arm.run(0.4)
    arm.task.follow_path([goal := shifted(arm.start, *way)])
    arm.finish(3.0)
    arm.run(0.02)
    assert max(pose_error(tool("ur5", arm.plant.q), goal)) < 1e-3
    assert arm.whole_status().tasks["tool"].path.deviation < 1e-3


def test_lines_that_begin_while_others_run():
    tasks = stack(
        tool={"type": "position", "frame": "tool0"}, roll={"type": "posture", "joints": ["j7"]}
    )
    arm, q = Controller.from_parameters(robot("arm7"), tasks), ready("arm7")
    line = tool("arm7", q).translation + np.array([[0.0, 0.0, 0.0], [0.0, 0.4, 0.0]])
    arm.tasks["tool"].follow_path(line)
    first = run(arm, q, 0.3, 0.004).q
    arm.tasks["roll"].follow_path([{"j7": 1.0}, {"j7": 0.5}])
    path = np.vstack([first, run(arm, first[-1], 2.5, 0.004).q])
    assert distances([tool("arm7", q).translation for q in path[::3]], line).max() < 5e-4
    assert (path[:, 6].max(), path[-1, 6]) == pytest.approx((1.0, 0.5), abs=2e-3)
    assert arm.status.state == "reached"


@pytest.mark.parametrize("kind", ["position", "orientation", "axis", "look_at", "com", "posture"])
@pytest.mark.parametrize("times", [None, [0.7, 1.4]])
def test_every_kind_of_target_has_paths(kind, times):
    where = {} if kind in ("posture", "com") else {"frame": "tool0"}
    arm = Controller.from_parameters(robot("arm7"), stack(it={"type": kind} | where))
    task, model, targets = arm.tasks["it"], type(arm.kinematics)(arm.robot), []
    for change in (0.1, 0.25):
        model.update(ready("arm7") + change)
        targets.append(task.measure(model))
    task.follow_path(targets, times)
    run(arm, ready("arm7"), 5.0, 0.008, until=lambda _: task.reference is None)
    np.testing.assert_allclose(task.target, targets[-1], atol=1e-6)
    status = arm.status.tasks["it"]
    assert (status.error < 2e-3, status.path.deviation < 2e-3) == (True, True)


def test_a_path_to_where_it_is_ends_at_once():
    arm = framed("arm7")
    arm.tasks["tool"].follow_path([tool("arm7", ready("arm7"))] * 3)
    run(arm, ready("arm7"), 0.01)
    assert arm.status.state == "reached"


@pytest.mark.parametrize(
    ("targets", "times", "cause"),
    [
        ([], None, "empty"),
        (pin.SE3.Identity(), None, "must be a list"),
        ([np.eye(4), np.full((4, 4), np.nan)], None, "point 1: .*finite"),
        ([np.eye(4)] * 2, [1.0], "shape"),
        ([np.eye(4)] * 2, [1.0, 1.0], "must rise"),
        ([np.eye(4)] * 20_001, None, "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_path_is_refused_and_the_goal_stays(targets, times, cause):
    task = framed("arm7").tasks["tool"]
    task.set_target(goal := tool("arm7", ready("arm7")))
    with pytest.raises(RedundancyIKError, match=cause):
        task.follow_path(targets, times)
    assert (task.target, task.reference) == (goal, None)


def test_what_cannot_follow_a_path_says_so():
    with pytest.raises(RedundancyIKError, match="cannot follow a path"):
        framed("arm7").tasks["rest"].follow_path([ready("arm7")])
    with pytest.raises(RedundancyIKError, match="needs a controller"):
        PoseTask("tool", frame="tool0").follow_path([np.eye(4)])
    posture = Controller.from_parameters(robot("arm7"), stack(bend={"type": "posture"})).tasks[
        "bend"
    ]
    with pytest.raises(RedundancyIKError, match="point 1: all points must name the same joints"):
        posture.follow_path([{"j1": 0.0}, {"j2": 0.0}])
