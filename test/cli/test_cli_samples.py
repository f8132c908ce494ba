"""`solve --samples`."""

import json

import numpy as np
import pytest
from command_line import cli
from robots import URDFS, ready, robot

from redundancy_ik import Robot
from redundancy_ik.base.resources import resource
from redundancy_ik.cli import samples

ARM = URDFS["arm7"], resource("config/arm7.yaml")
DOWN = "time;x [mm];y [mm];z [mm];roll [deg];pitch [deg];yaw [deg]\n"


def written(path, header, rows):
    path.write_text(header + "".join(";".join(map(str, row)) + "\n" for row in rows))
    return path


def test_a_file_that_starts_far_away_and_leaves_the_reach(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "_QUIET", 0.0)
    rows = [(0.1 * i, 0, 400 + 10 * i, 400, 180, 0, 0) for i in range(70)]
    file, out = written(tmp_path / "in.csv", DOWN, rows), tmp_path / "new/q.csv"
    done = cli("solve", *ARM, "--samples", file, "-o", out, "--max-step", 0.1)
    table = np.loadtxt(out, delimiter=",", skiprows=1)
    assert out.read_text().startswith("time_s,q_j1,") and done.code == 3
    q, met = table[:, 1:8], table[:, 8] == 1
    places = np.array([robot("arm7").frame_pose(row, "tool0").translation for row in q])
    assert places[met] == pytest.approx(1e-3 * np.array(rows)[met, 1:4], abs=1e-3)
    assert met[0] and not met[-1] and np.abs(np.diff(q, axis=0)).max() <= 0.1 + 1e-12
    assert f"{met.sum()} of 70 samples are met" in done.out and "70 of 70" in done.err


def test_a_file_for_each_task(tmp_path):
    body = Robot.from_urdf(URDFS["figure49"], root_frame="left_foot")
    points = body.frame_pose(ready("figure49"), "left_hand").translation + np.eye(3) * 0.01
    hand = written(tmp_path / "hand.csv", "x;y;z\n", points)
    balance = written(tmp_path / "com.csv", "x;y\n", [(0.0, 0.0)] * 3)
    goals = "--task", "balance", "--samples", balance, "--task", "hand", "--samples", hand
    setup, out = (URDFS["figure49"], resource("config/figure49.yaml")), tmp_path / "q.csv"
    done = cli("solve", *setup, *goals, "--json", "-o", out)
    assert (done.code, json.loads(done.out)["reached"]) == (0, 3)
    q = np.loadtxt(out, delimiter=",", skiprows=1)[-1, :-2]
    assert body.frame_pose(q, "left_hand").translation == pytest.approx(points[-1], abs=1e-5)
    assert body.center_of_mass(q)[:2] == pytest.approx([0.0, 0.0], abs=1e-5)
    written(balance, "x;y\n", [(0.0, 0.0)] * 2)
    assert "equally many rows" in cli("solve", *setup, *goals, "-o", out).err


@pytest.mark.parametrize(
    ("cell", "more", "message"),
    [
        ("#N/A", [], "line 2, column y"),
        (0, ["--position", 0, 0, 0], "not both"),
        (0, ["--max-step", 0], "--max-step"),
        (0, ["-o", "in.csv"], "would overwrite"),
        (0, ["-o", "."], "is a folder"),
        (0, ["--task", "tool", "--samples", "in.csv"], "two goals"),
    ],
)
def test_refusals_write_nothing(tmp_path, monkeypatch, cell, more, message):
    monkeypatch.chdir(tmp_path)
    text = written(tmp_path / "in.csv", "x;y;z\n", [(0.4, cell, 0.4)]).read_text()
    done = cli("solve", *ARM, "--samples", "in.csv", *more)
    assert done.code in (1, 2) and message in done.err
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]
