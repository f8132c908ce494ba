"""Finds task types and solvers by name: ours, then those of installed packages."""

import pkgutil
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from redundancy_ik.base.errors import RedundancyIKError, unknown

# Names that became ours after a release. An installed package that has one keeps it.
_LATER = {"look_at", "joint_sum"}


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


def canonical(package: str, attribute: str, name: str) -> str:
    """Our own names may be spelt in any case."""
    return name.strip().lower() if _is_ours(package, attribute, name) else name


def names(package: str, attribute: str) -> list[str]:
    return [*built_in(package, attribute), *installed(package)]


def offers(package: str, attribute: str, name: str) -> bool:
    return _is_ours(package, attribute, name) or name in installed(package)


def _is_ours(package: str, attribute: str, name: str) -> bool:
    plain = name.strip().lower()
    is_taken = plain in _LATER and name in installed(package)
    return plain in built_in(package, attribute) and not is_taken


def find(package: str, attribute: str, base: type, name: str, what: str) -> Any:
    """The class called ``name``."""
    if _is_ours(package, attribute, name):
        return built_in(package, attribute)[name.strip().lower()]
    theirs = installed(package)
    if name not in theirs:
        raise unknown(what, name, names(package, attribute))
    try:
        loaded = theirs[name].load()
    except Exception as error:
        raise RedundancyIKError(f"cannot load the {what} '{name}': {error!r}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, base)):
        raise RedundancyIKError(f"the {what} '{name}' is not a subclass of {base.__name__}")
    return loaded
