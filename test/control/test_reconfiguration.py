"""The move to another configuration, when a goal is blocked."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from campaign.meshes import Meshes
from robots import (
    assert_inside,
    config,
    controller,
    pose_error,
    random_q,
    ready,
    robot,
    run,
    shifted,
    stack,
)

from redundancy_ik import Box, Controller, Kinematics
from redundancy_ik.constraints.clearance import Clearance

HAND, PANDA = "panda_hand_tcp", robot("panda")
ON = {"reconfigure": {"enabled": True}}


def drive(made, q, seconds=30.0, until=("reached", "blocked"), **more):
    """The path, and the states on it."""
    states = []

    def is_over(_):
        states.append(made.status.state)
        return states[-1] in until or made.status.cause.partition(" ")[0] in until

    return run(made, q, seconds, 0.02, until=is_over, **more).q, states


@cache
def dead_end():
    """A posture of the Panda in which a reachable goal is blocked, and that goal."""
    random = np.random.default_rng(0)
    while True:
        made, goal = controller("panda"), PANDA.frame_pose(random_q(PANDA, random), HAND)
        made.tasks["tool"].set_target(goal)
        path, states = drive(made, ready("panda"))
        if states[-1] == "blocked" and made.status.tasks["tool"].error > 0.3:
            return path[-1], goal


@pytest.mark.parametrize("name", ["panda", "ur5"])
@pytest.mark.parametrize(("collisions", "count", "most_missed"), [(False, 100, 1), (True, 67, 2)])
def test_random_reachable_poses_are_reached(name, collisions, count, most_missed):
    body, random, kinematics = robot(name), np.random.default_rng(7), Kinematics(robot(name))
    made = controller(name, collision={"enabled": collisions}, **ON)
    clearance = Clearance(kinematics, made.settings.group("collision"))
    meshes, ends, moves = Meshes(name, {}), [], 0
    while len(ends) < count:
        kinematics.update(random_q(body, random))
        if collisions and not clearance.is_clear():
            continue
        made.reset()
        made.tasks["tool"].set_target(goal := kinematics.pose(made.tasks["tool"].frame))
        path, states = drive(made, ready(name))
        assert_inside(made, path)
        ends.append(max(pose_error(body.frame_pose(path[-1], made.tasks["tool"].frame), goal)))
        moves += "reconfiguring" in states
        if collisions and "reconfiguring" in states:
            assert not any(meshes.touching(q) for q in path[::10])
    assert np.count_nonzero(np.array(ends) > 1e-3) <= most_missed
    assert moves > 0.1 * count


def test_it_is_off_by_default_and_keeps_the_tools_speed_caps():
    (start, goal), made = dead_end(), controller("panda")
    made.tasks["tool"].set_target(goal)
    path, states = drive(made, start, 4.0, until=())
    assert ("reconfiguring" in states, states[-1]) == (False, "blocked")
    made.update(ON)
    path, states = drive(made, path[-1], lag=0.03)
    assert (states[0], states[-1]) == ("reconfiguring", "reached")
    steps = np.array([pose_error(*(PANDA.frame_pose(q, HAND) for q in two))
                      for two in pairwise(path)])  # fmt: skip
    assert np.all(steps.max(axis=0) / 0.02 < 1.1 * np.array([0.5, 1.5]))


def test_it_goes_round_a_wall():
    made, start = controller("panda", collision={"enabled": True}, **ON), ready("panda")
    wall = Box(0.6, 0.04, 0.9), [0.6, 0.0, 0.3]
    made.obstacles.set("wall", *wall)
    start[[0, 1, 3]] = -0.8, 0.3, -2.0
    made.tasks["tool"].set_target(PANDA.frame_pose([0.8, *start[1:]], HAND))
    path, states = drive(made, start)
    assert ("reconfiguring" in states, states[-1]) == (True, "reached")
    meshes = Meshes("panda", {"wall": wall})
    assert not any(meshes.touching(q) for q in path[::3])


def test_with_no_way_it_stays_blocked_and_says_so():
    made = controller("panda", **ON)
    made.tasks["tool"].set_target(shifted(PANDA.frame_pose(ready("panda"), HAND), 2.0, 0.0, 0.0))
    path, _ = drive(made, ready("panda"))
    later, states = drive(made, path[-1], 12.0, until=())
    assert set(states) == {"blocked"}
    assert made.status.cause.endswith("no other configuration meets the goal")
    assert np.ptp(later, axis=0).max() < 0.1


def test_a_higher_task_is_never_given_up():
    tasks = {"place": {"type": "position"}, "turn": {"type": "orientation"}}
    given = stack(**{name: task | {"frame": HAND} for name, task in tasks.items()}) | ON
    random, helped = np.random.default_rng(8), 0
    for _ in range(25):
        made, start = Controller.from_parameters(PANDA, given), random_q(PANDA, random, 0.3)
        place = PANDA.frame_pose(start, HAND).translation
        made.tasks["place"].set_target(place)
        made.tasks["turn"].set_target(PANDA.frame_pose(random_q(PANDA, random), HAND).rotation)
        path, states = drive(made, start, 10.0, until=("reached", "blocked", "moving"))
        if states[-1] == "reconfiguring":
            moved = run(made, path[-1], 30.0, 0.01, until=lambda _, c=made: is_over(c))
            assert max(np.linalg.norm(PANDA.frame_pose(q, HAND).translation - place)
                       for q in moved.q) < 0.003  # fmt: skip
            helped += made.status.state == "reached"
    assert helped >= 2


def is_over(made):
    return made.status.state != "reconfiguring"


@pytest.mark.parametrize("event", ["goal", "pause", "hold", "the same goal"])
def test_what_ends_the_move(rig, event):
    start, goal = dead_end()
    given = {"reconfigure.enabled": True, "sim.initial_positions": start.tolist()}
    arm = rig("panda", config("panda") | given | {"sim.rate": 50.0})
    arm.run(0.05)
    arm.send_pose("tool", goal)
    arm.run_until(lambda: np.abs(arm.plant.q - start).max() > 0.5)
    assert arm.status().state == "reconfiguring"
    here = PANDA.frame_pose(arm.plant.q, HAND)
    if event == "the same goal":
        arm.send_pose("tool", goal)
        arm.run(0.3)
        assert arm.status().cause == "moving to another configuration"
        return
    {
        "goal": lambda: arm.send_pose("tool", here),
        "pause": lambda: arm.enable(False),
        "hold": arm.hold,
    }[event]()
    arm.run(2.0)
    assert arm.status().state == ("paused" if event == "pause" else "reached")
    assert pose_error(PANDA.frame_pose(arm.plant.q, HAND), here)[0] < 0.1


def test_a_step_does_a_bounded_part_of_the_search():
    (start, goal), made = dead_end(), controller("panda", collision={"enabled": True}, **ON)
    made.tasks["tool"].set_target(goal)
    work = []
    run(
        made,
        start,
        3.0,
        0.002,
        each=lambda _: work.append(made._pipeline.reconfiguration._space.work),
    )
    assert work[-1] > 300
    assert np.diff(work).max() < 150  # of about 10 µs each
    assert np.cumsum(np.diff(work))[9] < 10 * 60
