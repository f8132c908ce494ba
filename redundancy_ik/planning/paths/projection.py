"""Damped least squares for many configurations at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array

Mask = NDArray[np.bool_]

_LONGEST_STEP = 0.6  # rad: how far Newton's method trusts a Jacobian
_PASSES = 3  # of adding the one-sided rows that a step would break


def unmet(errors: Array, one_sided: Mask) -> Array:
    """A one-sided row with room to spare has no error."""
    return np.where(one_sided, np.maximum(errors, 0.0), errors)


def project(
    evaluate: Callable[[Array], tuple[Array, Array]],
    one_sided: Mask,
    seeds: Array,
    bounds: tuple[Array, Array],
    iterations: int,
    tolerance: float,
) -> tuple[Array, Mask]:
    """Leads each seed to where no row has an error, within its bounds.

    Returns the joint positions, and which of them got there.
    """
    q = np.clip(seeds, *bounds)
    lower, upper = (np.broadcast_to(end, q.shape) for end in bounds)
    is_met, busy = np.zeros(len(q), dtype=bool), np.arange(len(q))
    for left in range(iterations, -1, -1):
        errors, jacobians = evaluate(q[busy])
        is_met[busy] = met = np.abs(unmet(errors, one_sided)).max(axis=1) <= tolerance
        busy, errors, jacobians = busy[~met], errors[~met], jacobians[~met]
        if not (left and len(busy)):
            break
        here, low, high = q[busy], lower[busy], upper[busy]
        steps = _steps(jacobians, errors, one_sided)
        held = np.where(steps < 0.0, here <= low, here >= high)
        again = held.any(axis=1)
        steps[again] = _steps(jacobians[again] * ~held[again, None], errors[again], one_sided)
        steps /= np.maximum(1.0, np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP)
        q[busy] = np.clip(here + steps, low, high)
    return q, is_met


def _steps(jacobians: Array, errors: Array, one_sided: Mask) -> Array:
    """The damping falls with the error, so that nearly singular targets are met too."""
    damping = 1e-10 + 0.02 * np.sum(unmet(errors, one_sided) ** 2, axis=1)
    diagonal, counts = damping[:, None, None] * np.eye(len(one_sided)), ~one_sided | (errors > 0.0)
    for _ in range(_PASSES):
        rows = jacobians * counts[..., None]
        transposed = rows.transpose(0, 2, 1)
        steps = transposed @ np.linalg.solve(rows @ transposed + diagonal, errors[..., None])
        broken = ~counts & (errors > (jacobians @ steps)[..., 0])
        if not broken.any():
            break
        counts = counts | broken
    return steps[..., 0]
