"""Writes the API reference from the docstrings: ``python -m tools.api > docs/api.md``."""

import inspect
import re
from importlib import import_module

from tools.docstrings import MODULES, Item, exported, members, public_base

_HEAD = """\
# API reference

<!-- Generated from the docstrings: python -m tools.api > docs/api.md -->

These names are public, and later releases keep them working. Units are metres, radians and
seconds. An array of joint values has one number a joint, in `robot.joint_names` order.
[The library](library.md), [Analysis](analysis.md) and [The client](client.md) have examples."""

_HEADINGS = {"Args": "argument", "Attributes": "attribute"}


def reference() -> str:
    parts = [_HEAD]
    for module in MODULES:
        items = exported(module)
        summary = (import_module(module).__doc__ or "").partition("\n\n")[0]
        parts += [f"## `{module}`", _markdown(summary), ", ".join(_link(i.name) for i in items)]
        for item in items:
            parts += [f"### `{item.name}`", *_entry(item)]
            for member in members(item):
                parts += [f"#### `{member.name}`", *_entry(member)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _entry(item: Item) -> list[str]:
    docstring = item.docstring
    parts = [_call(item), _markdown(docstring.text)]
    if inspect.isclass(item.thing) and (base := public_base(item.thing)):
        parts.append(f"It also has the members of {_link(base.__name__)}.")
    for section, heading in _HEADINGS.items():
        rows = [
            f"| {', '.join(f'`{name}`' for name in names)} | {_cell(text)} |"
            for names, text in docstring.entries(section)
        ]
        if rows:
            parts.append("\n".join([f"| {heading} | meaning |", "|---|---|", *rows]))
    if returns := docstring.sections.get("Returns"):
        parts.append(f"**Returns:** {_markdown(' '.join(returns.split()))}")
    for names, text in docstring.entries("Raises"):
        parts.append(f"**Raises** {', '.join(f'`{name}`' for name in names)} {_markdown(text)}")
    return parts


def _call(item: Item) -> str:
    """Without annotations, whose text differs between versions of Python and NumPy."""
    is_class = inspect.isclass(item.thing)
    is_result = is_class and not item.docstring.entries("Args")
    if item.is_property or (is_result and item.docstring.entries("Attributes")):
        return ""
    if is_class and issubclass(item.thing, Exception):
        return ""
    bare = [argument.replace(annotation=argument.empty) for argument in item.arguments]
    text = re.sub(r"<[^<>]*>", "...", str(inspect.Signature(bare)))
    return f"```text\n{item.name}{text}\n```"


def _markdown(text: str) -> str:
    return text.strip().replace("``", "`")


def _cell(text: str) -> str:
    return _markdown(text).replace("|", "\\|")


def _link(name: str) -> str:
    return f"[`{name}`](#{name.lower()})"


if __name__ == "__main__":
    print(reference(), end="")
