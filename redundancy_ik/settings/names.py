"""Parameters by dotted name."""

from collections.abc import Mapping
from typing import Any

from redundancy_ik.base.errors import RedundancyIKError, brief

QOS = "qos_overrides"

_ROS_OWN = ("use_sim_time", "start_type_description_service", QOS)
_MAX_DEPTH = 8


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
