"""Finds task types and solvers by name: ours, then those of installed packages."""

import pkgutil
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from redundancy_ik.base.errors import RedundancyIKError, unknown


@cache
def built_in(package: str, attribute: str) -> dict[str, Any]:
    """The classes in the package's modules that give themselves a name in ``attribute``."""
    found = {}
    for module in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        for member in vars(import_module(module.name)).values():
            if isinstance(member, type) and isinstance(vars(member).get(attribute), str):
                found[vars(member)[attribute]] = member
    return {name: found[name] for name in sorted(found) if name}


def installed(package: str) -> dict[str, EntryPoint]:
    """What other packages offer in the entry-point group that is named after ``package``."""
    return {entry.name: entry for entry in entry_points(group=package)}


def find(package: str, attribute: str, base: type, name: str, what: str) -> Any:
    """The class called ``name``."""
    ours = built_in(package, attribute)
    if name.strip().lower() in ours:
        return ours[name.strip().lower()]
    theirs = installed(package)
    if name not in theirs:
        raise unknown(what, name, [*ours, *theirs])
    try:
        loaded = theirs[name].load()
    except Exception as error:
        raise RedundancyIKError(f"cannot load the {what} '{name}': {error!r}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, base)):
        raise RedundancyIKError(f"the {what} '{name}' is not a subclass of {base.__name__}")
    return loaded
