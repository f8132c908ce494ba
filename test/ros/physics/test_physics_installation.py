"""Finding and installing Gazebo, with scripts in place of its Python and of micromamba."""

import sys

import pytest

from redundancy_ik import RedundancyIKError
from redundancy_ik.ros.physics import installation


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\nPATH=/usr/bin:/bin\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture(autouse=True)
def bare_computer(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    monkeypatch.delenv(installation.VARIABLE, raising=False)
    monkeypatch.setattr(sys, "executable", str(script(tmp_path / "python", "exit 3")))


def test_with_nothing_it_says_what_to_install():
    with pytest.raises(RedundancyIKError, match=r"micromamba, mamba and conda .*820 MB"):
        installation.provide()
    with pytest.raises(RedundancyIKError, match="`redundancy_ik demo --gazebo` installs one"):
        installation.require()


def test_it_says_the_size_first_and_installs_once(tmp_path, capfd):
    script(tmp_path / "bin/conda", 'mkdir -p "$5/bin"; echo half; exit 1')
    with pytest.raises(RedundancyIKError, match="could not install Gazebo"):
        installation.provide()
    assert installation.find() is None
    script(tmp_path / "bin/conda", 'mkdir "$5" "$5/bin" && cp /bin/true "$5/bin/python3"; echo ran')
    capfd.readouterr()
    assert installation.provide() == installation.provide() == installation.require()
    before, after = capfd.readouterr().out.split("ran\n")
    assert "820 MB" in before
    assert after == ""


def test_an_installed_one_is_used_and_a_broken_one_is_named(tmp_path):
    python = script(tmp_path / "bin/python3", "exit 0")
    assert installation.provide().python == python
    script(python, "echo 'ImportError: libgz-sim.so' >&2; exit 1")
    with pytest.raises(RedundancyIKError, match="does not load: ImportError: libgz-sim"):
        installation.provide()


def test_the_variable_names_a_prefix_or_a_python(tmp_path, monkeypatch):
    python = script(tmp_path / "mine/bin/python3", "exit 0")
    for name in (python, tmp_path / "mine"):
        monkeypatch.setenv(installation.VARIABLE, str(name))
        assert installation.find().python == python
    monkeypatch.setenv(installation.VARIABLE, str(tmp_path / "absent"))
    with pytest.raises(RedundancyIKError, match="REDUNDANCY_IK_GAZEBO is"):
        installation.provide()
