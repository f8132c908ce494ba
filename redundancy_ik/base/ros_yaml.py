"""YAML with the types that ROS gives it, which are not those of YAML 1.1.

1e-3 is a number, 1:30 is text, a key may come twice, and there are no aliases. Unlike in ROS, a
bare y or n stays text, so that it can name an axis or a joint, and null is None.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from redundancy_ik.base.errors import RedundancyIKError, brief

_MAX_DEPTH = 20
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # libyaml, as in ROS
_STANDARD_TAG = "tag:yaml.org,2002:"
_WORDS = {
    spelling: value
    for value, words in ((True, "true yes on"), (False, "false no off"), (None, "null ~"))
    for word in words.split()
    for spelling in (word, word.title(), word.upper())
}
# C's strtoll with base 0, and strtod.
_INTEGERS = {16: r"[-+]?0[xX][\da-fA-F]{1,15}", 8: r"[-+]?0[0-7]{0,20}", 10: r"[-+]?[1-9]\d{0,17}"}
_REAL = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)", re.I | re.ASCII)


class Entry(NamedTuple):
    """One value, with the keys that lead to it."""

    keys: tuple[str, ...]
    value: Any
    line: int


def entries(text: str, source: str) -> list[Entry]:
    """Of all documents in the text, in order. ``source`` names the text in errors."""
    try:
        events = yaml.parse(text, _LOADER)
        starts = (event for event in events if isinstance(event, yaml.DocumentStartEvent))
        return [entry for _ in starts for entry in _entries(next(events), events, ())]
    except yaml.MarkedYAMLError as error:
        row = error.problem_mark.line if error.problem_mark else 0
        near = "".join(text.split("\n")[max(row - 1, 0) : row + 1])
        hint = ". Use plain spaces for its tabs or no-break spaces" * bool({*near} & {*"\t\xa0"})
        raise RedundancyIKError(
            f"{source}, line {row + 1}: not valid YAML: {error.problem}{hint}"
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        reason = str(error).partition("\n")[0]
        raise RedundancyIKError(f"{source}: not valid YAML: {reason}") from None


def _fault(event: Any, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)


def _entries(event: Any, events: Iterator[Any], keys: tuple[str, ...]) -> Iterator[Entry]:
    if not isinstance(event, yaml.MappingStartEvent):
        yield Entry(keys, _value(event, events, len(keys)), event.start_mark.line + 1)
        return
    if len(keys) > _MAX_DEPTH:
        raise _fault(event, "it is nested too deeply")
    while not isinstance(key := next(events), yaml.MappingEndEvent):
        if not (isinstance(key, yaml.ScalarEvent) and key.value):
            raise _fault(key, "a key must be a name")
        yield from _entries(next(events), events, (*keys, key.value))


def _value(event: Any, events: Iterator[Any], depth: int) -> Any:
    """No parameter takes lists or mappings in a list, but another node's section may hold them."""
    if isinstance(event, yaml.AliasEvent):
        raise _fault(event, "ROS does not read aliases")
    if isinstance(event, yaml.ScalarEvent):
        return _scalar(event)
    if depth > _MAX_DEPTH:
        raise _fault(event, "it is nested too deeply")
    items = []
    while not isinstance(item := next(events), yaml.CollectionEndEvent):
        items.append(_value(item, events, depth + 1))
    return items


def _scalar(event: Any) -> Any:
    text, tag = event.value, (event.tag or "").removeprefix(_STANDARD_TAG)
    if tag not in ("", "!", "str", "int", "float", "bool", "null"):
        # ROS drops the tag, and would take xacro's `!degrees 180` for 180 rad.
        raise _fault(event, f"ROS does not read the tag {brief(event.tag)}: write the plain value")
    if tag == "str" or event.style in ("'", '"'):
        return text
    if not text or text in _WORDS:
        return _WORDS.get(text)
    for base, pattern in _INTEGERS.items():
        if re.fullmatch(pattern, text, re.ASCII):
            return int(text, base)
    number = re.sub(r"^([-+]?)\.(?=(inf|nan)$)", r"\1", text, flags=re.I)
    return float(number) if _REAL.fullmatch(number) else text
