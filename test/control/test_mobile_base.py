"""Arms on differential and omnidirectional bases."""

import pickle

import numpy as np
import pinocchio as pin
import pytest
from campaign.meshes import Meshes
from loop_rig import LoopRig
from robots import URDFS, config, controller, pose_error, random_q, ready, robot, run, shifted

from redundancy_ik import Box, Controller, RedundancyIKError, Robot
from redundancy_ik.settings.classes import solver_types

HAND, KINDS = "panda_hand_tcp", ["differential", "omnidirectional"]


def panda(kind="differential", **changes):
    made = Controller.from_parameters(robot("panda", kind), {"frame": HAND} | changes)
    return made, np.r_[0.3, -0.2, 1.0, ready("panda")]


def drive(made, q, seconds=40.0, **more):
    """Asserts the base's default limits, in its own axes."""
    more.setdefault("until", lambda _: made.status.state == "reached")
    result = run(made, q, seconds, 0.02, **more)
    yaw, (x, y, turn) = result.q[:-1, 2], result.velocity[:, :3].T
    ahead, aside = x * np.cos(yaw) + y * np.sin(yaw), y * np.cos(yaw) - x * np.sin(yaw)
    assert made.robot.mobile_base != "differential" or np.abs(aside).max() < 1e-12
    assert np.hypot(x, y).max() < 0.5 + 1e-9
    assert np.hypot(np.diff(ahead), np.diff(aside)).max() < 0.5 * 0.02 + 1e-9
    assert np.abs(np.diff(turn)).max() < 1.5 * 0.02 + 1e-9
    return result.q


def far_pose(made, random):
    q = random_q(made.robot, random)
    pose, (x, y) = made.robot.frame_pose(q, made.tasks["tool"].frame), random.normal(size=2)
    pose.translation[:2] = random.uniform(0.0, 3.0) * np.array([x, y]) / np.hypot(x, y)
    return pose


def test_the_base_is_three_joints_in_the_odometry_frame():
    rover, q = robot("rover7"), random_q(robot("rover7"), np.random.default_rng(0))
    assert Robot.from_urdf(URDFS["rover7"], mobile_base="differential").joint_names == [
        "base_x", "base_y", "base_yaw", *robot("arm7").joint_names
    ]  # fmt: skip
    base = pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.0, q[2]), np.r_[q[:2], 0.0])
    expected = base * shifted(robot("arm7").frame_pose(q[3:], "tool0"), 0.12, 0.0, 0.34)
    assert pickle.loads(pickle.dumps(rover)).frame_pose(q, "tool0").isApprox(expected)
    ahead = [rover.frame_pose(q + 1e-7 * unit, "tool0").translation for unit in np.eye(10)]
    slopes = (np.array(ahead) - expected.translation).T / 1e-7
    assert rover.frame_jacobian(q, "tool0")[:3] == pytest.approx(slopes, abs=1e-5)
    tiago = Robot.from_urdf(URDFS["tiago"], mobile_base="differential")
    assert not [name for name in tiago.joint_names if "wheel" in name or "caster" in name]


@pytest.mark.parametrize("kind", KINDS)
def test_poses_up_to_three_metres_away_are_reached(kind):
    random, (made, start), reached = np.random.default_rng(1), panda(kind), 0
    for _ in range(20):
        made.reset()
        made.tasks["tool"].set_target(goal := far_pose(made, random))
        reached += max(pose_error(made.robot.frame_pose(drive(made, start)[-1], HAND), goal)) < 1e-3
    assert reached >= 19


def test_tiago_reaches_poses():
    random, made, q = np.random.default_rng(2), controller("tiago"), ready("tiago")
    for _ in range(4):
        made.tasks["tool"].set_target(far_pose(made, random))
        made.reset()
        q = run(made, q, 60.0, 0.02, until=lambda _: made.status.state == "reached").q[-1]
        assert made.status.state == "reached"


@pytest.mark.parametrize("kind", KINDS)
def test_the_base_stays_still_for_a_goal_that_the_arm_reaches_well(kind):
    for way in (*np.eye(3), *-np.eye(3)):
        made, start = panda(kind)
        made.tasks["tool"].set_target(shifted(made.robot.frame_pose(start, HAND), *0.15 * way))
        assert not np.ptp(drive(made, start, 3.0, until=None)[:, :3], axis=0).round(6).any()
        assert made.status.state == "reached"


@pytest.mark.parametrize("solver", [n for n, s in solver_types().items() if not s.unweighted])
@pytest.mark.parametrize("kind", KINDS)
def test_the_base_follows_a_stream_out_of_the_arms_reach(kind, solver):
    made, start = panda(kind, solver=solver)
    here, errors = made.robot.frame_pose(start, HAND), []

    def lead(time):
        pose = shifted(here, 0.2 * time, -0.05 * time, 0.0)
        errors.append(pose_error(made.kinematics.pose(HAND), pose)[0])
        made.tasks["tool"].follow(pose)

    path = drive(made, start, 10.0, each=lead, until=None)
    assert np.linalg.norm(path[-1, :2] - start[:2]) > 1.2
    assert max(errors[25:]) < 0.03


def test_a_task_on_the_base_parks_it():
    made = controller("rover7", task={"tool": {"frame": "chassis"}})
    made.tasks["tool"].set_target(
        robot("rover7").frame_pose(np.r_[0.5, 1.0, -2.0, [0] * 7], "chassis")
    )
    assert drive(made, ready("rover7"))[-1, :3] == pytest.approx([0.5, 1.0, -2.0], abs=2e-3)


def test_it_drives_round_a_wall():
    made, wall = (
        controller("rover7", collision={"enabled": True}),
        (Box(0.1, 1.5, 2.0), [1.4, 0, 1]),
    )
    made.obstacles.set("wall", *wall)
    made.tasks["tool"].set_target(
        shifted(robot("rover7").frame_pose(ready("rover7"), "tool0"), 2.5, 0, 0)
    )
    path, meshes = drive(made, ready("rover7"), 90.0), Meshes("rover7", {"wall": wall})
    assert made.status.state == "reached"
    assert not any(meshes.touching(q) for q in path[::10])


@pytest.mark.parametrize(
    ("command_type", "fault"),
    [
        *(("velocity", fault) for fault in ("pause", "silence", "jump", "frozen")),
        *(("position", fault) for fault in ("jump", "frozen")),
        *(("trajectory", fault) for fault in ("pause", "silence")),
    ],
)
def test_faults_stop_the_base_and_the_arm(command_type, fault):
    given = {"command_type": command_type, "sim.lag": 0.03, "sim.rate": 50.0}
    rover = LoopRig("rover7", config("rover7") | given)
    rover.run(0.1)
    goal = shifted(rover.robot.frame_pose(rover.plant.q, "tool0"), -2.0, -0.1, 0.1)
    rover.send_pose("tool", goal)  # the way there crosses a yaw of half a turn
    rover.run_until(lambda: rover.plant.velocity[0] > 0.3)
    rover.enable(fault != "pause")
    rover.driver.silent, rover.plant.frozen = fault == "silence", fault == "frozen"
    rover.plant._pose[1] += 0.3 * (fault == "jump")
    rover.run({"silence": 0.25, "jump": 0.05, "frozen": 2.5}.get(fault, 1.2))
    assert not rover.commands[-1].velocity.any()
    assert not rover.commands[-1].values[:3].any()
    words = {"pause": "", "silence": "no odometry", "jump": "jumped by 0.3", "frozen": "base_x"}
    assert words[fault] in rover.status().cause
    rover.driver.silent = rover.plant.frozen = False
    rover.enable(True)
    rover.run_until(lambda: rover.run(0.3).size and rover.status().state == "reached", 30.0)
    assert max(pose_error(rover.robot.frame_pose(rover.plant.q, "tool0"), goal)) < 2e-3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mobile_base.type": "omnidirectional"}, "cannot change"),
        ({"solver": "choi"}, "takes no mobile base"),
        ({"joint_limits.base_x.max_position": 1.0}, "`box` constraint"),
        ({"task.rest": {"type": "posture", "joints": ["base_x"]}}, "is the base's"),
    ],
)
def test_mistakes_are_refused(changes, message):
    with pytest.raises(RedundancyIKError, match=message):
        controller("rover7").update(changes)
    with pytest.raises(RedundancyIKError, match="differential"):
        Robot.from_urdf(URDFS["rover7"], mobile_base="diferential")
    with pytest.raises(RedundancyIKError, match="already has"):
        Robot.from_urdf(URDFS["rover7"], root_frame="chassis", mobile_base="differential")
