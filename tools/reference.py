"""Writes the parameter reference: ``python -m tools.reference > docs/parameters.md``."""

import json
from collections.abc import Iterable

from redundancy_ik.base import parameters
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.settings.classes import solver_types, task_types
from redundancy_ik.settings.constraint_entries import constraint_types
from redundancy_ik.tasks.cartesian import CartesianTask

_HEAD = """\
# Parameters

<!-- Generated: python -m tools.reference > docs/parameters.md -->

One schema serves the node, its YAML files and `Controller.from_parameters`. The simulator and the
watchdog take the same file.

```yaml
/**:
  ros__parameters:
    joints: [j1, j2, j3, j4, j5, j6, j7]
    tasks: [tool, elbow, rest]  # highest priority first
    task:
      tool: {type: pose, frame: tool0, gain: 5.0}
      elbow: {type: position, frame: link4, axes: "z"}
      rest: {type: posture, gain: 0.5}
    joint_limits:
      j1: {max_velocity: 1.5, max_acceleration: 8.0}
```

All but those marked "fixed at start-up" can change while the robot moves. A change is checked as a
whole: if it is refused, nothing is altered and the reason comes back. An unknown name is refused,
with the nearest valid one."""

_TASKS = """\
Each name in `tasks` needs `task.NAME.type`. [The library](library.md#tasks) says what each type
does. A task that is defined but not listed has no effect, so you can set one up parameter by
parameter, and then list it."""

_CONSTRAINTS = """\
Each name in `constraints` needs `constraint.NAME.type`.
See [Keep-in boxes](tools.md#keep-in-boxes)."""

_LIMITS = """\
These are the keys of the `joint_limits.yaml` of MoveIt and of ros2_control. Those for effort,
`k_position` and `k_velocity` have no effect, and a warning says so where they are switched on.
`angle_wraparound` is not needed: the URDF tells which joints are continuous. An entry for a
joint that the robot lacks gives a warning at start-up, and is refused in a later change."""

_OUTPUTS = """\
Each commanded joint must be in just one of `outputs`.
See [Several controllers](loop.md#several-controllers)."""

_GAZEBO = """\
[`redundancy_ik_gazebo`](gazebo.md) reads these, and the simulator's too."""


def _table(rows: Iterable[Parameter], prefix: str = "") -> str:
    lines = ["| parameter | default | meaning |", "|---|---|---|"]
    for row in rows:
        default = "" if row.default is None else f"`{json.dumps(row.default)}`"
        valid = f" ({row.constraints()})" if row.constraints() else ""
        meaning = (row.doc + valid).replace("|", "\\|")
        lines.append(f"| `{prefix}{row.name}` | {default} | {meaning} |")
    return "\n".join(lines)


def reference() -> str:
    solvers, tasks = solver_types(), task_types()
    cartesian = [name for name, kind in tasks.items() if issubclass(kind, CartesianTask)]
    parts = [_HEAD, "## The robot", _table(parameters.ROBOT)]
    parts += ["## The controller", _table(parameters.CONTROLLER)]
    parts += ["## Tasks", _TASKS, _table(parameters.TASK, "task.NAME.")]
    parts += [f"### {_code(cartesian)}"]
    parts += [_table(row for row in CartesianTask.parameters if row not in parameters.TASK)]
    for name, kind in tasks.items():
        shared = CartesianTask.parameters if name in cartesian else parameters.TASK
        if own := [row for row in kind.parameters if row not in shared]:
            parts += [f"### `{name}`", _table(own)]
    parts += ["## Solvers", f"`solver` is one of {_code(solvers)}. See [Methods](methods.md)."]
    for name, solver in solvers.items():
        if solver.parameters:
            parts += [f"### `{name}`", _table(solver.parameters, f"{name}.")]
    parts += ["## Constraints", _CONSTRAINTS]
    for name, constraint in constraint_types().items():
        parts += [f"### `{name}`", _table(constraint.parameters, "constraint.NAME.")]
    parts += ["## Joint costs", _table([parameters.JOINT_COST], "joint_cost.")]
    parts += ["## Joint limits", _LIMITS, _table(parameters.JOINT_LIMIT, "joint_limits.JOINT.")]
    parts += ["## The node", _table(parameters.NODE)]
    parts += ["## Outputs", _OUTPUTS, _table(parameters.OUTPUT, "output.NAME.")]
    parts += ["## The simulator and the watchdog", _table((*parameters.SIM, *parameters.WATCHDOG))]
    parts += ["## Gazebo", _GAZEBO, _table(parameters.GAZEBO)]
    return "\n\n".join(parts) + "\n"


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    print(reference(), end="")
