"""`solve`."""

import json

import numpy as np
import pinocchio as pin
import pytest
from command_line import cli
from robots import URDFS, pose_error, ready, robot

from redundancy_ik import Robot
from redundancy_ik.base.resources import resource

ARM = URDFS["arm7"], resource("config/arm7.yaml")


def test_a_pose_with_no_configuration():
    done = cli("solve", ARM[0], "--position", -0.4, 0.1, 0.5, "--rpy", 180, 0, 0, "--degrees")
    q = [float(done.row(name)[1]) for name in robot("arm7").joint_names]
    goal = pin.SE3(np.diag([1.0, -1.0, -1.0]), np.array([-0.4, 0.1, 0.5]))
    assert max(pose_error(robot("arm7").frame_pose(q, "tool0"), goal)) < 1e-5
    assert (done.code, done.row("tool")[1][:7]) == (0, "reached")


def test_goals_for_several_tasks():
    goals = "--task balance --position 0 0 0 --task hand --offset 0.2 0 0.3 --json".split()  # noqa: SIM905
    done = cli("solve", URDFS["figure49"], resource("config/figure49.yaml"), *goals)
    found, body = json.loads(done.out), Robot.from_urdf(URDFS["figure49"], root_frame="left_foot")
    assert (done.code, found["reached"], found["joints"]) == (0, True, body.joint_names)
    assert body.center_of_mass(found["q"])[:2] == pytest.approx([0.0, 0.0], abs=1e-5)
    hands = [body.frame_pose(q, "left_hand").translation for q in (ready("figure49"), found["q"])]
    assert hands[1] - hands[0] == pytest.approx([0.2, 0.0, 0.3], abs=1e-5)


def test_out_of_reach():
    done = cli("solve", *ARM, "--position", 3, 0, 0)
    assert (done.code, done.row("tool")[1][:7]) == (3, "blocked")


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("", 2, "give a goal"),
        ("--task", 2, "needs a task's name"),
        ("--task tool", 2, "--task tool: give a goal"),
        ("--task tol --offset 0 0 0", 1, "tool"),
        ("--task rest --offset 0 0 0", 1, "takes no goal"),
        ("--offset 0 0 0 --task tool --turn 0 0 1", 1, "two goals"),
        ("--offset 0 0 0 --start 1 2", 2, "2 numbers for 7 joints"),
    ],
)
def test_mistakes_are_named(words, code, message):
    done = cli("solve", *ARM, *words.split())
    assert (done.code, done.out) == (code, "")
    assert message in done.err
