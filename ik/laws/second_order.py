"""The three laws of the second-order paper that give joint accelerations.

The paper treats square Jacobians. On a redundant arm nothing in its laws stops self-motion, so each here also
brakes the joints, toward the secondary tasks' preferred rates, within the null space of J, which leaves the task untouched.
"""

from cliklab.ik.linalg import nearest_solution, self_motion, transposed_times
from cliklab.ik.rows import Gains, Rows
from cliklab.ik.scheme import SecondOrder
from cliklab.robots.arrays import Vector
from cliklab.robots.compiled import kernel


@kernel
def _braking(task: Rows, gains: Gains) -> Vector:
    rate: float = gains.options[0]
    return rate * (task.preferred - task.dq)


@kernel
def regulator(task: Rows, gains: Gains) -> Vector:
    """q'' = J^+ (-J' q' + Kp e - Kd J q') (eq. 9). The damping acts on the actual velocity."""
    wanted = gains.kp * task.error - gains.kd * (task.velocity - task.error_rate) - task.bias
    return nearest_solution(task.jacobian, wanted, _braking(task, gains), 0.0)


@kernel
def transpose(task: Rows, gains: Gains) -> Vector:
    """q'' = J^T (Kp e + Kd e') (eq. 10)."""
    braking = self_motion(task.jacobian, _braking(task, gains))
    return transposed_times(task.jacobian, gains.kp * task.error + gains.kd * task.error_rate) + braking


@kernel
def second_order(task: Rows, gains: Gains) -> Vector:
    """q'' = J^+ (xd'' - J' q' + Kp e + Kd e'), so that e'' + Kd e' + Kp e = 0 (eq. 11)."""
    wanted = task.acceleration - task.bias + gains.kp * task.error + gains.kd * task.error_rate
    return nearest_solution(task.jacobian, wanted, _braking(task, gains), 0.0)


class Regulator(SecondOrder):
    """Second order without feed-forward: reaches a fixed target, lags a moving one"""

    law = regulator


class SecondOrderTranspose(SecondOrder):
    """Second order through the Jacobian transpose: lags and rings"""

    law = transpose
    transposed = True


class SecondOrderTracking(SecondOrder):
    """Second order with feed-forward: tracks exactly and gives joint accelerations"""

    law = second_order
