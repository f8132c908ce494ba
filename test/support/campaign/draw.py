"""Draws a robot, its plant, its surroundings and its settings."""

from functools import cache

import numpy as np
from robots import config, random_q, robot

from campaign.meshes import Meshes
from redundancy_ik import Box, Cylinder, Sphere
from redundancy_ik.control.configuration import solver_types

TIPS = {"kinova": "j2s6s200_end_effector", "so101": "gripper_frame_link"}
ROBOTS = ["panda", "ur5", "arm7", "planar3", "snake", "kinova", "so101"]
COLLIDING = ["panda", "ur5", "arm7"]
SOLVERS = list(solver_types())
STACKS = [["tool", "rest"], ["bend"], ["bend"], ["tool", "bend"]]


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def spread(random, low, high, size=None):
    """Evenly on a logarithmic scale."""
    return np.exp(random.uniform(np.log(low), np.log(high), size))


@cache
def tip(name):
    return TIPS.get(name) or config(name)["task.tool.frame"]


def solver(random):
    return "task_priority" if random.random() < 0.7 else pick(random, *SOLVERS)


def accelerations(random, name):
    """Each joint's own, up to eight times apart."""
    usual, names = spread(random, 2.0, 40.0), robot(name).joint_names
    values = usual * spread(random, 0.35, 2.8, len(names))
    return {f"joint_limits.{n}.max_acceleration": a for n, a in zip(names, values, strict=True)}


def plant(random, name, command_type, reaction_time):
    """Parameters of a plant whose delays add up to no more than the reaction time; and the part
    of that time which is left for the loop's process to be held up."""
    rate = 10.0 * 100.0 ** (random.random() ** 2)  # slow states are the harder case
    rate = pick(random, *[rate] * 48, 10.0, 1000.0)
    shares = random.dirichlet([0.5] * 5) * pick(random, 1.0, 1.0, random.random(), 0.0)
    lag, servo, delay, stale, busy = reaction_time * shares
    settings = {"rate": rate, "lag": lag, "servo_time": servo, "state_delay": delay}
    settings[pick(random, "bunch", "repeat")] = min(1 + int(stale * rate), 10)
    settings[pick(random, "split", "copies")] = pick(random, 1, 1, 1, 2, 3 if rate < 100 else 1)
    settings |= pick(random, {}, {}, {"noise": spread(random, 1e-5, 1e-3)}, {"resolution": 0.0015})
    if command_type != "velocity":
        sags = random.uniform(-0.06, 0.06, len(robot(name).joint_names))
        settings["sag"] = pick(random, [], [], list(sags * (random.random(len(sags)) < 0.4)))
        settings["stiction"] = pick(random, 0.0, 0.0, 0.0077 * random.random())
    return {f"sim.{key}": value for key, value in settings.items()}, busy


def parameters(random, name):
    command_type = pick(random, "velocity", "velocity", "position", "trajectory")
    reaction_time = pick(random, 0.05, 0.05, 0.05, 0.02, 0.1)
    given, busy = plant(random, name, command_type, reaction_time)
    is_exact = not any(given.get(f"sim.{k}") for k in ("noise", "resolution", "stiction", "sag"))
    tool = {"type": "pose", "frame": tip(name), "gain": spread(random, 2.0, 12.0)}
    tool |= pick(random, {}, {"max_linear_speed": 2.0, "max_angular_speed": 6.0})
    given |= pick(random, {}, accelerations(random, name), accelerations(random, name))
    return busy, given | {
        "command_type": command_type,
        "rate": pick(random, *[0.0] * 5, spread(random, 4.0, 200.0)),
        "state_timeout": pick(random, 0.2, 0.2, 0.2, 1.0),
        "limits.reaction_time": reaction_time,
        "limits.margin": pick(random, 0.02, 0.0 if is_exact else 0.02),
        "collision.enabled": name in COLLIDING and random.random() < 0.6,
        "tasks": pick(random, *STACKS),
        "task.tool": tool | ({"type": "position", "axes": "xy"} if name == "planar3" else {}),
        "task.rest.type": "joint_centering",
        "task.bend": {"type": "posture", "gain": spread(random, 2.0, 12.0)},
    }


def start(random, name, sag):
    """Some joints are near a limit, so that a short run gets there."""
    body = robot(name)
    room = np.minimum(0.03 + np.abs(sag), 0.4 * (body.max_position - body.min_position))
    q = random_q(body, random) + random.normal(0.0, 0.3, len(room))
    return q.clip(body.min_position + room, body.max_position - room)


def surroundings(random, name, sag):
    """A start that is clear, obstacles next to it, and the meshes to judge by."""
    body = robot(name)
    while True:
        q = start(random, name, sag)
        hand = body.frame_pose(q, tip(name)).translation
        ball, post = hand + random.normal(0.0, 0.25, (2, 3))
        scene = {
            "table": (Box(3.0, 3.0, 0.2), [0.0, 0.0, hand[2] - random.uniform(0.2, 0.6)]),
            "ball": (Sphere(random.uniform(0.03, 0.15)), ball),
            "post": (Cylinder(0.04, 1.0), post),
        }
        scene["table"][1][2] = min(scene["table"][1][2], -0.16)
        meshes = Meshes(name, scene)
        nearby = q + np.vstack([0.0 * q, -sag + 0.0 * q, random.normal(0.0, 0.04, (6, len(q)))])
        if not any(map(meshes.touching, nearby)):
            return q, scene, meshes
