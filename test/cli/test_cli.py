"""What all commands share: help, bad input, missing extras."""

import subprocess
import sys

import pytest
from command_line import COMMAND, cli
from robots import URDFS

ARM = URDFS["arm7"]
COMMANDS = ["demo", "init", "check", "send", "view", "compare"]


def test_python_dash_m_lists_every_command():
    done = subprocess.run([*COMMAND, "--help"], capture_output=True, text=True, check=True)
    assert all(f"\n    {command} " in done.stdout for command in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_help(command):
    result = cli(command, "--help")
    assert result.code == 0
    assert result.out.startswith(f"usage: redundancy_ik {command}")


def test_no_command_shows_the_help_and_fails():
    result = cli()
    assert result.code == 2
    assert "COMMAND" in result.err


def test_ros_arguments_are_tolerated():
    plain = cli("check", ARM)
    assert cli("check", ARM, "--ros-args", "-r", "__node:=x") == plain
    assert cli("--ros-args", "-p", "a:=1", "--", "check", ARM) == plain


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        (["chek"], 2, "invalid choice"),
        (["check", ARM, "--fast"], 2, "check: error: unrecognized arguments: --fast"),
        (["check", "absent.urdf"], 1, "cannot read 'absent.urdf'"),
        (["check", "."], 1, "Is a directory"),
        (["check", "a.yaml", ARM], 2, "the URDF comes first"),
        (["check", ARM, ARM], 1, "arm7.urdf"),
        (["check", ARM, "--xacro-arg", "a:=1"], 1, "needs a .xacro file"),
        (["init", "broken.urdf"], 1, "broken.urdf"),
        (["init", ARM, "--frame", "tool"], 1, "Did you mean 'tool0'"),
        (["init", ARM, "--frame", "base_link"], 1, "no joint moves"),
        (["init", ARM, "-o", "broken.urdf/a.yaml"], 1, "cannot make the folder"),
        (["demo", "-o", "."], 1, "is a folder"),
        (["view", "--gazebo"], 2, "--gazebo needs a URDF"),
        (["send", "tool"], 2, "give a goal"),
        (["send", "tool", "--offset", "0", "0,5", "0"], 2, "decimal point"),
        (["send", "tool", "--position", "nan", "0", "0"], 2, "finite"),
        (["send", "tool", "--quaternion", "0", "0", "0", "0"], 2, "is zero"),
        (["send", "tool", "--offset", "0", "0", "1", "--frame", "a"], 2, "--local"),
        (["send", "tool", "--position", "0", "0", "1", "--local"], 2, "--local needs"),
        (["send", "rest", "--joints", "j1=1", "--degrees"], 2, "--degrees needs"),
        (["send", "rest", "--joints", "j1=1", "j1=2"], 2, "twice"),
        (["send", "rest", "--joints", "j1"], 2, "NAME=VALUE"),
        (["send", "rest", "--joints", "j1=1", "--node", "a b"], 1, "node name"),
        (["view", ARM, "--port", "70000"], 2, "--port"),
        (["view", ARM, "a.yaml", "--node", "/a"], 2, "its own configuration"),
        (["view", ARM, "absent.yaml"], 1, "absent.yaml"),
        (["compare", "--solvers", "choy"], 1, "Did you mean 'choi'"),
        (["compare", "--task", "heading"], 1, "takes no position"),
        (["compare", "--plane", "xz"], 1, "leaves the axes"),
        (["compare", "--set", "dampin.method=none"], 1, "damping.method"),
        (["compare", "--offset", "tool", "0", "0", "1"], 2, "follows the path"),
        (["compare", "--dt", "0"], 2, "above 0"),
        (["compare", "--dt", "1e-9"], 2, "steps"),
        (["compare", "--laps", "0"], 2, "at least 1"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(words, code, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.urdf").write_text("<robot name='a'><link")
    result = cli(*words)
    assert (result.code, result.err.count("\n")) == (code, 1), result
    assert cause in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["broken.urdf"]


_WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1].split()))  # importing these fails
from redundancy_ik.cli.main import main
print([main(line.split()) for line in sys.argv[2:]])
"""


def _without(modules, folder, *lines):
    command = [sys.executable, "-c", _WITHOUT, modules, *lines]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)


def test_without_ros(tmp_path):
    (tmp_path / "a.urdf").write_text(ARM.read_text())
    offline = ["init a.urdf", "check a.urdf a.yaml", "compare --solvers dls --period 0.1"]
    online = ["demo", "send tool --offset 0 0 1", "view"]
    done = _without("rclpy std_msgs geometry_msgs viser", tmp_path, *offline, *online)
    assert done.stdout.endswith("[0, 0, 0, 1, 1, 1]\n")
    assert ['pip install ".[ros]"' in line for line in done.stderr.splitlines()] == [True] * 3


def test_without_viser(tmp_path):
    done = _without("viser", tmp_path, "view")
    assert done.stdout == "[1]\n"
    assert 'pip install ".[view]"' in done.stderr
