"""Jogs and trajectories."""

import numpy as np
import pinocchio as pin
import pytest
from robots import config, controller, pose_error, ready, robot, run, shifted, stack

from redundancy_ik import Controller, RedundancyIKError
from redundancy_ik.references.aims import MAX_POINTS
from redundancy_ik.references.curve import Poses
from redundancy_ik.references.trajectory import Trajectory, Waypoint, check_times


def tool(q):
    return robot("arm7").frame_pose(q, "tool0")


def jogged(arm, q, twist, seconds, frame=None):
    task = arm.tasks["tool"]
    if frame:
        return run(arm, q, seconds, each=lambda _: arm.references.jog(task, twist, frame)).q
    return run(arm, q, seconds, each=lambda _: task.jog(twist)).q


@pytest.mark.parametrize("frame", [None, "tool0"])
def test_a_jog_follows_its_twist_in_the_frame_it_names(frame):
    arm, start = controller("arm7"), tool(ready("arm7"))
    q = jogged(arm, ready("arm7"), [0, 0, 0.1, 0, 0, 0.3], 0.9, frame)[-1]  # it lasts 0.1 s more
    axis = start.rotation[:, 2] if frame else np.array([0.0, 0.0, 1.0])
    expected = pin.SE3(pin.exp3(0.3 * axis) @ start.rotation, start.translation + 0.1 * axis)
    assert max(pose_error(tool(run(arm, q, 2.0).q[-1]), expected)) < 2e-3


def test_a_jog_held_against_a_limit_turns_back_at_once():
    arm = controller("arm7")
    path = jogged(arm, ready("arm7"), [0.2, 0, 0, 0, 0, 0], 10.0)
    assert abs(tool(path[-1]).translation[0] - tool(path[-500]).translation[0]) < 2e-3
    assert pose_error(arm.tasks["tool"].target, tool(path[-1]))[0] < 0.03
    assert abs(tool(path[-1]).translation[2] - tool(path[0]).translation[2]) < 0.02
    back = jogged(arm, path[-1], [-0.2, 0, 0, 0, 0, 0], 2.0)
    reach = [tool(q).translation[0] for q in back[[0, 50, 250, -1]]]
    assert np.all(np.diff(reach) < 0.0)
    assert reach[0] - reach[-1] > 0.1


def test_a_turn_held_against_a_limit_does_not_carry_the_tool_away():
    arm, start = controller("arm7"), tool(ready("arm7"))
    path = jogged(arm, ready("arm7"), [0, 0, 0, 0, 0, 1.0], 15.0)
    assert max(pose_error(tool(q), start)[0] for q in path[::20]) < 0.02
    assert arm.status.state == "blocked"


def test_one_twist_expires_and_the_tool_holds(rig):
    arm = rig("arm7", config("arm7") | {"twist_timeout": 0.5, "sim.rate": 100.0})
    arm.run(0.1)
    arm.send_twist("tool", [0.0, 0.0, 0.1, 0.0, 0.0, 0.0], "tool0")
    end = tool(ready("arm7")) * shifted(pin.SE3.Identity(), 0.0, 0.0, 0.05)
    assert max(pose_error(tool(arm.run(1.5)[-1]), end)) < 5e-3
    assert arm.status().state == "reached"


@pytest.mark.parametrize("way", [1.0, -1.0])
def test_a_five_joint_arm_is_jogged_sideways(way):
    body, q = robot("so101"), np.array([0.0, -0.3, 0.5, 0.3, 0.0, 0.5])
    arm = Controller.from_parameters(body, {"frame": "gripper_frame_link"})
    twist = [0.0, 0.05 * way, 0.0, 0.0, 0.0, 0.0]
    end = run(arm, q, 3.0, 0.008, each=lambda _: arm.tasks["tool"].jog(twist)).q[-1]
    moved = [body.frame_pose(each, "gripper_frame_link").translation for each in (q, end)]
    np.testing.assert_allclose(moved[1] - moved[0], (0.0, 0.15 * way, 0.0), atol=5e-3)


def test_joints_are_jogged_from_the_library_and_the_jog_expires():
    arm = Controller.from_parameters(robot("arm7"), stack(bend={"type": "posture", "gain": 5.0}))
    arm.tasks["bend"].jog({"j3": 0.5})
    moved = run(arm, ready("arm7"), 1.5).q[-1] - ready("arm7")
    np.testing.assert_allclose(moved, 0.05 * np.eye(7)[2], atol=3e-3)
    with pytest.raises(RedundancyIKError, match="cannot be jogged"):
        controller("arm7").tasks["rest"].jog([0.0] * 7)


class Sampled:
    """A trajectory's poses and twists."""

    def __init__(self, points):
        self._curve = Trajectory.of_poses(Poses(), points)

    def at(self, time):
        pose, twist = self._curve.at(time)
        return pin.SE3(pose.reshape(4, 4)), twist.ravel()


def random_waypoints(random, twists):
    poses = [pin.SE3(pin.exp3(random.normal(size=3)), random.normal(size=3)) for _ in range(5)]
    times = np.cumsum(random.uniform(0.5, 2.0, 5))
    return [
        Waypoint(time, pose, random.normal(size=6) if twists else None)
        for time, pose in zip(times, poses, strict=True)
    ]


@pytest.mark.parametrize("twists", [False, True])
def test_a_trajectory_meets_its_points_and_its_twist_is_its_derivative(twists):
    points = random_waypoints(np.random.default_rng(0), twists)
    trajectory = Sampled(points)
    for point in points:
        np.testing.assert_allclose(trajectory.at(point.time - 1e-9)[0], point.pose, atol=1e-7)
    for point in points[1:-1]:
        before, after = (trajectory.at(point.time + side)[1] for side in (-1e-9, 1e-9))
        np.testing.assert_allclose(before, point.twist if twists else after, atol=1e-5)
    for time in np.linspace(points[0].time + 0.01, points[-1].time - 0.01, 50):
        before, after = (trajectory.at(time + side)[0] for side in (-1e-6, 1e-6))
        change = np.r_[
            after.translation - before.translation, pin.log3(after.rotation @ before.rotation.T)
        ]
        np.testing.assert_allclose(trajectory.at(time)[1], change / 2e-6, atol=1e-5)
    assert (trajectory.at(100.0)[0], trajectory.at(100.0)[1].any()) == (points[-1].pose, False)


def test_a_pause_in_a_trajectory_is_not_overshot():
    xs = [0.0, 1.0, 1.0, 1.01, 2.0]
    trajectory = Sampled(
        [Waypoint(t, shifted(pin.SE3.Identity(), x, 0, 0)) for t, x in enumerate(xs)]
    )
    path = [trajectory.at(time)[0].translation[0] for time in np.linspace(0, 4, 400)]
    assert np.diff(path).min() > -1e-12


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([], "empty"),
        ([1.0, 2.0, 2.0], "point 2"),
        ([-1.0], "negative"),
        (range(MAX_POINTS + 1), "limit"),
    ],
)
def test_wrong_times_are_refused(times, cause):
    with pytest.raises(RedundancyIKError, match=cause):
        check_times(times)
