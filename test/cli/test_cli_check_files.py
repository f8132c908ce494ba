"""`check` sees in a file what the node will, and takes xacro's arguments as xacro does."""

from pathlib import Path

import pytest
from command_line import cli
from robots import URDFS

from redundancy_ik import load_parameters

SLOW = "joint_limits.j1.max_velocity: 0.25"
FRAME = "frame: tool0"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(*sections, words=()):
    Path("c.yaml").write_text("".join(f"{n}:\n  ros__parameters: {{{t}}}\n" for n, t in sections))
    return cli("check", URDFS["planar3"], "c.yaml", *words)


def speeds(result):
    return [line.split()[-2] for line in result.out.splitlines() if line.startswith("j1 ")]


@pytest.mark.parametrize("node", ["redundancy_ik_node", "redundancy_ik_sim"])
def test_a_limit_that_the_node_never_gets_is_not_shown_and_its_section_is_named(node):
    result = check(("/**", FRAME), (node, SLOW))
    assert (result.code, speeds(result)) == (0, ["10"])
    assert f"section /{node}, and so does not get joint_limits.j1.max_velocity" in result.out


def test_a_file_for_another_node_fails_unless_the_node_has_that_name():
    section = ("arm_ik", f"{FRAME}, {SLOW}")
    result = check(section)
    assert result.code == 1
    assert "does not read the section /arm_ik" in result.err
    assert speeds(check(section, words=["--ros-args", "-r", "__node:=arm_ik"])) == ["0.25"]


def test_the_simulators_start_is_checked_in_its_own_section():
    result = check(("/**", FRAME), ("redundancy_ik_sim", "sim.initial_positions: [0.0]"))
    assert (result.code, result.err.count("\n")) == (1, 1)
    assert "sim.initial_positions" in result.err


def test_each_arm_of_a_file_is_checked():
    arms = ("/left/redundancy_ik", FRAME), ("/right/redundancy_ik", f"{FRAME}, {SLOW}")
    result = check(*arms)
    assert (result.code, speeds(result)) == (0, ["10", "0.25"])
    assert "does not read" not in result.out
    assert speeds(check(*arms, words=["--ros-args", "-r", "__ns:=/right"])) == ["0.25"]
    assert check(arms[0], ("/right/redundancy_ik", "frame: base_link")).code == 1


def test_sections_of_one_name_are_joined_and_so_are_further_files():
    assert speeds(check(("/**", FRAME), ("/**", SLOW))) == ["0.25"]
    Path("joint_limits.yaml").write_text("default_velocity_scaling_factor: 0.5\n")
    more = ["--ros-args", "--params-file", "joint_limits.yaml"]
    assert speeds(check(("/**", FRAME), words=more)) == ["5"]


def test_lists_that_only_our_nodes_read_give_a_warning():
    result = check(("/**", f"{FRAME}, joints: [], sim.initial_positions: [0, 0.5, 1]"))
    assert result.code == 0
    assert "warning: sim.initial_positions: other nodes" in result.out


def test_xacro_arguments_stand_alone_and_init_stores_them():
    assert cli("init", URDFS["snake"], "--force", "segments:=8").code == 0
    assert load_parameters("snake.yaml")["xacro_arguments"] == ["segments:=8"]
    stored = cli("check", URDFS["snake"], "snake.yaml").out
    longer = cli("check", URDFS["snake"], "segments:=9", "snake.yaml").out
    assert "8 commanded joints" in stored
    assert ("Not commanded" in stored, "Not commanded" in longer) == (False, True)
    assert "unrecognized arguments: a:=1" in cli("demo", "a:=1").err
