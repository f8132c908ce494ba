"""The kernel's SVD against LAPACK."""

import numpy as np
import pytest

from redundancy_ik import kernel

pytestmark = pytest.mark.parametrize("isa", kernel.instruction_sets())


class WarmSvd:
    def __init__(self, rows, columns, isa, max_sweeps=0):
        self.u, self.s, self.vt = np.zeros((rows, rows)), np.zeros(rows), np.zeros((rows, columns))
        self.decompose = kernel.Svd(self.u, self.s, self.vt, max_sweeps, isa).decompose

    def check(self, matrix):
        self.decompose(matrix)
        _, s, vt = np.linalg.svd(matrix, full_matrices=False)
        unit = s[0] or 1.0
        rank = np.count_nonzero(s > 1e-12 * unit)
        close = {"atol": 1e-10, "rtol": 0}
        np.testing.assert_allclose(
            self.s / unit, np.r_[s / unit, np.zeros(len(self.s) - len(s))], **close
        )
        np.testing.assert_allclose((self.u * (self.s / unit)) @ self.vt, matrix / unit, **close)
        np.testing.assert_allclose(self.u.T @ self.u, np.eye(len(self.u)), **close)
        np.testing.assert_allclose(
            self.vt[:rank].T @ self.vt[:rank], vt[:rank].T @ vt[:rank], **close
        )


def test_every_shape_and_rank_after_jumps(isa):
    random = np.random.default_rng(1)
    for rows in (1, 2, 3, 5, 6, 7, 12, 19):
        for columns in (1, 2, 3, 7, 8, 9, 32):
            svd = WarmSvd(rows, columns, isa)
            for rank in random.permutation([*range(min(rows, columns) + 1)] * 2):
                svd.check(random.normal(size=(rows, rank)) @ random.normal(size=(rank, columns)))


def test_equal_singular_values_and_extreme_scales(isa):
    random = np.random.default_rng(2)
    svd = WarmSvd(6, 7, isa)
    for scale in (1.0, 1e-200, 1e200):
        svd.check(scale * np.linalg.qr(random.normal(size=(7, 7)))[0][:6])
        svd.check(scale * np.eye(7)[:6])
        svd.check(scale * np.asfortranarray(random.normal(size=(6, 7))))


def test_a_million_warm_steps(isa):
    random = np.random.default_rng(3)
    base, sine, cosine = random.normal(size=(3, 6, 7))
    angles = np.linspace(0.0, 2.0 * np.pi, 2000, endpoint=False)
    lap = [base + np.sin(angle) * sine + np.cos(angle) * cosine for angle in angles]
    svd = WarmSvd(6, 7, isa)
    sweeps = sum(sum(map(svd.decompose, lap)) for _ in range(500))
    svd.check(lap[0])
    assert np.abs(svd.u.T @ svd.u - np.eye(6)).max() < 1e-14
    assert sweeps / 1e6 < WarmSvd(6, 7, isa).decompose(lap[0]) - 1  # fewer than from cold


def test_one_sweep_tracks_a_slow_matrix(isa):
    random = np.random.default_rng(4)
    matrix, drift = random.normal(size=(2, 6, 7))
    svd = WarmSvd(6, 7, isa, max_sweeps=1)
    assert svd.decompose(matrix) == 1
    assert np.abs(svd.s - np.linalg.svd(matrix)[1]).max() > 1e-3  # a cold sweep is not enough
    for _ in range(10):
        matrix = matrix + 1e-3 * drift
        assert svd.decompose(matrix) == 1
    np.testing.assert_allclose(svd.s, np.linalg.svd(matrix)[1], atol=1e-8)
