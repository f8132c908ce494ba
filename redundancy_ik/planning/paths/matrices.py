"""Sparse matrices over a joint path, which is stored sample after sample."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded

from redundancy_ik.base.arrays import Array

Sparse = Any  # SciPy's sparse matrices have no annotations


def differences(times: Array, order: int) -> tuple[Sparse, Array]:
    """The matrix that takes samples to their derivative of this order by divided differences,
    and the time that each of its rows is about."""
    matrix, count = sparse.identity(len(times), format="csr"), len(times)
    for level in range(1, order + 1):
        spans = (times[level:] - times[:-level]) / level
        matrix = sparse.diags(1.0 / spans) @ (matrix[1:] - matrix[:-1])
    return matrix.tocsr(), 0.5 * (times[order:] + times[: count - order])


def each_joint(matrix: Sparse, joints: int) -> Sparse:
    """Applies a matrix over samples to every joint."""
    return sparse.kron(matrix, sparse.identity(joints), format="csr")


def block_diagonal(blocks: Array) -> Sparse:
    count, rows, columns = blocks.shape
    parts = np.ascontiguousarray(blocks), np.arange(count), np.arange(count + 1)
    return sparse.bsr_matrix(parts, shape=(count * rows, count * columns)).tocsr()


def band_of(matrix: Sparse) -> Array:
    """The lower band of a symmetric matrix, as LAPACK stores it."""
    matrix = matrix.tocoo()
    kept = matrix.row >= matrix.col
    depth, column = matrix.row[kept] - matrix.col[kept], matrix.col[kept]
    band = np.zeros((depth.max(initial=0) + 1, matrix.shape[0]))
    band[depth, column] = matrix.data[kept]
    return band


def factor_of_sum(*bands: Array) -> Array | None:
    """The Cholesky factor of the bands' sum, or None if that is not positive definite."""
    total = np.zeros((max(map(len, bands)), bands[0].shape[1]), order="F")
    for band in bands:
        total[: len(band)] += band
    try:
        return cholesky_banded(total, overwrite_ab=True, lower=True, check_finite=False)
    except np.linalg.LinAlgError:
        return None
