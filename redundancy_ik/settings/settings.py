"""Turns users' parameters into complete, checked settings."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from redundancy_ik.base import parameters, registry
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, unknown
from redundancy_ik.base.parameters import Parameter, checked_settings, defaults
from redundancy_ik.constraints.allowed_contacts import AllowedContacts
from redundancy_ik.model.mjcf.compiler import is_mjcf
from redundancy_ik.model.robot import Robot
from redundancy_ik.model.source import named_arguments
from redundancy_ik.settings.classes import (
    SOLVERS,
    Classes,
    TaskKind,
    solver_types,
    task_types,
)
from redundancy_ik.settings.constraint_entries import constraint_types, read_constraints
from redundancy_ik.settings.limit_entries import plain_limits, without_effect
from redundancy_ik.settings.names import check_topic_part, flatten
from redundancy_ik.settings.outputs import Output, defined_outputs, read_outputs
from redundancy_ik.tasks.constraint import task_parameters

_TYPE = Parameter("type", "", "The task's type.")
_GROUPS = {
    "task": "task.NAME.*",
    "constraint": "constraint.NAME.*",
    "output": "output.NAME.*",
    "joint_limits": "joint_limits.JOINT.*",
    "joint_cost": "joint_cost.JOINT",
}
_SCALED = ("velocity", "acceleration")


def described_robot(urdf: str, given: Mapping[str, Any]) -> Robot:
    """With the joints, root, base and xacro arguments of the parameters ``given``."""
    settings = parameters.settings_of(given, parameters.ROBOT)
    if is_mjcf(urdf):
        base = settings["mobile_base.type"]
        robot = Robot.from_mjcf(
            urdf, settings["joints"], root_frame=settings["root_frame"], mobile_base=base
        )
        if robot.description.source.is_free and "mobile_base.type" not in given:
            message = "the free joint is held fixed: `mobile_base.type: floating` lets it move"
            warnings.warn(message, RedundancyIKWarning, stacklevel=2)
        return robot
    return Robot.from_urdf(
        urdf,
        settings["joints"],
        root_frame=settings["root_frame"],
        xacro_arguments=named_arguments(settings["xacro_arguments"]),
        mobile_base=settings["mobile_base.type"],
    )


class Settings:
    """Checked parameters.

    Attributes:
        given: what the user set, by dotted name.
        values: the same with every default.
        rows: the table row behind each of ``values``.
        tasks: the class and settings of each task in the stack, in list order.
        joint_limits: what replaces each joint's described limits.
        costs: ``joint_cost``, one number a commanded joint.
        constraints: those that are listed and enabled.
        outputs: the robot's controllers. There is at least one.
    """

    def __init__(
        self,
        robot: Robot,
        given: Mapping[str, Any],
        classes: Classes,
        before: "Settings | None" = None,
    ) -> None:
        self.robot, self.classes = robot, classes
        self.given = {key: value for key, value in given.items() if value is not None}
        self.values: dict[str, Any] = {}
        self.rows: dict[str, Parameter] = {}
        self._read("", parameters.GLOBAL, self._rest())
        self._check_robot()
        self.values["collision.self_margin"] = (
            self["collision.self_margin"] or self["collision.margin"]
        )
        AllowedContacts(self["collision.allowed_contacts"])  # checked with collisions off too
        self.solver = classes.solver(self["solver"])
        self.solver_name = self.values["solver"] = registry.canonical(
            SOLVERS, "name", self["solver"]
        )
        self._read_solvers()
        self._entries: dict[str, dict[str, Any]] = self._read_joint_limits(before)
        self._factors = {rate: self[f"default_{rate}_scaling_factor"] for rate in _SCALED}
        self.joint_limits = plain_limits(robot, self._entries, *self._factors.values())
        self.tasks = self._read_tasks()
        self.outputs = self._read_outputs()
        self.costs = self._read_costs()
        given_constraints = _under(self.given, "constraint.")
        self.constraints = read_constraints(
            self["constraints"], given_constraints, classes.constraints, self._read
        )
        for constraint in self.constraints:
            constraint.prepare(robot)
        known = without_effect(robot, before._entries) if before else []
        for message in without_effect(robot, self._entries):
            if message not in known:
                warnings.warn(message, RedundancyIKWarning, stacklevel=4)

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """New settings with these changes. None takes a value back to its default."""
        changes = flatten(changes)
        given = self.given | changes
        for key, value in changes.items():
            if value is None:  # may name a whole group, such as a task
                if not any(f"{name}.".startswith(f"{key}.") for name in self.values):
                    raise unknown("parameter", key, self.values)
                given = {k: v for k, v in given.items() if not k.startswith(f"{key}.")}
            elif re.fullmatch(r"task\.[^.]+\.type", key):
                # Settings that only the task's earlier type had go with it.
                prefix = key.removesuffix("type")
                rows = task_parameters(self._task_class(value, key))
                kept = {prefix + row.name for row in rows} | changes.keys()
                given = {k: v for k, v in given.items() if k in kept or not k.startswith(prefix)}
        new = Settings(self.robot, given, self.classes, self)
        for row in parameters.GLOBAL:
            if not row.live and new[row.name] != self[row.name]:
                raise RedundancyIKError(f"{row.name} cannot change once started")
        if new.outputs != self.outputs:
            raise RedundancyIKError("an output cannot change once started")
        return new

    def group(self, prefix: str) -> dict[str, Any]:
        """The values under ``prefix``, by the rest of their name.

        The scaling factors belong to ``limits``, and are worked into its defaults.
        """
        group = _under(self.values, f"{prefix}.")
        for rate, factor in self._factors.items() if prefix == "limits" else ():
            group[f"default_{rate}"] *= factor
            group[f"{rate}_factor"] = factor
        return group

    def _rest(self) -> dict[str, Any]:
        """The given values that belong to no task, joint or solver."""
        tops = {row.name.split(".")[0] for row in parameters.GLOBAL}
        return {key: value for key, value in self.given.items() if key.split(".")[0] in tops}

    def _read(self, prefix: str, rows: tuple[Parameter, ...], given: Mapping[str, Any]) -> Any:
        settings = defaults(rows) | checked_settings(rows, given, prefix)
        for row in rows:
            if row.kind == "link" and settings[row.name]:
                try:
                    settings[row.name] = self.robot.check_link(settings[row.name])
                except RedundancyIKError as error:
                    raise RedundancyIKError(f"{prefix}{row.name}: {error}") from None
            self.values[prefix + row.name] = settings[row.name]
            self.rows[prefix + row.name] = row
        return settings

    def _check_robot(self) -> None:
        robot = self.robot
        if self.given.get("mobile_base.type") and self["mobile_base.type"] != (
            robot.mobile_base or "none"
        ):
            raise RedundancyIKError(
                f"mobile_base.type: this robot's is {robot.mobile_base or 'none'}, and cannot "
                "change. Give the same to Robot.from_urdf(..., mobile_base=...)"
            )
        if robot.base.floats and self["reconfigure.enabled"]:
            raise RedundancyIKError(
                "reconfigure.enabled: routes cannot be planned for a floating base"
            )
        self.values["mobile_base.type"] = robot.mobile_base or "none"
        if self["joints"] not in ([], robot.joint_names, robot.arm_joint_names):
            Robot(robot.description, self["joints"])  # names a wrong joint
            raise RedundancyIKError(
                f"joints: {self['joints']} are not the robot's, {robot.joint_names}. "
                "Give the same list to Robot.from_urdf(..., joints=...)"
            )
        self.values["joints"] = names = list(robot.arm_joint_names)
        for joint in set(self["gripper_joints"]) - set(names):
            raise RedundancyIKError(f"gripper_joints: {unknown('commanded joint', joint, names)}")
        if self["root_frame"] not in ("", robot.root_frame):
            raise RedundancyIKError("root_frame cannot change once started")
        self.values["root_frame"] = robot.root_frame

    def _read_solvers(self) -> None:
        solvers = solver_types() | dict(self.classes.solvers) | {self.solver_name: self.solver}
        known = {key.split(".")[0] for key in self.rows} | set(_GROUPS)
        strays = {key: key.split(".")[0] for key in self.given}
        strays = {key: top for key, top in strays.items() if top not in known}
        for top in strays.values():
            if top not in solvers and top in registry.installed(SOLVERS):
                solvers[top] = self.classes.solver(top)
        for name, solver in solvers.items():
            self._read(f"{name}.", solver.parameters, _under(self.given, f"{name}."))
        for key in self.given:
            if key in _GROUPS or (key in strays and key not in self.rows):
                raise unknown("parameter", key, [*self.rows, *_GROUPS.values()])

    def _read_joint_limits(self, before: "Settings | None") -> dict[str, dict[str, Any]]:
        """A maker's file may list joints that this robot lacks. A later change may not."""
        movable = [joint.name for joint in self.robot.tree.joints]
        limits: dict[str, dict[str, Any]] = {}
        for key, value in _under(self.given, "joint_limits.").items():
            joint, _, setting = key.rpartition(".")
            if joint not in movable and (not joint or (before and joint not in before._entries)):
                raise RedundancyIKError(f"joint_limits: {unknown('joint', joint or key, movable)}")
            limits.setdefault(joint, {})[setting] = value
        rows = (*parameters.JOINT_LIMIT, *parameters.JOINT_LIMIT_UNUSED)
        for joint, given in limits.items():
            prefix = f"joint_limits.{joint}."
            limits[joint] = checked_settings(rows, given, prefix)
            self._read(prefix, tuple(row for row in rows if row.name in given), given)
        return limits

    def _read_outputs(self) -> list[Output]:
        for name, entry in defined_outputs(self.given).items():
            self._read(f"output.{name}.", parameters.OUTPUT, entry)
        return read_outputs(self.given, self.robot.arm_joint_names)

    def _read_costs(self) -> Array:
        given, names = _under(self.given, "joint_cost."), self.robot.joint_names
        for joint in given.keys() - names:
            raise RedundancyIKError(f"joint_cost: {unknown('commanded joint', joint, names)}")
        rows = tuple(replace(parameters.JOINT_COST, name=joint) for joint in given)
        read = self._read("joint_cost.", rows, given)
        costs = np.array([read.get(name, 1.0) for name in names])
        if (reason := self.solver.unweighted) and (self.robot.base.size or np.ptp(costs)):
            what = "joint_cost" if np.ptp(costs) else "mobile base"
            raise RedundancyIKError(f"solver '{self.solver_name}' takes no {what}: {reason}")
        return costs

    def _read_tasks(self) -> dict[str, tuple[TaskKind, dict[str, Any]]]:
        defined: dict[str, dict[str, Any]] = {}
        if self["frame"]:
            defined = {"tool": {"type": "pose"}, "rest": {"type": "joint_centering"}}
            self.values["tasks"] = self["tasks"] or list(defined)
        for key, value in _under(self.given, "task.").items():
            name, _, setting = key.partition(".")
            defined.setdefault(name, {})[setting] = value
        if max(len(defined), len(self["tasks"])) > parameters.MAX_TASKS:
            raise RedundancyIKError(f"more tasks than the limit of {parameters.MAX_TASKS}")
        if not self["tasks"]:
            raise RedundancyIKError(
                "no tasks: set `frame` to the link to move, or list names in `tasks`"
            )
        read = {name: self._read_task(name, given) for name, given in defined.items()}
        stack = {}
        for name, count in Counter(self["tasks"]).items():
            if count > 1:
                raise RedundancyIKError(f"tasks: '{name}' is listed twice")
            if name not in read:
                raise RedundancyIKError(f"tasks: {unknown('task', name, read)}")
            if (task := read[name]) is None:
                raise RedundancyIKError(f"task.{name}.type is missing: {', '.join(task_types())}")
            stack[name] = task
        return stack

    def _task_class(self, value: Any, key: str) -> TaskKind:
        name = _TYPE.check(value, key)
        try:
            return self.classes.task(name)
        except RedundancyIKError as error:
            raise RedundancyIKError(f"{key}: {error}") from None

    def _read_task(
        self, name: str, given: dict[str, Any]
    ) -> tuple[TaskKind, dict[str, Any]] | None:
        prefix = f"task.{name}."
        check_topic_part("task", name)
        if "type" not in given:  # being put together, one parameter at a time
            kinds: list[TaskKind] = [*constraint_types().values(), *task_types().values()]
            rows = {row.name: row for kind in kinds for row in kind.parameters}
            checked_settings((_TYPE, *rows.values()), given, prefix)
            self._read(prefix, tuple(rows[key] for key in given), given)
            return None
        type_name = self.classes.task_name(_TYPE.check(given["type"], f"{prefix}type"))
        kind = self._task_class(type_name, f"{prefix}type")
        if name == "tool" and self["frame"] and "frame" in defaults(kind.parameters):
            given = {"frame": self["frame"]} | given
            if "position_first" in defaults(kind.parameters):
                given = {"position_first": True} | given
        settings = self._read(prefix, (_TYPE, *task_parameters(kind)), given | {"type": type_name})
        del settings["type"]
        return kind, settings


def _under(flat: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): v for key, v in flat.items() if key.startswith(prefix)}
