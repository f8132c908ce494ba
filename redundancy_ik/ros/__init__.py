"""The only package that imports rclpy: thin nodes, and message conversion."""

import sys
from importlib.util import find_spec
from pathlib import Path

# The nodes' programs import this package first. Without ROS they end here, with one message.
if Path(sys.argv[0]).name.startswith("redundancy_ik_") and find_spec("rclpy") is None:
    sys.exit('error: this needs ROS 2. Source it, or run pip install ".[ros]" in the source folder')
