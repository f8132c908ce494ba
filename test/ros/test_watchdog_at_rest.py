"""The watchdog ends every velocity that is left standing, and raises an alarm only for motion."""

import signal

import numpy as np
from nodes import running
from robots import ready, robot
from scenarios import Commands


def test_a_node_that_is_held_up_at_rest_causes_zeros_and_no_error():
    with running("arm7", {"sim.noise": 2e-4}, ["sim", "node", "watchdog"]) as session:
        client, log = session.client, session.watchdog.log
        client.wait_until_ready()
        commands = Commands(client)
        client.wait(lambda: "hearing velocity" in log(), "the watchdog")
        client.wait(lambda: client.node.count_publishers("/redundancy_ik/commands") == 2, "both")
        client.send_pose("tool", robot("arm7").frame_pose(ready("arm7"), "tool0"))

        def creep():
            start = len(commands)

            def creeps():
                speeds = np.abs(commands[start:][-30:])
                return len(speeds) == 30 and speeds.any(axis=1).all() and speeds.max() < 0.015

            client.wait(creeps, "commands that only answer the noise")

        def silence(number):
            creep()
            start = len(commands)
            session.node.send_signal(number)
            client.wait(lambda: sum(not c.any() for c in commands[start:]) > 1, "zeros")

        creep()
        before = len(log())  # the elbow may have moved at first
        for _ in range(3):
            try:
                silence(signal.SIGSTOP)
            finally:
                session.node.send_signal(signal.SIGCONT)
        silence(signal.SIGKILL)
        client.wait(lambda: "sent zeros to a robot at rest" in log()[before:], "the warning")
        assert not commands[-1].any()
        assert "ERROR" not in log()[before:]
