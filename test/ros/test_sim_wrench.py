"""The kinematic simulator's wrench, on its topic."""

import pytest
from geometry_msgs.msg import WrenchStamped
from nodes import running
from robots import ready, robot


def test_a_tool_that_starts_inside_a_surface_is_pushed_back():
    tip = robot("arm7").frame_pose(ready("arm7"), "tool0").translation
    surface = {"point": [tip[0], tip[1], tip[2] + 0.002], "stiffness": 3000.0}
    with running("arm7", {"sim": {"wrench": "tool", "surface": surface}}, ["sim"]) as session:
        heard = []
        session.client.subscribe(WrenchStamped, "~/tool/wrench", heard.append)
        session.client.wait(lambda: heard, "a wrench")
    assert heard[0].header.frame_id == "tool0"
    assert heard[0].wrench.force.z == pytest.approx(-6.0, abs=1e-3)  # the tool points down
