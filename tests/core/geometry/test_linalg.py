import numpy as np
import pytest
from numpy.testing import assert_allclose

from cliklab.core.geometry.linalg import damped_least_norm, least_norm, nearest_solution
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
