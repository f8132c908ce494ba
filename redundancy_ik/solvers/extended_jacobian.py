"""Baillieul's extended Jacobian, in Chang's form for any redundancy."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import decompose
from redundancy_ik.solvers.recursion import by_priority, null_basis, rates_of_change

_FLAT = 0.05  # of the objective's size: a curvature that counts as an algorithmic singularity
_SINGULAR = 0.05  # of a row's scale: below this singular value, the self-motion fades


class ExtendedJacobian(Solver):
    """Keeps the stack's objective h at its best along the self-motion, with the rows Zᵀ∇h = 0:

        [ J   ] q̇ = [  ẋ        ]     H = ∂(∇h − Jᵀμ)/∂q at the fixed μ = J⁺ᵀ∇h,
        [ ZᵀH ]     [ −k Zᵀ∇h ]     ∇h = z, and Z's columns span J's null space.

    ZᵀH is the derivative of Zᵀ∇h for the Z that moves continuously and does not turn within the
    null space. Any other basis multiplies both sides alike, so q̇ is continuous whichever is used.

    The rows are solved below the tasks', so at an algorithmic singularity, where ZᵀHZ loses rank,
    only they give way. Where h does not curve downwards, the self-motion climbs its gradient.
    """

    name = "extended_jacobian"
    unweighted = "its objective decides the whole self-motion"
    parameters = (
        Parameter("gain", 5.0, "k, with which the objective's optimum is regained, in 1/s.",
                  minimum=0.0),
        Parameter("max_speed", 0.5, "Caps the self-motion towards the optimum, in rad/s.",
                  positive=True),
    )  # fmt: skip

    def prepare(self, problem: Problem) -> None:
        rows = len(problem.stacked.reference)
        spare = np.count_nonzero(problem.max_velocity) - rows
        if spare > 0 and not problem.has_z:
            raise RedundancyIKError(
                f"solver 'extended_jacobian' has {spare} spare joint(s) and nothing to optimise "
                "with them: end the stack with an objective, such as joint_centering, or a posture"
            )

    def solve(self, problem: Problem) -> Array:
        task, z = problem.stacked, problem.z
        movable = np.diag(problem.max_velocity > 0.0).astype(float)
        velocity, projector = by_priority(problem.levels, self.damping, np.zeros_like(z), movable)
        null = null_basis(projector)
        self.report = ""
        if null.size == 0:
            return velocity

        svd = decompose(task.jacobian / task.scales[:, None])
        multipliers = svd.u @ (svd.vt @ z / svd.sigma) / task.scales
        # At a kinematic singularity Z turns without bound, and following it would shake the arm.
        share = (svd.sigma.min(initial=_SINGULAR) / _SINGULAR) ** 2

        def hessian_times(direction: Array) -> Array:
            jacobian_rate, z_rate = rates_of_change(problem, direction)
            return z_rate - multipliers @ jacobian_rate

        bends = np.array([hessian_times(direction) for direction in null.T])
        curvatures, axes = np.linalg.eigh(-0.5 * (bends @ null + (bends @ null).T))
        null = null @ axes
        flat = _FLAT * np.max([np.linalg.norm(bends, 2), np.linalg.norm(z), 1e-9])
        if curvatures[0] < flat and share == 1.0:
            self.report = "algorithmic singularity: the objective has no clear optimum here"

        stiffness = np.maximum(curvatures, flat)
        follow = null.T @ hessian_times(velocity) * np.maximum(curvatures, 0.0) / stiffness**2
        regain = min(self.settings["gain"], 1.0 / problem.dt) * (null.T @ z) / stiffness
        regain /= max(1.0, np.linalg.norm(regain) / self.settings["max_speed"])
        return self.damping.add_self_motion(velocity, share * null @ (follow + regain))
