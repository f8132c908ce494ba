"""A working configuration for a robot that has none, as parameters and as commented YAML."""

import re
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import yaml

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.cli.guessing import postures
from redundancy_ik.cli.guessing.arms import Arm, find_arms, plain_name
from redundancy_ik.model.mounting import Mounted, running_gear
from redundancy_ik.model.robot import Robot
from redundancy_ik.settings.names import flatten

_REST = {"type": "posture", "gain": 0.5}
_SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}


class Suggestion:
    """One task for each arm, above a posture. ``tips`` replaces the search for arms, and
    ``base`` is the type of a mobile base.

    Attributes:
        robot: with the arms' joints only.
        arms, tasks: by task name.
    """

    def __init__(self, whole: Robot, tips: Sequence[str] = (), base: str | None = None) -> None:
        arms, self.left_out = find_arms(whole, list(tips))
        for arm in arms:
            if not arm.joints:
                raise RedundancyIKError(f"no joint moves the link '{arm.tip}'")
        joints = [name for name in whole.joint_names if name not in self.left_out]
        self.robot = Robot(whole.description, joints)
        self.arms = dict(zip(_task_names(arms), arms, strict=True))
        self.tasks = {name: _task(self.robot, arm.tip) for name, arm in self.arms.items()}
        self.start = postures.dexterous(self.robot, [arm.tip for arm in arms]).tolist()
        reach = max(self.robot.reach(arm.tip) for arm in arms)
        self.self_margin = round(min(max(0.01 * reach, 0.002), 0.05), 3)
        self.has_wheels = bool(running_gear(whole.description))
        if base:
            self.robot = Robot(Mounted(whole.description.source, base, None), joints)

    def parameters(self) -> dict[str, Any]:
        return flatten(
            {
                "joints": self.robot.arm_joint_names,
                **({"mobile_base.type": base} if (base := self.robot.mobile_base) else {}),
                "tasks": [*self.tasks, "rest"],
                "task": {**self.tasks, "rest": _REST},
                "collision.self_margin": self.self_margin,
                "sim.initial_positions": self.start,
            }
        )

    def text(self) -> str:
        body = [
            *self._base_lines(),
            "# The order of commands. It must be that of your controller's own `joints`.",
            "joints:",
            *(f"  - {quoted(name)}" for name in self.robot.arm_joint_names),
            *self._left_out_lines(),
            "",
            "solver: task_priority  # `redundancy_ik compare` tries the others",
            f"tasks: [{', '.join(map(quoted, [*self.tasks, 'rest']))}]  # highest priority first",
            "task:",
            *(f"  {line}" for name in self.tasks for line in self._task_lines(name)),
            "  # Spare joints stay near the posture they started in.",
            "  rest:",
            *(f"    {key}: {value}" for key, value in _REST.items()),
            "",
            "limits:",
            "  default_acceleration: 15.0  # rad/s^2 or m/s^2. Few URDFs have one: set yours.",
            "  default_jerk: 0.0  # rad/s^3 or m/s^3; 0 is no limit",
            *self._limit_lines(),
            "",
            "collision:",
            "  enabled: false  # true keeps the collision shapes clear of each other",
            f"  self_margin: {self.self_margin}  # m between its own links: 1% of its reach",
            "",
            "sim:",
            "  # Where the simulated robot starts, in command order. A real one ignores it.",
            f"  initial_positions: {yaml.safe_dump(self.start, **_ONE_LINE).strip()}",
        ]
        head = f"# redundancy_ik parameters for the robot {quoted(self.robot.name)}.\n"
        lines = (f"    {line}".rstrip(" ") for line in body)
        return head + "/**:\n  ros__parameters:\n" + "\n".join(lines) + "\n"

    def _base_lines(self) -> list[str]:
        if not self.robot.mobile_base:
            return []
        if self.robot.base.floats:
            head = "# The node reads the base's pose from `odom`. Goals are in the frame odom."
            return [head, "mobile_base:", "  type: floating", ""]
        return [
            "# The node reads `odom` and publishes redundancy_ik/cmd_vel. Goals are in the frame",
            f"# odom. The base turns about {quoted(self.robot.description.carried)}; x is forward.",
            "# Its limits are those of base_x and base_yaw in `joint_limits`.",
            "mobile_base:",
            f"  type: {self.robot.mobile_base}",
            "  stamped: true  # false for a driver that takes a plain Twist",
            "",
        ]

    def _left_out_lines(self) -> list[str]:
        lines = []
        for reason in dict.fromkeys(self.left_out.values()):
            lines.append(f"  # Not commanded ({reason}):")
            lines += [f"  # - {quoted(n)}" for n, why in self.left_out.items() if why == reason]
        return lines

    def _task_lines(self, name: str) -> list[str]:
        task = self.tasks[name]
        lines = [f"# Goals come on redundancy_ik/{name}/pose, /twist and /trajectory."]
        if task["type"] != "pose":
            lines.append(
                "# Its joints cannot set a whole pose. With `type: pose` they do their best."
            )
        return [
            *lines,
            f"{name}:",
            f"  type: {task['type']}",
            *(f"  {key}: {_scalar(value)}" for key, value in task.items() if key != "type"),
            "  gain: 5.0  # 1/s",
            "  max_linear_speed: 0.5  # m/s",
            "  max_angular_speed: 1.5  # rad/s",
        ]

    def _limit_lines(self) -> list[str]:
        robot = self.robot
        locked = np.array(robot.joint_names)[robot.min_position == robot.max_position].tolist()
        if locked:
            lines = ["These joints are locked, as the URDF has lower = upper. To free them:"]
            names, entry = locked, "{min_position: -1.0, max_position: 1.0}"
        else:
            lines = ["To replace a joint's limits:"]
            names, entry = robot.joint_names[:1], "{max_velocity: 0.5, max_acceleration: 4.0}"
        lines += ["joint_limits:", *(f"  {quoted(name)}: {entry}" for name in names)]
        return [f"# {line}" for line in lines]


_ONE_LINE: dict[str, Any] = {"default_flow_style": True, "width": sys.maxsize}


def quoted(text: str) -> str:
    """As a YAML string on one line, so that `no` or `1.0` stays a name."""
    return str(yaml.safe_dump(text, default_style='"', allow_unicode=True, **_ONE_LINE)).strip()


def _scalar(value: str | bool) -> str:
    return quoted(value) if isinstance(value, str) else str(value).lower()


def _task(robot: Robot, tip: str) -> dict[str, Any]:
    """As much of a pose as the joints can set."""
    lower, upper = robot.min_position, robot.max_position
    free = lower < upper
    positions = postures.samples(np.where(free, lower, -1.0), np.where(free, upper, 1.0))
    jacobians = np.array([robot.frame_jacobian(q, tip) for q in positions])
    jacobians[:, :3] /= robot.reach(tip)
    if max(map(postures.rank, jacobians)) == 6:
        return {"type": "pose", "frame": tip, "position_first": True}
    moves = np.abs(jacobians).max(axis=(0, 2)) > 1e-3
    linear, angular = ("".join(np.array(list("xyz"))[part]) for part in moves.reshape(2, 3))
    if linear:
        return {"type": "position", "frame": tip, "axes": linear}
    return {"type": "orientation", "frame": tip, "rotation_axes": angular}


def _task_names(arms: list[Arm]) -> list[str]:
    """They become parts of topic names."""
    if len(arms) == 1:
        return ["tool"]
    words = [re.findall("[a-z0-9]+", plain_name(arm.tip)) for arm in arms]
    sides = [next((_SIDES[word] for word in each if word in _SIDES), "") for each in words]
    links = ["_".join(word for word in each if word != "link") for each in words]
    for names in (sides, links):
        usable = all(re.fullmatch(r"[a-z]\w{0,40}", name) for name in names)
        if usable and len({*names, "rest"}) > len(names):
            return names
    return [f"tool{number}" for number in range(1, len(arms) + 1)]
