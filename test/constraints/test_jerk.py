"""Jerk and deceleration limits."""

import numpy as np
import pytest
from motions import ARMS, framed, tool
from robots import assert_inside, chain, pose_error, random_q, ready, robot, run, stack

from redundancy_ik import Controller, Robot, kernel
from redundancy_ik.settings.classes import solver_types

BEND = stack(bend={"type": "posture", "gain": 10.0})
FRANKA = np.array([7500.0, 3750.0, 5000.0, 6250.0, 7500.0, 10_000.0, 10_000.0])


def jerk_of(velocity, dt):
    from_rest = np.vstack([0.0 * velocity[:2], velocity])
    return np.abs(np.diff(from_rest, 2, axis=0)).max(axis=0) / dt**2


def test_the_stopping_distance_agrees_with_ruckig():
    ruckig = pytest.importorskip("ruckig")
    random, turned_back = np.random.default_rng(0), 0
    for _ in range(500):
        braking, jerk = np.exp(random.uniform(np.log([1.0, 30.0]), np.log([30.0, 10_000.0])))
        v, a = random.normal() * random.choice([0.1, 2.0]), random.uniform(-braking, braking)
        given, stop = ruckig.InputParameter(1), ruckig.Trajectory(1)
        given.control_interface = ruckig.ControlInterface.Velocity
        given.current_velocity, given.current_acceleration = [v], [a]
        given.max_velocity, given.max_acceleration, given.max_jerk = [100.0], [braking], [jerk]
        ruckig.Ruckig(1).calculate(given, stop)
        way = np.array([stop.at_time(t)[0][0] for t in np.linspace(0.0, stop.duration, 400)])
        turned_back += way.max() > max(way[-1], 0.0) + 1e-9
        distance = kernel.stopping_distance(v, a, braking, jerk)
        assert distance == pytest.approx(way.max(), rel=0.01, abs=1e-6)
    assert turned_back > 5


@pytest.mark.parametrize("name", ARMS)
@pytest.mark.parametrize("seed", range(3))
def test_any_goal_at_1_khz(name, seed):
    body, random = robot(name), np.random.default_rng(seed)
    most = FRANKA[: len(body.joint_names)]
    given = {f"joint_limits.{n}.max_jerk": j for n, j in zip(body.joint_names, most, strict=True)}
    arm, goals = framed(name, given), [tool(name, random_q(body, random)) for _ in range(3)]
    goals[1].translation *= 3.0
    send = lambda time: arm.tasks["tool"].set_target(goals[min(int(time / 0.7), 2)])  # noqa: E731
    path, velocity = run(arm, ready(name), 3.0, 0.001, lag=0.02, each=send)
    assert 0.99 < (jerk_of(velocity, 0.001) / most).max() < 1.0 + 1e-6
    assert_inside(arm, path)


@pytest.mark.parametrize("solver", solver_types())
@pytest.mark.parametrize("jerk", [30.0, 1000.0])
def test_every_solver_keeps_the_limit_and_comes_to_rest(solver, jerk):
    arm = framed("arm7", {"solver": solver, "limits.default_jerk": jerk})
    goal = tool("arm7", ready("arm7") + 0.15)
    arm.tasks["tool"].set_target(goal)
    path, velocity = run(arm, ready("arm7"), 5.0, 0.01)
    assert jerk_of(velocity, 0.01).max() < jerk * (1.0 + 1e-6)
    assert pose_error(tool("arm7", path[-1]), goal)[0] < (0.03 if solver == "transpose" else 2e-3)
    assert np.abs(np.diff(velocity[-50:], axis=0)).max() < 2e-3


@pytest.mark.parametrize("jerk", [30.0, 300.0, 10_000.0])
@pytest.mark.parametrize("dt", [0.001, 0.03])
def test_brakes_in_time_for_a_position_limit(jerk, dt):
    arm = Controller.from_parameters(robot("arm7"), BEND | {"limits.default_jerk": jerk})
    arm.tasks["bend"].set_target({"j1": 9.0})
    path, velocity = run(arm, np.zeros(7), 4.0, dt, lag=0.05)
    assert velocity[:, 0].max() == pytest.approx(2.0, rel=0.01)
    assert arm.robot.max_position[0] - path[:, 0].max() == pytest.approx(0.02, abs=2e-3)
    assert jerk_of(velocity, dt).max() < jerk * (1.0 + 1e-6)


@pytest.mark.parametrize("jerk", [30.0, 10_000.0])
def test_brake_comes_to_rest_within_the_limit(jerk):
    arm = framed("arm7", {"limits.default_jerk": jerk})
    arm.tasks["tool"].set_target(tool("arm7", ready("arm7") + 0.8))
    moving = run(arm, ready("arm7"), 0.2).velocity
    braking = [arm.brake(0.002) for _ in range(500)]
    assert jerk_of(np.vstack([moving, braking]), 0.002).max() < jerk * (1.0 + 1e-6)
    assert not braking[-1].any()


@pytest.mark.parametrize("jerk", [0.0, 200.0])
@pytest.mark.parametrize("deceleration", [-2.0, 12.0])
def test_a_deceleration_limit(deceleration, jerk):
    given = {"max_acceleration": 6.0, "max_deceleration": deceleration, "max_jerk": jerk}
    arm = Controller.from_parameters(robot("arm7"), BEND | {"joint_limits.j1": given})
    q, speeds = np.zeros(7), []
    for step in range(3000):
        arm.tasks["bend"].set_target({"j1": 9.0 if step < 400 else -9.0})
        q = q + 0.002 * (velocity := arm.step(q, 0.002))
        speeds.append(abs(velocity[0]))
        assert abs(q[0]) < arm.robot.max_position[0]
    rates = np.diff(speeds) / 0.002
    assert (rates.max(), -rates.min()) == pytest.approx((6.0, abs(deceleration)), rel=1e-3)


def test_limits_come_from_joint_limits_then_the_urdf_then_the_default():
    limit = '<limit lower="-3" upper="3" velocity="2" acceleration="4" deceleration="3" jerk="50"/>'
    rated, plain = ("revolute", "1 0 0", "0 0 1", limit), ("revolute", "1 0 0", "0 0 1")
    given = {"j1.max_jerk": 40.0, "j2": {"max_jerk": 9.0, "has_jerk_limits": False}}
    limits = Controller.from_parameters(
        Robot.from_urdf(chain(rated, rated, plain)),
        BEND | {"joint_limits": given, "limits.default_jerk": 60.0},
    ).limits
    assert limits.max_jerk.tolist() == [40.0, 50.0, 60.0]
    assert limits.max_acceleration.tolist() == [4.0, 4.0, 15.0]
    assert limits.max_deceleration.tolist() == [3.0, 3.0, 15.0]
