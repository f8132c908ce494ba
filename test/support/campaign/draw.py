"""Draws a robot, its plant, its surroundings and its settings."""

from functools import cache

import numpy as np
import pinocchio as pin
import robots
from humanoid import light
from robots import config, random_q
from two_arms import LEFT, two_arms

from redundancy_ik import Box, Controller, Cylinder, Kinematics, Sphere
from redundancy_ik.constraints.clearance import Clearance
from redundancy_ik.settings.classes import solver_types

TIPS = {"kinova": "j2s6s200_end_effector", "so101": "gripper_frame_link", "humanoid": "right_hand"}
ROBOTS = ["panda", "ur5", "arm7", "planar3", "snake", "kinova", "so101"]
COLLIDING = ["panda", "ur5", "arm7", "rover7"]
PAIRS = {"two_arms": False, "two_arms_on_a_waist": True}
SOLVERS = list(solver_types())
# In rad. Trajectories are not sent before the first goal, so their first move has no measured sag.
_MOST_SAG = {"velocity": 0.0, "position": 0.06, "trajectory": 0.01}
STACKS = [["tool", "rest"], ["bend"], ["bend"], ["tool", "bend"]]


def robot(name, base=None):
    if name == "humanoid":
        return light()
    return two_arms(PAIRS[name]) if name in PAIRS else robots.robot(name, base)


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def spread(random, low, high, size=None):
    """Evenly on a logarithmic scale."""
    return np.exp(random.uniform(np.log(low), np.log(high), size))


@cache
def tip(name):
    return LEFT if name in PAIRS else TIPS.get(name) or config(name)["task.tool.frame"]


def solver(random):
    return "task_priority" if random.random() < 0.7 else pick(random, *SOLVERS)


def accelerations(random, name):
    """Each joint's own, up to eight times apart."""
    usual, names = spread(random, 2.0, 40.0), robot(name).joint_names
    values = usual * spread(random, 0.35, 2.8, len(names))
    return {f"joint_limits.{n}.max_acceleration": a for n, a in zip(names, values, strict=True)}


def jerks(random, name):
    """From 30 to 10,000 rad/s³, for all joints alike or each its own. Some brake differently."""
    usual, given = spread(random, 30.0, 10_000.0), {}
    for joint in pick(random, [], robot(name).joint_names):
        own = np.clip(usual * spread(random, 0.5, 2.0), 30.0, 10_000.0)
        given[f"joint_limits.{joint}.max_jerk"] = own
        if random.random() < 0.3:
            given[f"joint_limits.{joint}.max_deceleration"] = spread(random, 2.0, 40.0)
    return given | {"limits.default_jerk": usual}


def plant(random, name, command_type, reaction_time, rates):
    """Parameters of a plant whose delays add up to no more than the reaction time; and the part
    of that time which is left for the loop's process to be held up."""
    rate = rates[0] * (rates[1] / rates[0]) ** (random.random() ** 2)  # slow is the harder case
    rate = pick(random, *[rate] * 48, *rates)
    shares = random.dirichlet([0.5] * 5) * pick(random, 1.0, 1.0, random.random(), 0.0)
    lag, servo, delay, stale, busy = reaction_time * shares
    settings = {"rate": rate, "lag": lag, "servo_time": servo, "state_delay": delay}
    settings[pick(random, "bunch", "repeat")] = min(1 + int(stale * rate), 10)
    settings[pick(random, "split", "copies")] = pick(random, 1, 1, 1, 2, 3 if rate < 100 else 1)
    settings |= pick(random, {}, {}, {"noise": spread(random, 1e-5, 1e-3)}, {"resolution": 0.0015})
    if command_type != "velocity":
        most = _MOST_SAG[command_type]
        sags = random.uniform(-most, most, len(robot(name).arm_joint_names))
        settings["sag"] = pick(random, [], [], list(sags * (random.random(len(sags)) < 0.4)))
        settings["stiction"] = pick(random, 0.0, 0.0, 0.0077 * random.random())
    return {f"sim.{key}": value for key, value in settings.items()}, busy


def parameters(random, name, rates):
    """`rates` are the least and the most joint states a second."""
    command_type = pick(random, "velocity", "velocity", "position", "trajectory")
    reaction_time = pick(random, 0.05, 0.05, 0.05, 0.02, 0.1)
    given, busy = plant(random, name, command_type, reaction_time, rates)
    is_exact = not any(given.get(f"sim.{k}") for k in ("noise", "resolution", "stiction", "sag"))
    tool = {"type": "pose", "frame": tip(name), "gain": spread(random, 2.0, 12.0)}
    tool |= pick(random, {}, {"max_linear_speed": 2.0, "max_angular_speed": 6.0})
    given |= pick(random, {}, accelerations(random, name), accelerations(random, name))
    given |= pick(random, {}, jerks(random, name))
    return busy, given | {
        "command_type": command_type,
        "rate": pick(random, *[0.0] * 5, spread(random, 4.0, 200.0)),
        "solver": solver(random),
        "twist_timeout": random.uniform(0.1, 2.0),
        "state_timeout": pick(random, 0.2, 0.2, 0.2, 1.0),
        "limits.reaction_time": reaction_time,
        "limits.margin": pick(random, 0.02, 0.0 if is_exact else 0.02),
        "collision.enabled": name in COLLIDING and random.random() < 0.6,
        "tasks": pick(random, *STACKS),
        "task.tool": tool | ({"type": "position", "axes": "xy"} if name == "planar3" else {}),
        "task.rest.type": "joint_centering",
        "task.bend": {"type": "posture", "gain": spread(random, 2.0, 12.0)},
    }


def outputs(random, name, given):
    """Two or three controllers of any types. Two arms have one each, and so has their waist."""
    names = robot(name).arm_joint_names
    if name in PAIRS:
        shares = [[n for n in names if n.startswith(side)] for side in ("left", "right", "chest")]
    else:
        shares = np.array_split(random.permutation(names), pick(random, 2, 2, 3))
    shares = [[str(joint) for joint in share] for share in shares if len(share)]
    types = [given["command_type"], *(pick(random, *_MOST_SAG) for _ in shares[1:])]
    drawn = {"outputs": [f"part{i}" for i in range(len(shares))]}
    most = {}
    for output, joints, kind in zip(drawn["outputs"], shares, types, strict=True):
        drawn[f"output.{output}"] = {"joints": joints, "command_type": kind}
        most |= dict.fromkeys(joints, _MOST_SAG[kind])
    sags = zip(given.get("sim.sag", []), names, strict=False)
    return drawn | {"sim.sag": [float(np.clip(sag, -most[n], most[n])) for sag, n in sags]}


def base(random):
    given = {"mobile_base.type": pick(random, "differential", "differential", "omnidirectional")}
    given["mobile_base.arm_reach"] = pick(random, 0.7, 0.7, 0.0)
    for joints in (["base_x", "base_y"], ["base_yaw"]):
        rates = {"velocity": spread(random, 0.3, 2.0), "acceleration": spread(random, 0.4, 4.0)}
        given |= {f"joint_limits.{j}.max_{what}": r for j in joints for what, r in rates.items()}
    return given


def whole_robot(random, name, q):
    """Now and then a tool, joint costs, or a box round the hand."""
    body, given = robot(name), {}
    if random.random() < 0.15:
        given["task.tool.offset"] = random.uniform(-0.1, 0.1, 3).tolist()
    if random.random() < 0.1:
        given |= {f"joint_cost.{joint}": spread(random, 0.1, 100.0) for joint in body.joint_names}
    if random.random() < 0.1:
        hand = body.frame_pose(q, tip(name)).translation
        low, high = hand + random.uniform(0.1, 0.3, (2, 3)) * [[-1.0], [1.0]]
        given |= constraints(cell=box(name, low, high))
    return given


def box(name, low, high):
    return {"type": "box", "frame": tip(name), "min": low, "max": high, "margin": 0.02}


def constraints(**each):
    return {"constraints": list(each)} | {f"constraint.{name}": c for name, c in each.items()}


def start(random, name, sag):
    """Some joints are near a limit, so that a short run gets there."""
    body = robot(name)
    return inside(body, random_q(body, random) + random.normal(0.0, 0.3, len(sag)), sag)


def inside(body, q, sag):
    room = np.minimum(0.03 + np.abs(sag), 0.4 * (body.max_position - body.min_position))
    return q.clip(body.min_position + room, body.max_position - room)


def dead_end(random, name, given, scene, held, q, sag):
    """A posture in which a goal is blocked that another one meets, and that goal; or q and None."""
    body = robot(name)
    kept = {key: given[key] for key in ("task.tool", "collision.enabled", "limits.margin")}
    scout = Controller.from_parameters(body, kept | {"tasks": ["tool"]})
    scout.update({"task.tool": {"gain": 12.0, "max_linear_speed": 2.0, "max_angular_speed": 6.0}})
    furnish(scout.obstacles, scene, held)
    there = q
    for _ in range(4):
        goal = body.frame_pose(random_q(body, random), tip(name))
        scout.tasks["tool"].set_target_pose(goal)
        for _ in range(100):
            there = there + 0.04 * scout.step(there, 0.04)
        if scout.status.state == "blocked" and scout.solve(there).reached:
            found = inside(body, there, sag)
            if not scene or is_clear(body, scene, held, found, found - sag):
                return found, goal
    return q, None


def surroundings(random, name, sag):
    """A start that is clear, obstacles next to it, and now and then something to hold."""
    body = robot(name)
    shape = pick(random, None, None, Sphere(0.06), Box(0.05, 0.3, 0.05))
    held = shape and (shape, tip(name), pin.SE3(np.eye(3), np.array([0.0, 0.0, 0.08])))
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
        if body.mobile_base:
            scene["crate"] = Box(0.4, 0.4, 0.4), [*q[:2] + random.normal(0.0, 0.6, 2), 0.2]
        if is_clear(body, scene, held, q, q - sag):
            return q, scene, held


def over_a_table(random, name, sag):
    """A start with the hand 3 to 8 cm above a table; where the hand is; and that scene."""
    body = robot(name)
    while True:
        q = inside(body, robots.ready(name) + random.normal(0.0, 0.25, len(sag)), sag)
        hand = body.frame_pose(q, tip(name)).translation
        scene = {"table": (Box(0.4, 0.6, 0.1), hand - [0.0, 0.0, random.uniform(0.08, 0.13)])}
        if is_clear(body, scene, None, q, q - sag):
            return q, hand, scene


def furnish(obstacles, scene, held):
    for label, (shape, at) in scene.items():
        obstacles.set(label, shape, at)
    if held:
        obstacles.attach("held", *held)


def is_clear(body, scene, held, *postures):
    """By 5 mm between the convex shapes: an obstacle inside a mesh does not touch that mesh."""
    kinematics = Kinematics(body)
    furnish(kinematics.obstacles, scene, held)
    clearance = Clearance(kinematics, {"margin": 0.005, "self_margin": 0.005, "srdf": ""})
    for q in postures:
        kinematics.update(q)
        if not clearance.is_clear():
            return False
    return True
