"""What was written against a release still works. `test/stored/` has what each one offered."""

import json
import subprocess
import sys
from functools import reduce
from importlib import import_module

import interface
import pytest
from interface import ROOT, STORED

RELEASES = {path.parent.name: json.loads(path.read_text()) for path in STORED.glob("*/*.json")}
EXAMPLES = sorted(STORED.glob("*/*.py.txt"))
PRINTS = {"library.py": ["reached", "blocked - the higher task 'tool'", "obstacle 'table'"]}
# docs/upgrading.md says what each of these changes, and how to get the old behaviour.
NEW_DEFAULTS = {f"joint_limits.JOINT.has_{what}_limits": True for what in ("jerk", "deceleration")}
NEW_DEFAULTS["prediction"] = 0.0  # of every type of task

every_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def accepts_the_calls_of(old, new):
    """The old arguments keep their names, kinds, defaults and order, and new ones are optional."""
    if old is None:
        return True
    placed = [argument for argument in old if argument[1].startswith("POSITIONAL")]
    added = [argument for argument in new if argument not in old]
    return (
        new[: len(placed)] == placed
        and all(argument in new for argument in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


@every_release
def test_names_and_signatures(release):
    assert len(release["signatures"]) > 100
    for path, old in release["signatures"].items():
        module, _, name = path.partition(":")
        thing = reduce(getattr, name.split("."), import_module(module))
        assert accepts_the_calls_of(old, interface.signature(thing)), path


@pytest.mark.parametrize(
    "changed", [lambda b, a=1: 0, lambda a, b=2: 0, lambda a: 0, lambda a, b=1, *, c: 0]
)
def test_a_changed_signature_is_noticed(changed):
    old = interface.signature(lambda a, b=1: 0)
    assert accepts_the_calls_of(old, interface.signature(lambda a, b=1, c=2: 0))
    assert not accepts_the_calls_of(old, interface.signature(changed))


@every_release
def test_parameters(release):
    present = interface.parameter_defaults()
    for name, (default, kind, choices) in release["parameters"].items():
        assert present[name][:2] == [NEW_DEFAULTS.get(name.rpartition(">.")[2], default), kind], (
            name
        )
        assert set(choices) <= set(present[name][2]), name
    assert set(release["solvers"]) <= set(interface.describe()["solvers"])


@every_release
def test_command_line_flags(release):
    assert release["flags"].items() <= interface.flags().items()


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_manuals_examples(path):
    done = subprocess.run([sys.executable, path], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("\n") >= path.read_text(encoding="utf-8").count("print(") > 0
    assert "nan" not in done.stdout
    assert all(words in done.stdout for words in PRINTS.get(path.stem, []))
