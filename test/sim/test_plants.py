"""The plants and the driver, against their closed forms."""

import numpy as np
import pytest
from robots import controller

from redundancy_ik.sim.driver import Driver
from redundancy_ik.sim.plant import Plant, PositionPlant


def after(plant, command, seconds, duration=0.0):
    plant.command(np.array([command]), duration)
    for _ in range(100):
        plant.advance(seconds / 100)
    return plant.q[0]


def test_lag_and_a_first_order_servo():
    rise = 1.0 - np.exp(-0.07 / 0.05)
    assert after(Plant([0.0], 0.03, servo_time=0.05), 1.0, 0.1) == pytest.approx(0.07 - 0.05 * rise)
    assert after(PositionPlant([0.0], 0.03, servo_time=0.05), 1.0, 0.1) == pytest.approx(rise)


def test_sag_stiction_and_a_timed_point():
    assert after(PositionPlant([0.0], sag=0.05), 1.0, 1.0) == pytest.approx(0.95)
    assert after(PositionPlant([0.0], stiction=0.01), 0.009, 1.0) == 0.0
    assert after(PositionPlant([0.0], stiction=0.01), 0.011, 1.0) == pytest.approx(0.011, abs=1e-3)
    assert after(PositionPlant([0.0], servo_time=0.0), 1.0, 0.5, 2.0) == pytest.approx(0.25)


def test_a_segment_starts_at_the_measured_position_unless_it_has_a_point_at_time_zero():
    def speed(with_start):
        plant = PositionPlant([0.0], servo_time=0.03)
        for time in np.arange(0.0, 0.5, 0.01):  # a path at 1 rad/s, 20 ms ahead
            plant.command(np.array([time + 0.02]), 0.02, np.array([time]) if with_start else None)
            plant.advance(0.01)
        return plant.velocity[0], 0.5 - plant.q[0]

    assert speed(True) == pytest.approx((1.0, 0.03))
    # From 0 a segment leads the servo by this share of its length, in half of its time.
    share = 0.5 * (1.0 + 3.0 * np.expm1(-1.0 / 3.0))
    assert speed(False)[1] == pytest.approx(0.01 / share - 0.02, rel=0.03)


@pytest.mark.parametrize("steps", [1, 7])
def test_a_servo_follows_a_segment_alike_however_time_is_cut_up(steps):
    plant = PositionPlant([0.0], servo_time=0.03)
    plant.command(np.array([0.02]), 0.02)
    for _ in range(steps):
        plant.advance(0.05 / steps)
    assert plant.q[0] == pytest.approx(0.02 + 0.03 * np.expm1(-2.0 / 3.0) * np.exp(-1.0))


def test_speed_scaling_and_wrapping():
    plant, timed = Plant([3.0]), PositionPlant([0.0], servo_time=0.0)
    plant.speed_scaling = timed.speed_scaling = 0.5
    plant.wrapped[:] = True
    assert after(plant, 1.0, 1.0) == pytest.approx(3.5)
    assert plant.measure() == pytest.approx([3.5 - 2.0 * np.pi])
    assert after(timed, 1.0, 1.0, 1.0) == pytest.approx(0.5)


def test_a_frozen_robot_forgets_its_commands():
    plant = Plant([0.0014], resolution=0.001)
    plant.frozen = True
    assert after(plant, 1.0, 1.0) == 0.0014
    plant.frozen = False
    plant.advance(1.0)
    assert plant.measure() == [0.001]


def test_the_drivers_messages():
    faults = {"rate": 100.0, "split": 2, "bunch": 2, "copies": 2, "repeat": 2, "state_delay": 0.03}
    arm = controller("arm7")
    driver = Driver(arm.robot, arm.parameters | {f"sim.{k}": v for k, v in faults.items()})
    driver.plant.command(np.ones(7))
    for _ in range(4):
        driver.sample()
        driver.plant.advance(0.01)
    states = list(driver.take_all(1.0))
    assert [len(state.names) for state in states] == [4, 3] * 8
    assert [state.positions[0] for state in states[::2]] == pytest.approx([0.0] * 4 + [0.02] * 4)
    arrivals = np.add.outer([0.04, 0.06], 2e-4 * np.arange(8)).ravel()
    assert [state.arrival for state in states] == pytest.approx(arrivals)
