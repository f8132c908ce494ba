"""Goals that come as a stream, and trajectories that replace each other."""

import numpy as np
import pinocchio as pin
import pytest
from loop_rig import LoopRig
from motions import ARMS, away, framed, hand, hand_twist, sender, tool
from robots import config, pose_error, ready, robot, run, shifted, stack

from redundancy_ik import Controller, PoseTask, RedundancyIKError

DT = 0.005
PREDICTING = {"task.tool.prediction": 0.8}
every_arm = pytest.mark.parametrize("name", ARMS)
seeds = pytest.mark.parametrize("seed", range(3))


def on_the_hands_path(name, arm, each):
    """The RMS error and joint acceleration, from 2 s on."""
    path, velocity = run(arm, ready(name), 7.0, DT, each=each)
    steps = range(round(2.0 / DT), len(velocity), 5)
    errors = [pose_error(tool(name, path[i]), hand(name, i * DT))[0] for i in steps]
    change = np.diff(velocity[steps.start :], axis=0)
    return np.sqrt(np.mean(np.square(errors))), np.sqrt(np.mean(change**2)) / DT


@every_arm
@pytest.mark.parametrize(
    ("prediction", "rate", "unevenness", "most_error", "most_acceleration"),
    [
        (0.0, 30, 0.0, 0.022, 1.5),
        (0.0, 200, 0.5, 0.022, 1.5),
        (0.8, 30, 0.0, 0.012, 1.5),
        (0.8, 30, 0.5, 0.012, 1.5),
        (0.8, 200, 0.5, 0.012, 1.5),
        (0.8, 10, 0.2, 0.02, 3.0),
    ],
)
def test_the_hands_path(name, prediction, rate, unevenness, most_error, most_acceleration):
    arm = framed(name)
    exact = lambda t: arm.tasks["tool"].set_target(hand(name, t), hand_twist(name, t))  # noqa: E731
    ideal = on_the_hands_path(name, arm, exact)[1]
    for seed in range(2):
        arm = framed(name, {"task.tool.prediction": prediction})
        random = np.random.default_rng(seed)

        def send(time, task=arm.tasks["tool"], random=random):
            task.follow(shifted(hand(name, time), *random.normal(0.0, 3e-4, 3)))

        error, acceleration = on_the_hands_path(name, arm, sender(send, rate, random, unevenness))
        assert error <= most_error
        assert acceleration <= most_acceleration * ideal


def test_a_sender_that_repeats_its_samples_keeps_its_prediction():
    arm = framed("panda", PREDICTING)
    send = lambda time: arm.tasks["tool"].follow(hand("panda", int(30.0 * time) / 30.0))  # noqa: E731
    assert on_the_hands_path("panda", arm, send)[0] <= 0.012


def progress(name, path, direction):
    start = tool(name, path[0]).translation
    return np.array([tool(name, q).translation - start for q in path[::2]]) @ direction


@every_arm
@seeds
@pytest.mark.parametrize(
    ("rate", "prediction"), [(10, 0.8), (30, 0.8), (30, 1.0), (10, 0), (100, 0)]
)
def test_a_stream_that_ends_at_speed(name, seed, rate, prediction):
    random, start = np.random.default_rng(seed), tool(name, ready(name))
    arm, direction = framed(name, {"task.tool.prediction": prediction}), away(random, 1.0)
    task, targets = arm.tasks["tool"], []
    send = sender(
        lambda t: task.follow(shifted(start, *(0.3 * t * direction))), rate, random, 0, 0.6
    )
    path = run(arm, ready(name), 3.0, DT, each=lambda t: (send(t), targets.append(task.target))).q
    way = progress(name, path, direction)
    waited = (1.0 / rate + 0.11) * bool(prediction)  # for a sample that might be late
    assert way.max() <= 0.18 + 0.3 * waited + 0.015
    assert (way[-1], arm.status.state) == (pytest.approx(0.18, abs=1e-4), "reached")
    furthest = max((pose.translation - start.translation) @ direction for pose in targets)
    assert (furthest <= 0.18 + 1e-9) == (prediction == 0.0)


@every_arm
@seeds
@pytest.mark.parametrize("rate", [10, 30, 200])
def test_a_jump_is_never_extrapolated(name, seed, rate):
    random, start = np.random.default_rng(seed), tool(name, ready(name))
    direction = away(random, 1.0)

    def way(offset):
        arm = framed(name, PREDICTING)
        follow = lambda t: arm.tasks["tool"].follow(shifted(start, *(offset(t) * direction)))  # noqa: E731
        path = run(arm, ready(name), 2.0, DT, each=sender(follow, rate, random)).q
        assert arm.status.state == "reached"
        return progress(name, path, direction)

    assert way(lambda t: 0.1 * (t > 0.45)).max() < 0.1 + 1e-3
    outlier = way(lambda t: 0.3 * (0.5 - 1e-6 <= t < 0.5 + 0.9 / rate))
    assert -2e-3 < outlier.min() <= outlier.max() <= 0.5 / rate + 2e-3


@every_arm
@seeds
def test_separate_goals_in_quick_succession(name, seed):
    random, arm = np.random.default_rng(seed), LoopRig(name, config(name) | PREDICTING)
    start, direction = tool(name, ready(name)), away(random, 1.0)
    for distance in np.cumsum(random.uniform(0.02, 0.06, 4)):
        arm.send_pose("tool", shifted(start, *(distance * direction)))
        arm.run(random.uniform(0.03, 0.2))
    arm.run(2.0)
    way = progress(name, arm.path, direction)
    assert way.max() <= distance + 0.03
    assert way[-1] == pytest.approx(distance, abs=1e-4)


@every_arm
@pytest.mark.parametrize("prediction", [0.0, 0.8])
def test_the_speed_caps_hold_for_the_whole_motion(name, prediction):
    caps = {"max_linear_speed": 0.1, "max_angular_speed": 0.2, "prediction": prediction}
    arm = framed(name, {"task.tool": caps})
    send = sender(lambda t: arm.tasks["tool"].follow(hand(name, t)), 30, np.random.default_rng(0))
    path, velocity = run(arm, ready(name), 3.0, DT, each=send)
    frame = arm.tasks["tool"].frame
    twists = np.array(
        [arm.robot.frame_jacobian(q, frame) @ v for q, v in zip(path, velocity, strict=False)]
    )
    fastest = np.linalg.norm(twists.reshape(-1, 2, 3), axis=2).max(axis=0)
    assert fastest == pytest.approx([0.1, 0.2], rel=0.02)


@pytest.mark.parametrize("kind", ["position", "orientation", "axis", "com", "posture"])
def test_every_kind_of_target_streams(kind):
    where = {} if kind in ("posture", "com") else {"frame": "tool0"}
    errors = []
    for method in ("follow", "set_target"):
        arm = Controller.from_parameters(robot("arm7"), stack(it={"type": kind, "gain": 5} | where))
        task, model = arm.tasks["it"], type(arm.kinematics)(arm.robot)

        def send(time, task=task, model=model, method=method):
            model.update(ready("arm7") + 0.15 * time)
            getattr(task, method)(task.measure(model))

        q = run(arm, ready("arm7"), 2.0, DT, each=sender(send, 30, np.random.default_rng(0))).q[-1]
        model.update(ready("arm7") + 0.3)
        errors.append(np.abs(task.measure(arm.kinematics) - task.measure(model)).max())
        run(arm, q, 3.0, DT)
        assert arm.status.state == "reached"
    assert errors[0] < 0.35 * errors[1]  # 66 ms against 217 ms


def test_a_goal_or_a_hold_ends_a_stream_and_a_wrong_sample_does_not():
    arm, start = framed("arm7"), tool("arm7", ready("arm7"))
    task = arm.tasks["tool"]
    task.follow(far := shifted(start, 0.1, 0.0, 0.0))
    q = run(arm, ready("arm7"), 0.1).q[-1]
    with pytest.raises(RedundancyIKError, match="finite"):
        task.follow(np.full((4, 4), np.nan))
    q = run(arm, q, 0.3).q[-1]
    assert task.target.isApprox(far)
    task.follow(far)
    task.set_target(start)
    q = run(arm, q, 0.05).q[-1]
    assert task.target.isApprox(start)
    task.follow(shifted(start, 0.0, 0.3, 0.0))
    arm.hold()
    assert abs(tool("arm7", run(arm, q, 1.0).q[-1]).translation[1]) < 1e-3
    with pytest.raises(RedundancyIKError, match="cannot follow"):
        arm.tasks["rest"].follow(q)
    with pytest.raises(RedundancyIKError, match="needs a controller"):
        PoseTask("tool", frame="tool0").follow(start)


def test_a_lone_goal_stays_a_lone_goal_and_a_stream_is_noticed(rig):
    arm = rig("panda", config("panda") | PREDICTING | {"sim.rate": 60.0})
    alone = LoopRig("panda", config("panda") | {"sim.rate": 60.0})
    start = tool("panda", ready("panda"))
    for each in (arm, alone):
        each.run(0.1)
    arm.send_pose("tool", start := shifted(start, 0.0, -0.1, 0.0))
    alone.controller.tasks["tool"].set_target(start)
    np.testing.assert_allclose(arm.run(1.0), alone.run(1.0), atol=5e-3)
    for step in range(20):
        arm.send_pose("tool", shifted(start, 0.0, 0.01 * step, 0.0))
        arm.run(0.05)
    assert pose_error(tool("panda", arm.plant.q), shifted(start, 0.0, 0.2, 0.0))[0] < 0.01


def test_postures_stream_by_themselves(rig):
    arm = rig("arm7", stack(bend={"type": "posture", "prediction": 0.8}) | {"sim.rate": 60.0})
    arm.run(0.1)
    for step in range(20):
        arm.send_joints("bend", {"j1": 0.025 * step})
        arm.run(0.05)
    assert arm.plant.q[0] == pytest.approx(0.5, abs=0.04)  # as goals, at a gain of 1, it is at 0.17


@every_arm
@seeds
@pytest.mark.parametrize("first", [0.0, 0.1], ids=["from now", "from the next"])
def test_chunks_of_a_trajectory_join(name, seed, first):
    random, arm = np.random.default_rng(seed), LoopRig(name, config(name))
    start, velocity = tool(name, ready(name)), away(random, 0.1)
    arm.run(0.05)
    for chunk in range(8):
        made = 0.2 * chunk - random.uniform(0.0, 0.01)  # it comes a little late
        times = first + 0.1 * np.arange(8)
        arm.send_trajectory("tool", {t: shifted(start, *((made + t) * velocity)) for t in times})
        arm.run(0.2)
    points = np.array([tool(name, q).translation for q in arm.path[-200::2]])
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / 0.01
    assert np.abs(speeds - 0.1).max() < 0.01


def test_a_trajectory_elsewhere_is_joined_with_no_step_in_velocity(rig):
    arm = rig("arm7", config("arm7") | {"sim.rate": 100.0})
    start = tool("arm7", ready("arm7"))
    arm.run(0.1)
    arm.send_trajectory("tool", {0.0: start, 1.0: shifted(start, 0.0, 0.2, 0.0)})
    arm.run(0.5)
    turned = pin.SE3(pin.exp3(np.array([0.0, 0.0, 0.3])) @ start.rotation, start.translation)
    arm.send_trajectory("tool", {0.0: turned, 1.0: (end := shifted(turned, 0.0, -0.1, 0.0))})
    assert max(pose_error(tool("arm7", arm.run(2.0)[-1]), end)) < 1e-3
    assert np.abs(np.diff(arm.values(), axis=0)).max() < 0.95 * 15.0 * 0.01
