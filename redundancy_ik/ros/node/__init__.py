"""``redundancy_ik_node``: messages become the loop's events, and its commands messages."""

from redundancy_ik.ros.node.node import main

__all__ = ["main"]
