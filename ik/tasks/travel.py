"""Handing the motion over to a base on wheels before the arm stretches out."""

import math

from cliklab.core.geometry.linalg import length
from cliklab.core.kernels import plug
from cliklab.ik.tasks.rows import Rows
from cliklab.ik.tasks.task import Task
from cliklab.robots.model.kinematics import Chain, Frames

_ONSET, _FULL = 0.4, 1.0  # rad from the start posture, over all joints
_URGENCY = 0.3  # 1/s: the speed that an error counts as


@plug
def draw_in(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    """One row, which pulls the joints to `values[1]` once they are far from their start, `values[0]`.

    The pull grows with the speed that the first task asks of `axes`, up to `target`. So the base takes the same way at any
    slower pace, and stops when the tool does.
    """
    row, away, main = rows.jacobian[task.first], 0.0, len(task.axes)
    for j in range(task.values.shape[1]):
        row[j], away = task.values[1, j] - rows.q[j], math.hypot(away, task.values[0, j] - rows.q[j])
    size, speed = length(row), length(rows.velocity[:main]) + _URGENCY * length(rows.error[:main])
    for j in range(len(row)):
        row[j] /= max(size, 1e-12)
    share = min(max((away - _ONSET) / (_FULL - _ONSET), 0.0), 1.0)
    rows.error[task.first] = share * share * (3 - 2 * share) * min(speed / task.target, 1.0) * size
    return 0.0
