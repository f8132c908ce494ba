"""A time that is a little older than the last tick's is no jump of the clock."""

import numpy as np
import pytest
from motions import ARMS
from robots import ready, robot, stack

from redundancy_ik import Controller, ControlLoop

DT, EARLY = 0.008, 0.0005


@pytest.mark.parametrize("name", ARMS)
@pytest.mark.parametrize("older", ["state", "status"])
def test_setpoints_stay_within_the_limits(name, older):
    parameters = stack(joints={"type": "posture", "gain": 10.0}) | {"command_type": "position"}
    made = Controller.from_parameters(robot(name), parameters | {"rate": 1.0 / DT})
    loop, sent = ControlLoop(made), [ready(name)]
    made.tasks["joints"].set_target({made.robot.joint_names[0]: 2.7})
    for now in DT * np.arange(1, 100):
        loop.receive(now - DT - EARLY if older == "state" else now, sent[-1])
        command = loop.tick(now)
        sent.append(sent[-1] if command is None else np.array(command.values))
        if older == "status":
            loop.status(now - EARLY)
    speeds = np.abs(np.diff(sent, axis=0)) / DT / made.limits.max_velocity
    assert 0.9 < speeds.max() <= 1.0 + 1e-6
    assert np.all(np.abs(np.diff(sent, 2, axis=0)) / DT**2 <= made.limits.max_acceleration + 1e-6)
