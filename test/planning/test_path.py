"""`optimize_path`, against closed forms, SciPy and paths that are known to exist."""

import pickle
import re

import numpy as np
import pinocchio as pin
import pytest
import robots
from robots import controller, ready, stack
from scipy.optimize import minimize

from benchmarks.speed import paths
from redundancy_ik import Controller, RedundancyIKError, RedundancyIKWarning, Robot, Sphere
from redundancy_ik.analysis import optimize_path

LINKS = np.array([0.35, 0.35, 0.26])
MODEL = pin.buildModelFromUrdf(str(robots.URDFS["planar3"]))
DATA = MODEL.createData()


def circle(count=41, seconds=4.0, radius=0.15, height=0.65):
    times = np.linspace(0.0, seconds, count)
    angles = 2.0 * np.pi * times / seconds
    return times, np.c_[radius * np.sin(angles), height - radius * np.cos(angles), 0.0 * times]


def tips(q):
    angles = np.cumsum(q, axis=1)
    return np.c_[np.cos(angles) @ LINKS, np.sin(angles) @ LINKS, np.zeros(len(q))]


def by_heading(points, headings, elbow):
    """The planar arm's joints in closed form. The last link's heading is the self-motion."""
    wrist = points[:, 0] + 1j * points[:, 1] - LINKS[2] * np.exp(1j * headings)
    bend = 2.0 * elbow * np.arccos(np.minimum(np.abs(wrist) / 0.7, 1.0))
    first = np.unwrap(np.angle(wrist)) - 0.5 * bend
    return np.c_[first, bend, headings - first - bend]


def velocity_cost(times, q):
    return np.sum(np.diff(q, axis=0) ** 2 / np.diff(times)[:, None])


def cyclic_torque_cost(times, q):
    """By Pinocchio's own reading of the URDF, with central differences round the cycle."""
    dt, ring = times[1], q[:-1]
    before, after = np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0)
    circles = np.stack([np.cos(ring), np.sin(ring)], axis=2).reshape(-1, 6)
    states = zip(
        circles, (after - before) / (2 * dt), (after - 2 * ring + before) / dt**2, strict=True
    )
    return dt * sum(np.sum(pin.rnea(MODEL, DATA, *state) ** 2) for state in states)


def scipy_optimum(times, points, cost, start=None, cyclic=False, slack=lambda q: []):
    """By SLSQP over the headings, with the wrist in reach and `slack` not negative. A free start
    is tried with both elbows."""
    free = len(times) - cyclic - (start is not None)

    def headings(x):
        x = x if start is None else np.r_[sum(start), x]
        return np.r_[x, x[0]] if cyclic else x

    def room(x, elbow):
        wrist = points[:, 0] + 1j * points[:, 1] - LINKS[2] * np.exp(1j * headings(x))
        return np.r_[0.699 - np.abs(wrist), np.ravel(slack(by_heading(points, headings(x), elbow)))]

    results = [
        minimize(
            lambda x, elbow: cost(times, by_heading(points, headings(x), elbow)),
            np.full(free, 0.5 * np.pi if start is None else min(sum(start), 2.2)),
            args=(elbow,),
            method="SLSQP",
            constraints={"type": "ineq", "fun": room, "args": (elbow,)},
        )
        for elbow in ((1, -1) if start is None else (np.sign(start[1]),))
    ]
    return min(result.fun for result in results if result.success)


def refusal(*arguments, **options):
    """The time and the cause."""
    with pytest.raises(RedundancyIKError, match="cannot be followed at") as caught:
        optimize_path(*arguments, **options)
    time, cause = re.search(r"at (\S+) s: (.*)", str(caught.value)).groups()
    return float(time), cause


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("is_given", [False, True])
def test_the_planar_optimum_is_scipys(is_given, cyclic):
    times, points = circle(25)
    start = by_heading(points[:1], np.array([np.pi]), 1)[0] if is_given else None
    found = optimize_path(controller("planar3"), "tool", times, points, start, cyclic)
    best = scipy_optimum(times, points, velocity_cost, start, cyclic)
    assert found.cost == pytest.approx(best, rel=1e-3)
    assert found.cost == pytest.approx(velocity_cost(times, found.q))
    assert np.abs(tips(found.q) - points).max() < 1e-7
    assert not is_given or np.array_equal(found.q[0], start)
    assert not cyclic or np.abs(found.q[-1] - found.q[0]).max() < 1e-9


def test_the_least_torque_is_scipys():
    times, points = circle(17, 2.0)
    found = optimize_path(controller("planar3"), "tool", times, points, cyclic=True, cost="torque")
    best = scipy_optimum(times, points, cyclic_torque_cost, cyclic=True)
    assert found.cost == pytest.approx(cyclic_torque_cost(times, found.q))
    assert found.cost == pytest.approx(best, rel=0.01)


def test_torque_counts_gravity_and_mimic_joints():
    """A rod hangs on a joint that mimics another at twice its angle, which doubles the torque."""
    zeros = " ".join(f'i{axes}="0"' for axes in ("xx", "yy", "zz", "xy", "xz", "yz"))
    rod = f'<inertial><origin xyz="0.5 0 0"/><mass value="2"/><inertia {zeros}/></inertial>'
    text = robots.chain(
        ("revolute", "0 0 0", "0 0 1"),
        ("revolute", "0 0 0", "1 0 0"),
        ("fixed", "0 0 0", "1 0 0"),
        ("revolute", "0 0 0", "0 1 0", '<mimic joint="j2" multiplier="2" offset="0.3"/>'),
        shapes={"tip": rod},
    )
    made = Controller.from_parameters(Robot.from_urdf(text), stack(p={"type": "posture"}))
    found = optimize_path(made, "p", [0, 1, 2], [[0.0, 0.0]] * 3, cost="torque")
    assert found.cost == pytest.approx(2.0 * (2 * 2 * 9.81 * 0.5 * np.cos(0.3)) ** 2)


@pytest.mark.parametrize(("name", "seed"), [("panda", 21), ("panda", 1001), ("ur5", 5)])
def test_the_tool_path_of_a_random_spline(name, seed):
    """The UR5 has no joint to spare, and must cross singularities here."""
    made = controller(name)
    trial = paths.trial(made, paths.spline(made, seed))
    assert trial.error < 2e-4
    assert trial.cost <= 1.0 + 1e-5


@pytest.mark.parametrize(
    ("name", "task"),
    [
        ("arm7", {"type": "pose", "rotation_axes": "z"}),
        ("arm7", {"type": "position", "axes": "xz", "base": "link2"}),
        ("arm7", {"type": "axis"}),
        ("arm7", {"type": "com"}),
        ("snake", {"type": "pose"}),
    ],
    ids=str,
)
def test_other_tasks_and_many_spare_joints(name, task):
    made, times = controller(name, task={"tool": task}), np.linspace(0.0, 3.0, 9) ** 1.2
    tool, swing = made.tasks["tool"], np.random.default_rng(0).uniform(-0.3, 0.3, len(ready(name)))
    known = ready(name) + np.outer(np.sin(2.0 * np.pi * times / times[-1]), swing)
    targets = [made.kinematics.update(q) or tool.measure(made.kinematics) for q in known]
    found = optimize_path(made, tool, times, targets, start=known[0], cyclic=True)
    assert found.cost < 0.95 * velocity_cost(times, known)
    assert np.abs(found.q[[0, -1]] - known[0]).max() < 1e-9
    for q, target in zip(found.q, targets, strict=True):
        tool.set_target(target)
        made.step(q, 0.001)
        assert np.linalg.norm(made.status.tasks["tool"].error) < 1e-6


def test_continuous_joints_turn_on():
    times, points = circle(25, radius=0.8, height=0.0)
    found = optimize_path(controller("planar3"), "tool", times, points, cyclic=True)
    assert found.q[-1] - found.q[0] == pytest.approx([2.0 * np.pi, 0.0, 0.0], abs=1e-9)
    start = found.q[0] + [-4.0 * np.pi, 2.0 * np.pi, 0.0]
    again = optimize_path(controller("planar3"), "tool", times, points, start)
    assert again.cost <= found.cost + 1e-6
    assert np.abs(np.diff(again.q, axis=0)).max() < 0.4


@pytest.mark.parametrize(
    ("limit", "order", "most"),
    [("position", 0, 1.0), ("velocity", 1, 0.3), ("acceleration", 2, 0.4), ("jerk", 3, 0.5)],
)
def test_the_optimum_under_a_limit_is_scipys(limit, order, most):
    times, points = circle(17)
    start = by_heading(points[:1], np.array([2.8]), 1)[0]

    def slack(q):
        return most - np.abs(np.diff(q[:, 1] - 2.0, order)) / times[1] ** order

    given = {} if order else {"min_position": 0.98, "max_position": 3.02}  # with the margin
    made = controller("planar3", joint_limits={"j2": given or {f"max_{limit}": most}})
    found = optimize_path(made, "tool", times, points, start)
    assert 0.0 <= slack(found.q).min() < 0.002 * most
    best = scipy_optimum(times, points, velocity_cost, start, slack=slack)
    assert found.cost == pytest.approx(best, rel=0.005)
    assert np.abs(tips(found.q) - points).max() < 1e-7


def test_a_locked_joint_stays_and_the_margin_is_a_last_resort():
    times, points = circle(15)
    with pytest.warns(RedundancyIKWarning, match="locked"):
        made = controller("planar3", joint_limits={"j3": {"min_position": 0, "max_position": 0}})
    q = optimize_path(made, "tool", times, points).q
    assert not q[:, 2].any()
    made.update({"joint_limits.j2": {"min_position": 0, "max_position": abs(q[:, 1]).max() + 0.01}})
    with pytest.warns(RedundancyIKWarning, match="'j2' inside limits.margin at 0 s"):
        robots.assert_inside(made, optimize_path(made, "tool", times, points).q)


def test_it_keeps_clear_of_an_obstacle_between_samples_too():
    times, points = circle(13)
    made, start = controller("planar3"), by_heading(points[:1], np.array([1.6]), 1)[0]
    free = optimize_path(made, "tool", times, points, start)
    centre = [-0.15, 0.42, 0.0]

    def clearance(q):
        fine = np.array([np.interp(np.linspace(0, times[-1], 400), times, j) for j in q.T]).T
        angles = np.cumsum(fine, axis=1)
        ends = np.cumsum(np.c_[0 * angles[:, 0], LINKS * np.exp(1j * angles)], axis=1)
        along = ends[:, :-1, None] + np.diff(ends)[..., None] * np.linspace(0, 1, 100)
        distances = np.abs(along - complex(*centre[:2])) - 0.04
        return min(distances.min() - 0.02, distances[..., 0].min() - 0.035)  # links, and hubs

    made.obstacles.set("ball", Sphere(0.04), centre)
    assert optimize_path(made, "tool", times, points, start).cost == free.cost
    made.update({"collision.enabled": True})
    found = optimize_path(made, "tool", times, points, start)
    assert clearance(free.q) < 0.005
    assert clearance(found.q) == pytest.approx(0.02, abs=3e-4)
    assert np.abs(tips(found.q) - points).max() < 1e-7

    made.obstacles.set("ball", Sphere(0.01), points[6])
    time, cause = refusal(made, "tool", times, points, start)
    assert times[4] < time <= times[6]
    assert "collision margin" in cause


def test_a_refusal_has_the_time():
    made = controller("planar3")
    times, points = circle(401, radius=0.2, height=0.8)
    time, cause = refusal(made, "tool", times + 10.0, points)
    assert time == pytest.approx(10.0 + times[np.linalg.norm(points, axis=1) > 0.9601][0])
    assert "out of reach" in cause

    times, points = circle(21, 0.4, radius=0.01)
    jumped = points + np.outer(times > 0.21, [0.6, 0.0, 0.0])
    assert refusal(made, "tool", times, jumped)[0] == pytest.approx(0.22)
    assert refusal(made, "tool", times, jumped, cyclic=True)[0] == 0.4
    assert "from the first target" in refusal(made, "tool", times, points, [0, 1, 1])[1]


def test_a_corner_is_too_sharp_for_the_acceleration_limit():
    made, times = controller("ur5"), np.linspace(0.0, 0.2, 21)
    pose = made.robot.frame_pose(ready("ur5"), "tool0")
    poses = [robots.shifted(pose, 0.0, 0.0, 0.3 * min(time, 0.2 - time)) for time in times]
    time, cause = refusal(made, "tool", times, poses, ready("ur5"))
    assert 0.07 <= time <= 0.1
    assert "acceleration limit" in cause


def test_a_rounded_start_is_kept_and_is_no_jolt():
    times, points = circle(41, 0.04, radius=1e-5, height=0.5)
    found = optimize_path(controller("planar3"), "tool", times, points, [0.456, 1.27, 1.415])
    assert found.q[0].tolist() == [0.456, 1.27, 1.415]
    assert np.abs(tips(found.q) - points)[1:].max() < 1e-7


def test_it_is_seeded_and_leaves_the_controller_alone():
    made, (times, points) = controller("planar3"), circle(9)
    made.tasks["tool"].set_target([0.1, 0.6, 0.0])
    made.step(ready("planar3"), 0.01)
    before = pickle.dumps(made)
    first, second = (optimize_path(made, t, times, points) for t in ("tool", made.tasks["tool"]))
    assert np.array_equal(first.q, second.q)
    assert pickle.dumps(made) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"task": "tol"}, "Did you mean 'tool'"),
        ({"task": "rest"}, "takes no target"),
        ({"task": controller("arm7").tasks["tool"]}, "another controller"),
        ({"times": [0.0], "targets": [np.eye(4)]}, "from 2 to"),
        ({"times": [1.0, 1.0]}, "sample 1 is at 1 s after 1 s"),
        ({"times": [0.0, np.nan]}, "finite"),
        ({"times": 3.0}, "list of seconds"),
        ({"targets": [np.eye(4)]}, "1 targets for 2 times"),
        ({"targets": [np.eye(4), [1, 2, 3]]}, r"targets\[1\]"),
        ({"start": [0.0]}, r"start must have shape \(7,\)"),
        ({"start": [9.0] * 7}, "outside"),
        ({"cost": "energy"}, "Valid: velocity, torque"),
        ({"cyclic": "no"}, "True or False"),
    ],
)
def test_wrong_arguments(change, message):
    given = {"task": "tool", "times": [0.0, 1.0], "targets": [np.eye(4)] * 2}
    with pytest.raises(RedundancyIKError, match=message):
        optimize_path(controller("arm7"), **given | change)


def test_torque_needs_masses():
    robot = Robot.from_urdf(robots.chain(("revolute", "0 0 0", "0 0 1")))
    made = Controller.from_parameters(robot, stack(p={"type": "posture"}))
    assert optimize_path(made, "p", [0, 2], [{"j1": 0.0}, [0.4]]).cost == pytest.approx(0.08)
    with pytest.raises(RedundancyIKError, match="needs masses"):
        optimize_path(made, "p", [0, 2], [[0.0], [0.4]], cost="torque")
