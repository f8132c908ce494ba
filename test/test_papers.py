"""The papers' results that do not depend on the clock, by the code behind `make papers`."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from robots import controller, ready

from benchmarks.papers import choi, effectors, figure, laps
from redundancy_ik.analysis import run_laps


@pytest.mark.parametrize(
    ("solver", "gain", "heading"),
    [
        ("chiaverini", 10, 0.278),
        ("choi", 10, 0.048),
        ("chiaverini", 250, 0.035),
        ("choi", 250, 0.0009),
    ],
)
def test_chois_experiment(solver, gain, heading):
    """The heading errors are those of a NumPy run that shares no code with ours."""
    lap = choi.lap(solver, gain)
    assert lap.heading_rms == pytest.approx(heading, rel=0.1)
    assert lap.tip_error.max() < 1e-4


def test_the_default_solver_holds_the_tip_at_gain_250():
    lap = choi.lap("task_priority", 250, bare=False)
    assert lap.tip_error[lap.run.time >= 0.5].max() < 1e-4


def assert_repeats_or_drifts(solver, result):
    assert len(result.q) == 10
    assert np.ptp(result.q[-1], axis=0).max() > 0.3
    spread = np.ptp(result.q[2:], axis=0).max()
    assert spread > 0.01 if solver == "pseudoinverse" else spread < 1e-4


@pytest.mark.parametrize("solver", laps.SOLVERS)
def test_ten_laps_of_chois_circle(solver):
    _, result = laps.ten_laps(solver, dt=0.1)
    assert_repeats_or_drifts(solver, result)
    if solver == "pseudoinverse":
        assert result.drift[0] == pytest.approx(0.028, rel=0.1)


@pytest.mark.parametrize("solver", laps.SOLVERS)
def test_ten_laps_of_a_seven_joint_arm(solver):
    made = controller("arm7", solver=solver)
    if solver == "pseudoinverse":
        made.update({"tasks": ["tool"]})  # joint centring would pull it back
    start = made.robot.frame_pose(ready("arm7"), "tool0")

    def path(time):
        c, s = 0.12 * np.cos(time), 0.12 * np.sin(time)
        point = start.translation + np.array([c - 0.12, s, 0.0])
        return pin.SE3(start.rotation, point), [-s, c, 0.0, 0.0, 0.0, 0.0]

    result = run_laps(made, ready("arm7"), "tool", path, 2.0 * np.pi, dt=0.05)
    assert_repeats_or_drifts(solver, result)


def test_the_figure_reaches_over_the_sphere_in_balance():
    made, rest = figure.standing()
    phase, run = next(figure.phases(made, rest))
    hand = made.robot.frame_pose(phase.q, "left_hand", "left_foot").translation
    assert hand == pytest.approx(phase.hand, abs=1e-4)
    assert made.robot.center_of_mass(phase.q)[:2] == pytest.approx([0.0, 0.0], abs=1e-4)
    assert 0.05 < min(figure.clearance(made.robot, q) for q in run.q[:600:10]) < 0.11


def test_nakamura_holds_the_second_effector_and_chiaverini_does_not(monkeypatch):
    monkeypatch.setattr(effectors, "SECONDS", 2.0)
    chain = effectors.chain()
    for solver, holds in (("nakamura", True), ("chiaverini", False)):
        run, goals = effectors.trial(chain, solver, effectors.TRIALS["E1 moves"])
        error = np.linalg.norm(chain.frame_pose(run.q[-1], "link9").translation - goals[1])
        assert error < 1e-4 if holds else error > 0.05


def test_the_command_writes_a_table_and_a_figure(tmp_path):
    def papers(*arguments):
        command = [sys.executable, "-m", "benchmarks.papers", "--out", tmp_path, *arguments]
        return subprocess.run(
            command, cwd=Path(__file__).parents[1], capture_output=True, text=True
        )

    assert papers("sweep").returncode == 0
    assert "| step, rad |" in (tmp_path / "sweep.md").read_text(encoding="utf-8")
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert papers("damping").returncode == 0  # it has its legend below the axes
    assert "Valid: choi" in papers("chio").stderr
