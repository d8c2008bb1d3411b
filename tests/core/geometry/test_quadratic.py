"""The QP solver, against the conditions for an optimum and SciPy's test of feasibility."""

import numpy as np
import pytest
from scipy.optimize import linprog, nnls

from cliklab.core.geometry.quadratic import solve_qp
from cliklab.core.kernels import compiled


@pytest.mark.parametrize("damping", [1.0, 1e-9])
def test_it_finds_the_optimum_or_that_there_is_none(damping):
    random, outcomes = np.random.default_rng(0), []
    for _ in range(300):
        n, m = random.integers(1, 10), random.integers(0, 8)
        J, A = random.normal(size=(random.integers(1, 7), n)), random.normal(size=(m, n))
        A[1:2] = 2 * A[:1][: m - 1]  # rows that depend on each other
        H, f = J.T @ J + damping * np.eye(n), J.T @ random.normal(size=len(J)) * 5
        lower = random.uniform(-2, 0.3, n + m)
        upper = lower + random.choice([0, 2, 4, 1e30], n + m, p=[0.05, 0.4, 0.4, 0.15])
        rows, x = np.vstack([np.eye(n), A]), np.empty(n)
        outcomes.append(compiled(solve_qp)(H.copy(), f, A, lower, upper, x))
        assert (
            outcomes[-1]
            == linprog(0 * f, np.vstack([rows, -rows]), [*upper, *-lower], bounds=(None, None)).success
        )
        if outcomes[-1]:
            assert (lower - 1e-8 <= rows @ x).all() and (rows @ x <= upper + 1e-8).all()
            pushes = np.vstack([0 * f, rows[rows @ x < lower + 1e-7], -rows[rows @ x > upper - 1e-7]])
            assert nnls(pushes.T, H @ x + f)[1] < 1e-7
    assert 50 < sum(outcomes) < 280


def test_a_number_that_is_none_gives_no_solution():
    assert not solve_qp(np.eye(1), np.array([np.nan]), np.zeros((0, 1)), -np.ones(1), np.ones(1), np.zeros(1))
