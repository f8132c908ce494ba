"""`solve` and changes of configuration with cones, boxes and couplings."""

import numpy as np
import pytest
from bench import angle
from motions import tip, tool
from robots import pose_error, random_q, ready, robot, run, stack

from redundancy_ik import Controller

CONE = 0.4
each_arm = pytest.mark.parametrize("name", ["panda", "ur5"])


def excess(name, kind, q):
    """Over a range that the ready posture is in."""
    if kind == "cone":
        return angle(*(tool(name, at).rotation[:, 2] for at in (q, ready(name)))) - CONE
    if kind == "box":
        return np.abs(tool(name, q).translation - tool(name, ready(name)).translation).max() - 0.395
    return abs((q - ready(name))[1:3] @ [1.0, -0.5])


def made(name, kind):
    start, total = tool(name, ready(name)), [float(ready(name)[1:3] @ [1.0, -0.5])]
    pair = {"type": "joint_sum", "joints": robot(name).joint_names[1:3], "factors": [1.0, -0.5]}
    pair |= {"min": total, "max": total}
    box = {"min": (start.translation - 0.4).tolist(), "max": (start.translation + 0.4).tolist()}
    goal = {"type": "pose", "frame": tip(name)}
    given = {
        "cone": stack(cup={"type": "axis", "frame": tip(name), "cone": CONE}, tool=goal),
        "box": stack(tool=goal, cell={"type": "box", "frame": tip(name), **box}),
        "coupling task": stack(pair=pair, tool=goal),
        "coupling": stack(tool=goal) | {"constraints": ["pair"], "constraint": {"pair": pair}},
    }[kind]
    arm = Controller.from_parameters(robot(name), given | {"reconfigure.enabled": True})
    if kind == "cone":
        arm.tasks["cup"].set_target(start.rotation[:, 2])
    return arm


def goals(name, kind, count):
    body, random = robot(name), np.random.default_rng(0)
    while count:
        q = random_q(body, random)
        if kind.startswith("coupling"):
            q[1] = ready(name)[1] + 0.5 * (q - ready(name))[2]
        is_inside = body.min_position[1] + 0.05 < q[1] < body.max_position[1] - 0.05
        if is_inside and excess(name, kind, q) < 1e-9:
            count -= 1
            yield tool(name, q)


@each_arm
@pytest.mark.parametrize("kind", ["cone", "box", "coupling", "coupling task"])
def test_random_goals_are_met_inside_the_range(name, kind):
    """The UR5's joints can take whole turns, which would break a coupling."""
    arm = made(name, kind)
    for goal in goals(name, kind, 30):
        arm.tasks["tool"].set_target(goal)
        found = arm.solve(ready(name))
        assert found.reached
        assert max(*pose_error(tool(name, found.q), goal), excess(name, kind, found.q)) < 1e-5


@pytest.mark.parametrize(
    ("name", "kind"), [("panda", "cone"), ("ur5", "coupling"), ("panda", "coupling task")]
)
def test_a_change_of_configuration_keeps_the_range(name, kind):
    arm, states, moves = made(name, kind), [], 0

    def is_over(_):
        states.append(arm.status.state)
        return states[-1] in ("reached", "blocked")

    for goal in goals(name, kind, 30):
        states.clear()
        arm.reset()
        arm.tasks["tool"].set_target(goal)
        path = run(arm, ready(name), 30.0, 0.02, until=is_over).q
        assert max(pose_error(tool(name, path[-1]), goal)) < 2e-3
        assert max(excess(name, kind, q) for q in path[::5]) < 1e-3
        if (moves := moves + ("reconfiguring" in states)) == 2:
            break
    assert moves == 2
