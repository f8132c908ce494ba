"""Between ``constraint.NAME.*`` and ``Constraint`` objects."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from redundancy_ik.base import registry
from redundancy_ik.base.errors import RedundancyIKError, brief, unknown
from redundancy_ik.base.parameters import MAX_TASKS, Parameter, checked_settings
from redundancy_ik.constraints.base import Constraint

_TYPE = Parameter("type", "", "The constraint's type.")
CONSTRAINTS = "redundancy_ik.constraints"


def constraint_types() -> dict[str, type[Constraint]]:
    return registry.built_in(CONSTRAINTS, "type")


def constraint_parameters(constraints: Sequence[Constraint]) -> dict[str, Any]:
    """The nested parameters that stand for these objects."""
    is_list = isinstance(constraints, Sequence)
    if not is_list or not all(isinstance(each, Constraint) for each in constraints):
        raise RedundancyIKError(f"expected a list of constraints, got {brief(constraints)}")
    entries = {
        each.name: {"type": type_name_of(type(each)), **each.settings} for each in constraints
    }
    names = [each.name for each in constraints]
    return {"constraints": names, "constraint": entries} if names else {}


def read_constraints(
    names: list[str],
    given: Mapping[str, Any],
    objects: Mapping[str, Constraint],
    read: Callable[[str, tuple[Parameter, ...], Mapping[str, Any]], dict[str, Any]],
) -> list[Constraint]:
    """New objects for the enabled ones of ``names``; copies, for those that the user made.

    Args:
        given: the parameters under ``constraint.``.
        read: checks and records the values of some rows.
    """
    defined: dict[str, dict[str, Any]] = {}
    for key, value in given.items():
        name, _, setting = key.partition(".")
        defined.setdefault(name, {})[setting] = value
    if len(defined) > MAX_TASKS:
        raise RedundancyIKError(f"more constraints than the limit of {MAX_TASKS}")
    made = {}
    for name, entries in defined.items():
        prefix = f"constraint.{name}."
        if "type" not in entries:  # being put together, one parameter at a time
            rows = {
                row.name: row for kind in constraint_types().values() for row in kind.parameters
            }
            checked_settings((_TYPE, *rows.values()), entries, prefix)
            read(prefix, tuple(rows[key] for key in entries), entries)
            continue
        type_name, own = _TYPE.check(entries["type"], f"{prefix}type"), objects.get(name)
        if own is None or type_name_of(type(own)) != type_name:
            own = None
            kind = registry.find(CONSTRAINTS, "type", Constraint, type_name, "constraint type")
        settings = read(prefix, (_TYPE, *(own or kind).parameters), entries)
        del settings["type"]
        made[name] = copy.copy(own) if own else kind(name, **settings)
        made[name].settings = settings
    for name in names:
        if names.count(name) > 1:
            raise RedundancyIKError(f"constraints: '{name}' is listed twice")
        if name not in defined:
            raise RedundancyIKError(f"constraints: {unknown('constraint', name, defined)}")
        if name not in made:
            raise RedundancyIKError(f"constraint.{name}.type is missing, such as box")
    return [made[name] for name in names if made[name].settings["enabled"]]


def type_name_of(kind: type) -> str:
    """Of a task's or a constraint's class. One that is only inherited does not count."""
    return str(vars(kind).get("type") or kind.__name__)
