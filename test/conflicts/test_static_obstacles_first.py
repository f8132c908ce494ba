"""Coming no nearer to what stands still ranks above getting away from anything."""

from functools import cache

import numpy as np
import pinocchio as pin
import pytest
from bench import to_rest
from campaign.meshes import Meshes
from motions import ARMS, framed, tip, tool
from robots import pose_error, ready, run

from redundancy_ik import Box, Cylinder, Sphere

DT, TOP, MARGIN = 0.008, 0.2, 0.02
TABLE = Box(0.6, 1.6, 0.1), [0.65, 0.0, TOP - 0.05]
ABOVE = np.array([0.5, 0.0, TOP + 0.05])
LYING = pin.exp3(np.array([np.pi / 2.0, 0.0, 0.0]))
# Each intruder, and where it stops, from the tool.
INTRUDERS = {
    "ball": (Sphere(0.08), [0.0, 0.0, 0.15]),
    "arm": (Cylinder(0.05, 0.4), [-0.05, 0, 0.1]),
}

every_arm = pytest.mark.parametrize("name", ARMS)


@cache
def table(name, raised=0.0):
    return Meshes(name, {"table": (TABLE[0], np.add(TABLE[1], [0.0, 0.0, raised]))})


def pointing_down(name, point):
    return pin.SE3(tool(name, ready(name)).rotation, np.array(point))


@cache
def above_the_table(name):
    arm = framed(name)
    arm.tasks["tool"].set_target(pointing_down(name, ABOVE))
    return run(arm, ready(name), 5.0, 0.02).q[-1]


def guarded(name, changes=None, with_table=True):
    arm = framed(name, {"collision.enabled": True} | (changes or {}))
    if with_table:
        arm.obstacles.set("table", *TABLE)
    return arm


def keep_in(name, low, high):
    box = {"type": "box", "frame": tip(name), "min": [-2.0, -2.0, low], "max": [2.0, 2.0, high]}
    return {"constraints": ["cell"], "constraint.cell": box}


def come_down(arm, name, intruder, speed):
    """The arm's path, while the intruder is seen at 30 Hz on its way down, and a little longer."""
    (shape, end), slant = INTRUDERS[intruder], np.random.default_rng(round(10 * speed))
    up = np.r_[slant.uniform(-0.15, 0.15, 2), 1.0]

    def sight(time):
        if round(time / DT) % 4 == 0:
            at = ABOVE + end + max(0.6 - speed * time, 0.0) * up / np.linalg.norm(up)
            arm.obstacles.set("intruder", shape, pin.SE3(LYING, at))

    arm.tasks["tool"].set_target(pointing_down(name, ABOVE))
    return run(arm, above_the_table(name), 0.6 / speed + 0.4, DT, each=sight).q


def touches(meshes, path):
    return {tuple(pair) for q in path if (pair := meshes.touching(q))}


@every_arm
@pytest.mark.parametrize("intruder", INTRUDERS)
def test_an_intruder_does_not_drive_the_arm_into_a_table(name, intruder):
    for speed in (0.5, 1.0, 1.5):
        path = come_down(guarded(name), name, intruder, speed)
        assert not touches(table(name), path[::3]), speed


@every_arm
@pytest.mark.parametrize("intruder", INTRUDERS)
def test_an_intruder_does_not_drive_the_tool_out_of_its_box(name, intruder):
    for speed in (0.5, 1.0, 1.5):
        arm = guarded(name, keep_in(name, TOP, 2.0), with_table=False)
        path = come_down(arm, name, intruder, speed)
        assert min(tool(name, q).translation[2] for q in path) >= TOP, speed


@every_arm
@pytest.mark.parametrize("solver", ["dls", "pseudoinverse", "chiaverini"])
def test_other_solvers_keep_the_table_too(name, solver):
    path = come_down(guarded(name, {"solver": solver}), name, "ball", 1.0)
    assert not touches(table(name), path[::3])


@every_arm
def test_a_box_behind_a_table_pulls_only_up_to_the_margin(name):
    arm = guarded(name, keep_in(name, -2.0, TOP - 0.1))
    arm.tasks["tool"].set_target(pointing_down(name, ABOVE))
    path = run(arm, above_the_table(name), 3.0, 0.01).q
    assert not touches(table(name, MARGIN - 0.002), path[::5])
    assert table(name, MARGIN + 0.01).touching(path[-1])
    assert arm.status.state == "blocked"
    assert "table" in arm.status.cause or "cell" in arm.status.cause


@every_arm
@pytest.mark.parametrize("turn", [(0.0, 0.0, 0.0), (0.3, 0.2, 0.0)], ids=["upright", "tilted"])
def test_a_goal_under_a_table_ends_at_rest_and_keeps_its_orientation(name, turn):
    arm, goal = guarded(name), pointing_down(name, [0.5, 0.1, TOP - 0.05])
    goal.rotation = pin.exp3(np.array(turn)) @ goal.rotation
    arm.tasks["tool"].set_target(goal)
    path = to_rest(arm, ready(name), 15.0, 0.0125, speed=0.01)
    path = np.vstack([path, run(arm, path[-1], 2.0, 0.0125).q])  # the last milliradian
    assert pose_error(tool(name, path[-1]), goal)[1] < 0.15
    assert arm.status.state == "blocked"
    assert not touches(table(name), path[::20])
