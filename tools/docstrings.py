"""Finds the public names, and reads their docstrings."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

from redundancy_ik.control.status import TaskStatus
from redundancy_ik.loop.commands import Command
from redundancy_ik.model.geometry.obstacles import Obstacles

MODULES = ("redundancy_ik", "redundancy_ik.analysis", "redundancy_ik.ros")

# Not exported, but users get them from attributes and methods, such as ``controller.obstacles``.
_HANDED_OUT = {"redundancy_ik": (Command, Obstacles, TaskStatus)}

_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?:(?: {4}.*)?(?:\n|\Z))+)", re.M)
_PROPERTIES = (property, cached_property)


class Docstring(NamedTuple):
    """The text outside the sections, and each section's text without its indent."""

    text: str
    sections: dict[str, str]

    def entries(self, section: str) -> list[tuple[list[str], str]]:
        """The names and the text of each ``name, name: text`` in a section."""
        found = []
        for entry in filter(None, re.split(r"\n(?=\S)", self.sections.get(section, ""))):
            names, colon, text = " ".join(entry.split()).partition(": ")
            found.append((names.split(", "), text) if colon else ([], names))
        return found


class Item(NamedTuple):
    """A public class, function, method or property. ``name`` is dotted for a class's member."""

    name: str
    thing: Any

    @property
    def is_property(self) -> bool:
        return isinstance(self.thing, _PROPERTIES)

    @property
    def origin(self) -> str:
        """Where it is written, which for an inherited member is in another class."""
        thing = getattr(self.thing, "fget", None) or getattr(self.thing, "func", self.thing)
        return f"{thing.__module__}: {thing.__qualname__}"

    @property
    def docstring(self) -> Docstring:
        """A class's own, with that of its ``__init__``. A method may inherit its docstring."""
        if inspect.isclass(self.thing):
            parts = (self.thing.__doc__, getattr(vars(self.thing).get("__init__"), "__doc__", ""))
            text = "\n\n".join(inspect.cleandoc(p) for p in parts if p and _is_written(p))
        else:
            text = inspect.getdoc(self.thing) or ""
        sections = {
            name: re.sub(r"(?m)^ {4}", "", body).strip() for name, body in _SECTION.findall(text)
        }
        return Docstring(_SECTION.sub("", text).strip(), sections)

    @property
    def arguments(self) -> list[inspect.Parameter]:
        """Without ``self``, and without a record's private fields."""
        if self.is_property or (inspect.isclass(self.thing) and issubclass(self.thing, Exception)):
            return []
        given = inspect.signature(self.thing).parameters.values()
        return [one for one in given if one.name != "self" and not one.name.startswith("_")]

    @property
    def returns_something(self) -> bool:
        if self.is_property or inspect.isclass(self.thing):
            return False
        return inspect.signature(self.thing).return_annotation not in (None, "None")


def _is_written(text: str) -> bool:
    """Dataclasses and named tuples make up a docstring of their signature."""
    return not re.match(r"\w+\(.*\)\Z|Initialize self", text, re.S)


def exported(module: str) -> list[Item]:
    """What a module exports, then the classes of ours that it hands out."""
    space = import_module(module)
    items = [Item(name, getattr(space, name)) for name in sorted(space.__all__)]
    for item in list(items):
        if inspect.isfunction(item.thing):
            result = inspect.signature(item.thing).return_annotation
            for kind in (result, *getattr(result, "__args__", ())):
                if _is_ours(kind) and not _is_exported(kind):
                    items.append(Item(kind.__name__, kind))
    return items + [Item(kind.__name__, kind) for kind in _HANDED_OUT.get(module, ())]


def public_base(kind: type) -> type | None:
    """The nearest base class that has an entry of its own."""
    return next((base for base in kind.__mro__[1:] if _is_ours(base) and _is_exported(base)), None)


def members(item: Item) -> Iterator[Item]:
    """A class's public methods and properties. Left out are those whose docstring, or that of the
    member which they override, begins with "Internal"; and those that a public base describes."""
    if not inspect.isclass(item.thing):
        return
    base = public_base(item.thing)
    for name in sorted(name for name in dir(item.thing) if not name.startswith("_")):
        owners = [kind for kind in item.thing.__mro__ if name in vars(kind)]
        if not (owners and _is_ours(owners[0])):
            continue
        versions = [getattr(kind, name) for kind in owners]
        if not (inspect.isroutine(versions[0]) or isinstance(versions[0], _PROPERTIES)):
            continue
        if any((one.__doc__ or "").lstrip().startswith("Internal") for one in versions):
            continue
        own = [one for kind, one in zip(owners, versions, strict=True) if not _is_in(kind, base)]
        documented = [one for one in own if one.__doc__]
        if documented or len(own) == len(versions):
            yield Item(f"{item.name}.{name}", (documented or own)[0])


def _is_in(kind: type, base: type | None) -> bool:
    return base is not None and kind in base.__mro__


def _is_ours(kind: Any) -> bool:
    return inspect.isclass(kind) and kind.__module__.startswith("redundancy_ik.")


def _is_exported(kind: type) -> bool:
    return any(kind.__name__ in import_module(module).__all__ for module in MODULES)


def omissions(item: Item) -> list[str]:
    """What the docstring lacks. A record, such as a result, may list its fields as attributes."""
    docstring = item.docstring
    if not docstring.text:
        return ["no docstring"]
    is_record = hasattr(item.thing, "__dataclass_fields__") or hasattr(item.thing, "_fields")
    sections = ("Args", "Attributes") if is_record else ("Args",)
    named = {n.lstrip("*") for s in sections for names, _ in docstring.entries(s) for n in names}
    present = [argument.name for argument in item.arguments]
    found = []
    if missing := [name for name in present if name not in named]:
        found.append(f"Args lacks {', '.join(missing)}")
    listed = [name.lstrip("*") for names, _ in docstring.entries("Args") for name in names]
    takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in item.arguments)
    if not takes_any and (unknown := [name for name in listed if name not in present]):
        found.append(f"Args has {', '.join(unknown)}, which it does not take")
    if item.returns_something and "Returns" not in docstring.sections:
        found.append("no Returns")
    return found
