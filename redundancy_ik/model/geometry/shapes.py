"""The visual and collision shapes of a description. They are read only when asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, unknown
from redundancy_ik.model import xml
from redundancy_ik.model.description import Description, origin_of
from redundancy_ik.model.geometry.mesh_files import pieces_of_mesh, read_mesh
from redundancy_ik.model.geometry.pieces import Pieces, primitive
from redundancy_ik.model.packages import resolve

# The attributes that give each kind its size.
_SIZES = {
    "box": (("size", 3),),
    "sphere": (("radius", 1),),
    "cylinder": (("radius", 1), ("length", 1)),
    "capsule": (("radius", 1), ("length", 1)),
    "mesh": (),
}


@dataclass(frozen=True)
class Shape:
    """One <visual> or <collision> of a link.

    ``size`` is a box's edges, a sphere's radius, a cylinder's or capsule's radius and length
    (along z), or a mesh's scale.
    """

    link: str
    kind: str
    size: tuple[float, ...]
    origin: pin.SE3
    filename: str = ""
    folder: Path | None = None
    color: tuple[float, ...] | None = None  # red, green, blue, alpha

    def path(self) -> Path:
        """A mesh's file."""
        with self._named():
            return resolve(self.filename, self.folder)

    def triangles(self) -> tuple[Array, NDArray[np.int64]]:
        """A mesh's scaled vertices, and its faces."""
        path = self.path()
        with self._named():
            return read_mesh(path, self.size)

    def pieces(self) -> Pieces:
        """The shape for the kernel. A mesh becomes convex pieces that contain it."""
        if self.kind != "mesh":
            return primitive(self.kind, self.size)
        path = self.path()
        with self._named():
            return pieces_of_mesh(path, self.size)

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except RedundancyIKError as error:
            raise RedundancyIKError(f"link '{self.link}': {error}") from None


def read_shapes(description: Description, tag: str) -> list[Shape]:
    """All shapes of one sort, ``"visual"`` or ``"collision"``."""
    palette = {
        material.get("name"): material
        for material in description.element.iter("material")
        if isinstance(material, xml.Element) and material.child("color") is not None
    }
    return [
        _shape(link, element, description.source.folder, palette)
        for link, link_element in description.links.items()
        for element in link_element.children(tag)
    ]


def _shape(
    link: str, element: xml.Element, folder: Path | None, palette: dict[str | None, xml.Element]
) -> Shape:
    geometry = element.child("geometry")
    form = None if geometry is None else next(iter(geometry), None)
    if not isinstance(form, xml.Element):
        raise element.fault(f"link '{link}' has a <{element.tag}> with no geometry")
    if form.tag not in _SIZES:
        raise form.fault(f"link '{link}': {unknown('shape', form.tag, _SIZES)}")
    filename = ""
    size = [number for key, count in _SIZES[form.tag] for number in form.numbers(key, count)]
    if min(size, default=0.0) < 0.0:
        raise form.fault(f"link '{link}' has a {form.tag} of negative size")
    if form.tag == "mesh":
        filename = form.required("filename")
        size = form.numbers("scale", 3) if "scale" in form.attrib else [1.0, 1.0, 1.0]
    color = _color(element.child("material"), palette)
    return Shape(link, form.tag, tuple(size), origin_of(element), filename, folder, color)


def _color(
    material: xml.Element | None, palette: dict[str | None, xml.Element]
) -> tuple[float, ...] | None:
    if material is not None and material.child("color") is None:
        material = palette.get(material.get("name"))
    color = None if material is None else material.child("color")
    try:
        return None if color is None else tuple(color.numbers("rgba", 4))
    except RedundancyIKError:  # a colour is never worth a refusal
        return None
