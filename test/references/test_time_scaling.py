"""A path is kept, and slowed where the robot cannot keep up with it."""

import numpy as np
import pinocchio as pin
import pytest
from bodies import TWO_HANDED, hands
from loop_rig import LoopRig
from motions import ARMS, framed, tool
from paths import Driven
from robots import config, pose_error, ready, robot, run, shifted, stack

from benchmarks.speed.yardsticks import circle, distances, least_time_along, places
from redundancy_ik import Box, Controller

every_arm = pytest.mark.parametrize("name", ARMS)
TENTH = {"default_velocity_scaling_factor": 0.1}
RUSHED = {"speed": 3.0, "ramp": 0.05}


@every_arm
@pytest.mark.parametrize(
    "plant",
    [{}, {"sim.lag": 0.03}, {"command_type": "position", "sim.lag": 0.03}, {"sim.noise": 3e-4}],
)
def test_a_path_that_can_be_followed_keeps_its_times(name, plant):
    arm = Driven(name, plant)
    arm.task.follow_path(*(lap := circle(arm.start)))
    arm.run(1.5)
    status = arm.whole_status()
    assert (status.state, status.cause) == ("tracking", "")
    along = status.tasks["tool"].path
    assert (along.progress, along.scale) == pytest.approx((1.5 / lap[1][-1], 1.0), abs=0.01)
    assert 1.5 + arm.finish() == pytest.approx(lap[1][-1], rel=0.01)
    assert arm.off(lap[0]) < 5e-4


def test_nor_is_one_slowed_that_takes_most_of_the_limits():
    arm = Driven("ur5", {"tasks": ["tool"]})
    arm.task.follow_path(*(lap := circle(arm.start)))
    arm.finish()
    sent = arm.values()
    needed = np.abs(sent).max(axis=0), np.abs(np.diff(sent, axis=0)).max(axis=0) / 0.008
    limits = {
        f"joint_limits.{joint}": {"max_velocity": 1.1 * v + 0.01, "max_acceleration": 1.1 * a + 0.1}
        for joint, v, a in zip(arm.robot.joint_names, *needed, strict=True)
    }
    arm = Driven("ur5", {"tasks": ["tool"]} | limits)
    arm.task.follow_path(*lap)
    assert arm.finish() == pytest.approx(lap[1][-1], rel=0.01)


@every_arm
@pytest.mark.parametrize(
    ("limits", "shape"),
    [
        (TENTH, {}),
        ({"limits.default_acceleration": 0.7}, {}),
        ({"limits.default_jerk": 3e3}, RUSHED),
    ],
    ids=["speed", "acceleration", "rushed"],
)
def test_a_path_that_cannot_is_slowed_no_more_than_needed(name, limits, shape):
    pytest.importorskip("toppra")
    arm = Driven(name, limits | {"sim.lag": 0.03})
    arm.task.follow_path(*(lap := circle(arm.start, **shape)))
    causes, began = set(), arm.plant.time
    while arm.task.reference:
        arm.run(0.04)
        causes.add(arm.status().cause[:9])
    took = arm.plant.time - began
    arm.run(0.1)
    assert lap[1][-1] < took < 1.25 * least_time_along(np.array(arm.path), arm.controller.limits)
    assert arm.off(lap[0]) < 2e-3
    assert "slowed to" in causes
    assert arm.whole_status().tasks["tool"].path.deviation < 2e-3


@every_arm
def test_a_robot_s_own_slider_slows_the_path(name):
    arm = Driven(name, {"sim.speed_scaling": 0.5})
    arm.task.follow_path(*(lap := circle(arm.start)))
    arm.run(3.0)
    assert arm.whole_status().tasks["tool"].path.scale == pytest.approx(0.45, abs=0.08)
    arm.finish()
    assert arm.off(lap[0]) < 2e-3
    assert arm.whole_status().tasks["tool"].path.deviation == pytest.approx(
        arm.off(lap[0]), abs=5e-4
    )


def test_without_keep_path_it_keeps_its_times():
    arm = Driven("ur5", TENTH | {"task.tool.keep_path": False})
    arm.task.follow_path(*(lap := circle(arm.start)))
    assert arm.finish() == pytest.approx(lap[1][-1], rel=0.01)
    assert arm.off(lap[0]) > 0.01


def test_a_solver_that_always_trails_is_not_waited_for():
    arm = Driven("arm7", {"solver": "transpose"})
    arm.task.follow_path(*(lap := circle(arm.start)))
    assert arm.finish() == pytest.approx(lap[1][-1], rel=0.01)


@pytest.mark.parametrize("miss", [0.1, 0.02, -0.005])
def test_a_line_past_the_wrist_singularity(miss):
    body, singular = robot("ur5"), np.array([0.0, -1.2, 1.6, -0.4, miss, 0.0])
    middle = body.frame_pose(singular, "tool0")
    poses = [shifted(middle, 0.0, y, 0.0) for y in np.linspace(0.0, 0.1, 11)]
    turn = np.linspace(0.0, 0.3, 11)
    poses = [
        pin.SE3(pin.exp3(np.array([a, 0, 0])) @ p.rotation, p.translation)
        for a, p in zip(turn, poses, strict=True)
    ]
    arm = Driven("ur5", {"task.tool.position_first": False}, singular)
    arm.task.follow_path(poses, np.linspace(0.0, 0.5, 11))
    arm.finish(20.0)
    assert arm.off(poses) < 2e-3


@every_arm
@pytest.mark.parametrize("command_type", ["velocity", "position"])
@pytest.mark.parametrize("event", ["pause", "dropout", "limits"])
def test_a_stop_and_a_new_start_stay_on_the_path(name, command_type, event):
    given = {"command_type": command_type, "limits.default_acceleration": 4.0, "state_timeout": 2.0}
    arm = Driven(name, given | {"sim.lag": 0.02})
    arm.task.follow_path(*(lap := circle(arm.start, **RUSHED)))
    arm.run(0.7)
    if event == "limits":
        arm.update({"default_velocity_scaling_factor": 0.15})
    else:
        arm.enable(event != "pause")
        arm.driver.silent = event == "dropout"
        assert not arm.run(1.0)[-10:].std(axis=0).max() > 1e-9
        arm.enable(True)
        arm.driver.silent = False
    arm.finish()
    arm.run(0.5)
    assert arm.off(lap[0]) < 2e-3
    assert arm.status().state == "reached"


@every_arm
@pytest.mark.parametrize("is_first", [True, False])
def test_a_line_out_of_reach_ends_blocked_on_the_line(name, is_first):
    arm = Driven(name, {"task.tool.position_first": is_first, "sim.rate": 50.0})
    arm.task.follow_path([goal := shifted(arm.start, 1.0, 0.0, 0.0)])
    arm.run(7.0)
    assert np.ptp(arm.run(1.0), axis=0).max() < 0.02
    assert arm.status().state == "blocked"
    assert arm.off([arm.start, goal]) < 2e-3


def test_an_obstacle_stops_the_clock_until_it_is_gone():
    arm = Driven("arm7", {"collision.enabled": True})
    line = [arm.start, shifted(arm.start, 0.0, 0.3, 0.0)]
    wall = pin.SE3(pin.exp3(np.array([0.0, 0.0, 0.6])), line[1].translation - [0.0, 0.05, 0.0])
    arm.controller.obstacles.set("wall", Box(0.2, 0.02, 0.1), wall)
    arm.task.follow_path(line, [0.0, 2.0])
    arm.run(5.0)
    status = arm.whole_status()
    assert (status.state, "wall" in status.cause) == ("blocked", True)
    assert 0.2 < status.tasks["tool"].path.progress < 0.9
    arm.controller.obstacles.remove("wall")
    arm.finish()
    assert arm.off(line) < 3e-3


@pytest.mark.parametrize("name", TWO_HANDED)
@pytest.mark.parametrize("times", [[0.0, 1.0], None])
def test_paths_that_run_together_share_a_clock(name, times):
    body, left, right, q = hands(name)
    tasks = stack(
        **{side: {"type": "position", "frame": side, "priority": 0} for side in (left, right)}
    )
    own = body.frame_jacobian(q, right).any(axis=0) & ~body.frame_jacobian(q, left).any(axis=0)
    slow = {f"joint_limits.{joint}.max_velocity": 0.05 for joint in np.array(body.joint_names)[own]}
    arm, way = Controller.from_parameters(body, tasks | slow), np.array([-0.03, 0.0, 0.08])
    for side in (left, right):
        start = body.frame_pose(q, side).translation
        arm.tasks[side].follow_path([start, start + way], times)
    path = run(arm, q, 15.0, 0.01, until=lambda _: arm.status.state == "reached").q
    apart = [
        body.frame_pose(q, left).translation - body.frame_pose(q, right).translation for q in path
    ]
    assert np.ptp(apart, axis=0).max() < 1e-3
    assert (len(path) > 120, arm.status.state) == (True, "reached")


@pytest.mark.parametrize("how", ["trajectory", "lines", "goal", "jog"])
def test_the_override_scales_the_speed_smoothly(how):
    arm = Driven("panda", {"task.tool.max_linear_speed": 0.1, "twist_timeout": 9.0})
    ends = [arm.start, shifted(arm.start, 0.0, 0.4, 0.0)]
    {
        "trajectory": lambda: arm.task.follow_path(
            [shifted(arm.start, 0.0, y, 0.0) for y in np.linspace(0.0, 0.4, 21)],
            np.linspace(0, 4, 21),
        ),
        "lines": lambda: arm.task.follow_path(ends[1:]),
        "goal": lambda: arm.task.set_target(ends[1]),
        "jog": lambda: arm.task.jog([0.0, 0.1, 0.0, 0.0, 0.0, 0.0]),
    }[how]()
    arm.run(0.6)
    first = len(arm.path)
    for override in (0.3, 0.0, 1.0):
        arm.update({"speed_override": override})
        arm.run(0.7)
        speed = np.linalg.norm(np.diff(arm.points(-21)[[0, -1]], axis=0)) / 0.1
        assert speed == pytest.approx(0.1 * override, abs=0.004)
        assert (arm.status().state, "override" in arm.status().cause) == ("tracking", not override)
    points = arm.points(first)[::4]
    assert np.abs(np.diff(points, 2, axis=0)).max() < 0.3 * 0.04**2
    assert distances(points, places(ends)).max() < 1e-3


def test_a_joint_trajectory_from_the_library_is_slowed_too():
    arm = Controller.from_parameters(robot("arm7"), stack(bend={"type": "posture"}))
    way = np.array([2.0, 0.5, 0.0, -0.5, 0.0, 0.0, 1.0])
    arm.tasks["bend"].follow_path([ready("arm7"), ready("arm7") + way], [0.0, 0.3])
    path = run(arm, ready("arm7"), 1.4, 0.004).q - ready("arm7")
    assert distances(path, [0.0 * way, way]).max() < 1e-3
    np.testing.assert_allclose(path[-1], way, atol=1e-3)
    assert (arm.status.state, arm.status.tasks["bend"].path.progress) == ("reached", 1.0)
    arm.tasks["bend"].set_target({"j1": 0.0})
    assert arm.status.tasks["bend"].path is None


def test_a_base_drives_along_a_path():
    arm = LoopRig("rover7", config("rover7") | {"sim.rate": 100.0})
    arm.run(0.05)
    start = arm.robot.frame_pose(arm.plant.q, "tool0")
    arm.controller.tasks["tool"].follow_path(line := [start, shifted(start, 1.5, 0.5, 0.0)], [0, 2])
    arm.run_until(lambda: arm.controller.tasks["tool"].reference is None, 40.0)
    points = [arm.robot.frame_pose(q, "tool0").translation for q in arm.path[::4]]
    assert distances(points, places(line)).max() < 2e-3


def test_the_bare_controller_brakes_along_the_path():
    arm, start = framed("ur5", {"limits.default_acceleration": 2.0}), tool("ur5", ready("ur5"))
    arm.tasks["tool"].follow_path(*(lap := circle(start, **RUSHED)))
    path = list(run(arm, ready("ur5"), 1.0, 0.004).q)
    while (velocity := arm.brake(0.004, path[-1])).any():
        path.append(path[-1] + 0.004 * velocity)
    path += list(run(arm, path[-1], 3.0, 0.004).q)
    assert distances([tool("ur5", q).translation for q in path[::3]], places(lap[0])).max() < 1e-3
    assert max(pose_error(tool("ur5", path[-1]), start)) < 1e-3
