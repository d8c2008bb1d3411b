"""The two first-order laws of the second-order paper."""

from cliklab.ik.linalg import least_norm, transposed_times
from cliklab.ik.rows import Gains, Rows
from cliklab.ik.scheme import FirstOrder
from cliklab.robots.arrays import Vector
from cliklab.robots.compiled import kernel


@kernel
def transpose(task: Rows, gains: Gains) -> Vector:
    """q' = J^T K e (second-order paper, eq. 5, whose print has lost the transpose)."""
    return transposed_times(task.jacobian, gains.kp * task.error)


@kernel
def inverse(task: Rows, gains: Gains) -> Vector:
    """q' = J^+ (xd' + K e), so that e' + K e = 0 (second-order paper, eq. 6)."""
    return least_norm(task.jacobian, task.velocity + gains.kp * task.error)


class Transpose(FirstOrder):
    """Jacobian transpose: no inversion, safe at singularities, lags a moving target"""

    law = transpose
    transposed = True


class Inverse(FirstOrder):
    """Jacobian (pseudo)inverse with feedback; gain 0 is open-loop resolved rate"""

    law = inverse
