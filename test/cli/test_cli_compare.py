"""`compare`, and the scenario runs under it."""

import csv

import numpy as np
import pytest
import robots
from command_line import cli, pixels

from redundancy_ik.settings.classes import solver_types
from redundancy_ik.sim.scenario import Scenario


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def columns(rows, names):
    return np.array([[float(row[name]) for name in names] for row in rows])


def test_the_path_is_closed_and_its_velocity_is_its_derivative():
    scenario = Scenario(np.zeros(3), "tool", np.diag([0.1, 0.2, 0.0])[:2], 2.0, 1, 1e-3)
    offsets, velocities = np.array([scenario.path(step) for step in range(2001)]).transpose(1, 0, 2)
    assert np.allclose(offsets[[0, 1000, 2000]], [[0, 0, 0], [0.2, 0, 0], [0, 0, 0]])
    assert np.allclose(np.gradient(offsets, 1e-3, axis=0), velocities, atol=1e-4)


def test_the_figures_follow_from_the_joint_paths(tmp_path):
    result = cli("compare", "--size", 0.1, "--period", 2, "--dt", 0.02, "-o", tmp_path)
    assert result.code == 0
    summary = {row["solver"]: row for row in read(tmp_path / "summary.csv")}
    assert summary.keys() == solver_types().keys()
    for solver, figures in summary.items():
        rows = read(tmp_path / f"{solver}.csv")
        q, v = (columns(rows, [f"{kind}_j{j}" for j in (1, 2, 3)]) for kind in "qv")
        assert np.allclose(np.diff(q, axis=0), 0.02 * v[:-1], atol=1e-7)
        tip = np.exp(1j * q.cumsum(axis=1)) @ [0.35, 0.35, 0.26]
        phase = np.pi * columns(rows, ["time_s"]).ravel()
        centre = tip[0] * (1.0 - 0.05 / abs(tip[0]))
        target = centre + (tip[0] - centre) * np.exp(-1j * (phase - np.sin(phase)))
        errors = {"tool_rms_m": abs(tip - target), "heading_rms_rad": q.sum(axis=1) - q[0].sum()}
        expected = {name: np.sqrt(np.mean(error**2)) for name, error in errors.items()}
        expected |= {"peak_speed": abs(v).max(), "drift": np.linalg.norm(q[200] - q[100])}
        assert {name: float(figures[name]) for name in expected} == pytest.approx(
            expected, abs=1e-6
        )
        assert result.row(f"{solver} ")[1] == f"{1e3 * float(figures['tool_rms_m']):.3f}"
    heading = {solver: float(row["heading_rms_rad"]) for solver, row in summary.items()}
    assert heading["task_priority"] < heading["choi"] < heading["chiaverini"]
    assert pixels((tmp_path / "plots.png").read_bytes()).std() > 0.05


def test_a_conflict_a_solver_that_does_not_fit_and_a_name_with_markup(tmp_path):
    urdf, config = tmp_path / "a.urdf", tmp_path / "a.yaml"
    urdf.write_text(robots.URDFS["arm7"].read_text().replace('"arm7"', '"&lt;b&gt;$x^"'))
    config.write_text(
        "tasks: [tool, elbow]\n"
        "task: {tool: {type: position, frame: tool0}, elbow: {type: position, frame: link4}}\n"
        f"sim: {{initial_positions: {robots.ready('arm7').tolist()}}}"
    )
    scenario = "--path line --size 0.05 --period 2 --laps 1 --dt 0.01 --offset elbow -6e-1 0 0"
    solvers = ["--solvers", "task_priority", "dls", "extended_jacobian"]
    result = cli("compare", urdf, config, *scenario.split(), *solvers, "-o", tmp_path)
    assert result.code == 0
    strict, weighted = (float(row["tool_max_m"]) for row in read(tmp_path / "summary.csv"))
    assert weighted > 5.0 * strict
    assert "extended_jacobian did not run: " in result.out
    report = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;$x^" in report
    assert "<b>" not in report


def test_lag_and_parameter_changes_count_on_a_robot_with_no_configuration(tmp_path):
    def error(*words):
        scenario = ["--solvers", "task_priority", "--laps", 1, "--dt", 0.01, "-o", tmp_path]
        assert cli("compare", robots.URDFS["panda"], *scenario, *words).code == 0
        return float(read(tmp_path / "summary.csv")[0]["tool_rms_m"])

    assert error() < error("--lag", 0.03) < error("--lag", 0.03, "--set", "task.tool.gain=1")
