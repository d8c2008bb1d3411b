"""Leaving a singular posture that holds the arm only because no single direction is downhill at first order.

An arm that stands straight, with its target on its own axis, is such a case. The Hessian of the squared error then has a
negative eigenvalue, whose direction bends it. At a target that is truly out of reach it has none, and the arm rests.
"""

import math

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.linalg import inner, length, orthogonalise, ranked_row
from cliklab.core.geometry.pose_error import TOOL
from cliklab.core.geometry.vectors import add, column, cross, dot, scale, unit_axis
from cliklab.core.kernels import kernel, plug
from cliklab.ik.tasks.rows import ASCENT, Rows
from cliklab.ik.tasks.task import Task, TaskSpec
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.kinematics import Chain, Frames, joint_twist

_FLAT = 0.02  # of the reach: a radian that gains less counts as level, and a curvature below this as none
_SPEED = 0.5  # rad/s
_LEAST_ERROR = 1e-6


def way_out(main: TaskSpec, first_row: int, robot: Robot, dt: float) -> TaskSpec:
    """A task of one row that watches a main task, whose rows must come before it."""
    values = np.array([[first_row, dt, robot.reach, *robot.lower], [0, 0, 0, *robot.upper]])
    return TaskSpec(leave_saddle, np.ones(1), main.link, ASCENT, main.axes, values=values)


@plug
def leave_saddle(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    first, dt, reach = int(task.values[0, 0]), task.values[0, 1], task.values[0, 2]
    last, rows.error[task.first] = first + len(task.axes), 0.0
    size = length(rows.error[first:last])
    if size < _LEAST_ERROR or size <= 2 * dt * length(rows.velocity[first:last]):
        return 0.0
    J = rows.jacobian[first:last]
    error = rows.error[first:last]
    lower = task.values[0, 3:]
    upper = task.values[1, 3:]
    room = np.zeros((2, len(rows.dq)))
    downhill, blocked = room[0], room[1]
    for j in range(len(downhill)):
        downhill[j] = inner(J[:, j], error)
    for j in range(len(lower)):
        if (
            abs(downhill[j]) > _FLAT * reach * size
            and abs(rows.q[j] - (upper[j] if downhill[j] > 0 else lower[j])) < 1e-6
        ):
            downhill[j], blocked[j] = 0.0, 1.0
    level = 1 - length(downhill) / (_FLAT * reach * size)
    if level <= 0:
        return 0.0
    curvature, direction = _lowest(_hessian(task, chain, frames, J, error), blocked)
    if curvature > -_FLAT * reach * size:
        return 0.0
    forward, backward = _room(rows.q, direction, lower, upper), _room(rows.q, -direction, lower, upper)
    side = (
        forward - backward
        if min(forward, backward) < min(1.0, max(forward, backward) / 2)
        else inner(direction, downhill)
    )
    if abs(side) < 1e-9 * size:
        side = inner(direction, rows.dq) + 1e-9 * direction[np.abs(direction).argmax()]
    for j in range(len(direction)):
        rows.jacobian[task.first, j] = math.copysign(1.0, side) * direction[j]
    rows.error[task.first] = _SPEED * level * min(1.0, math.sqrt(1e3 * size / reach))
    return 0.0


@kernel
def _hessian(task: Task, chain: Chain, frames: Frames, J: Matrix, error: Vector) -> Matrix:
    """Of half the squared error. A joint turns the columns of those beyond it."""
    T, H = frames.pose[task.frame], np.zeros((J.shape[1], J.shape[1]))
    force = moment = (0.0, 0.0, 0.0)
    for i in range(len(error)):
        axis = task.axes[i]
        part = scale(error[i], column(T, axis % 3) if axis >= TOOL else unit_axis(axis % 3))
        force, moment = (add(force, part), moment) if axis % TOOL < 3 else (force, add(moment, part))
        for j in range(len(H)):
            for k in range(len(H)):
                H[j, k] += J[i, j] * J[i, k]
    later = chain.frame_body[task.frame]
    while later > 0:
        (linear, angular), earlier = joint_twist(chain, frames.bodies, later, column(T, 3)), later
        while earlier > 0:
            spin = joint_twist(chain, frames.bodies, earlier, column(T, 3))[1]
            bend = dot(force, cross(spin, linear)) + dot(moment, cross(spin, angular)) / 2
            H[chain.joint[earlier], chain.joint[later]] -= bend
            H[chain.joint[later], chain.joint[earlier]] -= bend * (earlier != later)
            earlier = chain.parent[earlier]
        later = chain.parent[later]
    return H


@kernel
def _lowest(H: Matrix, blocked: Vector) -> tuple[float, Vector]:
    """The lowest eigenvalue and its direction, among the joints that are not blocked."""
    shift = length(H.ravel())
    for j in range(len(H)):
        for k in range(len(H)):
            H[j, k] = (shift * (j == k) - H[j, k]) * (1 - blocked[j]) * (1 - blocked[k])
    orthogonalise(H, np.zeros(len(H)))
    longest: Vector = H[ranked_row(H, 1)]
    return shift - length(longest), longest / (length(longest) + 1e-300)


@kernel
def _room(q: Vector, direction: Vector, lower: Vector, upper: Vector) -> float:
    """How far the joints that matter can go this way."""
    room = math.pi
    for j in range(len(lower)):
        if abs(direction[j]) > 0.1:
            room = min(room, ((upper[j] if direction[j] > 0 else lower[j]) - q[j]) / direction[j])
    return room
