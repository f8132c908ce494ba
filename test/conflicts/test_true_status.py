"""The status names the true cause, and reading it changes nothing."""

import numpy as np
import pytest
from bench import Bench
from bodies import TWO_HANDED, hands
from motions import ARMS, framed, hand, tool
from robots import ready, run, shifted, stack

from redundancy_ik import Controller

DT = 0.01
every_arm = pytest.mark.parametrize("name", ARMS)


@pytest.mark.parametrize("name", TWO_HANDED)
@pytest.mark.parametrize("stopped_by", ["limit", "reach"])
def test_one_arms_cause_does_not_name_the_other(name, stopped_by):
    body, left, right, start = hands(name)
    tasks = stack(right={"type": "pose", "frame": right}, left={"type": "pose", "frame": left})
    made, away = Controller.from_parameters(body, tasks), 1.5
    if stopped_by == "limit":
        away, joints = 0.4, zip(body.joint_names[7:], start[7:], strict=True)
        narrow = {j: {"min_position": at - 0.1, "max_position": at + 0.1} for j, at in joints}
        made.update({"joint_limits": narrow})
    made.tasks["right"].set_target(shifted(body.frame_pose(start, right), away, -away, 0.0))
    made.tasks["left"].set_target(shifted(body.frame_pose(start, left), 1.5, 1.5, 0.0))

    def is_blocked(_):
        return all(task.state == "blocked" for task in made.status.tasks.values())

    assert is_blocked(run(made, start, 20.0, 0.02, until=is_blocked))
    causes = {side: task.cause for side, task in made.status.tasks.items()}
    assert "right" not in causes["left"] and "left" not in causes["right"]
    assert "reach" in causes["left"] or "limit" in causes["left"]


def events(name, arm, holder):
    """What happens before each step, by its number."""
    goal = shifted(tool(name, ready(name)), 0.1, 0.2, -0.1)
    extra = {"type": "posture", "joints": [arm.robot.joint_names[0]]}
    return {
        3: lambda: arm.tasks["tool"].set_target(goal),
        20: holder.hold,
        **{i: lambda i=i: arm.tasks["tool"].follow(hand(name, DT * i)) for i in range(30, 45, 3)},
        50: lambda: arm.update({"tasks": ["tool", "extra", "rest"], "task.extra": extra}),
        60: holder.hold,
    }


def visible(arm):
    targets = [task.target for task in arm.tasks.values()]
    return [arm.kinematics.q.tolist(), *(np.array(target).tolist() for target in targets)]


def read(arm, status):
    before = visible(arm)
    status()
    assert visible(arm) == before


@every_arm
def test_reading_the_controllers_status_changes_nothing(name):
    def commands(is_read):
        arm = framed(name)
        due = events(name, arm, arm)

        def each(time):
            due.get(round(time / DT), lambda: None)()
            if is_read:
                read(arm, lambda: arm.status)

        return run(arm, ready(name), 0.7, DT, each=each).velocity

    assert np.array_equal(commands(True), commands(False))


@every_arm
@pytest.mark.parametrize("command_type", ["velocity", "position"])
def test_reading_the_loops_status_changes_nothing(name, command_type):
    def commands(is_read):
        bench = Bench(framed(name, {"command_type": command_type}), ready(name), DT, lag=0.02)
        due = events(name, bench.controller, bench.loop)
        due |= {65: lambda: bench.loop.enable(False), 85: bench.loop.enable}
        for step in range(90):
            due.get(step, lambda: None)()
            if is_read:
                read(bench.controller, bench.status)
            bench.run(DT)
        return bench.commands

    assert np.array_equal(commands(True), commands(False))
