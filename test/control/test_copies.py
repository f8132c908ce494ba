"""Objects keep their identity, and their copies are independent."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from robots import chain, controller, ready, robot, run, shifted, stack

from redundancy_ik import Controller, PoseTask, RedundancyIKError, Robot, Sphere

ARM = robot("arm7")
START = ARM.frame_pose(ready("arm7"), "tool0")
COPIERS = {"deepcopy": copy.deepcopy, "pickle": lambda thing: pickle.loads(pickle.dumps(thing))}
every_copier = pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)


def test_a_task_whose_frame_is_spelt_with_a_slash_stays_the_same_object():
    task = PoseTask("tool", frame="/tool0")
    arm = Controller(ARM, [task])
    arm.update({"task.tool.frame": "/tool0"})
    assert arm.tasks["tool"] is task
    task.set_target(shifted(START, 0.1, 0, 0))
    assert arm.step(ready("arm7"), 0.01).any()


@every_copier
@pytest.mark.parametrize("kind", ["pose", "position", "orientation", "axis", "com", "posture"])
def test_a_copy_of_a_task_has_its_own_target(copier, kind):
    where = {} if kind in ("posture", "com") else {"frame": "tool0"}
    arm = Controller.from_parameters(ARM, stack(it={"type": kind} | where))
    arm.step(ready("arm7"), 0.01)
    task, twin = arm.tasks["it"], copier(arm.tasks["it"])
    before = np.array(task.target)
    arm.kinematics.update(ready("arm7") + 0.2)
    twin.set_target(goal := task.measure(arm.kinematics))
    np.testing.assert_array_equal(task.target, before)
    np.testing.assert_allclose(twin.target, goal, atol=1e-12)


@every_copier
def test_a_copy_of_a_moving_controller_goes_on_alike_and_alone(copier):
    arm = controller("arm7", collision={"enabled": True})
    arm.obstacles.set("ball", Sphere(0.05), shifted(START, 0.0, 0.2, 0.0))
    arm.tasks["tool"].set_target(shifted(START, 0.0, 0.3, 0.0))
    q = run(arm, ready("arm7"), 0.1).q[-1]
    twin, other = copier(arm), copier(arm)
    other.obstacles.clear()
    other.tasks["tool"].set_target(START)
    other.update({"solver": "dls"})
    ours, theirs, back = (run(each, q, 1.0).q for each in (arm, twin, other))
    np.testing.assert_allclose(theirs, ours, atol=1e-4)
    assert (list(arm.obstacles), arm.parameters["solver"]) == (["ball"], "task_priority")
    assert abs(ARM.frame_pose(back[-1], "tool0").translation[1]) < 0.01


@every_copier
def test_a_copy_of_a_used_robot(copier):
    panda = robot("panda")
    pose = panda.frame_pose(ready("panda"), "panda_hand")
    twin = copier(panda)
    assert twin.joint_names == panda.joint_names
    assert twin.frame_pose(ready("panda"), "panda_hand") == pose


def test_poses_from_several_threads():
    postures = np.random.default_rng(0).uniform(-1.0, 1.0, (4, 7))
    poses = [ARM.frame_pose(q, "tool0") for q in postures]

    def count_wrong(q, pose):
        return sum(ARM.frame_pose(q, "tool0") != pose for _ in range(10_000))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert sum(pool.map(count_wrong, postures, poses)) == 0
    finally:
        sys.setswitchinterval(interval)


def test_an_axis_task_keeps_its_goal_when_its_axis_changes():
    arm = Controller.from_parameters(ARM, stack(aim={"type": "axis", "frame": "tool0"}))
    task = arm.tasks["aim"]
    arm.step(ready("arm7"), 0.002)
    arm.update({"task.aim.axis": [0.0, 1.0, 0.0]})
    assert not run(arm, ready("arm7"), 0.1).velocity.round(9).any()  # it holds
    task.set_target([0.0, 0.6, -0.8])
    arm.update({"task.aim.axis": [1.0, 0.0, 0.0]})
    end = run(arm, ready("arm7"), 4.0).q[-1]
    np.testing.assert_allclose(task.target, [0.0, 0.6, -0.8], atol=1e-12)
    np.testing.assert_allclose(ARM.frame_pose(end, "tool0").rotation[:, 0], task.target, atol=1e-4)


def test_limits_on_a_mimic_joint_narrow_its_leaders():
    mimic = '<mimic joint="j1" multiplier="-2" offset="0.2"/>'
    gears = Robot.from_urdf(
        chain(("revolute", "0 0 0", "0 0 1"), ("revolute", "1 0 0", "0 0 1", mimic))
    )
    given = {"min_position": -0.4, "max_position": 1.0, "max_velocity": 1.0, "max_acceleration": 4}
    arm = Controller.from_parameters(gears, {"frame": "tip", "joint_limits.j2": given})
    assert [getattr(arm.limits, key)[0] for key in given] == pytest.approx([-0.4, 0.3, 0.5, 2.0])
    with pytest.raises(RedundancyIKError, match="no position for 'j1'"):
        arm.update({"joint_limits.j2": {"min_position": 8.0, "max_position": 9.0}})
