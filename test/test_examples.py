"""The example scripts, as a user runs them."""

import re
import subprocess
import sys

import pytest
from interface import ROOT, blocks


def test_teleoperate_shows_what_following_gains(tmp_path):
    command = [sys.executable, str(ROOT / "examples/teleoperate.py")]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    lines = re.findall(r"(\S.*?) +([\d.]+) mm RMS from the hand, then reached", result.stdout)
    errors = {label: float(error) for label, error in lines}
    assert 2.0 * errors["follow"] < errors["follow, no prediction"] < errors["set_target"]
    assert errors["follow"] < 12.0


def test_the_code_on_the_page_on_teleoperation(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/teleoperation.md").read_text(encoding="utf-8")
    exec("\n".join(blocks(page, "python")), {})
    assert float(capsys.readouterr().out) == pytest.approx(0.2, abs=0.005)
