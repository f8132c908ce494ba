"""A robot that answers late still comes to rest: at its goal, or as near as it gets."""

import numpy as np
import pinocchio as pin
import pytest
from bench import Bench, top_speed
from bodies import small_arm
from motions import away, tip
from robots import chain, random_q, ready, robot, stack

from redundancy_ik import Controller, Robot
from redundancy_ik.sim.plant import Plant

DT, LAG = 0.014, 0.028
AT_REST = 0.02  # rad/s


def boom():
    limit = '<limit lower="-2.7" upper="2.7" velocity="0.2" effort="1"/>'
    joints = [("0 0 1.5", "0 0 1"), ("0 0 0.5", "0 1 0"), ("5 0 0", "0 1 0")]
    text = chain(*(("revolute", *joint, limit) for joint in joints), ("fixed", "4 0 0", "0 0 1"))
    return Robot.from_urdf(text), "tip", np.array([0.0, -0.7, 1.4])


@pytest.mark.parametrize("name", ["boom", "ur5", "arm7"])
def test_a_declared_reaction_time_ends_the_hunting(name):
    body, frame, start = boom() if name == "boom" else (robot(name), tip(name), ready(name))
    limits = {"limits": {"reaction_time": 0.3, "default_acceleration": 0.5}}
    made = Controller.from_parameters(
        body, stack(tool={"type": "position", "frame": frame}) | limits
    )
    goal = body.frame_pose(start + 0.25, frame).translation
    made.tasks["tool"].set_target(goal)
    bench = Bench(made, start, dt=0.02, lag=0.3)
    for _ in range(15):
        points = [body.frame_pose(q, frame).translation for q in bench.run(2.0)[::4]]
        if (error := np.linalg.norm(points - goal, axis=1).max()) < 1e-3:
            break
    assert error < 1e-3
    assert bench.status().state == "reached"


def out_of_reach(name, below, seed):
    """A controller, and its start. `below` is what the tool's position ranks above."""
    (body, frame, elbow, reach), random = small_arm(name), np.random.default_rng(seed)
    first, rest = {"type": "position", "frame": frame}, {"type": "joint_centering"}
    parameters = {
        "default": {"frame": frame},
        "nothing": stack(tool=first | {"type": "pose"}, rest=rest),
        "orientation": stack(tool=first, next=first | {"type": "orientation"}, rest=rest),
        "elbow": stack(tool=first, next=first | {"frame": elbow}, rest=rest),
    }[below]
    made, start = Controller.from_parameters(body, parameters), random_q(body, random, 0.5)
    rotation = body.frame_pose(random_q(body, random), frame).rotation
    goal = pin.SE3(rotation, away(random, random.uniform(1.2, 3.0) * reach))
    made.tasks["tool"].set_target(goal if below in ("default", "nothing") else goal.translation)
    return made, start


def stepped(controller, start, lag=LAG):
    plant = Plant(start, lag)
    while True:
        path = [plant.q]
        for _ in range(round(1.0 / DT)):
            plant.command(controller.step(plant.q, DT))
            plant.advance(DT)
            path.append(plant.q)
        yield path


def looped(controller, start):
    bench = Bench(controller, start, DT, LAG)
    while True:
        yield bench.run(1.0)


def last_speed(seconds):
    """In the nineteenth second, or in an earlier one in which all motion has died away."""
    for _ in range(19):
        if (speed := top_speed(next(seconds), DT)) < 0.05 * AT_REST:
            break
    return speed


# Most goals end at rest anyway. With these, an arm has been seen to creep or swing for 18 s.
CASES = [
    ("so101", "default", 25),
    ("so101", "default", 67),
    ("so101", "orientation", 62),
    ("six", "orientation", 65),
    ("seven", "default", 51),
    ("seven", "orientation", 63),
]


@pytest.mark.parametrize("drive", [stepped, looped])
@pytest.mark.parametrize(("name", "below", "seed"), CASES)
def test_a_small_arm_rests_short_of_a_goal_out_of_reach(name, below, seed, drive):
    assert last_speed(drive(*out_of_reach(name, below, seed))) < AT_REST
