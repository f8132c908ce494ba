"""Senders that look at the robot, lose samples, are late, or say more than the task minds."""

import numpy as np
import pinocchio as pin
import pytest
from motions import ARMS, away, framed, sender, tip, tool
from robots import pose_error, ready, robot, run, shifted, stack

from redundancy_ik import Controller, RedundancyIKError

DT = 0.004
every_arm = pytest.mark.parametrize("name", ARMS)


@every_arm
@pytest.mark.parametrize("rate", [10, 20, 50])
def test_deltas_on_the_measured_pose_do_not_run_away(name, rate):
    arm, q, direction = framed(name), ready(name), away(np.random.default_rng(rate), 1.0)
    start, places = tool(name, q), []
    for delta in [0.1 / rate] * rate + [0.0] * rate:
        arm.tasks["tool"].follow(shifted(tool(name, q), *(delta * direction)))
        q = run(arm, q, 1.0 / rate, DT).q[-1]
        places.append((tool(name, q).translation - start.translation) @ direction)
    assert 0.03 < max(places) <= 0.1
    assert max(places) - places[rate - 1] < 0.003


@every_arm
@pytest.mark.parametrize("every", [4, 8, 16], ids=["62 Hz", "31 Hz", "16 Hz"])
def test_a_wrist_camera_that_is_60_ms_late_settles(name, every):
    """Its goals go through the newest joint state, and the commands act 12 ms late."""
    arm, path, sent = framed(name), [ready(name)], [0.0] * 3
    cup = shifted(tool(name, path[0]), *away(np.random.default_rng(every), 0.1))
    for step in range(1500):
        if step % every == 0:
            seen = tool(name, path[max(step - 15, 0)]).actInv(cup)
            arm.tasks["tool"].follow(tool(name, path[-1]) * seen)
        sent.append(arm.step(path[-1], DT))
        path.append(path[-1] + DT * sent.pop(0))
    assert max(pose_error(tool(name, q), cup)[0] for q in path[-200::5]) < 1e-3


def lost(times, _):
    return np.where(np.arange(len(times)) == np.searchsorted(times, 1.3), np.inf, times)


def held_up(times, _):
    first = times[np.searchsorted(times, 1.3)]
    return np.where(times >= first, np.maximum(times, first + 0.1), times)


def scattered(times, random):
    """So that they also overtake each other."""
    return times + random.uniform(0.0, 0.1, len(times))


@every_arm
@pytest.mark.parametrize("period", [0.012, 0.032, 0.048])
@pytest.mark.parametrize(
    ("delivery", "has_age"), [(lost, False), (held_up, False), (held_up, True), (scattered, True)]
)
def test_prediction_rides_through_lost_and_late_samples(name, period, delivery, has_age):
    arm, start = framed(name, {"task.tool.prediction": 0.8}), tool(name, ready(name))
    times = np.arange(0.0, 2.2, period)
    arrivals = delivery(times, np.random.default_rng(ARMS.index(name)))
    coming = sorted(zip(arrivals, times, strict=True))

    def send(now):
        while coming[0][0] <= now + 1e-9:
            taken = coming.pop(0)[1]
            circle = shifted(start, 0.0, 0.1 * np.sin(2.5 * taken), 0.1 * np.cos(2.5 * taken) - 0.1)
            arm.tasks["tool"].follow(circle, max(now - taken, 0.0) * has_age)

    path = run(arm, ready(name), 2.0, DT, each=send).q[round(1.0 / DT) :: 2]
    steps = np.diff([tool(name, q).translation for q in path], axis=0)
    assert np.abs(np.linalg.norm(steps, axis=1) / (2.0 * DT) / 0.25 - 1.0).max() < 0.25


def test_a_sender_that_repeats_where_it_stopped_is_not_waited_for():
    arm, start = framed("arm7", {"task.tool.prediction": 0.8}), tool("arm7", ready("arm7"))
    follow = lambda t: arm.tasks["tool"].follow(shifted(start, 0.0, 0.3 * min(t, 0.6), 0.0))  # noqa: E731
    path = run(arm, ready("arm7"), 1.2, DT, each=sender(follow, 50, np.random.default_rng(0))).q
    assert 0.18 < max(tool("arm7", q).translation[1] for q in path) < 0.2


def test_ages_that_cannot_be_and_samples_that_were_overtaken():
    arm, start = framed("arm7"), tool("arm7", ready("arm7"))
    task = arm.tasks["tool"]
    task.follow(newest := shifted(start, 0.0, 0.02, 0.0), age=0)
    q = run(arm, ready("arm7"), 0.02).q[-1]
    task.follow(shifted(start, 0.0, -0.1, 0.0), age=0.05)
    for age in (-0.01, np.nan, np.inf, "old", None):
        with pytest.raises(RedundancyIKError, match="the age of a sample for 'tool'"):
            task.follow(start, age)
    run(arm, q, 0.3)
    assert task.target.isApprox(newest)


@every_arm
@pytest.mark.parametrize("kind", [{"type": "axis"}, {"type": "pose", "free_axis": [0, 0, 1]}])
def test_the_roll_of_the_samples_is_not_minded(name, kind):
    start, paths = tool(name, ready(name)), []

    def pointed(time):
        return pin.exp3(np.array([0.4, 0.3, 0.0]) * np.sin(2.0 * time)) @ start.rotation

    for roll in (lambda t: 0.0, lambda t: 2.5 + 9.0 * t, lambda t: 3.0 * np.sin(1e3 * t)):
        arm = Controller.from_parameters(robot(name), stack(it=kind | {"frame": tip(name)}))
        task = arm.tasks["it"]

        def send(time, task=task, roll=roll):  # as the node does, which takes whole poses
            rotation = pointed(time) @ pin.exp3(np.array([0.0, 0.0, roll(time)]))
            task.runner.follow(task, pin.SE3(rotation, start.translation), 0.0)

        each = sender(send, 50, np.random.default_rng(0))
        paths.append(run(arm, ready(name), 0.8, 0.01, each=each).q)
    assert tool(name, paths[0][-1]).rotation[:, 2] @ pointed(0.75)[:, 2] > np.cos(0.02)
    np.testing.assert_allclose(paths[1:], [paths[0]] * 2, atol=1e-6)
