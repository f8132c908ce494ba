"""Sends goals to a running node from a script. It needs ROS 2.

This is the only package that imports rclpy. Its modules are internal: only the names here are
public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from redundancy_ik.ros.goal_result import GoalResult

if TYPE_CHECKING:
    from redundancy_ik.ros.goal_client import GoalClient

__all__ = ["GoalClient", "GoalResult"]


def __getattr__(name: str) -> Any:
    """rclpy is imported on demand, since the launch files' logic is used without it."""
    if name != "GoalClient":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    try:
        return import_module(f"{__name__}.goal_client").GoalClient
    except ImportError as error:
        reason = str(error).partition("\n")[0]
        raise ImportError(
            f"GoalClient needs ROS 2 ({reason}): source its setup.bash, or run "
            '`pip install ".[ros]"` in the redundancy_ik source folder'
        ) from error
