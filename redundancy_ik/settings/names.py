"""Parameters by dotted name."""

import re
from collections.abc import Mapping
from typing import Any

from redundancy_ik.base.errors import RedundancyIKError, brief

QOS = "qos_overrides"

_ROS_OWN = ("use_sim_time", "start_type_description_service", QOS)
_MAX_DEPTH = 8
_TOPIC_PART = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")


def check_topic_part(what: str, name: str) -> str:
    """The name of a task or an output, which becomes a part of topic names."""
    if not _TOPIC_PART.fullmatch(name) or len(name) > 100:
        raise RedundancyIKError(
            f"{what} name {brief(name)} must be letters, digits and single underscores, "
            "and start with a letter"
        )
    return name


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """``{"a": {"b": 1}}`` as ``{"a.b": 1}``, without the parameters that are ROS's own."""
    if not isinstance(nested, Mapping):
        raise RedundancyIKError(f"parameters must be a mapping, not {brief(nested)}")
    if prefix.count(".") > _MAX_DEPTH:
        raise RedundancyIKError(f"parameters are nested too deeply at {brief(prefix)}")
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        name = f"{prefix}{key}"
        if name.split(".")[0] not in _ROS_OWN:
            flat |= flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat
