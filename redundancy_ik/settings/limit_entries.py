"""Boils a ``joint_limits.yaml`` of MoveIt or ros2_control down to plain limits."""

import math
from collections.abc import Mapping
from typing import Any

from redundancy_ik.base.errors import RedundancyIKError, listed, unknown
from redundancy_ik.model.description import Joint
from redundancy_ik.model.robot import Robot

Entries = Mapping[str, Mapping[str, Any]]  # by joint, then by the key under `joint_limits.JOINT`

# Keys that have no effect: the flag that switches each on, and whether it is on without one.
_UNUSED = {
    "max_effort": ("has_effort_limits", False),
    "k_position": ("has_soft_limits", True),
    "k_velocity": ("has_soft_limits", True),
}


def plain_limits(
    robot: Robot, entries: Entries, velocity_factor: float, acceleration_factor: float
) -> dict[str, dict[str, Any]]:
    """Each movable joint's entries, with the soft limits and the scaling factors worked in."""
    speeds = dict(zip(robot.joint_names, robot.max_velocity, strict=True))
    ranges = zip(robot.min_position, robot.max_position, strict=True)
    ends = dict(zip(robot.joint_names, ranges, strict=True))
    limits = {}
    for joint in robot.tree.joints:
        given = entries.get(joint.name, {})
        kept = limits[joint.name] = {
            key: value
            for key, value in given.items()
            if key.startswith(("min_", "max_")) and given.get(f"has_{key[4:]}_limits", True)
        }
        if given.get("has_soft_limits", True):
            _soften(joint, kept, given, ends.get(joint.name, (-math.inf, math.inf)))
        for key, described, factor in (
            ("max_velocity", speeds.get(joint.name, 0.0), velocity_factor),
            ("max_acceleration", joint.acceleration, acceleration_factor),
            ("max_deceleration", joint.deceleration, acceleration_factor),
        ):
            kept[key] = factor * (kept.get(key) or described)  # 0 is "not given"
    return limits


def _soften(
    joint: Joint, kept: dict[str, Any], given: Mapping[str, Any], ends: tuple[float, float]
) -> None:
    soft = given.get("soft_lower_limit", -math.inf), given.get("soft_upper_limit", math.inf)
    if soft in ((-math.inf, math.inf), (0.0, 0.0)):  # exporters write 0 and 0 for "none"
        return
    lower = kept["min_position"] = max(kept.get("min_position", ends[0]), soft[0])
    upper = kept["max_position"] = min(kept.get("max_position", ends[1]), soft[1])
    if lower > upper:
        raise RedundancyIKError(
            f"joint_limits.{joint.name}: the soft limits {soft[0]:g} to {soft[1]:g} leave it no "
            "position"
        )


def without_effect(robot: Robot, entries: Entries) -> list[str]:
    """Warnings about the entries that cannot apply."""
    movable = [joint.name for joint in robot.tree.joints]
    warnings = []
    if absent := [name for name in entries if name not in movable]:
        cause = unknown("joint", absent[0], movable)
        warnings.append(f"joint_limits has no effect on {listed(absent)}: {cause}")
    for key, (flag, default) in _UNUSED.items():
        if joints := [j for j, own in entries.items() if own.get(key) and own.get(flag, default)]:
            warnings.append(f"{key} in joint_limits has no effect: {listed(joints)}")
    return warnings
