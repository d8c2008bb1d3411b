"""Tasks on the joints, and scalar objectives with their gradients (19.82, 19.83)."""

import math

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.geometry.linalg import length, volume
from cliklab.core.geometry.vectors import column, cross
from cliklab.core.kernels import kernel, plug
from cliklab.ik.tasks.rows import Rows
from cliklab.ik.tasks.task import Task
from cliklab.robots.model.kinematics import Chain, Frames, joint_twist


@plug
def posture(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """Hold the joints in `axes` at `values[0]`. Returns the error's norm."""
    square = 0.0
    for i in range(len(task.axes)):
        rows.jacobian[task.first + i, task.axes[i]] = 1.0
        rows.error[task.first + i] = task.values[0, i] - rows.q[task.axes[i]]
        square += rows.error[task.first + i] ** 2
    return math.sqrt(square)


@kernel
def write_objective(task: Task, rows: Rows, value: float, gradient: Vector) -> None:
    """One row: toward the objective's target, or up its gradient where it has none."""
    size = length(gradient) if task.climbs else 1.0
    rows.error[task.first] = size if task.climbs else task.target - value
    for j in range(len(gradient)):
        rows.jacobian[task.first, j] = gradient[j] / size if size > 0 else 0.0


@plug
def joint_range(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """w = -1/(2n) sum(((q - middle) / span)^2) (19.83, whose print adds the limits in the span).

    `values` holds the middles of the joints in `axes`, and their weights 1 / (n span^2).
    """
    value, gradient = 0.0, np.zeros(len(rows.dq))
    for i in range(len(task.axes)):
        offset = rows.q[task.axes[i]] - task.values[0, i]
        value -= task.values[1, i] * offset * offset / 2
        gradient[task.axes[i]] = -task.values[1, i] * offset
    write_objective(task, rows, value, gradient)
    return value


@plug
def manipulability(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """w = sqrt(det(J J^T)) over `axes` (19.82), of the arm on a fixed base.

    It is taken as the product of the `values[0, 0]` largest singular values, so that rows which the arm can
    never move do not make it zero. Then dw = w trace(J^+ dJ), and a joint turns the columns of those beyond
    it, while a joint beyond shifts the point that the earlier ones swing.
    """
    point, last = column(frames.pose[task.frame], 3), chain.frame_body[task.frame]
    J = np.zeros((len(task.axes), len(rows.dq)))
    body = last
    while body > 0:
        linear, angular = joint_twist(chain, frames.bodies, body, point)
        for i in range(len(J)):
            J[i, chain.joint[body]] += (linear + angular)[task.axes[i]]
        body = chain.parent[body]

    pinv_transposed = np.zeros(J.shape)
    value = volume(J, int(task.values[0, 0]), pinv_transposed)

    gradient = np.zeros(len(rows.dq))
    later = last
    while later > 0:
        linear, angular = joint_twist(chain, frames.bodies, later, point)
        earlier = later
        while earlier > 0:
            spin = joint_twist(chain, frames.bodies, earlier, point)[1]
            change = cross(spin, linear) + cross(spin, angular)
            a, b = chain.joint[earlier], chain.joint[later]
            for i in range(len(J)):
                gradient[a] += value * pinv_transposed[i, b] * change[task.axes[i]]
                if earlier != later and task.axes[i] < 3:
                    gradient[b] += value * pinv_transposed[i, a] * change[task.axes[i]]
            earlier = chain.parent[earlier]
        later = chain.parent[later]
    write_objective(task, rows, value, gradient)
    return value
