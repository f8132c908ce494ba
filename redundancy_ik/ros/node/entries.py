"""The entries of the status and of results."""

from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from redundancy_ik.tasks.status import TaskStatus


def figures(status: TaskStatus) -> dict[str, str]:
    """What a task's status and its results both say of it."""
    keys = "error", "position_error", "rotation_error"
    values = {key: getattr(status, key) for key in keys}
    if status.path:
        values |= {key: getattr(status.path, key) for key in ("progress", "scale", "deviation")}
    return {key: f"{value:.6g}" for key, value in values.items()}


def entry(name: str, robot: str, level: bytes, values: Mapping[str, Any]) -> DiagnosticStatus:
    """``values`` begin with ``state`` and ``cause``."""
    return DiagnosticStatus(
        level=level,
        name=name,
        message=": ".join(filter(None, (values["state"], values["cause"]))),
        hardware_id=robot,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
