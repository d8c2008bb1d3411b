"""Tasks on the distances between the robot and obstacles, or itself (19.84).

A task's `values` and `hulls` are those of its `Pairs`. The obstacles' motions follow one another in its reference.
"""

import math

import numpy as np

from cliklab.core.arrays import Triple, Vector
from cliklab.core.geometry.motions import no_motion
from cliklab.core.geometry.vectors import add, column, cross, dot, scale, subtract, triple
from cliklab.core.kernels import kernel, plug
from cliklab.core.signals import Signal
from cliklab.ik.tasks.objectives import write_objective
from cliklab.ik.tasks.rows import Rows
from cliklab.ik.tasks.task import Task, TaskFunction, TaskSpec
from cliklab.robots.model.kinematics import Chain, Frames, add_speed_along
from cliklab.robots.scene.pairs import EXTRA, Pairs, obstacle_row, pair_gap, write_gradient
from cliklab.robots.scene.scene import Scene

# The nearest distance is blended over pairs this close to it, or its gradient would jump from link to link.
_BLEND = 0.005  # m
_FAR = 0.3  # m: beyond what matters by this much, a lower bound on a distance will do


def distance_task(
    function: TaskFunction, gain: Vector, scene: Scene, pairs: Pairs, signal: Signal | None
) -> TaskSpec:
    """With one of the functions below, on some pairs of a scene."""
    motion = no_motion if pairs.is_own.all() else scene.motion
    return TaskSpec(function, gain, reference=motion, values=pairs.values, hulls=pairs.hulls, signal=signal)


@kernel
def _gap(
    task: Task, pair: Vector, frames: Frames, sample: int, enough: float
) -> tuple[float, Triple, Triple, float]:
    """As `pair_gap`, with the speed at which an obstacle approaches."""
    distance, point, away = pair_gap(pair, task.hulls, frames.bodies, task.reference.pose, sample, enough)
    at, approach = obstacle_row(pair, len(task.reference.pose), sample), 0.0
    if at >= 0:
        twist, lever = task.reference.velocity[at], subtract(point, column(task.reference.pose[at], 3))
        approach = dot(away, add(triple(twist, 0), cross(triple(twist, 3), lever)))
    return distance, point, away, approach


@plug
def least_distance(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """No rows: only the distance, to record. The nearest pair is put first, so that next time a lower bound will do for
    most others."""
    pairs, least, nearest = task.values, np.inf, 0
    for i in range(len(pairs)):
        distance = _gap(task, pairs[i], frames, sample, least)[0]
        if distance < least:
            least, nearest = distance, i
    for j in range(pairs.shape[1] * (nearest > 0 and task.rows == 0)):
        pairs[0, j], pairs[nearest, j] = pairs[nearest, j], pairs[0, j]
    return least


@plug
def obstacle_distance(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """One row: a smooth lower bound on the distance to the nearest obstacle."""
    least = least_distance(task, chain, frames, sample, rows)
    gradient, total, closing = np.zeros(len(rows.dq)), 0.0, 0.0
    for i in range(len(task.values)):
        distance, point, away, approach = _gap(task, task.values[i], frames, sample, least + _FAR)
        weight = math.exp((least - distance) / _BLEND)
        add_speed_along(chain, frames, int(task.values[i, 0]), point, scale(weight, away), gradient)
        total, closing = total + weight, closing + weight * approach
    for j in range(len(gradient)):
        gradient[j] /= total
    value = least - _BLEND * math.log(total)
    write_objective(task, rows, value, gradient)
    rows.velocity[task.first] = closing / total
    return value


@plug
def keep_apart(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """A row for each pair, whose distance must stay above the target and the pair's own extra."""
    least = np.inf
    for i in range(len(task.values)):
        pair, row = task.values[i], rows.jacobian[task.first + i]
        distance, point, away, approach = _gap(
            task, pair, frames, sample, max(task.target + max(pair[EXTRA], 0.0) + _FAR, min(least, 10.0))
        )
        write_gradient(chain, frames, pair, point, away, row)
        rows.error[task.first + i] = task.target + pair[EXTRA] - distance
        rows.velocity[task.first + i] = approach
        least = min(least, distance)
    return least
