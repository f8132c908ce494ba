"""The public interface, as data. `python test/support/interface.py VERSION` pins it for a release.

Public are the names that the package exports and the members of those that the manual mentions.
"""

import argparse
import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import redundancy_ik
from redundancy_ik import analysis
from redundancy_ik.base import parameters
from redundancy_ik.cli.main import _parser
from redundancy_ik.settings.classes import solver_types, task_types
from redundancy_ik.settings.constraint_entries import constraint_types

ROOT = Path(__file__).parents[2]
STORED = ROOT / "test/stored"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def signature(thing):
    """Each argument's name, kind and default. None for what is not called."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(thing).parameters.values()
    ]


def signatures():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    mentioned = set(re.findall(r"[`.]([a-z_]+)\b", manual))
    found = {}
    for module in (redundancy_ik, analysis, import_module("redundancy_ik.ros")):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}:{name}"
            found[path] = signature(thing)
            if inspect.isclass(thing) and not issubclass(thing, BaseException):
                for member in sorted(mentioned.intersection(dir(thing))):
                    value = getattr(thing, member)
                    if not (inspect.getdoc(value) or "").startswith("Internal"):
                        found[f"{path}.{member}"] = signature(value)
    return found


def parameter_defaults():
    groups = {"": parameters.GLOBAL}
    groups["joint_limits.JOINT."] = (*parameters.JOINT_LIMIT, *parameters.JOINT_LIMIT_UNUSED)
    groups |= {f"task.<{name}>.": kind.parameters for name, kind in task_types().items()}
    groups |= {f"constraint.<{n}>.": kind.parameters for n, kind in constraint_types().items()}
    groups |= {f"{name}.": kind.parameters for name, kind in solver_types().items()}
    return {
        prefix + row.name: [row.default, row.kind, list(row.choices)]
        for prefix, rows in groups.items()
        for row in rows
    }


def flags():
    """For each command, its flags and positional arguments, with how many values each takes."""
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": action.nargs
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }


def describe():
    return {
        "signatures": signatures(),
        "parameters": parameter_defaults(),
        "solvers": list(solver_types()),
        "flags": flags(),
    }


def pin(version):
    folder = STORED / version
    folder.mkdir(exist_ok=True)
    parts = []
    for key, part in describe().items():  # one line an entry
        if isinstance(part, dict):
            lines = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
            parts.append(f'"{key}": {{\n{lines}\n}}')
        else:
            parts.append(f'"{key}": {json.dumps(part)}')
    (folder / "interface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
    for page in PAGES:
        code = "\n".join(blocks(page.read_text(encoding="utf-8"), "python"))
        if "print(" in code:  # a whole program, not a part of a launch file
            (folder / f"{page.stem.lower()}.py.txt").write_text(code, encoding="utf-8")


if __name__ == "__main__":
    pin(sys.argv[1])
