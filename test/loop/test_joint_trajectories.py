"""A posture task on a joint trajectory, under the bare loop."""

import numpy as np
import pytest
from loop_rig import LoopRig
from robots import stack

from redundancy_ik.references.curve import Joints
from redundancy_ik.references.trajectory import Trajectory


def started(q=(0.0, 0.5, 0.0)):
    rig = LoopRig("planar3", stack(rest={"type": "posture"}) | {"sim.initial_positions": list(q)})
    rig.run(0.05)
    return rig


def test_the_curve_has_the_given_velocities_and_estimates_the_others():
    times, unknown = np.array([0.0, 1.0, 3.0]), np.nan
    velocities = np.array([[0.5, unknown], [0.0, unknown], [unknown, unknown]])
    curve = Trajectory(Joints([0, 1], np.zeros(2)), times, np.c_[times, 2.0 * times], velocities)
    for time, expected in ((0.0, [0, 0, 0.5, 0]), (1.0, [1, 2, 0, 2]), (9.0, [3, 6, 0, 0])):
        assert np.r_[curve.at(time)[0], curve.at(time)[1].ravel()] == pytest.approx(
            expected, abs=1e-5
        )
    slope = (curve.at(2.2 + 1e-6)[0][1] - curve.at(2.2)[0][1]) / 1e-6
    assert curve.at(2.2)[1][1] == pytest.approx(slope, abs=1e-4)


def test_it_leads_in_from_the_robot_and_wraps_the_short_way():
    rig = started((3.0, 0.5, 0.0))
    rig.send_joint_trajectory("rest", ["j3", "j1"], [1.0, 2.0], [[0.4, -3.0], [0.8, -2.7]])
    assert rig.run(1.0)[-1] == pytest.approx([2.0 * np.pi - 3.0, 0.5, 0.4], abs=0.01)
    assert rig.status().state == "tracking"
    assert rig.run(1.2)[-1] == pytest.approx([2.0 * np.pi - 2.7, 0.5, 0.8], abs=0.005)
    assert np.abs(rig.values()).max() < 0.7


def test_a_second_one_goes_on_with_no_step_in_velocity():
    rig = started()
    rig.send_joint_trajectory("rest", ["j1"], [2.0], [[2.0]])
    rig.run(1.0)
    since = rig.plant.time - 0.1
    rig.send_joint_trajectory("rest", ["j1"], [1.0], [[1.8]])
    assert rig.run(1.1)[-1, 0] == pytest.approx(1.8, abs=0.01)
    speeds = rig.values(since)[:, 0]
    assert np.abs(np.diff(speeds)).max() < 3.0 * np.diff(rig.times[-2:])


@pytest.mark.parametrize("end", ["hold", "goal", "pause"])
def test_what_ends_it(end):
    rig = started()
    rig.update({"task.rest.gain": 10.0})
    rig.send_joint_trajectory("rest", ["j1"], [2.0], [[2.0]])
    here = rig.run(0.5)[-1, 0]
    {
        "hold": rig.hold,
        "goal": lambda: rig.send_joints("rest", {"j2": 0.6}),
        "pause": lambda: rig.enable(False),
    }[end]()
    assert rig.run(1.6)[-1, 0] == pytest.approx(here, abs=0.06)
    rig.enable(True)
    assert rig.run(2.0)[-1, 0] == pytest.approx(2.0 if end == "pause" else here, abs=0.06)
