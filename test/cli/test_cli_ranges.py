"""The commands, on a stack with cones, a look_at task and constraints as tasks."""

import json

import numpy as np
import pytest
import yaml
from command_line import cli
from motions import tool
from robots import URDFS, ready, stack

START = tool("arm7", ready("arm7"))
PAIR = {"type": "joint_sum", "joints": ["j1", "j3"], "min": [0.0], "max": [0.0]}
TOOL = {"type": "pose", "frame": "tool0", "free_axis": [0.0, 0.0, 1.0]}
CAMERA = {"type": "look_at", "frame": "tool0", "cone": 0.5}


@pytest.fixture
def setup(tmp_path):
    def write(given):
        given = given | {"sim.initial_positions": ready("arm7").tolist()}
        (file := tmp_path / "arm.yaml").write_text(
            yaml.safe_dump({"/**": {"ros__parameters": given}})
        )
        return URDFS["arm7"], file

    return write


def test_check_counts_a_coupling_and_no_other_range(setup):
    floor = {"type": "box", "frame": "tool0", "min": [-2.0, -2.0, 1.9], "max": [2.0, 2.0, 2.0]}
    done = cli("check", *setup(stack(floor=floor, pair=PAIR, tool=TOOL)))
    assert [done.row(level)[-3:] for level in "12"] == [["range", "0", "7"], ["range", "1", "6"]]
    assert "starts outside the constraint 'floor'" in done.out
    bound = {"constraints": ["pair"], "constraint": {"pair": PAIR}}
    done = cli("check", *setup(stack(tool={"type": "position", "frame": "tool0"}) | bound))
    assert done.row("1")[-2:] == ["3", "3"]


def test_a_direction_aims_a_free_axis(setup):
    done = cli("solve", *setup(stack(tool=TOOL)), "--direction", 0.6, 0, -0.8, "--json")
    pose = tool("arm7", json.loads(done.out)["q"])
    assert pose.rotation[:, 2] == pytest.approx([0.6, 0.0, -0.8], abs=1e-5)
    assert pose.translation == pytest.approx(START.translation, abs=1e-5)
    done = cli("solve", URDFS["arm7"], "--direction", 0, 0, 1)
    assert "--direction needs task.tool.free_axis" in done.err


def test_plan_and_compare_move_the_tool_and_not_the_cone_above_it(setup, tmp_path):
    files, times = setup(stack(camera=CAMERA, tool=TOOL)), np.arange(3.0)
    points = START.translation + np.outer(times, [0.0, 0.02, 0.0])
    rows = np.c_[times, points, [START.rotation[:, 2]] * 3]
    np.savetxt(tmp_path / "path.csv", rows, delimiter=",", header="time,x,y,z,dx,dy,dz")
    done = cli("plan", *files, tmp_path / "path.csv", "-o", tmp_path)
    assert "sim.initial_positions: camera" in done.out
    end = tool("arm7", np.loadtxt(tmp_path / "joints.csv", delimiter=",", skiprows=1)[-1, 1:8])
    assert np.r_[end.translation, end.rotation[:, 2]] == pytest.approx(rows[-1, 1:], abs=1e-4)
    done = cli("compare", *files, "--laps", 1, "--dt", 0.05, "-o", tmp_path)
    assert "'tool' follows" in done.out
