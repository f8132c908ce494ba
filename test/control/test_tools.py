"""Tool offsets, held objects, joint costs and joint jogging."""

import copy

import numpy as np
import pinocchio as pin
import pytest
from campaign.meshes import Meshes
from loop_rig import LoopRig
from robots import config, controller, pose_error, random_q, ready, robot, run, shifted, stack

from redundancy_ik import Box, Controller, Cylinder, RedundancyIKError, Sphere
from redundancy_ik.analysis.replica import replica
from redundancy_ik.settings.classes import solver_types

HAND, PANDA = "panda_hand_tcp", robot("panda")
TOOL = pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.3, 0.1), np.array([0.0, 0.0, 0.2]))
OFFSET = [0.0, 0.0, 0.2, 0.0, 0.3, 0.1]
WEIGHING = [name for name, kind in solver_types().items() if not kind.unweighted]


@pytest.mark.parametrize("axis", np.eye(3))
@pytest.mark.parametrize(("name", "frame"), [("panda", HAND), ("ur5", "tool0"), ("arm7", "tool0")])
def test_a_tool_pivots_about_its_tip(name, frame, axis):
    made = controller(name, task={"tool": {"offset": OFFSET, "position_first": True}})
    start = robot(name).frame_pose(ready(name), frame) * TOOL
    made.tasks["tool"].set_target(
        goal := pin.SE3(pin.exp3(-0.8 * axis) @ start.rotation, start.translation)
    )
    tips = [robot(name).frame_pose(q, frame) * TOOL for q in run(made, ready(name), 3.0).q[::5]]
    assert max(pose_error(tip, start)[0] for tip in tips) < 0.002
    if axis[1] and name != "ur5":  # this way, they run into a joint limit
        assert "limit" in made.status.cause
    else:
        assert max(pose_error(tips[-1], goal)) < 1e-3


def test_a_new_offset_moves_only_a_task_that_has_a_goal():
    made = controller("panda", tasks=["tool"])
    q = run(made, ready("panda"), 0.1).q[-1]
    made.update({"task.tool.offset": OFFSET[:3]})
    assert not run(made, q, 0.2).velocity.round(9).any()
    made.tasks["tool"].set_target(goal := shifted(made.tasks["tool"].target, 0.1, 0.0, 0.0))
    q = run(made, q, 0.1).q[-1]
    made.update({"task.tool.offset": OFFSET})
    for _ in range(1500):
        q = q + 0.002 * made.step(q, 0.002)
    assert max(pose_error(PANDA.frame_pose(q, HAND) * TOOL, goal)) < 1e-3
    assert max(pose_error(PANDA.frame_pose(made.solve(ready("panda")).q, HAND) * TOOL, goal)) < 1e-5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"task.tool.offset": [0.0, 0.1]}, "task.tool.offset: expected .x, y, z"),
        ({"task.rest": {"type": "com", "offset": [0, 0, 1]}}, "has no frame"),
        ({"joint_cost.panda_joint9": 2.0}, "joint_cost: unknown"),
        ({"joint_cost.panda_joint1": 0.0}, "joint_cost.panda_joint1"),
    ],
)
def test_mistakes_are_refused_whole(changes, message):
    made = controller("panda")
    before = made.parameters
    with pytest.raises(RedundancyIKError, match=message):
        made.update(changes)
    assert made.parameters == before
    assert made.tasks["tool"].offset.isIdentity()


def holding(shape, pose):
    made = controller("panda", collision={"enabled": True})
    made.obstacles.attach("load", shape, HAND, pose)
    return made


@pytest.mark.parametrize("lag", [0.0, 0.03])
def test_a_held_ball_stops_at_the_margin_of_a_table_until_it_is_let_go(lag):
    made = holding(Sphere(0.06), [0.0, 0.0, 0.05])
    made.obstacles.set("table", Box(0.4, 1.0, 0.2), [0.45, 0.0, 0.1])
    made.tasks["tool"].set_target(shifted(PANDA.frame_pose(ready("panda"), HAND), 0.15, 0.0, -0.5))
    path = run(made, ready("panda"), 4.0, lag=lag).q
    gaps = [PANDA.frame_pose(q, HAND).act(np.array([0, 0, 0.05]))[2] - 0.26 for q in path]
    assert (min(gaps), gaps[-1]) == pytest.approx((0.02, 0.02), abs=1.5e-3)
    assert made.status.cause == "held object 'load' is at the collision margin of obstacle 'table'"
    assert not made.solve(path[-1]).reached
    assert np.abs(run(copy.deepcopy(made), path[-1], 0.3).q - path[-1]).max() < 0.03
    made.obstacles.remove("load")
    assert PANDA.frame_pose(run(made, path[-1], 2.0).q[-1], HAND).translation[2] < 0.25


def test_a_held_rod_keeps_clear_of_the_robot_but_for_its_hand():
    rod, at = (
        Cylinder(0.02, 0.7),
        pin.SE3(pin.rpy.rpyToMatrix(0.0, np.pi / 2, 0.0), np.array([0.2, 0.0, 0.0])),
    )
    made, random, q, near = holding(rod, at), np.random.default_rng(1), ready("panda"), 0
    made.update({"tasks": ["tool"]})
    assert not run(made, q, 0.1).velocity.round(9).any()  # the fingers do not push it away
    meshes = Meshes("panda", {}, (rod, HAND, at))
    for _ in range(12):
        made.tasks["tool"].set_target(PANDA.frame_pose(random_q(PANDA, random), HAND))
        made.reset()
        assert not any(map(meshes.touching, run(made, q, 3.0, 0.01).q[::5]))
        near += any("held" in contact.names[1] for contact in made.status.contacts)
    assert near > 2


def test_a_replica_holds_the_same():
    assert replica(holding(Sphere(0.03), [0.0, 0.0, 0.1])).obstacles.held["load"].link == HAND


def test_a_detached_object_stays_where_it_was():
    made = holding(Sphere(0.03), [0.0, 0.0, 0.1])
    made.step(ready("panda"), 0.002)
    made.obstacles.detach("load")
    made.step(ready("panda") + 0.3, 0.002)
    place = PANDA.frame_pose(ready("panda"), HAND).act(np.array([0.0, 0.0, 0.1]))
    assert made.obstacles["load"].pose[:3, 3] == pytest.approx(place)
    with pytest.raises(RedundancyIKError, match="held object"):
        made.obstacles.detach("load")
    with pytest.raises(RedundancyIKError, match="panda_hand"):
        made.obstacles.attach("load", Sphere(0.1), "panda_hnd")
    assert not made.obstacles.held


@pytest.mark.parametrize("solver", WEIGHING)
def test_joint_costs_give_the_weighted_pseudoinverse(solver):
    random = np.random.default_rng(2)
    for _ in range(10):
        costs, q = random.uniform(0.3, 10.0, 7), ready("panda") + random.uniform(-0.3, 0.3, 7)
        given = {"joint_cost": dict(zip(PANDA.joint_names, costs, strict=True)), "solver": solver}
        tool = {"type": "pose", "frame": HAND}
        made = Controller.from_parameters(PANDA, stack(tool=tool) | given)
        made.tasks["tool"].set_target(PANDA.frame_pose(q, HAND), twist := random.normal(0, 0.01, 6))
        jacobian = PANDA.frame_jacobian(q, HAND)
        expected = (jacobian / costs).T @ np.linalg.solve((jacobian / costs) @ jacobian.T, twist)
        velocity = [made.step(q, 0.02) for _ in range(40 if solver == "acceleration" else 1)][-1]
        # With the joints standing still, that solver's allowance for the Jacobian's change is off.
        assert velocity == pytest.approx(expected, abs=2e-3 if solver == "acceleration" else 1e-9)


@pytest.mark.parametrize("solver", sorted(solver_types().keys() - WEIGHING))
def test_other_solvers_refuse_joint_costs(solver):
    made = controller("panda", joint_cost={"panda_joint1": 5.0})
    with pytest.raises(RedundancyIKError, match=f"'{solver}' takes no joint_cost: it"):
        made.update({"solver": solver})


@pytest.mark.parametrize("solver", WEIGHING)
def test_a_dear_joint_moves_less_and_the_goal_is_reached(solver):
    travels = []
    for cost in (1.0, 100.0):
        made = controller("panda", tasks=["tool"], solver=solver, joint_cost={"panda_joint1": cost})
        made.tasks["tool"].set_target(shifted(PANDA.frame_pose(ready("panda"), HAND), 0.1, 0.3, 0))
        travels.append(np.ptp(run(made, ready("panda"), 3.0, 0.01, lag=0.02).q[:, 0]))
        assert made.status.state == "reached"
    assert travels[1] < 0.2 * travels[0]


def test_joints_are_jogged_until_the_velocity_expires():
    arm = LoopRig("panda", config("panda") | stack(bend={"type": "posture", "gain": 5.0}))
    arm.run(0.05)

    def jog(seconds, **velocities):
        start = arm.plant.q
        for _ in range(round(seconds / 0.05)):
            arm.loop.goals.jog_joints(arm.now, arm.controller.tasks["bend"], velocities)
            arm.run(0.05)
        return arm.plant.q - start

    assert jog(1.0, panda_joint1=0.4) == pytest.approx([0.4] + [0.0] * 6, abs=0.01)
    assert np.ptp(arm.run(1.0)[:, 0]) < 0.04
    assert np.abs(arm.plant.velocity).max() < 1e-3
    jog(3.0, panda_joint1=5.0)
    assert arm.plant.q[0] == pytest.approx(PANDA.max_position[0] - 0.02, abs=2e-3)
    assert jog(0.5, panda_joint1=-0.2)[0] == pytest.approx(-0.1, abs=0.01)  # nothing has wound up
    with pytest.raises(RedundancyIKError, match="panda_joint1"):
        jog(0.1, panda_jiont1=0.1)
