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
