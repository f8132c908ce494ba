"""The robots that tests use, and a closed loop that checks every command."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pinocchio as pin
import pytest

from redundancy_ik import Controller, RedundancyIKError, Robot, load_parameters
from redundancy_ik.base.resources import resource
from redundancy_ik.model.packages import find_in_package
from redundancy_ik.sim.plant import Plant

OURS = {
    "planar3": "planar3.urdf",
    "arm7": "arm7.urdf",
    "snake": "snake.urdf.xacro",
    "figure49": "figure49.urdf.xacro",
}
MOBILE = {"rover7": "rover7.urdf.xacro"}
THEIRS = {
    "panda": "panda_description/urdf/panda.urdf",
    "ur5": "ur_description/urdf/ur5_robot.urdf",
    "talos": "talos_data/robots/talos_reduced.urdf",
    "ur3": "ur_description/urdf/ur3_robot.urdf",
    "ur10": "ur_description/urdf/ur10_robot.urdf",
    "baxter": "baxter_description/urdf/baxter.urdf",
    "so101": "so_arm_description/urdf/so101.urdf",
    "tiago": "tiago_description/robots/tiago.urdf",
    "kinova": "kinova_description/robots/kinova.urdf",
}


def examples():
    """The folder of example-robot-data's robots. It has no rosdep key, so colcon may lack it."""
    try:
        return find_in_package("example-robot-data", "robots", None)
    except RedundancyIKError:
        pytest.skip("example-robot-data is not installed")


class _Urdfs(dict):
    def __missing__(self, name):
        if name == "arm_pair":
            return Path(__file__).resolve().parents[2] / "examples/urdf/arm_pair.urdf.xacro"
        return examples() / THEIRS[name]


URDFS = _Urdfs({name: resource(f"urdf/{file}") for name, file in (OURS | MOBILE).items()})


def config(name):
    """The ready configuration of that name."""
    return load_parameters(resource(f"config/{name}.yaml"))


@cache
def robot(name, base=None):
    """With the joints and the base of its ready configuration, where it has one."""
    given = config(name) if (resource("config") / f"{name}.yaml").exists() else {}
    base = base or given.get("mobile_base.type")
    return Robot.from_urdf(URDFS[name], given.get("joints"), mobile_base=base)


def ready(name):
    given = config(name)
    return np.array([0.0] * 3 * ("mobile_base.type" in given) + given["sim.initial_positions"])


def controller(name, **changes):
    """The ready configuration's controller. Changes are nested dicts."""
    made = Controller.from_parameters(robot(name), config(name))
    made.update(changes)
    return made


def random_q(robot, random, margin=0.05):
    lower = np.maximum(robot.min_position, -np.pi)
    upper = np.minimum(robot.max_position, np.pi)
    inset = np.minimum(margin, 0.1 * (upper - lower))
    return random.uniform(lower + inset, upper - inset)


def pose_error(a, b):
    """Metres and radians between two poses."""
    return (
        np.linalg.norm(a.translation - b.translation),
        np.linalg.norm(pin.log3(a.rotation.T @ b.rotation)),
    )


class Run(NamedTuple):
    q: np.ndarray  # true positions: the start, then one row a step
    velocity: np.ndarray  # commands


def run(controller, q, seconds, dt=0.002, lag=0.0, noise=0.0, each=None, until=None):
    """Runs the loop, and asserts that commands are finite and within the speed and acceleration
    limits. `each(time)` is called before a step; `until(q)` ends the run early."""
    plant = Plant(q, lag, noise)
    positions, commands = [plant.q], []
    for step in range(round(seconds / dt)):
        if each:
            each(step * dt)
        commands.append(controller.step(plant.measure(), dt))
        plant.command(commands[-1])
        plant.advance(dt)
        positions.append(plant.q)
        if until and step % 25 == 24 and until(plant.q):
            break
    result = Run(np.array(positions), np.array(commands))
    limits = controller.limits
    assert np.all(np.abs(result.velocity) <= limits.max_velocity + 1e-9)
    assert np.all(np.abs(np.diff(result.velocity, axis=0)) <= limits.max_acceleration * dt + 1e-9)
    return result


def assert_inside(controller, q):
    assert np.all(q >= controller.limits.min_position)
    assert np.all(q <= controller.limits.max_position)


def chain(*joints, shapes=None):
    """URDF text for links l0, l1, ..., tip. Each joint is (type, xyz, axis, more XML), and a joint
    with no <limit> in that XML gets a wide one. `shapes` has each link's collision XML."""
    links = [f"l{i}" for i in range(len(joints))] + ["tip"]
    text = ['<robot name="chain">']
    text += [f'<link name="{link}">{(shapes or {}).get(link, "")}</link>' for link in links]
    for i, (kind, xyz, axis, *more) in enumerate(joints):
        inside = "".join(more)
        if "<limit" not in inside:
            inside += '<limit lower="-3" upper="3" velocity="2" effort="1"/>'
        text.append(
            f'<joint name="j{i + 1}" type="{kind}"><parent link="{links[i]}"/>'
            f'<child link="{links[i + 1]}"/><origin xyz="{xyz}"/><axis xyz="{axis}"/>'
            f"{inside}</joint>"
        )
    return "\n".join([*text, "</robot>"])


def stack(**tasks):
    """Parameters for these tasks, highest priority first."""
    return {"tasks": list(tasks), "task": tasks}


def shifted(pose, *offset):
    return pin.SE3(pose.rotation, pose.translation + np.array(offset, dtype=float))
