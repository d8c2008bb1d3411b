"""The one tracking loop: a robot, its tasks, a law and an integrator, each passed in.

It runs as machine code when all of them are kernels, and as plain Python otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.geometry.linalg import inner
from cliklab.core.kernels import Parts, call, compiled_entry, part_entry
from cliklab.ik.integrators import Tableau
from cliklab.ik.tasks.rows import LawFunction, LawState, Rows, violation
from cliklab.ik.tasks.task import Task, TaskFunction
from cliklab.robots.model.kinematics import Chain, Frames, twist_of

# A run has diverged after this many wild steps: those that move a joint by over a radian, or that turn back
# by a visible amount without dying down. Gain alone does not tell, since kinematics bound the error.
WILD_STEPS = 10
LARGE_STEP = 1.0
_VISIBLE_STEP = 0.02
_ABSURD_STEP = 100.0
_HANDOVER = 0.03  # s in which the rate of an offset from played values dies away


class Record(NamedTuple):
    """What is kept of each sample, taken before its step."""

    q: Matrix
    dq: Matrix
    output: Matrix  # the law's
    pose: Matrices
    twist: Matrix
    values: Matrix  # a row for each task, then one for each of the law's signals
    # For a run in several calls: the next sample, the wild steps so far, and the samples of one call; and the last step.
    progress: Indices
    last_step: Vector


class NullSpaceRows(NamedTuple):
    """The rows of the stack that follow those the law gets."""

    gain: Vector
    bounds: Matrix


class Guide(NamedTuple):
    """Joint values that were planned beforehand. With no rows there are none."""

    q: Matrix  # a row for each sample, and one more
    # Above zero where they are played in place of the law: one plus the share of its weight that the robot's offset
    # from them keeps in this step.
    played: Vector
    gain: float  # elsewhere: the rate at which self-motion is drawn to them, or zero if it is not
    first: int  # the row of the loop's first sample


class Scratch(NamedTuple):
    """What the loop shares with its parts, and works in."""

    q: Vector  # the robot is advanced from here
    move: Vector  # by this
    output: Vector  # the law's
    terms: Matrix  # see `ik/integrators.py`
    jacobian: Matrix  # the tool's, at the sample


MEASURE, ADVANCE, LAW, FIRST_TASK = range(4)  # the order of the parts


@part_entry()
def apply_law(law: LawFunction, rows: Rows, state: LawState, output: Vector) -> None:
    _copy(law(rows, state), output)


@part_entry()
def apply_task(
    function: TaskFunction, task: Task, chain: Chain, frames: Frames, stack: Rows, sample: int
) -> float:
    value = function(task, chain, frames, sample, stack)
    if sample < len(task.strength):
        for row in range(task.first, task.first + task.rows):
            stack.error[row] *= task.strength[sample]
    return value


@part_entry(nogil=True)
def track(
    parts: Parts,
    frames: Frames,
    stack: Rows,
    null_space: NullSpaceRows,
    state: LawState,
    table: Tableau,
    scratch: Scratch,
    record: Record,
    guide: Guide,
) -> int:
    """Run from `stack.q` and `stack.dq`, and leave the last state there.

    Returns the sample at which the run stopped, or else the next. The tasks write `stack`, and the law gets its first rows.
    """
    (q, step, output, terms, jacobian), last_step = scratch, record.last_step
    stages, tasks = len(table.sample), len(parts) - FIRST_TASK
    first, wild = record.progress[0], record.progress[1]
    end = min(first + record.progress[2], len(record.q))
    is_played = False
    if first == 0:
        last_step[:] = 0.0
    _copy(stack.dq, terms[0])
    for k in range(first, end):
        for j in range(len(q)):
            q[j] = record.q[k, j] = stack.q[j]
        for stage in range(stages):
            if stages > 1:  # else it stays zero
                _combine(table.move, stage, terms, stage + 1, stack.step)
            if stage > 0:
                _copy(stack.step, step)
                call(parts, ADVANCE, 0)
            _combine(table.rate, stage, terms, stage + 1, stack.dq)
            call(parts, MEASURE, 0)
            for i in range(tasks):
                value = call(parts, FIRST_TASK + i, k * table.stride + table.sample[stage])
                if stage == 0:
                    record.values[i, k] = value
            _complete(stack, len(state.kp), null_space, state.mobility)
            is_played = len(guide.played) > 0 and _guided(
                guide, guide.first + k, q, terms[0], state.dt, stack.preferred, step
            )
            if is_played:
                output[:] = 0.0
            else:
                call(parts, LAW, 0)
            _copy(output, terms[1 + stage])
            if stage == 0:
                _copy_pose(frames.pose[0], record.pose[k])
                for i in range(6 if stages > 1 else 0):
                    _copy(frames.jacobian[0, i], jacobian[i])
                for i in range(tasks, len(record.values)):
                    record.values[i, k] = state.memory[i - tasks]
            if not _largest(output) < np.inf:
                terms[1:] = 0.0
                wild = WILD_STEPS
                break
        _copy(terms[1], record.output[k])
        _combine(table.rate, stages + 1, terms, stages + 1, record.dq[k])
        if is_played:
            for j in range(len(step)):
                record.dq[k, j] = step[j] / state.dt
                record.output[k, j] = (record.dq[k, j] - terms[0, j]) / state.dt
        _keep_twist(jacobian if stages > 1 else frames.jacobian[0], record.dq[k], record.twist[k])
        if not is_played:
            _combine(table.move, stages, terms, stages + 1, step)
        size = _largest(step)
        if size > LARGE_STEP or (size > _VISIBLE_STEP and is_swinging(step, last_step)):
            wild += 1
        if wild >= WILD_STEPS or size > _ABSURD_STEP:
            return k
        _combine(table.rate, stages, terms, stages + 1, terms[0])
        if is_played:
            _copy(record.dq[k], terms[0])
        call(parts, ADVANCE, 0)
        _copy(step, last_step)
    _copy(terms[0], stack.dq)
    if end < len(record.q):
        record.progress[0], record.progress[1] = end, wild
    return int(end)


@compiled_entry
def _copy(source: Vector, target: Vector) -> None:
    for j in range(len(target)):
        target[j] = source[j]


@compiled_entry
def _combine(weights: Matrix, row: int, terms: Matrix, known: int, result: Vector) -> None:
    """The weighted sum of the first terms, which may replace the very first. Most weights are zero."""
    for j in range(len(result)):
        result[j] = weights[row, 0] * terms[0, j]
    for i in range(1, known):
        weight = weights[row, i]
        if weight != 0:
            for j in range(len(result)):
                result[j] += weight * terms[i, j]


@compiled_entry
def _largest(values: Vector) -> float:
    """The largest magnitude, or NaN if there is one."""
    largest, is_number = 0.0, True
    for value in values:
        largest, is_number = max(largest, abs(value)), is_number & (value == value)
    return largest if is_number else np.nan


@compiled_entry
def is_swinging(step: Vector, last_step: Vector) -> bool:
    size = _largest(step)
    return size > _VISIBLE_STEP and inner(step, last_step) < 0 and size > 0.999 * _largest(last_step)


@compiled_entry
def _complete(stack: Rows, seen: int, null_space: NullSpaceRows, mobility: Vector) -> None:
    """Fill in what follows from the tasks' rows: e', and the secondary tasks' pull, the sum of J^T K e / w."""
    for i in range(seen):
        stack.error_rate[i] = stack.velocity[i] - inner(stack.jacobian[i], stack.dq)
    stack.preferred[:] = 0.0
    for i in range(len(null_space.gain)):
        error = violation(stack.error[seen + i], null_space.bounds[i])
        if error != 0:
            for j in range(len(stack.dq)):
                stack.preferred[j] += stack.jacobian[seen + i, j] * null_space.gain[i] * error
    for j in range(len(mobility)):
        stack.preferred[j] *= mobility[j] ** 2


@compiled_entry
def _guided(
    guide: Guide, k: int, q: Vector, rates: Vector, dt: float, preferred: Vector, step: Vector
) -> bool:
    """Whether this sample is played, and then its step. Otherwise it may set the preferred rates.

    An offset from the planned values loses its rate without a jump, while a weight on it fades out.
    """
    before, lasting = max(k - 1, 0), math.exp(-dt / _HANDOVER)
    kept, kept_before = guide.played[k] - 1, guide.played[before] - 1 if guide.played[before] > 0 else 1.0
    for j in range(len(step)):
        planned, offset = guide.q[k + 1, j] - guide.q[k, j], q[j] - guide.q[k, j]
        if kept >= 0:
            earlier = q[j] - dt * rates[j] - guide.q[before, j]
            step[j] = planned + kept * (offset + lasting * (offset - kept_before * earlier)) - offset
        elif guide.gain > 0:
            preferred[j] += planned / dt - guide.gain * offset
    return bool(kept >= 0)


@compiled_entry
def _copy_pose(source: Matrix, target: Matrix) -> None:
    for i in range(4):
        for j in range(4):
            target[i, j] = source[i, j]


@compiled_entry
def _keep_twist(jacobian: Matrix, dq: Vector, twist: Vector) -> None:
    linear, angular = twist_of(jacobian, dq)
    for i in range(3):
        twist[i], twist[3 + i] = linear[i], angular[i]
