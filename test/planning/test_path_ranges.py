"""`optimize_path` with cones, boxes and couplings, judged by forward kinematics."""

import numpy as np
import pinocchio as pin
import pytest
from motions import tip, tool
from robots import ready, robot, stack

from redundancy_ik import Controller, RedundancyIKError
from redundancy_ik.analysis import optimize_path

TIMES, Z = np.linspace(0.0, 3.0, 4), [0.0, 0.0, 1.0]


def made(name, task, role="task", **others):
    """With the path's task first."""
    own = {"frame": tip(name), **task}
    if role == "task":
        return Controller.from_parameters(robot(name), stack(tool=own, **others))
    bounds = {"constraints": list(others), "constraint": others}
    return Controller.from_parameters(robot(name), stack(tool=own) | bounds)


def line(name, *shift):
    return tool(name, ready(name)).translation + np.outer(TIMES / TIMES[-1], shift)


def points(name, q):
    return np.array([tool(name, row).translation for row in q])


def tilts(name, q, directions):
    axes = np.array([tool(name, row).rotation[:, 2] for row in q])
    return np.arctan2(
        np.linalg.norm(np.cross(axes, directions), axis=1), (axes * directions).sum(1)
    )


def between(q):
    return np.vstack([q, 0.5 * (q[1:] + q[:-1])])


def coupling(name, factors):
    total, joints = [float(ready(name)[1:3] @ factors)], robot(name).joint_names[1:3]
    return {"type": "joint_sum", "joints": joints, "factors": factors, "min": total, "max": total}


@pytest.mark.parametrize("name", ["arm7", "ur5"])
def test_a_free_axis_and_a_cone_are_room_to_use(name):
    start, way = tool(name, ready(name)), line(name, 0.1, 0.15, 0.1)
    turned = [start.rotation @ pin.rpy.rpyToMatrix(0.1 * t, 0.0, 0.3 * t) for t in TIMES]
    poses = [pin.SE3(*pose) for pose in zip(turned, way, strict=True)]
    costs = []
    for cone in (0.0, 0.05):
        arm = made(name, {"type": "pose", "free_axis": Z, "cone": cone})
        q, cost = optimize_path(arm, "tool", TIMES, poses, ready(name))
        assert points(name, q) == pytest.approx(way, abs=1e-6)
        assert tilts(name, q, np.array(turned)[:, :, 2]).max() == pytest.approx(cone, abs=1e-6)
        assert abs(q[-1, -1] - q[0, -1]) < 0.2  # the targets roll by 0.9
        costs.append(cost)
    assert costs[1] < 0.95 * costs[0]


@pytest.mark.parametrize(("name", "cone"), [("arm7", 0.0), ("ur5", 0.1)])
def test_it_looks_at_a_moving_point(name, cone):
    spots = line(name, 0.2, 0.3, 0.0) + 0.5 * tool(name, ready(name)).rotation[:, 2]
    arm = made(name, {"type": "look_at", "cone": cone})
    q = optimize_path(arm, "tool", TIMES, spots, ready(name)).q
    assert tilts(name, q, spots - points(name, q)).max() == pytest.approx(cone, abs=1e-6)


@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_the_cone_of_another_task_is_kept(name):
    arm = made(name, {"type": "position"}, cup={"type": "axis", "frame": tip(name), "cone": 0.05})
    way, down = line(name, -0.1, 0.1, 0.15), tool(name, ready(name)).rotation[:, 2]
    with pytest.raises(RedundancyIKError, match="'cup' has no target yet"):
        optimize_path(arm, "tool", TIMES, way)
    q = optimize_path(arm, "tool", TIMES, way, ready(name)).q
    assert points(name, q) == pytest.approx(way, abs=1e-6)
    assert tilts(name, between(q), down).max() == pytest.approx(0.05, abs=2e-4)
    arm.tasks["cup"].set_target(-down)
    with pytest.raises(RedundancyIKError, match=r"3\.09 rad from keeping the cone of 'cup'"):
        optimize_path(arm, "tool", TIMES, way, ready(name))
    arm.update({"task.cup.enabled": False})
    assert tilts(name, optimize_path(arm, "tool", TIMES, way, ready(name)).q, down).max() > 0.1


@pytest.mark.parametrize(("name", "role"), [("arm7", "task"), ("ur5", "constraint")])
def test_coupled_joints_stay_coupled(name, role):
    arm = made(name, {"type": "position"}, role, pair=coupling(name, [1.0, -0.5]))
    way = line(name, 0.01, 0.06, -0.02)
    q = optimize_path(arm, "tool", TIMES, way, ready(name)).q
    assert points(name, q) == pytest.approx(way, abs=1e-6)
    assert np.abs((q - ready(name))[:, 1:3] @ [1.0, -0.5]).max() < 1e-7 < 0.005 < np.ptp(q[:, 1])


def test_a_free_start_takes_no_turn_off_a_coupled_joint():
    pair = coupling("planar3", [1.0, 1.0]) | {"min": [8.0], "max": [8.0]}
    arm, way = made("planar3", {"type": "position"}, pair=pair), line("planar3", 0.05, 0.0, 0.0)
    q = optimize_path(arm, "tool", TIMES[:3], way[:3]).q
    assert points("planar3", q) == pytest.approx(way[:3], abs=1e-6)
    assert q[:, 1] + q[:, 2] == pytest.approx(8.0, abs=1e-7)


def test_a_refusal_names_the_range_that_is_in_the_way():
    way = line("planar3", 0.0, -0.12, 0.0)
    box = {"type": "box", "frame": "tool0", "min": [-2.0, way[1, 1] - 0.01], "max": [2.0, 2.0]}
    wide = box | {"min": [-2.0, -2.0]}
    arm = made("planar3", {"type": "position"}, wide=wide, fence=box)
    with pytest.raises(
        RedundancyIKError, match=r"at 2 s: .* within the margin of the constraint 'fence'$"
    ):
        optimize_path(arm, "tool", TIMES, way, ready("planar3"))
