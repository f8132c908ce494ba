"""What real drivers and controllers do, played by the simulated robot."""

import numpy as np
import pytest
from loop_rig import LoopRig
from robots import chain, config, pose_error, ready, robot, shifted, stack

from redundancy_ik import Controller, ControlLoop, Robot
from redundancy_ik.loop.joint_states import JointStates
from redundancy_ik.sim.rig import Rig

COMMAND_TYPES = ["velocity", "position", "trajectory"]
BEND = stack(bend={"type": "posture", "gain": 10.0})

# Franka's figures, from include/franka/rate_limiting.h of libfranka 0.9.2 and 0.21.
PANDA_ACCELERATION = np.array([15.0, 7.5, 10.0, 12.5, 15.0, 20.0, 20.0])
PANDA_JERK = np.array([7500.0, 3750.0, 5000.0, 6250.0, 7500.0, 10_000.0, 10_000.0])
FR3_LOWER = np.array([-2.7501, -1.7918, -2.9065, -3.0481, -2.8101, 0.54092, -3.0196])
FR3_UPPER = np.array([2.7501, 1.7918, 2.9065, -0.1458, 2.8101, 4.5205, 3.0196])
FR3_SPEED = np.array([2.62, 2.62, 2.62, 2.62, 5.26, 4.18, 5.26])
FR3_OFFSET = np.array([0.3, 0.2, 0.2, 0.3, 0.35, 0.35, 0.35])
FR3_BRAKING = np.array([6.0, 2.585, 3.5, 4.0, 17.0, 5.5, 17.0])


class Joints(Rig):
    """A chain of rotating joints under a posture task, with the limits of a ready configuration.

    Attributes:
        q, velocity: the true ones, each time the plant has moved.
    """

    def __init__(self, given, limit=7.0, speed=6.0, kind="revolute"):
        ends = f'lower="{-limit}" upper="{limit}"' if kind == "revolute" else ""
        limits = f'<limit {ends} velocity="{speed}" effort="1"/>'
        names = given.get("joints", ["j1"])
        urdf = chain(*[(kind, "0 0 0.1", "0 1 0", limits)] * len(names))
        for i, name in enumerate(names):
            urdf = urdf.replace(f'"j{i + 1}"', f'"{name}"')
        given = {key: value for key, value in given.items() if not key.startswith("task")}
        super().__init__(
            ControlLoop(Controller.from_parameters(Robot.from_urdf(urdf), given | BEND))
        )
        self.q, self.velocity, move = [], [], self.plant._move

        def recorded(*arguments):
            move(*arguments)
            self.q.append(self.plant.q)
            self.velocity.append(self.plant.velocity)

        self.plant._move = recorded
        self.run(0.05)

    def go(self, target, seconds):
        self.loop.controller.tasks["bend"].set_target(np.array(target, dtype=float))
        self.run(seconds)
        return self.loop.status(self.now).state


def tool(q):
    return robot("arm7").frame_pose(q, "tool0")


def time_of_a_move(arm):
    arm.run(0.1)
    arm.send_pose("tool", goal := shifted(tool(ready("arm7")), 0.0, 0.4, 0.0))
    arm.run_until(lambda: pose_error(tool(arm.plant.q), goal)[0] < 1e-3)
    return arm.plant.time - 0.1


def test_a_trajectory_controller_on_a_lagging_servo_is_as_quick_as_positions(rig):
    given = config("arm7") | {"sim.servo_time": 0.03, "sim.rate": 100.0}
    usual = time_of_a_move(LoopRig("arm7", given | {"command_type": "position"}))
    given["command_type"] = "trajectory"
    assert time_of_a_move(rig("arm7", given)) < usual + 0.03

    one_point = LoopRig("arm7", given)
    command = one_point.plant.command
    one_point.plant.command = lambda values, duration, _start: command(values, duration)
    one_point.run(0.1)
    one_point.send_pose("tool", goal := shifted(tool(ready("arm7")), 0.0, 0.4, 0.0))
    assert pose_error(tool(one_point.run(usual + 0.03)[-1]), goal)[0] > 1e-3


@pytest.mark.parametrize("states", [{}, {"sim.bunch": 3}, {"sim.split": 2}, {"rate": 30.0}])
def test_segments_join_and_their_slopes_keep_the_limits(states):
    arm = LoopRig("arm7", BEND | states | {"command_type": "trajectory", "sim.servo_time": 0.03})
    arm.send_joints("bend", dict.fromkeys(arm.robot.joint_names, 1.5))
    arm.run(1.5)
    starts, elapsed = np.array([c.start for c in arm.commands]), np.diff(arm.times)[:, None]
    slopes = np.array([(c.values - c.start) / c.duration for c in arm.commands])
    np.testing.assert_allclose(starts[:-1] + slopes[:-1] * elapsed, starts[1:], atol=1e-9)
    limits = arm.controller.limits
    assert (abs(slopes) / limits.max_velocity).max() == pytest.approx(1.0)
    assert (abs(np.diff(slopes, axis=0)) <= limits.max_acceleration * elapsed + 1e-6).all()


def test_the_pandas_commands_keep_frankas_limits():
    arm = LoopRig("panda", config("panda") | BEND | {"sim.rate": 1000.0})
    for change in (1.0, -1.0):
        arm.send_joints(
            "bend", dict(zip(arm.robot.joint_names, ready("panda") + change, strict=True))
        )
        arm.run(0.3)
    acceleration = np.diff(arm.values(0.01), axis=0) / 1e-3
    assert (abs(acceleration) / PANDA_ACCELERATION).max() == pytest.approx(1.0, abs=1e-3)
    assert (abs(np.diff(acceleration, axis=0)) / 1e-3 <= PANDA_JERK + 1e-3).all()


def fr3_excess(changes):
    """How much faster than Franka allows each joint gets, from end to end of its range."""
    arm = Joints(config("fr3") | changes)
    for end in (9.0, -9.0):
        arm.go([end] * 7, 4.5)
        limits = arm.loop.controller.limits
        assert abs(arm.plant.q - limits.inner[int(end > 0)]).max() < 0.01
    q, velocity = np.array(arm.q), np.array(arm.velocity)
    room = np.where(velocity > 0.0, FR3_UPPER - q, q - FR3_LOWER)
    allowed = (np.sqrt(2.0 * FR3_BRAKING * room) - FR3_OFFSET).clip(0.0, FR3_SPEED) - 1e-3
    return (abs(velocity) - allowed).max(axis=0)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"limits.reaction_time": 0.0, "sim.servo_time": 0.0},
        {"sim.lag": 0.02, "sim.servo_time": 0.03},
        {"sim.lag": 0.05, "command_type": "velocity"},
        {"sim.rate": 30.0, "sim.state_delay": 0.03},
    ],
    ids=["as it is", "no delay", "lagging", "velocities", "from the 30 Hz repeater"],
)
def test_the_fr3_stays_under_its_speed_curve(changes):
    assert fr3_excess({"sim.rate": 100.0} | changes).max() <= 0.0


def test_the_fr3s_limits_meet_the_condition_in_the_manual():
    limits = Joints(config("fr3")).loop.controller.limits
    short = np.minimum(limits.inner[0] - FR3_LOWER, FR3_UPPER - limits.inner[1])
    used = limits.max_deceleration + (FR3_OFFSET + 1e-3) ** 2 / short
    assert (short > 0.0).all()
    assert (used <= 2.0 * FR3_BRAKING).all()


def test_the_fr3_needs_its_deceleration_limits_for_that():
    lifted = {key: 10.0 for key in config("fr3") if key.endswith("max_deceleration")}
    assert fr3_excess(lifted | {"sim.rate": 100.0}).max() > 0.1


@pytest.mark.parametrize("command_type", COMMAND_TYPES)
@pytest.mark.parametrize("states", [{}, {"sim.noise": 1e-4, "sim.bunch": 4}])
def test_a_limited_joint_that_wraps_passes_half_a_turn_and_keeps_its_limit(command_type, states):
    given = states | {"command_type": command_type, "sim.wrap": True, "sim.rate": 100.0}
    arm = Joints(given, limit=2.0 * np.pi)
    for target in (np.pi, 4.5, -4.5):
        assert arm.go([target], 3.0) == "reached"
        assert arm.plant.q[0] == pytest.approx(target, abs=1e-3)
    assert arm.go([-9.0], 2.0) == "blocked"
    assert -2.0 * np.pi < np.min(arm.q) < -6.2
    assert np.abs(np.diff(arm.q, axis=0)).max() < 0.2


def test_a_joint_that_wraps_during_a_dropout():
    arm = Joints({"sim.wrap": True, "sim.initial_positions": [2.7]}, speed=2.0)
    arm.go([4.0], 0.25)
    arm.driver.silent, before = True, arm.plant.q[0]
    arm.run(0.4)
    assert before < np.pi < arm.plant.q[0]
    arm.driver.silent = False
    arm.run(2.0)
    assert arm.plant.q[0] == pytest.approx(4.0, abs=1e-3)


@pytest.mark.filterwarnings("ignore:the position limits of continuous joints")
@pytest.mark.parametrize("command_type", COMMAND_TYPES)
def test_a_joint_whose_range_lies_around_half_a_turn_may_start_wrapped(command_type):
    start = [0.0, 4.0, 3.5, 0.0, 4.0, 0.0]  # the Jaco's joint 2 goes from 0.82 to 5.46
    given = {"command_type": command_type, "sim.wrap": True, "sim.initial_positions": start}
    arm = LoopRig("kinova", BEND | given)
    arm.send_joints("bend", {"j2s6s200_joint_2": 3.0})
    path = arm.run(3.0)
    assert np.ptp(path, axis=0) == pytest.approx([0, 1, 0, 0, 0, 0], abs=1e-3)
    assert arm.status().state == "reached"


@pytest.mark.parametrize(
    ("kind", "readings", "period"),
    [
        ("revolute", [3.0, -3.0], 5.0),  # it had the time to go the long way round
        ("revolute", [2.0, -2.0], 0.01),  # a simulator's reset
        ("revolute", [3.3, -3.0], 0.01),
        ("revolute", [3.1, -3.1, -3.2, -3.0], 0.01),
        ("prismatic", [3.1, -3.1], 0.01),
    ],
)
def test_other_jumps_are_not_taken_for_wrapping(kind, readings, period):
    limits = '<limit lower="-7" upper="7" velocity="2" effort="1"/>'
    states = JointStates(Robot.from_urdf(chain((kind, "0 0 0", "0 0 1", limits))), np.zeros(1))
    for i, reading in enumerate(readings):
        states.receive(i * period, ["j1"], np.array([reading]))
    assert states.q[0] == readings[-1]


@pytest.mark.parametrize("kind", ["continuous", "revolute"])
def test_the_gen3_crosses_half_a_turn(kind):
    arm = Joints(config("gen3") | {"sim.rate": 100.0}, kind=kind)
    assert arm.go(ready("gen3") + 0.5, 4.0) == "reached"
    assert np.ptp(arm.q, axis=0) == pytest.approx([0.5] * 7, abs=1e-3)
    assert np.abs(arm.velocity).max() <= 0.8727 + 1e-9


def test_the_iiwa_is_not_held_back_by_its_drivers_smoothing():
    arm = Joints(config("iiwa") | {"sim.lag": 0.02}, limit=2.9, speed=2.0)
    arm.go([9.0] * 7, 1.0)
    cruise = np.array(arm.velocity[-40:])[:, 3]
    assert cruise == pytest.approx(0.9 * 2.0, abs=0.02)
    arm.run(5.0)
    assert 2.87 < np.max(arm.q) < 2.9
    assert np.abs(arm.velocity).max() < 2.0


def ur_path(scaling):
    arm = LoopRig("ur5", config("ur") | {"sim.speed_scaling": scaling, "sim.rate": 125.0})
    start = arm.robot.frame_pose(ready("ur"), "tool0")
    arm.send_pose("tool", shifted(start, 0.0, 0.2, 0.0))
    path = arm.run(2.0 / max(scaling, 0.2))
    points = [arm.robot.frame_pose(q, "tool0").translation for q in path[::10]]
    return np.array(points) - start.translation, arm.status().state


@pytest.mark.parametrize("scaling", [1.0, 0.5, 0.2])
def test_a_ur_under_its_speed_slider_keeps_its_line_and_arrives(scaling):
    points, state = ur_path(scaling)
    assert state == "reached"
    assert points[-1, 1] == pytest.approx(0.2, abs=1e-3)
    assert np.abs(points[:, [0, 2]]).max() < 2e-3


def test_a_ur_that_is_scaled_to_a_stop_is_stalled():
    assert ur_path(0.0)[1] == "stalled"
