"""A Panda that knows its cell only from a depth camera."""

import numpy as np
from gazebo_cell import MARKS, Series, parameters, simulated, solid, world
from robots import ready, robot
from sensor_msgs.msg import JointState
from skin import skin

pytestmark = MARKS

PANDA, TIP = robot("panda"), "panda_hand_tcp"
RADIUS, HEIGHT, PLACE = 0.04, 0.8, np.array([0.45, 0.0])


def gap(q):
    """From the points of the robot's collision meshes to the post, in m."""
    points = skin("panda", q)
    aside = np.linalg.norm(points[:, :2] - PLACE, axis=1) - RADIUS
    return np.hypot(np.maximum(aside, 0.0), np.maximum(points[:, 2] - HEIGHT, 0.0)).min()


def test_a_panda_reaches_round_a_post_that_only_the_camera_tells_of(tmp_path, report):
    turn = 0.8 * np.eye(7)[0]
    q = ready("panda") + np.array([0.0, 0.75, 0.0, 0.25, 0.0, 0.5, 0.0])
    start, goal = q - turn, PANDA.frame_pose(q + turn, TIP)
    assert gap(q) == 0.0
    shape = f"<cylinder><radius>{RADIUS}</radius><length>{HEIGHT}</length></cylinder>"
    post = solid("post", shape, f"{PLACE[0]} {PLACE[1]} {HEIGHT / 2} 0 0 0")
    changes = {"collision.enabled": True, "reconfigure.enabled": True}
    changes |= {
        "sim.initial_positions": start,
        "gazebo.camera.pose": [-0.5, 0.7, 1.5, 0, 0.8, -0.7],
    }
    changes |= {"gazebo.camera.width": 320, "gazebo.camera.height": 240, "gazebo.camera.rate": 5.0}
    with simulated(parameters("panda", changes | world(tmp_path, post))) as cell:
        client, names = cell.client, PANDA.joint_names
        postures = Series(
            client,
            JointState,
            "joint_states",
            lambda m: np.array([m.position[m.name.index(name)] for name in names]),
        )
        cell.until(lambda: int(client.status["clouds"]) > 1, "clouds")
        cell.reach(cell.tool)  # it does not shy away from its own picture
        began = cell.now
        error = cell.reach(goal, seconds=60.0)
        took, clouds = cell.now - began - 0.5, client.status["clouds"]
        assert (client.status["obstacles"], client.status["refusals"]) == ("1", "0")
    least = min(map(gap, postures.values[::5]))
    report(
        f"round a post, by {clouds} clouds: in {took:.1f} s, to within {1e3 * error[0]:.2f} mm, "
        f"and never nearer to it than {1e3 * least:.0f} mm"
    )
    assert least > 0.01
