"""The example package's task and solver, as objects and through their entry points."""

import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from robots import controller, ready, robot, run

from redundancy_ik import Controller, PositionTask, RedundancyIKError
from redundancy_ik.analysis import freedom_by_level

EXAMPLES = Path(__file__).parents[2] / "examples"
COSTS = [1e4, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    source = shutil.copytree(EXAMPLES, folder / "source")
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", *options]
    subprocess.run([*pip, "--target", folder / "site", source], check=True)
    return folder / "site"


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)


@pytest.fixture
def classes(monkeypatch):
    """Importable, with no entry points."""
    monkeypatch.syspath_prepend(EXAMPLES)
    return (
        import_module("redundancy_ik_example.distance").DistanceTask,
        import_module("redundancy_ik_example.weighted").WeightedSolver,
    )


def assert_reaches_a_distance(made):
    assert np.abs(run(made, ready("arm7"), 0.1).velocity).max() < 1e-12  # holds, with no target
    made.tasks["span"].set_target(0.5)
    q = run(made, ready("arm7"), 3.0, dt=0.01).q[-1]
    span = made.robot.frame_pose(q, "tool0", "link2").translation
    assert np.linalg.norm(span) == pytest.approx(0.5, abs=1e-4)
    assert made.status.tasks["span"].state == "reached"


def assert_spares_the_first_joint(made):
    goal = made.robot.frame_pose(ready("arm7"), "tool0").translation + np.array([0.0, 0.1, 0.0])
    made.tasks["tool"].set_target(goal)
    q = run(made, ready("arm7"), 3.0, dt=0.01).q[-1]
    assert made.robot.frame_pose(q, "tool0").translation == pytest.approx(goal, abs=1e-3)
    assert abs(q[0]) < 1e-3


def test_task_by_subclass(classes):
    made = Controller(robot("arm7"), [classes[0]("span", frame="tool0", base="link2")])
    assert_reaches_a_distance(made)
    assert freedom_by_level(made, ready("arm7"))[0].spare == 6


def test_solver_by_subclass(classes):
    made = Controller(robot("arm7"), [PositionTask("tool", frame="tool0")], classes[1](costs=COSTS))
    made.update({"solver": "dls"})
    made.update({"solver": "weighted"})
    assert_spares_the_first_joint(made)


def test_task_by_entry_point(installed):
    span = {"type": "distance", "frame": "tool0", "base": "link2"}
    assert_reaches_a_distance(controller("arm7", tasks=["span"], task={"span": span}))


def test_solver_by_entry_point(installed):
    made = controller(
        "arm7", solver="weighted", weighted={"costs": COSTS}, task={"tool": {"type": "position"}}
    )
    with pytest.raises(RedundancyIKError, match="expected 7 numbers"):
        made.update({"weighted.costs": [1.0]})
    assert_spares_the_first_joint(made)


def test_installed_names_are_offered_for_a_misspelling(installed):
    with pytest.raises(RedundancyIKError, match="Did you mean 'weighted'"):
        controller("arm7", solver="weigted")
