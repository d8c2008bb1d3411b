"""The way back for an arm that a wild target has left trapped, wound against its limits or with its elbow bent backward.

No small step helps there. So an arm that rests off its target looks for a solution from postures that it has had: the last
on target, its start, and the robot's own. If one leads there, the main task's rows become a line in joint space until the
arm is near that solution. A target that none of them leads to is out of its reach, and the arm stays.
"""

from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.geometry.linalg import length
from cliklab.core.geometry.vectors import column, norm, subtract
from cliklab.core.kernels import kernel, plug
from cliklab.core.signals import Signal
from cliklab.ik.poses.search import MOST_SEARCH_STEPS, Search, descend, scratch_for
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import Rows
from cliklab.ik.tasks.task import Task, TaskSpec
from cliklab.robots.model.kinematics import Chain, Frames, measure

DETOUR = Signal("detour", "")  # 1 while the arm is on one

# Rows of `values`, and the entries of the first.
_STATE, _LOWER, _UPPER, _SLOW, _GOAL, _POINT, _SEEDS = range(7)
_TICK, _PATIENCE, _WAITED, _ERROR, _IS_ON = range(5)
_WAIT = 0.3  # s at rest
_OFF = 1e-3  # m or rad off target
_ARRIVED = 0.02  # rad from the goal
_MOVED = 0.1  # m that the target may move meanwhile


def detour(problem: Problem, tick: float) -> TaskSpec:
    """It rewrites the rows of the one main task. `tick` is the time between its evaluations."""
    robot, main, joints = problem.robot, problem.main[0], len(problem.start)
    values = np.zeros((_SEEDS + 3, max(joints, _IS_ON + 1)))
    values[_STATE, :2] = tick, _WAIT
    slow = np.minimum(0.1 * robot.max_speed, 0.3)
    values[[_LOWER, _UPPER, _SLOW], :joints] = robot.lower, robot.upper, slow
    values[_SEEDS:, :joints] = problem.start, problem.start, robot.start
    return replace(main, function=take_detour, gain=np.zeros(0), values=values, signal=DETOUR, remembers=True)


@plug
def take_detour(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> float:
    values, state, m, joints = task.values, task.values[_STATE], len(task.axes), len(rows.dq)
    size, point = length(rows.error[:m]), column(task.reference.pose[sample], 3)
    away = values[_GOAL, :joints] - rows.q
    if state[_IS_ON]:
        moved = norm(subtract(point, (values[_POINT, 0], values[_POINT, 1], values[_POINT, 2])))
        if _is_stuck(task, rows, length(away)):  # before an obstacle: wait ever longer
            state[_IS_ON], state[_PATIENCE] = 0.0, 4 * state[_PATIENCE]
        elif length(away) < _ARRIVED or moved > _MOVED:
            state[_IS_ON] = 0.0
    elif size < _OFF:
        state[_WAITED], state[_PATIENCE] = 0.0, _WAIT
        for j in range(joints):
            values[_SEEDS, j] = rows.q[j]
    elif _is_stuck(task, rows, size):
        state[_IS_ON] = _find_goal(task, chain, frames, sample, rows)
        values[_POINT, 0], values[_POINT, 1], values[_POINT, 2] = point
        return 0.0
    if state[_IS_ON]:
        for i in range(m):
            rows.error[i], rows.velocity[i], rows.acceleration[i] = (i == 0) * length(away), 0.0, 0.0
            for j in range(joints):
                rows.jacobian[i, j] = (i == 0) * away[j] / length(away)
    return float(state[_IS_ON])


@kernel
def _is_stuck(task: Task, rows: Rows, size: float) -> bool:
    """True once for each wait in which the joints are slow and this distance does not fall by a twentieth."""
    state, is_slow = task.values[_STATE], True
    for j in range(len(rows.dq)):
        is_slow &= abs(rows.dq[j]) <= task.values[_SLOW, j]
    state[_WAITED] += state[_TICK]
    is_stuck = bool(state[_WAITED] > state[_PATIENCE])
    if is_stuck or not is_slow or not 0.95 * state[_ERROR] < size < 1.5 * state[_ERROR]:
        state[_WAITED], state[_ERROR] = 0.0, size
    return is_stuck


@kernel
def _find_goal(task: Task, chain: Chain, frames: Frames, sample: int, rows: Rows) -> bool:
    values, joints, nearest = task.values, len(rows.dq), np.inf
    no_turns, work = np.zeros(joints, np.int64), scratch_for(len(task.axes), joints)
    search = Search(
        task.axes, values[_LOWER], values[_UPPER], no_turns, values, _OFF / 10, 1, MOST_SEARCH_STEPS, 0.0
    )
    for seed in range(_SEEDS, len(values)):
        q: Vector = values[seed, :joints].copy()
        if (
            descend(chain, frames, search, task.reference.pose[sample], q, work) <= search.tolerance
            and length(q - rows.q) < nearest
        ):
            nearest = length(q - rows.q)
            for j in range(joints):
                values[_GOAL, j] = q[j]
    measure(chain, rows.q, rows.dq, frames)
    return bool(_ARRIVED < nearest < np.inf)
