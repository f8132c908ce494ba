"""How Jacobians and the mass matrix change with q, for the gradients of objectives."""

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def jacobian_gradient(
    kinematics: Kinematics, frame: str, base: str | None, weights: Array
) -> Array:
    """The gradient of Σ weights ∘ J, for ``kinematics.jacobian(frame, base)`` and 6 x n weights.

    Along the chain from ``base`` to ``frame``, with columns (v, ω), joint k turns the columns after
    it, ∂(vᵢ, ωᵢ) = (ωₖ × vᵢ, ωₖ × ωᵢ), and moves the frame for the others, ∂vᵢ = ωᵢ × vₖ.
    """
    robot = kinematics.robot
    base = base or robot.root_frame
    own, other = robot.tree.support(frame), robot.tree.support(base)
    shared = len(set(own) & set(other))
    chain = np.array(other[shared:][::-1] + own[shared:], dtype=int) - 1
    motions = kinematics.motions[chain]
    motions[: len(other) - shared] *= -1.0  # walked from child to parent
    rotation = kinematics.pose(base).rotation
    origin = pin.skew(kinematics.pose(frame).translation)
    v, w = (motions[:, :3] + motions[:, 3:] @ origin) @ rotation, motions[:, 3:] @ rotation

    coupling = kinematics.coupling[chain]
    on_v, on_w = coupling @ weights[:3].T, coupling @ weights[3:].T
    turned = _cross(v, on_v) + _cross(w, on_w)
    after = turned.sum(axis=0) - turned.cumsum(axis=0)
    up_to = _cross(on_v, w).cumsum(axis=0)
    return (w * after + v * up_to).sum(axis=1) @ coupling


def inertia_gradient(kinematics: Kinematics, left: Array, right: Array) -> Array:
    """The gradient of Σᵣ leftᵣᵀ M rightᵣ, for the rows of two k x n arrays."""
    model, data, q = kinematics._model, kinematics._dynamics, kinematics._model_q
    coupling, rest = kinematics.coupling, np.zeros(len(q))

    def torque_slopes(acceleration: Array) -> Array:
        return np.array(pin.computeRNEADerivatives(model, data, q, rest, acceleration)[0], ndmin=2)

    gravity = torque_slopes(rest)
    pairs = zip(left @ coupling.T, right @ coupling.T, strict=True)
    return np.sum([a @ (torque_slopes(b) - gravity) for a, b in pairs], axis=0) @ coupling


def _cross(a: Array, b: Array) -> Array:
    """Row by row, at a fraction of the cost of ``numpy.cross``."""
    return a[:, _NEXT] * b[:, _LAST] - a[:, _LAST] * b[:, _NEXT]
