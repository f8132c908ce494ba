"""A look_at task and a box as a task, added to the running node."""

import numpy as np
from bench import angle
from geometry_msgs.msg import PointStamped
from motions import tool
from nodes import running
from robots import ready, robot
from scenarios import positions
from visualization_msgs.msg import MarkerArray

from redundancy_ik.ros.conversions import point_message


def test_a_camera_looks_at_a_point_from_inside_a_box():
    start, drawn = tool("arm7", ready("arm7")), {}
    spot, floor = start.act(np.array([0.1, 0.1, 0.5])), float(start.translation[2]) + 0.03
    box = {"type": "box", "frame": "tool0", "min": [-2.0, -2.0, floor], "max": [2.0, 2.0, 2.0]}
    with running("arm7") as session:
        client = session.client
        client.wait_until_ready()
        for key, value in box.items():
            client.set_parameters({f"task.cell.{key}": value})
        client.set_parameters({"task.camera": {"type": "look_at", "frame": "tool0"}})
        client.set_parameters({"tasks": ["cell", "camera"]})
        client.wait(lambda: "camera" in client.tasks, "the new tasks")
        client.send("camera", "point", PointStamped(point=point_message(spot)))
        client.subscribe(
            MarkerArray, "~/markers", lambda m: drawn.update({k.ns: k for k in m.markers})
        )

        def is_there():
            pose = tool("arm7", positions(client, robot("arm7")))
            sight = angle(pose.rotation[:, 2], spot - pose.translation)
            states = {task["state"] for task in client.tasks.values()}
            return sight < 2e-3 and pose.translation[2] > floor and states == {"reached"}

        client.wait(lambda: "camera/target" in drawn and is_there(), "the camera")
        assert client.tasks["cell"]["type"] == "box"
        assert drawn["camera/target"].pose.position == point_message(spot)
