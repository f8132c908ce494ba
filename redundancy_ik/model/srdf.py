"""What an SRDF says about a description: the pairs to check, and named poses."""

from typing import NamedTuple

from redundancy_ik.base.errors import RedundancyIKError, listed, unknown
from redundancy_ik.model import xml
from redundancy_ik.model.description import Description
from redundancy_ik.model.source import read_source

_NAME = "collision.srdf"


class Srdf(NamedTuple):
    """Pairs are of link names, and hold only links that the description has."""

    disabled: set[frozenset[str]]  # none of them is in ``enabled``
    enabled: set[frozenset[str]]
    poses: dict[str, dict[str, float]]  # by <group_state> and joint
    warnings: list[str]


def read_srdf(srdf: str, description: Description) -> Srdf:
    """Reads XML text, or a file. A ``.xacro`` file gets the description's xacro arguments."""
    source = read_source(srdf, dict(description.source.arguments))
    root = (source if source.folder else source._replace(name=_NAME)).robot("an SRDF")
    links = description.links

    def pairs(tag: str) -> set[frozenset[str]]:
        return {frozenset((e.required("link1"), e.required("link2"))) for e in root.children(tag)}

    disabled, enabled = pairs("disable_collisions"), pairs("enable_collisions")
    unchecked = {e.required("link") for e in root.children("disable_default_collisions")}
    warnings = []
    if strangers := sorted(unchecked.union(*disabled, *enabled) - links.keys()):
        others = f". Also unknown: {listed(strangers[1:])}" * (len(strangers) > 1)
        warnings.append(f"{unknown('link', strangers[0], links)}{others}")
    if both := sorted(" and ".join(sorted(pair)) for pair in disabled & enabled):
        warnings.append(f"pairs that are both disabled and enabled are checked: {listed(both)}")
    disabled |= {frozenset((link, other)) for link in unchecked for other in links}
    disabled, enabled = (
        {pair for pair in chosen if len(pair) == 2 and all(link in links for link in pair)}
        for chosen in (disabled - enabled, enabled)
    )
    poses = _poses(root, description, warnings)
    warnings += _unused(root, description)
    return Srdf(disabled, enabled, poses, [f"{_NAME}: {warning}" for warning in warnings])


def _poses(
    root: xml.Element, description: Description, warnings: list[str]
) -> dict[str, dict[str, float]]:
    """States of one name in several groups make one pose. One that contradicts an earlier state
    is named ``group/name``."""
    poses: dict[str, dict[str, float]] = {}
    for state in root.children("group_state"):
        try:
            name = state.required("name")
            values = {
                joint.name: element.numbers("value", 1)[0]
                for element in state.children("joint")
                if (joint := description.joints.get(element.required("name"))) and joint.movable
            }
        except RedundancyIKError as error:  # srdfdom too goes on without the state
            warnings.append(f"a <group_state> is left out: {error}")
            continue
        if any(poses.get(name, {}).get(joint, value) != value for joint, value in values.items()):
            name = f"{state.get('group', '').strip()}/{name}"
        if values:
            poses.setdefault(name, {}).update(values)
    return poses


def _unused(root: xml.Element, description: Description) -> list[str]:
    """What would change the motion in MoveIt, and does not here."""
    free = {j.name for j in description.joints.values() if j.movable and j.leader == j.name}
    found = {
        "without mobile_base, planar and floating virtual joints are held fixed": [
            element.get("name", "")
            for element in root.children("virtual_joint")
            if element.get("type", "").strip().lower() in ("planar", "floating")
            and not description.mobile_base
        ],
        "passive joints are commanded unless `joints` leaves them out": [
            name for e in root.iter("passive_joint") if (name := e.get("name", "").strip()) in free
        ],
        "<joint_property> has no effect": [
            f"{element.get('property_name')} of {element.get('joint_name')}"
            for element in root.children("joint_property")
        ],
        "<link_sphere_approximation> has no effect, and the URDF's shapes are used": [
            element.get("link", "") for element in root.children("link_sphere_approximation")
        ],
    }
    return [f"{what}: {listed(dict.fromkeys(names))}" for what, names in found.items() if names]
