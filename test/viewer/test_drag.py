"""A drag as a stream of poses, from viser's events to a real node."""

import asyncio
import signal
from types import SimpleNamespace

import numpy as np
import pytest
import robots
from geometry_msgs.msg import PoseStamped

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox

pytest.importorskip("viser", reason="viser has no rosdep key, so colcon may lack it")


def test_a_drag_does_not_wait_for_statuses_and_still_shows_a_refusal():
    from redundancy_ik.viewer.panel import Panel
    from redundancy_ik.viewer.server import serving

    with Sandbox() as sandbox, serving(0, "test") as server:
        parameters = {"urdf": robots.URDFS["arm7"], **robots.config("arm7")}
        sandbox.start("sim", parameters)
        node = sandbox.start("node", parameters)
        with Client(timeout=90.0) as client:
            client.wait_until_ready()
            panel, heard = Panel(server, client, robots.robot("arm7")), []
            client.subscribe(PoseStamped, "~/tool/pose", heard.append)

            def until(condition, what):
                client.wait(lambda: panel.update() or condition(), what, 60.0)

            def drag(position):
                handle.gizmo.position = position
                asyncio.run(panel._drag("tool", handle, SimpleNamespace(phase="update")))
                until(lambda: "tool" not in panel._wishes, "the pose to go out")

            until(lambda: "tool" in panel._handles, "the handle")
            handle = panel._handles["tool"]
            start = handle.gizmo.position.copy()
            drag(start)
            node.send_signal(signal.SIGSTOP)  # no status can come
            try:
                for step in range(1, 6):
                    drag(end := start + np.array([0.0, 0.01 * step, 0.0]))
                until(lambda: heard and heard[-1].pose.position.y == end[1], "the last pose")
                assert handle.sent
            finally:
                node.send_signal(signal.SIGCONT)
            assert len({message.pose.position.y for message in heard}) >= 5
            until(lambda: abs(panel._pose(handle).translation[1] - end[1]) < 1e-3, "the robot")

            assert "refused" not in panel._html()
            handle.sent = True  # as in the middle of a drag. Reaching the goal may have ended it
            drag(np.array([1e30, 0.0, 0.0]))
            until(lambda: "the node refused ~/tool/pose" in panel._html(), "the refusal")
            assert not handle.sent
