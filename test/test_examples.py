"""The example scripts, as a user runs them."""

import re
import subprocess
import sys
import tempfile
from functools import cache

import pytest
from interface import ROOT, blocks

SCRIPTS = sorted((ROOT / "examples").glob("*.py"))
# What each is there to show. A script with no entry must still run, and print something.
SHOWS = {
    "reach_pose": r"reached after .* s, 0\.\d+ mm",
    "priorities": r"elbow reached .*tool  reached +0\.00 mm.*elbow blocked .* higher task 'tool'",
    "ranges": r"blocked.*reached.*blocked.*tilted 15\.0",
    "solve_pose": r"reached, 0\.00 mm off.*missed",
    "retarget": r"[1-2]\d\d of 300.*within 0\.\d\d mm.*right foot.* 0\.0\d mm.*step is 0\.[0-2]",
    "avoid_obstacles": r"ball: reached.*table: blocked, z from 0\.1[5-9].*obstacle 'table'",
    "pick_from_bin": r"on the part: reached.*shelf: reached by a plan.* [01]\.\d mm.* 1\.\d deg",
    "plan_path": r"ending 0\.0000 rad.*pseudoinverse: ending 0\.0[1-9]",
    "weld_seam": r"reached after 12\.[5-7] s.*most 0\.[0-4]\d mm.*leaning 11\.\d.*turned 3\d\d",
    "remote_center": r"paused at [1-8]\d%.*reached.*moving.* 0\.[01]\d+ mm.*pausing.* 0\.0\d+ mm",
    "mobile_base": r"reached, with the base at x = -?0\.00 m.*reached, with the base at x = -[12]",
    "mujoco_physics": r"reached, 0\.[01]\d mm.*blocked, 1[12]\d\.\d+ mm.* 0 contacts",
    "teleoperate_two_arms": r"0\.500 m to 0\.300 m.*by 0\.200 m.*slips 0\.\d+ mm, then reached",
    "humanoid": r"z = 0\.39.*hand .* z = 0\.00.*pause.* 0\.[0-4]\d mm.*x = 0\.18.* 0\.[0-4]\d mm",
    "vendor_sdk": r"tracking.*stale +fastest joint 0\.00.*tracking.*reached",
    "ros_client": r"reached, [01]\.\d+ mm off.*reached, [01]\.\d+ mm off",
}


@cache
def output(script):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, script]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=180)
    assert (result.returncode, result.stderr) == (0, ""), result.stderr
    return result.stdout


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_scripts_run(script):
    printed = output(script)
    assert re.search(SHOWS.get(script.stem, r"\w"), printed, re.DOTALL), printed
    assert "nan" not in printed


def test_the_index_lists_every_script():
    index = (ROOT / "examples/README.md").read_text(encoding="utf-8")
    links = re.findall(r"\]\(([^)#]+)", index)
    assert {link for link in links if link.endswith(".py")} == {path.name for path in SCRIPTS}
    assert [link for link in links if not (ROOT / "examples" / link).exists()] == []
    assert SHOWS.keys() <= {path.stem for path in SCRIPTS}


def test_teleoperate_shows_what_following_gains():
    printed = output(ROOT / "examples/teleoperate.py")
    lines = re.findall(r"(\S.*?) +([\d.]+) mm RMS from the hand, then reached", printed)
    errors = {label: float(error) for label, error in lines}
    assert 2.0 * errors["follow, prediction 0.8"] < errors["follow"] < 0.5 * errors["set_target"]
    assert errors["follow"] < 12.0


def test_the_code_on_the_page_on_teleoperation(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/teleoperation.md").read_text(encoding="utf-8")
    exec("\n".join(blocks(page, "python")), {})
    followed, risen = map(float, capsys.readouterr().out.split())
    assert (followed, risen) == pytest.approx((0.2 - 0.007, 0.05), abs=5e-4)
