"""The tasks' curvature, as further rows of the levels that cannot be met.

Least squares sees a task to first order. At the edge of its reach, the unmet velocity u times the
task's curvature acts as a spring that the first order knows nothing of, and the arm shakes. And the
motions that leave such a level unchanged to first order do change it to second order, so a lower
task that uses them goes round in circles. Newton's method has neither fault (Pfeiffer, Escande,
Gergondet and Kheddar). With the multipliers λ of the levels above:

    H = Σₖ uₖ ∂Jₖ/∂q − Σₖ λₖ ∂Jₖ/∂q        R q̇ = 0,  with  RᵀR = 0.12 s × |H|

These rows damp each direction by its own curvature, and strict priority keeps lower levels out of
the curved ones. Only at a large rotation error do they ask for a velocity: there least squares is
too stiff, and they give that back.
"""

from collections.abc import Sequence

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Curved
from redundancy_ik.tasks.stack import Stack

MAX_JOINTS = 64  # a level that depends on more has `auto` damping alone: the cost is their cube


class Curvature:
    """Fills ``stack.problem.curved``. Frames have their exact curvature. Any other task has its
    ``assumed_curvature`` in each of its joints.

    Args:
        axes: the base's, which the stack's rows are in.
        together: whether the solver takes all levels as one.

    Attributes:
        update: the call that refills the rows, after the tasks and the bounds.
        memory: the arrays that it keeps between steps: those it fills, and when they are due.
    """

    def __init__(self, stack: Stack, axes: Array, together: bool) -> None:
        problem, stacked = stack.problem, stack.problem.stacked
        n, sizes = len(problem.q), [len(level.error) for level in problem.levels]
        bends, frames, frame_rows = np.zeros(len(stacked.error)), [], []
        joints: set[int] = set()
        capacities = [0] * len(sizes)
        for entry in (entry for entry in stack.entries if entry.level < len(sizes)):
            frame = getattr(entry.update, "__self__", None)
            if isinstance(frame, kernel.FrameRows):
                frames.append(frame)
                frame_rows.append(entry.span.start)
                joints |= set(_frame_joints(stack, entry.task.settings))
            elif entry.task.assumed_curvature:
                bends[entry.span], joints = entry.task.assumed_curvature, set(range(n))
            capacities[entry.level] = min(len(joints), MAX_JOINTS)
        if together:
            sizes, capacities = [sum(sizes)], capacities[-1:]
        rows = sum(capacities)
        self._levels, self._together = np.zeros((len(sizes), 2)), together
        problem.curved = Curved(capacities, np.zeros((rows, n)), np.zeros(rows), self._levels)
        self.memory = (*problem.curved[1:], np.full(len(sizes), np.nan))
        self._kernel = kernel.Curvature(
            tasks=(stacked.jacobian, stacked.reference, stacked.scales, bends, problem.one_sided),
            sizes=sizes,
            frames=frames,
            frame_rows=frame_rows,
            bounds=(
                problem.velocity,
                problem.pace,
                problem.rows,
                problem.row_lower,
                problem.rows_in_use,
            ),
            axes=axes,
            capacities=capacities,
            out=self.memory,
        )
        self.update = self._kernel.update

    def restore(self, memory: Sequence[Array]) -> None:
        for ours, theirs in zip(self.memory, memory, strict=True):
            ours[:] = theirs

    def may_be_at_saddle(self, level: int) -> bool:
        """A quick test that spares most searches for a way out. It errs towards yes."""
        return self._together or self._kernel.may_be_at_saddle(level)

    def is_stuck(self, level: int) -> bool:
        return bool(self._levels[0 if self._together else level, 0])


def _frame_joints(stack: Stack, settings: dict[str, str]) -> Sequence[int]:
    return stack.kinematics.terms(settings["frame"], settings["base"] or None)[1]
