"""What a joint path costs: the integral of |q̇|², or of |τ|²."""

import numpy as np
import pinocchio as pin
from scipy import sparse

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.data import dynamics_data
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.planning.paths.matrices import (
    Sparse,
    block_diagonal,
    differences,
    each_joint,
)

_NUDGE = 1e-6  # rad and rad/s, for finite differences


class Cost:
    """The cost of joint positions at these times, one row a sample.

    Attributes:
        candidates: how many of the search's paths are worth refining.
        detours: how many random ones are refined too, where the search cannot tell the cost.
        inertia: the weight of |q̇|² in the search, which knows no accelerations.
    """

    candidates: int
    detours = 0
    inertia = 1.0

    def __init__(self, kinematics: Kinematics, times: Array, cyclic: bool) -> None:
        self._times, self._joints = times, len(kinematics.q)

    def value(self, q: Array) -> float:
        raise NotImplementedError

    def derivatives(self, q: Array) -> tuple[Array, Sparse]:
        """The gradient and the Hessian."""
        raise NotImplementedError

    def standing(self, q: Array) -> Array:
        """For the search: the cost of standing for a second at each row of ``q``."""
        return np.zeros(len(q))


class VelocityCost(Cost):
    """Σ |qₖ₊₁ − qₖ|² / (tₖ₊₁ − tₖ)."""

    candidates = 4

    def value(self, q: Array) -> float:
        return float(np.sum(np.diff(q, axis=0) ** 2 / np.diff(self._times)[:, None]))

    def derivatives(self, q: Array) -> tuple[Array, Sparse]:
        slopes = differences(self._times, 1)[0]
        weighted = 2.0 * slopes.T @ sparse.diags(np.diff(self._times))
        return (weighted @ (slopes @ q)).ravel(), each_joint(weighted @ slopes, self._joints)


class TorqueCost(Cost):
    """The trapezoid rule over |τ|², with τ = M(q) q̈ + C(q, q̇) q̇ + g(q) at each sample.

    q̇ and q̈ are those of the parabola through the sample and its neighbours. The ends take the
    nearest parabola, or in a cycle the one across the seam.
    """

    candidates, detours = 6, 12

    def __init__(self, kinematics: Kinematics, times: Array, cyclic: bool) -> None:
        super().__init__(kinematics, times, cyclic)
        masses = kinematics.mass_matrix()
        if not np.any(masses):
            raise RedundancyIKError(
                f"the torque cost needs masses, and robot '{kinematics.robot.name}' has no "
                "<inertial> masses that move"
            )
        # |M q̈|² for a swing that takes the whole path, or 2π s if that is shorter
        rate = max(1.0, 2.0 * np.pi / (times[-1] - times[0]))
        self.inertia = float(np.sum(masses**2)) / self._joints * rate**2
        self._model = kinematics.robot.tree.model
        self._data, self._coupling = dynamics_data(self._model), kinematics.coupling
        self._offset = kinematics._model_q - self._coupling @ kinematics.q
        gaps = np.diff(times)
        self._weights = 0.5 * (np.r_[gaps, 0.0] + np.r_[0.0, gaps])
        # Takes the path to q, q̇ and q̈ of the first sample, then of the second, and so on.
        stacked = sparse.vstack([sparse.identity(len(times)), *_rates(times, cyclic)], format="csr")
        by_sample = np.arange(3 * len(times)).reshape(3, -1).T.ravel()
        self._states = each_joint(stacked[by_sample], self._joints)

    def torques(self, q: Array) -> Array:
        """In N m or N, one row a sample."""
        return self._torques(self._states_of(q))

    def value(self, q: Array) -> float:
        return float(self._weights @ np.sum(self.torques(q) ** 2, axis=1))

    def standing(self, q: Array) -> Array:
        return np.sum(self._torques(q[:, None] * np.array([[1.0], [0.0], [0.0]])) ** 2, axis=1)

    def derivatives(self, q: Array) -> tuple[Array, Sparse]:
        states, n = self._states_of(q), self._joints
        torques, slopes = self._torques(states), self._slopes(states)
        gradients = np.einsum("ki,kij->kj", torques, slopes)
        # τ is far from 0 at the optimum, so its own curvature counts. It is linear in q̈.
        bends = np.zeros((len(q), 3 * n, 3 * n))
        for j, nudge in enumerate(_NUDGE * np.eye(2 * n, 3 * n)):
            nudged = self._slopes(states + nudge.reshape(3, n))
            bends[:, j] = np.einsum("ki,kij->kj", torques, nudged - slopes) / _NUDGE
        bends[:, 2 * n :] = bends[:, :, 2 * n :].transpose(0, 2, 1)
        blocks = slopes.transpose(0, 2, 1) @ slopes + 0.5 * (bends + bends.transpose(0, 2, 1))
        weights = 2.0 * self._weights[:, None]
        hessian = self._states.T @ block_diagonal(weights[..., None] * blocks) @ self._states
        return self._states.T @ (weights * gradients).ravel(), hessian

    def _states_of(self, q: Array) -> Array:
        return (self._states @ q.ravel()).reshape(len(q), 3, -1)

    def _in_model(self, states: Array) -> tuple[Array, Array, Array]:
        q, v, a = (states @ self._coupling.T).transpose(1, 0, 2)
        return q + self._offset, v, a

    def _torques(self, states: Array) -> Array:
        rows = zip(*self._in_model(states), strict=True)
        return np.array([pin.rnea(self._model, self._data, *row) @ self._coupling for row in rows])

    def _slopes(self, states: Array) -> Array:
        """For each sample, ∂τ/∂q, ∂τ/∂q̇ and ∂τ/∂q̈ side by side."""
        slopes = np.empty((len(states), 3, self._model.nv, self._model.nv))
        for out, *state in zip(slopes, *self._in_model(states), strict=True):
            out[0], out[1], out[2] = pin.computeRNEADerivatives(self._model, self._data, *state)
        slopes[:, 2] = np.triu(slopes[:, 2]) + np.triu(slopes[:, 2], 1).transpose(0, 2, 1)
        slopes = self._coupling.T @ slopes @ self._coupling
        return slopes.transpose(0, 2, 1, 3).reshape(len(states), self._joints, -1)


COSTS: dict[str, type[Cost]] = {"velocity": VelocityCost, "torque": TorqueCost}


def _rates(times: Array, cyclic: bool) -> tuple[Sparse, Sparse]:
    """The matrices that give q̇ and q̈ at every sample."""
    slopes, gaps, count = differences(times, 1)[0], np.diff(times), len(times)
    if count == 2:
        return slopes[[0, 0]], sparse.csr_matrix((2, 2))
    middle = np.arange(count) if cyclic else np.clip(np.arange(count), 1, count - 2)
    before, after = (middle - 1) % (count - 1), middle % (count - 1)
    bends = sparse.diags(2.0 / (gaps[before] + gaps[after])) @ (slopes[after] - slopes[before])
    lead = 0.5 * gaps[before] + times - times[middle]  # from where q̇ is the earlier slope
    return slopes[before] + sparse.diags(lead) @ bends, bends
