"""Sends goals to a running node, and waits for each result. It needs ROS 2.

It starts a simulator and a node of its own, on loopback and in a private ROS domain, so no real
robot hears it. For a node that already runs, ``visit_corners`` is all that you need.
"""

from pathlib import Path

import numpy as np

from redundancy_ik import load_parameters
from redundancy_ik.ros import GoalClient
from redundancy_ik.ros.processes import Sandbox  # internal: how `demo` and the tests start nodes

ROOT = Path(__file__).resolve().parents[1]


def visit_corners() -> None:
    with GoalClient(connect_timeout=60.0) as client:  # an exception or Ctrl-C stops the robot
        start = client.current_pose("tool").translation
        for step in ([0.0, 0.1, 0.0], [0.0, 0.1, -0.1]):  # m
            result = client.move("tool", start + np.array(step))  # the orientation stays
            print(f"{step}: {result.state}, {1e3 * result.position_error:.2f} mm off")
            if not result:
                client.stop()  # a blocked goal would stay in force
                raise SystemExit(result.cause)


if __name__ == "__main__":
    parameters = load_parameters(ROOT / "config/arm7.yaml") | {"urdf": ROOT / "urdf/arm7.urdf"}
    parameters["stall_timeout"] = 2.0  # s: a simulator on a busy computer has pauses
    with Sandbox() as sandbox:
        sandbox.start("sim", parameters)
        sandbox.start("node", parameters)
        visit_corners()
