"""Between the names of task types and solvers, and their classes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from redundancy_ik.base import registry
from redundancy_ik.base.errors import RedundancyIKError, brief, unknown
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.settings.constraint_entries import (
    CONSTRAINTS,
    constraint_parameters,
    type_name_of,
)
from redundancy_ik.settings.names import flatten
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.constraint import ConstraintTask

TASKS, SOLVERS = "redundancy_ik.tasks", "redundancy_ik.solvers"
TaskKind = type[Task] | type[Constraint]


def task_types() -> dict[str, type[Task]]:
    return registry.built_in(TASKS, "type")


def solver_types() -> dict[str, type[Solver]]:
    return registry.built_in(SOLVERS, "name")


@dataclass(frozen=True)
class Classes:
    """Finds classes by name; those of the objects a controller was built from come first."""

    tasks: Mapping[str, TaskKind]
    solvers: Mapping[str, type[Solver]]
    constraints: Mapping[str, Constraint] = field(default_factory=dict)  # the objects, by name

    def task(self, name: str) -> TaskKind:
        """A name that no task type has may be a constraint's."""
        if name in self.tasks:
            return self.tasks[name]
        if registry.offers(TASKS, "type", name):
            return registry.find(TASKS, "type", Task, name, "task type")
        for constraint in self.constraints.values():
            if type_name_of(type(constraint)) == name:
                return type(constraint)
        if registry.offers(CONSTRAINTS, "type", name):
            return registry.find(CONSTRAINTS, "type", Constraint, name, "task type")
        known = [*registry.names(TASKS, "type"), *registry.names(CONSTRAINTS, "type")]
        raise unknown("task type", name, known)

    def task_name(self, name: str) -> str:
        """As the parameters give it back."""
        return name if name in self.tasks else registry.canonical(TASKS, "type", name)

    def solver(self, name: str) -> type[Solver]:
        return self.solvers.get(name) or registry.find(SOLVERS, "name", Solver, name, "solver")


def task_class(type_name: str) -> type[Task]:
    """Plain ``Task`` for a type that only the node has installed."""
    try:
        kind = Classes({}, {}).task(type_name)
    except RedundancyIKError:
        return Task
    return kind if issubclass(kind, Task) else ConstraintTask


def as_tasks(tasks: Sequence[Task | Constraint]) -> list[Task]:
    if not isinstance(tasks, Sequence):
        raise RedundancyIKError(f"expected a list of tasks, got {brief(tasks)}")
    return [ConstraintTask(each) if isinstance(each, Constraint) else each for each in tasks]


def describe(
    tasks: Sequence[Task],
    solver: Solver | None,
    damping: Damping | None,
    constraints: Sequence[Constraint] = (),
) -> tuple[Classes, dict[str, Any]]:
    """The classes of these objects, and the parameters that would build them."""
    for item, kind in (*((task, Task) for task in tasks), (solver, Solver), (damping, Damping)):
        if not isinstance(item, kind) and (item is not None or kind is Task):
            raise RedundancyIKError(f"expected a {kind.__name__}, got {brief(item)}")
    given: dict[str, Any] = {"tasks": [task.name for task in tasks]} if tasks else {}
    task_classes, solver_classes = {}, {}
    for task in tasks:
        task_classes[name := type_name_of(task.kind)] = task.kind
        given |= flatten({"type": name, **task.settings}, f"task.{task.name}.")
    if solver is not None:
        name = given["solver"] = vars(type(solver)).get("name") or type(solver).__name__
        solver_classes[name] = type(solver)
        given |= flatten(solver.settings, f"{name}.")
    if damping is not None:
        given |= {f"damping.{key.rstrip('_')}": value for key, value in asdict(damping).items()}
    given |= flatten(constraint_parameters(constraints))
    return Classes(task_classes, solver_classes, {each.name: each for each in constraints}), given
