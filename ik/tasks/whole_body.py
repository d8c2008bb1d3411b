"""Tasks that are no frame's pose: where an axis points, and where the centre of mass is."""

import math

from cliklab.core.geometry.vectors import (
    add,
    column,
    cross,
    dot,
    norm,
    placed,
    rotated,
    scale,
    subtract,
    triple,
    unit_axis,
)
from cliklab.core.kernels import plug
from cliklab.ik.tasks.rows import Rows
from cliklab.ik.tasks.task import Task
from cliklab.robots.model.kinematics import Chain, Frames, add_speed_along

_NEAREST = 1e-6  # m: a point this near has no direction


@plug
def look_at(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """Two rows: the turn that takes the axis to the line of sight, which itself turns as the frame and the point move.

    `values` holds two axes across the aimed one, that one, and the body that carries the point or else -1.
    """
    T, J, carrier = frames.pose[task.frame], frames.jacobian[task.frame], int(task.values[3, 0])
    point = column(task.reference.pose[sample], 3)
    if carrier >= 0:
        point = placed(frames.bodies[carrier], point)
    axis, offset = rotated(T, triple(task.values[2], 0)), subtract(point, column(T, 3))
    distance = max(norm(offset), _NEAREST)
    sight = scale(1 / distance, offset) if distance > _NEAREST else axis
    normal = cross(axis, sight)
    sine = norm(normal)
    angle = math.atan2(sine, dot(axis, sight))
    turn = (
        scale(angle / sine, normal) if sine > 1e-12 else scale(angle, rotated(T, triple(task.values[0], 0)))
    )
    for i in range(2):
        across, row = rotated(T, triple(task.values[i], 0)), task.first + i
        lever = scale(1 / distance if distance > _NEAREST else 0.0, cross(across, sight))
        rows.error[row] = dot(across, turn)
        rows.velocity[row] = dot(lever, triple(task.reference.velocity[sample], 0))
        for j in range(J.shape[1]):
            rows.jacobian[row, j] = dot(across, column(J[3:], j)) + dot(lever, column(J, j))
        if carrier >= 0:
            add_speed_along(chain, frames, carrier, point, scale(-1.0, lever), rows.jacobian[row])
    return angle


@plug
def centre_of_mass(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """`values` has a row for each body: its share of the mass, and its centre in its own frame."""
    centre, square = (0.0, 0.0, 0.0), 0.0
    rows.jacobian[task.first : task.first + task.rows] = 0.0
    for body in range(len(task.values)):
        share, point = task.values[body, 0], placed(frames.bodies[body], triple(task.values[body], 1))
        centre = add(centre, scale(share, point))
        for i in range(task.rows):
            along = scale(share, unit_axis(task.axes[i]))
            add_speed_along(chain, frames, body, point, along, rows.jacobian[task.first + i])
    for i in range(task.rows):
        row, axis = task.first + i, task.axes[i]
        rows.error[row] = task.reference.pose[sample, axis, 3] - centre[axis]
        rows.velocity[row] = task.reference.velocity[sample, axis]
        square += rows.error[row] ** 2
    return math.sqrt(square)
