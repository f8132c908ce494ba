"""Small robots and meshes, for tests of collisions."""

import numpy as np
from robots import chain, run, stack
from scipy.spatial import ConvexHull

from redundancy_ik import Controller, Robot


def shape(geometry, xyz="0 0 0"):
    return f'<collision><origin xyz="{xyz}"/><geometry>{geometry}</geometry></collision>'


def box(size, xyz="0 0 0"):
    return shape(f'<box size="{size}"/>', xyz)


def ball(radius, xyz="0 0 0"):
    return shape(f'<sphere radius="{radius}"/>', xyz)


def limit(lower, upper):
    return f'<limit lower="{lower}" upper="{upper}" velocity="1" effort="1"/>'


def wrist(shapes, lower, upper):
    """URDF text: j1 bends l1 against l0 about y, and j2 rolls the tip."""
    bend = "revolute", "0 0 0", "0 1 0", limit(lower, upper)
    return chain(bend, ("revolute", "0 0 0", "0 0 1"), shapes=shapes)


def block(low, high):
    """A box's triangles. They face either way, as in a careless export."""
    corners = np.array(np.meshgrid(*zip(low, high, strict=True))).reshape(3, -1).T
    return corners[ConvexHull(corners).simplices]


def write_obj(path, triangles):
    lines = [f"v {x} {y} {z}" for x, y, z in np.reshape(triangles, (-1, 3))]
    lines += [f"f {3 * i + 1} {3 * i + 2} {3 * i + 3}" for i in range(len(triangles))]
    path.write_text("\n".join(lines) + "\n")
    return f'<mesh filename="{path}"/>'


def sent(urdf, start, goal, seconds=5.0, **collision):
    """The controller and its path, once it has been sent from one posture to another."""
    robot = urdf if isinstance(urdf, Robot) else Robot.from_urdf(urdf)
    given = stack(move={"type": "posture", "gain": 5.0}) | {
        "collision": {"enabled": True, **collision}
    }
    arm = Controller.from_parameters(robot, given)
    arm.tasks["move"].set_target(goal)
    return arm, run(arm, start, seconds, 0.005).q


def probe(radius=0.01):
    """A ball that slides in x, y and z."""
    slides = [("prismatic", "0 0 0", axis) for axis in ("1 0 0", "0 1 0", "0 0 1")]
    return Robot.from_urdf(chain(*slides, shapes={"tip": ball(radius)}))
