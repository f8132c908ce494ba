"""Changes and copies while the robot moves do what was asked, and no more."""

import copy

import numpy as np
import pytest
from motions import ARMS, framed, tip, tool
from robots import config, pose_error, random_q, ready, robot, run, shifted, stack

from redundancy_ik import Controller, Parameter, RedundancyIKError, Task

DT = 0.01
every_arm = pytest.mark.parametrize("name", ARMS)


@every_arm
@pytest.mark.parametrize("is_added", [True, False], ids=["in", "out"])
def test_a_task_fades(name, is_added):
    """The tool moves evenly. The task that comes or goes keeps the posture from rolling it."""
    body, start = robot(name), tool(name, ready(name)).translation
    tasks = stack(
        tool={"type": "position", "frame": tip(name)},
        held={"type": "orientation", "frame": tip(name)},
        rest={"type": "posture", "gain": 0.5},
    )
    before, after = [["tool", "rest"], ["tool", "held", "rest"]][:: 1 if is_added else -1]
    arm = Controller.from_parameters(body, tasks | {"tasks": before})
    arm.tasks["rest"].set_target(ready(name) + 0.5 * np.eye(len(body.joint_names))[-1])

    def lead(time):
        phase, along = np.pi * time / 4.0, np.array([0.0, 0.2, 0.0])
        velocity = np.pi / 4.0 * np.sin(phase) * along
        arm.tasks["tool"].set_target(start + (1.0 - np.cos(phase)) * along, velocity)
        if round(time / DT) == 100:
            arm.update({"tasks": after})

    path, velocity = run(arm, ready(name), 3.0, DT, each=lead)
    acceleration = np.abs(np.diff(velocity, axis=0)).max(axis=1) / DT
    assert acceleration[50:98].max() < 0.5
    turns = [pose_error(tool(name, path[i - 1]), tool(name, path[i]))[1] / DT for i in (98, -1)]
    free, held = turns if is_added else turns[::-1]
    assert free > 0.04 and held < 0.01
    assert acceleration[98:].max() < 2.0


class FirstJoint(Task):
    """Derives what it needs in `prepare`."""

    parameters = (*Task.parameters, Parameter("at", 0.0, "Where the first joint is held."))

    def prepare(self, robot):
        self.at, self.row = self.settings["at"], np.eye(len(robot.joint_names))[:1]

    def evaluate(self, kinematics):
        return self.row, np.array([self.at - kinematics.q[0]])


@every_arm
def test_a_refused_change_has_no_effect(name):
    arm = Controller(robot(name), [FirstJoint("first")])
    q = run(arm, ready(name), 0.1, DT).q[-1]
    crossed = {"min_position": 1.0, "max_position": 0.0}
    with pytest.raises(RedundancyIKError):
        arm.update({"task.first.at": 1.0, f"joint_limits.{arm.robot.joint_names[1]}": crossed})
    assert arm.parameters["task.first.at"] == 0.0
    assert np.abs(run(arm, q, 0.3, DT).velocity).max() < 1e-9


def in_a_planned_move(name, seed):
    """A controller and its joint positions; or None, if this goal needs no such move."""
    arm, q, count = framed(name, {"reconfigure.enabled": True}), ready(name), 0
    if name == "ur5":  # within its own wide limits, it is seldom stuck
        half = {"min_position": -np.pi, "max_position": np.pi}
        arm.update({"joint_limits": dict.fromkeys(arm.robot.joint_names, half)})
    arm.tasks["tool"].set_target(tool(name, random_q(arm.robot, np.random.default_rng(seed))))
    for _ in range(100):
        stretch = run(arm, q, 0.1, 0.02)
        q, state = stretch.q[-1], arm.status.state
        is_moving = state == "reconfiguring" and np.abs(stretch.velocity[-1]).max() > 0.5
        count = count + 1 if is_moving else 0
        if state == "reached" or count == 3:
            break
    return (arm, q) if count == 3 else None


@every_arm
def test_an_unrelated_change_leaves_a_planned_move_alone(name):
    seed, (plain, q) = next((s, m) for s in range(100) if (m := in_a_planned_move(name, s)))
    changed, _ = in_a_planned_move(name, seed)
    changed.update({"state_timeout": 0.3})
    expected = run(plain, q, 0.6, 0.02).velocity
    assert run(changed, q, 0.6, 0.02).velocity == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "base"),
    [("rover7", "differential"), ("rover7", "omnidirectional"), ("tiago", "differential")],
)
def test_a_copy_of_a_driving_base_drives_the_same_way(name, base):
    body = robot(name, base)
    made = Controller.from_parameters(body, config(name) | {"mobile_base.type": base})
    made.tasks["tool"].set_target(shifted(body.frame_pose(ready(name), tip(name)), 2.0, 1.0, 0.0))
    q, velocity = (part[-1] for part in run(made, ready(name), 3.0, 0.02))
    assert np.linalg.norm(velocity[:2]) > 0.1
    twin = copy.deepcopy(made)
    assert run(twin, q, 2.0, 0.02).q[-1] == pytest.approx(run(made, q, 2.0, 0.02).q[-1], abs=1e-3)
