"""Lanczos's quadrature against a diagonal matrix."""

import numpy as np
import pytest

from mpi_shear.theory.modes import gauss_quadrature


@pytest.mark.parametrize("fails", [False, True], ids=["tridiagonal solver", "dense solver"])
def test_it_integrates_a_smooth_function(monkeypatch, fails):
    def failing(*arguments):
        raise np.linalg.LinAlgError

    if fails:
        monkeypatch.setattr("scipy.linalg.eigh_tridiagonal", failing)
    values, start = np.random.default_rng(1).uniform(1, 5, (2, 200))
    nodes, weights = gauss_quadrature(np.diag(values), start, 30)
    assert weights @ np.exp(-nodes) == pytest.approx(start**2 @ np.exp(-values), rel=1e-12)
