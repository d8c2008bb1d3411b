"""The two first-order laws of the second-order paper.

Each adds the secondary tasks' preferred rates, projected onto the null space of J (19.109).
"""

from cliklab.core.arrays import Vector
from cliklab.core.geometry.linalg import self_motion, transposed_times
from cliklab.core.kernels import plug
from cliklab.ik.laws.inversion import Inverting, least_motion_in, resolved_velocity
from cliklab.ik.laws.scheme import WithSecondary
from cliklab.ik.laws.with_gains import FirstOrder
from cliklab.ik.tasks.rows import LawState, Rows


@plug
def transpose(task: Rows, state: LawState) -> Vector:
    """q' = J^T K e (second-order paper, eq. 5, whose print has lost the transpose)."""
    return transposed_times(task.jacobian, state.kp * task.error) + self_motion(task.jacobian, task.preferred)


@plug
def inverse(task: Rows, state: LawState) -> Vector:
    """q' = J^+ (xd' + K e), so that e' + K e = 0 (second-order paper, eq. 6)."""
    return least_motion_in(
        state.factors, task.jacobian, resolved_velocity(task, state), task.preferred, 0.0, state
    )


class Transpose(WithSecondary, FirstOrder):
    """Jacobian transpose: no inversion, safe at singularities, lags a moving target"""

    law = transpose
    transposed = True
    passes_singularities = True


class Inverse(Inverting, FirstOrder):
    """Jacobian (pseudo)inverse with feedback; gain 0 is open-loop resolved rate"""

    law = inverse
