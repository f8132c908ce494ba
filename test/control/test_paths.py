"""The way to a goal: straight, past singularities, and to the edge of the reach and back."""

import numpy as np
import pinocchio as pin
import pytest
from motions import ARMS, away, framed, tip, tool
from robots import controller, pose_error, random_q, ready, robot, run, shifted, stack

from redundancy_ik import Controller, Robot
from redundancy_ik.model.elbow import elbow_of

every_arm = pytest.mark.parametrize("name", ARMS)
WHOLE = {"task.tool.position_first": False}


@every_arm
@pytest.mark.parametrize(
    "changes",
    [{}, WHOLE, {"limits.default_jerk": 3750.0}, {"limits.default_acceleration": 3.0}],
    ids=["frame", "one level", "jerk", "slow"],
)
def test_a_goal_is_reached_along_a_line(name, changes):
    random, start, bows = np.random.default_rng(0), tool(name, ready(name)), []
    for _ in range(8):
        way = away(random, 0.25)
        goal = pin.SE3(pin.exp3(away(random, 0.5)) @ start.rotation, start.translation + way)
        arm = framed(name, changes)
        arm.tasks["tool"].set_target(goal)
        path = run(arm, ready(name), 2.5, 0.005).q
        weakest = np.linalg.svd(arm.robot.frame_jacobian(path[-1], tip(name)))[1][-1]
        if weakest > 0.1 and not np.any(arm.limits.reached()):  # nothing is in the way
            points = np.array([tool(name, q).translation for q in path[::5]]) - start.translation
            bows.append(np.linalg.norm(np.cross(points, way / 0.25), axis=1).max())
            assert max(pose_error(tool(name, path[-1]), goal)) < 1e-3
    assert len(bows) >= 5
    assert max(bows) < 2e-3


def test_speed_limits_do_not_bend_the_line():
    slow = {f"joint_limits.{joint}.max_velocity": 0.3 for joint in robot("ur5").joint_names}
    arm, start, way = framed("ur5", slow), tool("ur5", ready("ur5")), np.array([-0.1, 0.2, 0.1])
    arm.tasks["tool"].set_target(shifted(start, *way))
    path, velocity = run(arm, ready("ur5"), 4.0, 0.004)
    points = np.array([tool("ur5", q).translation for q in path[::5]]) - start.translation
    assert (np.abs(velocity).max(axis=1) > 0.29).mean() > 0.2
    assert np.linalg.norm(np.cross(points, way), axis=1).max() < 2e-3 * np.linalg.norm(way)


@pytest.mark.parametrize("name", ["ur3", "ur5", "ur10"])
@pytest.mark.parametrize("miss", [0.02, 0.03, -0.03, 0.05, 0.1])
@pytest.mark.parametrize("is_first", [True, False])
def test_turning_on_the_spot_past_the_wrist_singularity(name, miss, is_first):
    body, singular = robot(name), np.array([0.0, -1.2, 1.6, -0.4, 0.0, 0.0])
    there, axes = body.frame_pose(singular, "tool0"), body.frame_jacobian(singular, "tool0")[3:]
    aside = pin.exp3(miss * np.cross(axes[:, 4], axes[:, 5]))

    def send(time):
        turn = pin.exp3(axes[:, 4] * (0.3 - 0.075 * min(time, 8.0)))
        twist = np.r_[0.0, 0.0, 0.0, -0.075 * aside @ axes[:, 4]] * (0.0 < time < 8.0)
        task.set_target(pin.SE3(aside @ turn @ there.rotation, there.translation), twist)

    arm = Controller.from_parameters(body, {"frame": "tool0", "task.tool.position_first": is_first})
    task = arm.tasks["tool"]
    q = run(arm, singular + 0.3 * np.eye(6)[4], 2.0, 0.01, each=lambda _: send(0.0)).q[-1]
    path = run(arm, q, 16.0, 0.01, each=send).q
    assert arm.status.state == "reached"
    if is_first:
        assert max(pose_error(body.frame_pose(q, "tool0"), there)[0] for q in path[::5]) < 5e-3


ELBOWS = {"ur5": (2, 0.0), "arm7": (3, 0.0), "panda": (3, -0.467)}
ENDS = {
    "ur5": ("upper_arm_link", "wrist_1_link"),
    "arm7": ("link2", "link6"),
    "panda": ("panda_link2", "panda_link5"),
}


@every_arm
def test_the_elbow_is_straight_where_the_wrist_is_furthest_from_the_shoulder(name):
    body, (joint, straight) = robot(name), ELBOWS[name]
    assert elbow_of(body, tip(name), None)[:2] == (joint, pytest.approx(straight, abs=1e-3))
    postures = ready(name) + np.outer(
        straight + np.array([-0.01, 0, 0.01]) - ready(name)[joint], np.eye(len(ready(name)))[joint]
    )
    lengths = [np.linalg.norm(body.frame_pose(q, *ENDS[name]).translation) for q in postures]
    assert np.argmax(lengths) == 1
    assert elbow_of(robot("snake"), tip("snake"), None) is None


@every_arm
@pytest.mark.parametrize("changes", [{}, WHOLE], ids=["frame", "one level"])
@pytest.mark.parametrize("is_streamed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_elbow_comes_back_on_its_side(name, changes, is_streamed, seed):
    body, random, (joint, straight) = robot(name), np.random.default_rng(seed), ELBOWS[name]
    start = ready(name) + random.uniform(-0.3, 0.3, len(ready(name)))
    stretched = np.where(np.arange(len(start)) == joint, straight, start)
    shoulder, wrist = (body.frame_pose(start, link).translation for link in ENDS[name])
    longest = np.linalg.norm(body.frame_pose(stretched, *ENDS[name]).translation)
    way = (wrist - shoulder) * ((longest + 0.15) / np.linalg.norm(wrist - shoulder) - 1.0)
    arm, home = framed(name, changes), tool(name, start)

    def send(time):
        if not is_streamed:
            arm.tasks["tool"].set_target(shifted(home, *(way * (time < 2.0))))
        elif round(time / 0.005) % 6 == 0:
            share = np.sin(np.pi * min(time, 4.0) / 4.0) ** 2
            arm.tasks["tool"].follow(shifted(home, *(way * share)))

    path = run(arm, start, 7.0, 0.005, lag=0.03, noise=1e-4, each=send).q
    bend = (path[:, joint] - straight) * np.sign(start[joint] - straight)
    assert 0.0 < bend.min() < 0.3
    assert max(pose_error(tool(name, path[-1]), home)) < 2e-3


def test_an_elbow_may_leave_a_side_that_has_little_range():
    start = np.array([0.0, 0.0, 0.0, -0.3, 0.0, 1.5, 0.8])
    bend = {"type": "posture", "joints": ["panda_joint4"], "gain": 5.0}
    arm = controller("panda", **stack(tool={"type": "position", "axes": "y"}, bend=bend))
    arm.tasks["bend"].set_target({"panda_joint4": -2.0})
    assert run(arm, start, 3.0).q[-1, 3] == pytest.approx(-2.0, abs=1e-3)


def test_a_posture_above_the_arms_task_takes_the_elbow_across():
    tasks = stack(bend={"type": "posture", "joints": ["j4"], "gain": 5}, tool={"type": "position"})
    arm = controller("arm7", **tasks)
    arm.tasks["bend"].set_target({"j4": -1.0})
    assert run(arm, ready("arm7"), 3.0).q[-1, 3] == pytest.approx(-1.0, abs=1e-3)


@pytest.mark.parametrize("name", ["so101", "ur5", "arm7"])
@pytest.mark.parametrize("seed", range(3))
def test_five_joints_meet_the_position_and_do_their_best_at_the_orientation(name, seed):
    whole, random = robot(name), np.random.default_rng(seed)
    frame = "gripper_frame_link" if name == "so101" else "tool0"
    joints = [whole.joint_names[i] for i in ([0, 1, 3, 5, 6] if name == "arm7" else range(5))]
    body = Robot(whole.description, joints)
    start = {"so101": np.zeros(5), "ur5": ready("ur5")[:5], "arm7": [0, 0.35, 1.55, 1.24, 0]}[name]
    goal = body.frame_pose(start + random.uniform(-0.4, 0.4, 5), frame)
    goal.rotation = pin.exp3(away(random, 0.5)) @ goal.rotation
    arm = Controller.from_parameters(body, {"frame": frame})
    arm.tasks["tool"].set_target(goal)
    q = run(arm, start, 8.0, 0.005).q[-1]
    assert pose_error(body.frame_pose(q, frame), goal)[0] < 1e-5
    assert "position comes first" in arm.status.cause
    jacobian = body.frame_jacobian(q, frame)
    error = pin.log3(goal.rotation @ body.frame_pose(q, frame).rotation.T)
    assert np.linalg.norm(np.linalg.svd(jacobian[:3])[2][3:] @ (error @ jacobian[3:])) < 2e-3


@every_arm
def test_a_posture_under_a_task_that_was_out_of_reach_works_again(name):
    body, point = robot(name), {"type": "position", "frame": tip(name)}
    bend = {"type": "posture", "joints": [body.joint_names[-2]], "gain": 5.0}
    arm = Controller.from_parameters(body, stack(first=point, bend=bend, last=point))
    arm.tasks["first"].set_target([2.0, 0.5, 0.8])
    q = run(arm, ready(name), 4.0, 0.005).q[-1]
    arm.tasks["first"].set_target(tool(name, ready(name)).translation)
    arm.tasks["bend"].set_target({body.joint_names[-2]: (wanted := ready(name)[-2] + 0.2)})
    assert run(arm, q, 6.0, 0.005).q[-1, -2] == pytest.approx(wanted, abs=1e-3)


def out_of_reach(name, below, seed):
    random, first = np.random.default_rng(seed), {"type": "position", "frame": tip(name)}
    elbow = {"panda": "panda_link4", "ur5": "forearm_link", "arm7": "link4"}[name]
    tasks = {
        "nothing": {"tool": first | {"type": "pose"}},
        "orientation": {"tool": first, "next": first | {"type": "orientation"}},
        "elbow": {"tool": first, "next": first | {"frame": elbow}},
    }[below]
    arm = Controller.from_parameters(robot(name), stack(**tasks, rest={"type": "joint_centering"}))
    turned = tool(name, random_q(robot(name), random))
    arm.tasks["tool"].set_target_pose(pin.SE3(turned.rotation, away(random, 1.7)))
    return arm


@every_arm
@pytest.mark.parametrize("below", ["nothing", "orientation", "elbow"])
def test_goals_out_of_reach_end_at_rest_under_lag(name, below):
    for seed in range(7):
        velocity = run(
            out_of_reach(name, below, seed), ready(name), 19.0, 0.007, lag=0.028
        ).velocity
        assert np.abs(velocity[-140:]).max() < 0.02, seed


@every_arm
@pytest.mark.parametrize("change", [{}, {"task.rest.gain": 0.5}, {"limits.reaction_time": 0.04}])
def test_a_parameter_change_does_not_stir_an_arm_that_is_out_of_reach(name, change):
    arm = out_of_reach(name, "orientation", 0)
    q = run(arm, ready(name), 15.0, 0.005).q[-1]
    arm.update(change)
    assert arm.status.state == "blocked"
    assert np.abs(run(arm, q, 1.0, 0.005).velocity).max() < 2e-3
