import numpy as np
import pytest
from numpy.testing import assert_allclose

from cliklab.core.geometry.linalg import (
    damped_least_norm,
    least_norm,
    nearest_solution,
    singular_value,
    volume,
)
from cliklab.core.kernels import compiled


def with_singular_values(rows, columns, sigma):
    rng = np.random.default_rng(rows + 10 * columns)
    U, V = (np.linalg.qr(rng.normal(size=(n, n)))[0][:, : len(sigma)] for n in (rows, columns))
    return (U * sigma) @ V.T, rng.normal(size=rows), rng.normal(size=columns)


@pytest.mark.parametrize(("rows", "columns"), [(3, 3), (6, 7), (6, 4), (3, 9)])
@pytest.mark.parametrize("sigma", [(2, 1, 0.3), (2, 1, 1e-3), (2, 1, 1e-6), (2, 1, 0), (0, 0, 0)])
def test_solutions_equal_numpys_pseudoinverse_at_any_rank(rows, columns, sigma):
    J, wanted, preferred = with_singular_values(rows, columns, sigma)
    pinv = np.linalg.pinv(J, rcond=1e-9)
    scale = max(np.abs(pinv).max(), 1)
    assert_allclose(least_norm(J, wanted), pinv @ wanted, atol=1e-8 * scale)
    expected = pinv @ wanted + preferred - pinv @ J @ preferred
    assert_allclose(compiled(nearest_solution)(J, wanted, preferred, 0.0), expected, atol=1e-8 * scale)
    damped = J.T @ np.linalg.solve(J @ J.T + 0.01 * np.eye(rows), wanted)
    assert_allclose(damped_least_norm(J, wanted, 0.01), damped, atol=1e-11)


SPECTRA = [
    (2,),
    (2, 1, 0.3),
    (1, 1, 1),
    (3, 2, 1.5, 1, 0.5, 0.1),
    (3, 2, 1.5, 1, 0.5, 0.5),
    (3, 2, 1.5, 0.5 + 1e-6, 0.5, 0.5 - 1e-6),
    (3, 2, 1.5, 1, 0.5, 2e-3),
    (3, 2, 1.5, 1, 0.5, 1e-6),
]


@pytest.mark.parametrize("sigma", SPECTRA)
@pytest.mark.parametrize("idle_rows", [0, 1])
def test_singular_values_and_their_product_are_those_that_the_matrix_was_made_of(sigma, idle_rows):
    rank = len(sigma)
    J = with_singular_values(rank + idle_rows, 8, sigma)[0]
    assert_allclose([singular_value(J, k + 1) for k in range(rank)], sigma, rtol=1e-7)
    found, pinv = np.zeros(J.shape), np.linalg.pinv(J, rcond=1e-9)
    assert_allclose(volume(J, rank, found), np.prod(sigma), rtol=1e-7)
    assert_allclose(found, pinv.T, atol=1e-3 * np.abs(pinv).max() if sigma[-1] < 1e-3 else 1e-7)
