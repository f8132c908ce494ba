"""A guarded XML reader whose elements know their line."""

import math
import re
from xml.etree import ElementTree
from xml.parsers import expat

from redundancy_ik.base.arrays import LARGEST
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.base.files import MAX_BYTES

MAX_DEPTH = 100
MAX_ELEMENTS = 500_000

_PROLOGUE = re.compile(r"[\ufeff\s]*(<\?xml\s[^>]*>)?")
# Every branch matches to the end of the text if it is not closed, so nothing is scanned twice.
_MARKUP = re.compile(
    r"""(?P<comment><!--.*?(?:-->|\Z))"""
    r"""|(?P<verbatim><!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z))"""
    r"""|(?P<tag><[^!<>"']+(?:(?:"[^"]*"|'[^']*')[^<>"']*)*)"""
    r"""|(?P<text>&[^<]*)""",
    re.DOTALL,
)
_VALUE = re.compile(r"""("[^"]*"|'[^']*')(?=(\w)?)""")
_BARE_AMPERSAND = re.compile(r"&(?!(amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?|inf(inity)?)", re.ASCII | re.I)


class Element(ElementTree.Element):
    """An element with the place it came from."""

    place = ""

    def fault(self, message: str) -> RedundancyIKError:
        return RedundancyIKError(f"{self.place}: {message}")

    def child(self, tag: str) -> "Element | None":
        return next(iter(self.children(tag)), None)

    def children(self, tag: str) -> "list[Element]":
        return [child for child in self if isinstance(child, Element) and child.tag == tag]

    def required(self, attribute: str) -> str:
        value = self.get(attribute, "").strip()
        if not value:
            raise self.fault(f"<{self.tag}> has no {attribute}")
        if "${" in value or "$(" in value:
            raise self.fault(f"{attribute}={brief(value)} {IS_XACRO}")
        return value

    def numbers(self, attribute: str, count: int, infinite: bool = False) -> list[float]:
        text = self.required(attribute)
        words = text.split()
        shown = f"<{self.tag} {attribute}={brief(text)}>"
        if "," in text:
            raise self.fault(f"{shown} has a comma: write decimals with a point, and use spaces")
        if len(words) != count or not all(_NUMBER.fullmatch(word) for word in words):
            raise self.fault(f"{shown} must be {count} number{'s' * (count > 1)}")
        values = [float(word) for word in words]
        if infinite:
            return [v if abs(v) < LARGEST else math.copysign(math.inf, v) for v in values]
        if any(abs(value) > LARGEST for value in values):
            raise self.fault(f"{shown} is too large")
        return values


IS_XACRO = "is xacro, not URDF: give the path of a file whose name ends in .xacro"


def well_formed(text: str) -> str:
    """Decoded text as a strict parser needs it. Lines keep their numbers.

    The byte-order mark, the declaration and what comments say are dropped. urdfdom's parser also
    takes a bare &, a < in a value, and attributes with no space between them: those are mended.
    """
    prologue = _PROLOGUE.match(text)
    assert prologue is not None
    body = text[prologue.end() :].rstrip("\0\x1a")
    return "\n" * prologue[0].count("\n") + _MARKUP.sub(_mended, body)


def _mended(match: re.Match[str]) -> str:
    text = match[0]
    if match["comment"] and text.endswith("-->"):
        return "<!--" + "\n" * text.count("\n") + "-->"
    if match["tag"]:
        text = _VALUE.sub(lambda value: value[1].replace("<", "&lt;") + " " * bool(value[2]), text)
    return text if match["verbatim"] else _BARE_AMPERSAND.sub("&amp;", text)


def parse(text: str, source: str) -> Element:
    """The root element. Entities are refused, so no file is fetched and nothing expands."""
    if len(text) > MAX_BYTES:
        raise RedundancyIKError(f"{source} is larger than the limit of {MAX_BYTES >> 20} MB")
    parser = expat.ParserCreate()
    open_elements = [Element("document")]
    count = 0

    def place() -> str:
        return f"{source}, line {parser.CurrentLineNumber}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(open_elements) > MAX_DEPTH:
            raise RedundancyIKError(f"{place()}: nested deeper than the limit of {MAX_DEPTH}")
        if count > MAX_ELEMENTS:
            raise RedundancyIKError(f"{place()}: more elements than the limit of {MAX_ELEMENTS}")
        element = Element(tag, attributes)
        element.place = place()
        open_elements[-1].append(element)
        open_elements.append(element)

    def refuse_entity(*_: object) -> None:
        raise RedundancyIKError(f"{place()}: XML entities and external DTDs are not allowed")

    def doctype(_name: str, system: str | None, _public: str | None, _subset: bool) -> None:
        if system:
            refuse_entity()

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: open_elements.pop()
    parser.EntityDeclHandler = refuse_entity
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(well_formed(text), True)
    except expat.ExpatError as error:
        raise RedundancyIKError(
            f"{source}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    except UnicodeError:
        raise RedundancyIKError(f"{source}: not valid text") from None
    root = open_elements[0][0]
    assert isinstance(root, Element)
    return root
