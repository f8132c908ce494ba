"""What a command line's ROS arguments mean for a node's name and parameters, without ROS."""

import re
from collections.abc import Sequence

from redundancy_ik.base import ros_yaml
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.settings.parameter_files import EVERY_NODE, Sections, read_sections

_RULE = re.compile(r"(?:(\w+):)?([^:=]+):=(.*)", re.DOTALL)  # [NODE:]NAME:=VALUE


class RosArguments:
    """Reads ``-p`` and ``--params-file``, and notes the rules that rename a node.

    Attributes:
        sections: all parameters, joined as ROS joins them.
        files: the sections of each file, by its path.
        rest: the words without those for parameters.
    """

    def __init__(self, words: Sequence[str]) -> None:
        self.sections: Sections = {}
        self.files: dict[str, Sections] = {}
        self.rest: list[str] = []
        pending, inside = list(reversed(words)), False
        while pending:
            word = pending.pop()
            inside = word == "--ros-args" or (inside and word != "--")
            if not (inside and pending and word in ("-p", "--param", "--params-file")):
                self.rest.append(word)
            elif word == "--params-file":
                path = pending.pop()
                self._join(self.files.setdefault(path, read_sections(path)))
            else:
                self._join(_assigned(pending.pop()))

    def renames(self, name: str) -> str | None:
        """The full name that a node called ``name`` gets, or None if no rule changes it."""
        renamed = self._remapped(name, "__node", "__name")
        namespace = self._remapped(renamed or name, "__ns")
        if renamed is None and namespace is None:
            return None
        if namespace is not None and not namespace.startswith("/"):
            raise RedundancyIKError(f"__ns must begin with a slash, unlike {brief(namespace)}")
        return f"{(namespace or '').rstrip('/')}/{renamed or name}"

    def _remapped(self, node: str, *keys: str) -> str | None:
        """By the first rule that fits. ROS still takes rules that have no ``-r`` before them."""
        rules = filter(None, map(_RULE.fullmatch, self.rest))
        return next((r[3] for r in rules if r[2] in keys and r[1] in (None, node)), None)

    def _join(self, sections: Sections) -> None:
        for name, section in sections.items():
            self.sections.setdefault(name, {}).update(section)


def _assigned(word: str) -> Sections:
    rule = _RULE.fullmatch(word)
    if rule is None:
        raise RedundancyIKError(f"-p takes NAME:=VALUE, not {brief(word)}")
    node, name, text = rule.groups()
    entries = ros_yaml.entries(text, f"-p {name}")
    if len(entries) != 1 or entries[0].keys:
        raise RedundancyIKError(f"-p {name}: {brief(text)} is not one value. Put text in quotes")
    return {f"/{node}" if node else EVERY_NODE: {name: entries[0].value}}
