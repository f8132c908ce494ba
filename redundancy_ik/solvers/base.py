"""What every solver has."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter, checked_settings, defaults
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.curved import with_curvature
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.solvers.scaling import Scaler
from redundancy_ik.solvers.weighting import Weighted


class Solver:
    """A law from levels to a joint velocity. Subclass it and write ``solve``.

    The result is scaled into the bounds afterwards, so no solver can break a limit. Those
    bounds keep their ranks. A task that is a range, such as a cone, is refused.

    Args:
        settings: values for its ``parameters``.

    Attributes:
        name: the value of the ``solver`` parameter that selects it.
        parameters: its own parameters, which users set as ``<name>.<parameter>``.
        settings: their values.
        ranks: whether it puts each of the ``"levels"`` above the next, or all ``"together"`` above
            z. Given this, `auto` damping adds the curvature of a level that cannot be met to its
            rows. With ``"levels"``, a pose task with ``position_first`` is two levels.
        unweighted: why it refuses ``joint_cost`` and mobile bases. Set it to ``""`` if the law
            still holds on weighted joint velocities, which the ``Problem`` is then given in.
        damping: the controller's damping.
        report: what the method wants the user to know now, such as an algorithmic singularity.
            It appears in the status.
    """

    name: ClassVar[str] = ""
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    ranks: ClassVar[Literal["levels", "together"] | None] = None
    unweighted: ClassVar[str] = "it does not say that its law holds with weighted joints"
    trails: ClassVar[bool] = False  # internal: every moving target, so paths do not wait for it
    takes_inequalities: ClassVar[bool] = False  # internal: as tasks, such as a cone
    damping = Damping()
    max_sweeps = 0
    report = ""

    def __init__(self, **settings: Any) -> None:
        given = checked_settings(self.parameters, settings, f"{self.name}.")
        self.settings = defaults(self.parameters) | given

    def prepare(self, problem: Problem) -> None:
        """Called for each new stack, before its first step, when only the shapes are known.

        Set up state here. Raise ``RedundancyIKError`` if the method does not fit the stack.

        Args:
            problem: the arrays that ``solve`` will be given.
        """

    def solve(self, problem: Problem) -> Array:
        """The joint velocity, regardless of bounds.

        Args:
            problem: this step's levels and null-space vector. Only read it.

        Returns:
            One number a joint, in rad/s or m/s.
        """
        raise NotImplementedError

    def bind(self, problem: Problem) -> Callable[[int], int]:
        """Internal. A call that takes the row count, writes a velocity within the bounds to
        ``problem.answer``, and returns a ``kernel.Outcome``."""
        scales, scaler = problem.joint_scales, Scaler(problem)
        view = (lambda: problem) if scales is None else Weighted(problem, scales).problem
        self.prepare(view())

        def step(row_count: int) -> int:
            try:
                with np.errstate(all="ignore"):  # the scaler brakes on what is not finite
                    velocity = np.asarray(self.solve(with_curvature(view())), dtype=float)
            except np.linalg.LinAlgError:
                velocity = np.full(len(problem.q), np.nan)
            if velocity.shape != problem.q.shape:
                raise RedundancyIKError(
                    f"solver '{self.name}' returned shape {velocity.shape}, not {problem.q.shape}"
                )
            return scaler.fit(velocity if scales is None else scales * velocity, row_count)

        return step
