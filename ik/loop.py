"""The one tracking loop: a robot, its tasks, a law and an integrator, each passed in.

It runs as machine code when all of them are kernels, and as plain Python otherwise.
"""

from typing import NamedTuple

import numpy as np

from cliklab.ik.integrators import Tableau
from cliklab.ik.rows import Gains, Law, Rows
from cliklab.ik.tasks import Fill, Task
from cliklab.robots.arrays import Matrices, Matrix, MatrixGrid, Vector
from cliklab.robots.compiled import kernel
from cliklab.robots.kinematics import Advance, Chain, Frames, Measure

# A run has diverged after this many wild steps: those that move a joint by over a radian, or that turn back
# by a visible amount without dying down. Gain alone does not tell, since kinematics bound the error.
_WILD_STEPS = 10
_LARGE_STEP = 1.0
_VISIBLE_STEP = 0.02
_ABSURD_STEP = 100.0


class Record(NamedTuple):
    """A row a sample, each taken before its step. Poses and twists have a leading axis for the frame."""

    q: Matrix
    dq: Matrix
    output: Matrix  # the law's
    pose: MatrixGrid
    twist: Matrices


@kernel
def track(
    measure: Measure,
    advance: Advance,
    chain: Chain,
    frames: Frames,
    fills: tuple[Fill, ...],
    tasks: tuple[Task, ...],
    rows: Rows,
    law: Law,
    gains: Gains,
    table: Tableau,
    record: Record,
) -> int:
    """Run from `rows.q`, at rest. Returns the number of samples recorded: fewer than all if it diverged."""
    stages, joints = len(table.sample), len(rows.dq)
    q = rows.q.copy()
    terms = np.zeros((stages + 1, joints))
    step, last_step = np.zeros(joints), np.zeros(joints)
    jacobians = frames.jacobian.copy()
    wild = 0
    for k in range(len(record.q)):
        for stage in range(stages):
            if stage > 0:
                _combine(table.move, stage, terms, stage + 1, step)
                advance(chain, q, step, rows.q)
            _combine(table.rate, stage, terms, stage + 1, rows.dq)
            measure(chain, rows.q, rows.dq, frames)
            if stage == 0:
                _keep_frames(frames, k, record, jacobians)
            for i in range(len(tasks)):
                fills[i](tasks[i], chain, frames, k * table.stride + table.sample[stage], rows)
            _fill_error_rate(rows)
            _copy(law(rows, gains), terms[1 + stage])

        _combine(table.move, stages, terms, stages + 1, step)
        size = _largest(step)
        if not (size < np.inf and _largest(terms[1]) < np.inf):
            return k
        _copy(q, record.q[k])
        _copy(terms[1], record.output[k])
        _combine(table.rate, stages + 1, terms, stages + 1, record.dq[k])
        _keep_twists(jacobians, k, record)
        if size > _VISIBLE_STEP and (size > _LARGE_STEP or _turns_back(step, last_step)):
            wild += 1
        if wild == _WILD_STEPS or size > _ABSURD_STEP:
            return min(k + 1, len(record.q) - 1)
        _copy(step, last_step)
        _combine(table.rate, stages, terms, stages + 1, terms[0])
        advance(chain, q, step, rows.q)
        _copy(rows.q, q)
    return len(record.q)


@kernel
def _copy(source: Vector, target: Vector) -> None:
    for j in range(len(target)):
        target[j] = source[j]


@kernel
def _combine(weights: Matrix, row: int, terms: Matrix, known: int, result: Vector) -> None:
    for j in range(len(result)):
        total = 0.0
        for i in range(known):
            total += weights[row, i] * terms[i, j]
        result[j] = total


@kernel
def _largest(values: Vector) -> float:
    """The largest magnitude, or NaN if there is one."""
    largest = 0.0
    for value in values:
        if abs(value) > largest or value != value:
            largest = abs(value)
    return largest


@kernel
def _turns_back(step: Vector, last_step: Vector) -> bool:
    along = 0.0
    for j in range(len(step)):
        along += step[j] * last_step[j]
    return along < 0 and _largest(step) > 0.999 * _largest(last_step)


@kernel
def _fill_error_rate(rows: Rows) -> None:
    for i in range(len(rows.error)):
        rate = rows.velocity[i]
        for j in range(len(rows.dq)):
            rate -= rows.jacobian[i, j] * rows.dq[j]
        rows.error_rate[i] = rate


@kernel
def _keep_frames(frames: Frames, k: int, record: Record, jacobians: Matrices) -> None:
    for frame in range(len(jacobians)):
        for i in range(4):
            for j in range(4):
                record.pose[frame, k, i, j] = frames.pose[frame, i, j]
        for i in range(6):
            for j in range(jacobians.shape[2]):
                jacobians[frame, i, j] = frames.jacobian[frame, i, j]


@kernel
def _keep_twists(jacobians: Matrices, k: int, record: Record) -> None:
    for frame in range(len(jacobians)):
        for i in range(6):
            total = 0.0
            for j in range(jacobians.shape[2]):
                total += jacobians[frame, i, j] * record.dq[k, j]
            record.twist[frame, k, i] = total
