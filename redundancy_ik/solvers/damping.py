"""Damped least squares for the NumPy solvers. The rules themselves are in the kernel."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.parameters import CONTROLLER, DAMPING_METHODS, defaults

_DEFAULTS = defaults(CONTROLLER)
_AUTO_TIME = 0.08  # s: in which `auto` lets an arm settle at the edge of its reach, at usual gains


class Decomposition(NamedTuple):
    """``u @ diag(sigma) @ vt``, without the singular values that count as zero."""

    u: Array
    sigma: Array
    vt: Array

    def projector(self) -> Array:
        """A⁺A, which is never damped: damping here would let lower levels into higher ones."""
        return self.vt.T @ self.vt


def decompose(matrix: Array, before_projection: Array | None = None) -> Decomposition:
    """The SVD, cut to its rank.

    A projected Jacobian can be all rounding noise, so rank is judged against the unprojected one.
    """
    u, sigma, vt = np.linalg.svd(matrix, full_matrices=False)
    size = np.linalg.norm(matrix if before_projection is None else before_projection)
    rank = np.count_nonzero(sigma > kernel.RANK_TOLERANCE * size)
    return Decomposition(u[:, :rank], sigma[:rank], vt[:rank])


@dataclass(frozen=True)
class Damping:
    """The ``damping.*`` parameters.

    Args:
        method: ``none``, ``constant``, ``adaptive``, ``filtered``, ``bounded`` or ``auto``.
        lambda_: λ of ``constant``; the largest of ``adaptive`` and ``filtered``.
        threshold: the singular value below which those two damp.
        max_norm: of the joint velocity under ``bounded``, in rad/s.
    """

    method: str = _DEFAULTS["damping.method"]
    lambda_: float = _DEFAULTS["damping.lambda"]
    threshold: float = _DEFAULTS["damping.threshold"]
    max_norm: float = _DEFAULTS["damping.max_norm"]

    _time = _AUTO_TIME

    def for_loop(self, gain: float, reaction_time: float, ramp: float) -> "Damping":
        """Internal. For tasks whose least gain is this. A loop that bears a high gain also bears a
        curvature that acts as fast, and one with little delay bears more. But none acts faster than
        the ``ramp``, in s, with which a jerk limit builds up the acceleration."""
        made, rate = copy.copy(self), 1.0 / max(1.5 * reaction_time, 1e-9)
        rate = max(min(rate, 2.5 * gain), gain, 1.0 / _AUTO_TIME)
        object.__setattr__(made, "_time", max(1.0 / rate, ramp))
        return made

    def for_kernel(self) -> tuple[int, float, float, float, float]:
        """Internal."""
        method = DAMPING_METHODS.index(self.method)
        return method, self.lambda_, self.threshold, self.max_norm, self._time

    def solve(
        self, svd: Decomposition, wanted: Array, scales: Array, used: Array | None = None
    ) -> Array:
        """A⁺λ wanted = Σ σ / (σ² + λ²) v uᵀ wanted.

        Args:
            svd: of A, the level's Jacobian.
            wanted: the task velocity.
            scales: the level's.
            used: the joint velocity that other levels have taken, which counts against the norm
                under ``bounded``.

        Returns:
            A joint velocity.
        """
        along = svd.u.T @ wanted
        outside = wanted - svd.u @ along
        lambda2 = np.empty_like(along)
        outside2, used2 = float(outside @ outside), 0.0 if used is None else float(used @ used)
        kernel.damping_factors(
            self.for_kernel(), svd.sigma, along, outside2, scales, wanted, used2, lambda2
        )
        return svd.vt.T @ (svd.sigma / (svd.sigma**2 + lambda2) * along)

    def add_self_motion(self, velocity: Array, self_motion: Array) -> Array:
        """The sum; under ``bounded``, with only as much self-motion as the norm has room for.

        Args:
            velocity: what the tasks take.
            self_motion: a joint velocity in their null space.

        Returns:
            A joint velocity.
        """
        if self.method == "bounded":
            room2 = self.max_norm**2 - velocity @ velocity
            if self_motion @ self_motion > room2:
                share2 = room2 / (self_motion @ self_motion) if room2 > 1e-8 else 0.0
                self_motion = self_motion * np.sqrt(share2)
        return velocity + self_motion
