"""Carrying many solutions along a few poses, each with a self-motion of its own.

A solution is a row: its cost so far, and for each joint its value, its last rate, and the least and the greatest value
that it has had. Those two say which windings are still open, so one row stands for all of them.
"""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.geometry.linalg import factor_gram, inner, length, solve_in_place
from cliklab.core.kernels import borrowed, compiled_entry, kernel
from cliklab.ik.poses.search import MOST_SEARCH_STEPS, Scratch, Search, descend, scratch_for
from cliklab.planning.along.problem import PathArrays
from cliklab.robots.model.kinematics import Chain, Frames
from cliklab.robots.scene.pairs import pair_gap, write_gradient

VALUE, RATE, LEAST, GREATEST = range(4)

_AIM = 1e-7  # m or rad: solutions are this exact where they can be, so that their differences mean something
_ATTEMPTS = 6
_SLACK = 3e-4  # times the arm's size or m: how far beyond a clearance a solution is pushed
_LONGEST_PUSH = 0.3  # rad
_KINK = 30.0  # rad: the cost of turning straight back, as an arm can at a singularity
_DAMPING = 1e-8


class Stage(NamedTuple):
    indices: Indices  # of the poses. The solutions stand at the first; if that is the only one, they are solved for it.
    steps: Matrix  # how far each joint may move between them
    path: Matrix  # the last solution's joint values at each


@kernel
def part(solution: Vector, which: int) -> Vector:
    joints = len(solution) // 4
    return solution[1 + which * joints : 1 + (which + 1) * joints]


@kernel
def _open_range(arrays: PathArrays, j: int, least: float, greatest: float) -> tuple[float, float]:
    """The values that a joint may go on to, in any winding that holds all that it has had."""
    lower, upper = arrays.lower[j], arrays.upper[j]
    if arrays.turns[j] and upper - lower < np.inf:
        down, up = (least - lower) / math.tau + 1e-12, (upper - greatest) / math.tau + 1e-12
        return lower - math.tau * math.floor(up), upper + math.tau * math.floor(down)
    return lower, upper


@kernel
def _keep_self_motion(work: Scratch, motion: Vector) -> float:
    """Take from a joint motion all that moves the tool. Returns the length of what is left."""
    for i in range(len(work.J)):
        work.weights[i] = inner(work.J[i], motion)
    solve_in_place(work.L, work.weights)
    for i in range(len(work.J)):
        for j in range(len(motion)):
            motion[j] -= work.J[i, j] * work.weights[i]
    return length(motion)


@kernel
def _shortfall(chain: Chain, frames: Frames, arrays: PathArrays, sample: int, gradient: Vector) -> float:
    """By how much the worst clearance is missed, with that distance's gradient."""
    worst = 0.0
    for i in range(len(arrays.pairs) * (sample < arrays.heeded)):
        pair, needed = arrays.pairs[i], arrays.clearances[i]
        distance, point, away = pair_gap(
            pair, arrays.hulls, frames.bodies, arrays.obstacles, sample, needed - worst
        )
        if needed - distance > worst:
            worst = needed - distance
            write_gradient(chain, frames, pair, point, away, gradient)
    return worst


@kernel
def _arrive(
    chain: Chain,
    frames: Frames,
    arrays: PathArrays,
    sample: int,
    box: Search,
    last: Vector,
    q: Vector,
    work: Scratch,
    push: Vector,
) -> bool:
    """Solve for a pose within the box: from the guess q, or else from the last values. Self-motion takes it off
    obstacles."""
    may_go_back = True
    for _ in range(_ATTEMPTS):
        for j in range(len(q)):
            q[j] = min(max(q[j], box.lower[j]), box.upper[j])
        if not descend(chain, frames, box, arrays.poses[sample], q, work) <= arrays.tolerance * (1 - 1e-6):
            if not may_go_back:
                return False
            may_go_back = False
            for j in range(len(q)):
                q[j] = last[j]
            continue
        factor_gram(work.J, _DAMPING, work.L, 0.0)
        short = _shortfall(chain, frames, arrays, sample, push)
        if short == 0:
            return True
        may_go_back, slope = False, _keep_self_motion(work, push)
        if slope < 1e-4:
            return False
        distance = min((short + _SLACK) / slope, _LONGEST_PUSH)
        for j in range(len(q)):
            q[j] += distance * push[j] / slope
    return False


@kernel
def _guess(
    solution: Vector, move: Vector, steps: Vector, span: float, work: Scratch, spare: Vector, q: Vector
) -> None:
    """Go on as before where the task fixes the motion, and by the move's own self-motion elsewhere.

    With no freedom to spare, what is left of the move is the direction that the arm is weakest in. There lies the other
    branch at a singularity.
    """
    last, rate, pace, drift = part(solution, VALUE), part(solution, RATE), move[0], move[1:]
    for j in range(len(q)):
        spare[j] = span * rate[j] if pace >= 0 and rate[j] == rate[j] else 0.0
        q[j] = last[j] + spare[j]
    _keep_self_motion(work, spare)
    share = 0.0
    if pace > 0:
        size = _keep_self_motion(work, drift) + 1e-300
        for j in range(len(q)):
            drift[j] /= size
            share = max(share, abs(drift[j]) / steps[j])
        share = pace / (share + 1e-300)
    for j in range(len(q)):
        q[j] += share * drift[j] - spare[j]


@kernel
def _move_on(
    arrays: PathArrays, solution: Vector, q: Vector, span: float, work: Scratch, change: Vector
) -> None:
    """Add the step to q to a solution. A change of rate that self-motion cannot smooth away costs extra."""
    last = part(solution, VALUE)
    rate = part(solution, RATE)
    least = part(solution, LEAST)
    greatest = part(solution, GREATEST)
    size = 1e-4
    for j in range(len(q)):
        step = q[j] - last[j]
        change[j] = step - span * rate[j] if rate[j] == rate[j] else 0.0
        size += abs(step) + abs(step - change[j])
        solution[0] += arrays.weights[j] * abs(step)
        last[j] = q[j]
        rate[j] = step / span
        least[j] = min(least[j], q[j])
        greatest[j] = max(greatest[j], q[j])
    whole = inner(change, change)
    solution[0] += (_KINK / size**2 + arrays.abruptness / span**3) * max(
        whole - _keep_self_motion(work, change) ** 2, 0.0
    )


@compiled_entry
def carry(
    chain: Chain,
    frames: Frames,
    arrays: PathArrays,
    stage: Stage,
    solutions: Matrix,
    moves: Matrix,
    reached: Indices,
) -> None:
    """Take each solution as far as it gets, and note how many of the poses it met.

    A move is a pace and a direction of self-motion. The pace is the share of the longest step; below zero it stands for
    forgetting the last rates, which lets the arm turn back at a singularity.
    """
    chain, frames, arrays, stage = borrowed((chain, frames, arrays, stage))
    joints, is_seed = len(arrays.lower), len(stage.indices) == 1
    work, q, spare = scratch_for(len(arrays.axes), joints), np.empty(joints), np.empty(joints)
    turns = arrays.turns if is_seed else np.zeros(joints, np.int64)
    lower, upper, aim = np.empty(joints), np.empty(joints), min(_AIM, arrays.tolerance / 2)
    box = Search(arrays.axes, lower, upper, turns, stage.steps, aim, 1, MOST_SEARCH_STEPS, 0.0)
    for s in range(len(solutions)):
        solution, reached[s] = solutions[s], 0
        last, least, greatest = part(solution, VALUE), part(solution, LEAST), part(solution, GREATEST)
        for k in range(len(stage.indices)):
            span = arrays.clock[stage.indices[k]] - arrays.clock[stage.indices[max(k - 1, 0)]]
            for j in range(joints):
                q[j], box.lower[j], box.upper[j] = last[j], last[j], last[j]
                if is_seed:
                    box.lower[j], box.upper[j] = arrays.lower[j], arrays.upper[j]
                elif k:
                    low, high = _open_range(arrays, j, least[j], greatest[j])
                    box.lower[j] = max(low, last[j] - stage.steps[k - 1, j])
                    box.upper[j] = min(high, last[j] + stage.steps[k - 1, j])
            if k:
                _guess(solution, moves[s], stage.steps[k - 1], span, work, spare, q)
            if not _arrive(chain, frames, arrays, stage.indices[k], box, last, q, work, spare):
                break
            if k:
                _move_on(arrays, solution, q, span, work, spare)
            for j in range(joints):
                stage.path[k, j] = last[j] = q[j]
            reached[s] = k + 1


@compiled_entry
def spread_out(q: Matrix, spacing: float, kept: Indices) -> int:
    """Keep each row that lies this far from all that were kept before it. Returns their number, or -1 if there is no
    room."""
    count = 0
    for i in range(len(q)):
        is_new = True
        for k in range(count):
            square = 0.0
            for j in range(q.shape[1]):
                square += (q[i, j] - q[kept[k], j]) ** 2
            if square < spacing**2:
                is_new = False
                break
        if is_new:
            if count == len(kept):
                return -1
            kept[count] = i
            count += 1
    return count
