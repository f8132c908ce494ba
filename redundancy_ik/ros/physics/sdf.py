"""Writes SDF, Gazebo's XML."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pinocchio as pin


def add(parent: Element, path: str = "", /, **values: Any) -> Element:
    """Adds the nested elements of ``path``, and to the last of them a child for each value."""
    for tag in filter(None, path.split("/")):
        parent = SubElement(parent, tag)
    for tag, value in values.items():
        if isinstance(value, pin.SE3):
            value = [*value.translation, *pin.rpy.matrixToRpy(value.rotation)]
        SubElement(parent, tag).text = words(value)
    return parent


def words(value: Any) -> str:
    """A text, a number or several."""
    return " ".join(map(str, np.ravel(value).tolist()))
