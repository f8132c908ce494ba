"""Eight points on one level, taken from a walker who is larger than the robot."""

import numpy as np
import pytest
from bodies import FILES, SIDES
from robots import examples, stack

from redundancy_ik import Controller, Robot

LINKS = {
    "g1": ["{}_ankle_roll_link", "{}_knee_link", "{}_elbow_link", "{}_wrist_yaw_link"],
    "talos": ["leg_{}_6_link", "leg_{}_4_link", "arm_{}_4_link", "arm_{}_7_link"],
    "tiago_dual": ["arm_{}_7_link", "arm_{}_4_link", "arm_{}_3_link", "wheel_{}_link"],
}
DT, STEPS_A_SAMPLE = 1.0 / 120.0, 4


def afloat(name):
    """Hung from three slides and three hinges, `free0` to `free5`."""
    text = (examples() / FILES[name]).read_text(encoding="utf-8")
    links = [*(f"float{i}" for i in range(6)), Robot.from_urdf(text).root_frame]
    mount = "".join(
        f'<link name="{links[i]}"/><joint name="free{i}" '
        f'type="{"prismatic" if i < 3 else "revolute"}"><parent link="{links[i]}"/>'
        f'<child link="{links[i + 1]}"/><axis xyz="{axis}"/>'
        '<limit lower="-9" upper="9" velocity="20" effort="1"/></joint>'
        for i, axis in enumerate(["1 0 0", "0 1 0", "0 0 1"] * 2)
    )
    return Robot.from_urdf(text.replace("</robot>", f"{mount}</robot>"))


def walk(body, times):
    """At 1 m/s, while each joint swings about a place near zero."""
    random, names = np.random.default_rng(0), np.array(body.joint_names)
    room = np.minimum(0.3, 0.3 * (body.max_position - body.min_position))
    middle = np.clip(0.0, body.min_position + 1.5 * room, body.max_position - 1.5 * room)
    path = middle + room * np.sin(6.0 * times[:, None] + random.uniform(0.0, 6.3, len(names)))
    path[:, np.char.startswith(names, "free")] = 0.0
    path[:, names == "free0"] = times[:, None]
    return path


@pytest.mark.filterwarnings("ignore::redundancy_ik.RedundancyIKWarning")
@pytest.mark.parametrize("name", LINKS)
def test_auto_damping_lags_no_more_than_constant_damping(name):
    body, frames = afloat(name), [link.format(side) for link in LINKS[name] for side in SIDES]
    times = STEPS_A_SAMPLE * DT * np.arange(50)
    postures, roots = walk(body, times), np.outer(times, [1.0, 0.0, 0.0])[:, None]

    def points(q):
        return np.array([body.frame_pose(q, frame).translation for frame in frames])

    goals = roots + 1.08 * (np.array([points(q) for q in postures]) - roots)
    point = {"type": "position", "priority": 0, "gain": 60.0, "max_linear_speed": 20.0}
    tasks = {
        frame: point | {"frame": frame, "weight": 5.0 if frame in frames[:2] else 1.0}
        for frame in frames
    }
    limits = {"limits": {"default_acceleration": 1e5, "reaction_time": 0.0}}

    def mean_error(method):
        made = Controller.from_parameters(
            body, stack(**tasks) | limits | {"damping.method": method}
        )
        q, errors = postures[0], []
        for sample in goals:
            for frame, goal in zip(frames, sample, strict=True):
                made.tasks[frame].set_target(goal)
            for _ in range(STEPS_A_SAMPLE):
                q = q + DT * made.step(q, DT)
            errors.append(np.linalg.norm(points(q) - sample, axis=1))
        return np.mean(errors[15:])

    assert mean_error("auto") <= 1.5 * mean_error("constant")
