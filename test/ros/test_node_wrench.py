"""A wrench on a topic, from the simulator's surface and from a sender of our own."""

import numpy as np
from geometry_msgs.msg import WrenchStamped
from motions import tool
from nodes import running
from robots import ready, robot, shifted
from scenarios import positions

START = tool("arm7", ready("arm7"))


def test_a_guarded_move_on_the_simulator():
    table = {"point": shifted(START, 0.0, 0.0, -0.005).translation.tolist(), "stiffness": 1000.0}
    given = {"task.tool.max_force": 10.0, "sim.wrench": "tool", "sim.surface": table}
    with running("arm7", given | {"task.tool.max_linear_speed": 0.02}) as session:
        client = session.client
        client.wait(lambda: client.status.get("state") == "waiting", "the first wrench")
        client.send_pose("tool", shifted(START, 0.0, 0.0, -0.05))
        client.wait(lambda: "max_force" in client.status["cause"], "the contact")
        depth = table["point"][2] - tool("arm7", positions(client, robot("arm7"))).translation[2]
        assert 8.5 < 1000.0 * depth < 11.5


def test_a_wrench_is_turned_from_its_frame_and_a_bad_one_is_refused():
    with running("arm7", {"task.tool.max_force": 10.0}) as session:
        client, push = session.client, WrenchStamped()
        client.wait(lambda: client.status.get("cause") == "no wrench for tool", "the complaint")
        client.send_pose("tool", START)
        push.header.frame_id, push.wrench.force.x = "tool0", 40.0

        def moved():
            client.publish("~/tool/wrench", push)
            return tool("arm7", positions(client, robot("arm7"))).translation - START.translation

        client.wait(lambda: np.linalg.norm(moved()) > 0.02, "the tool to yield")
        np.testing.assert_allclose(
            moved() / np.linalg.norm(moved()), START.rotation[:, 0], atol=0.1
        )
        push.wrench.force.x = float("nan")
        client.wait(lambda: moved().any() and "the wrench" in client.status["last_refusal"], "that")
