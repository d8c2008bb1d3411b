"""The numerical search for one pose: Levenberg-Marquardt within the joint limits, with restarts."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, MatrixView, Vector, VectorView
from cliklab.core.geometry.linalg import factor_gram, solve_in_place
from cliklab.core.geometry.pose_error import pose_rows, squared_errors
from cliklab.core.geometry.transforms import copy_pose
from cliklab.core.kernels import borrowed, bound, bound_entry, compiled, compiled_entry, kernel, uncompiled
from cliklab.robots.kinds.fixed_base import FixedBase
from cliklab.robots.model.kinematics import Chain, Frames, measure, room_for_frames

MOST_SEARCH_STEPS = 199
_DAMPING = 0.05  # times the squared error: large steps far away, Gauss-Newton close by
_PATIENCE = 3  # steps in a row that may fail to cut the squared error by a tenth
_LEAST_BATCH, _LARGEST_BATCH = 64, 2048  # poses in one compiled call, between which Ctrl-C is heard
_BARELY = 1e-3  # rad or m
_CLOSE = 0.5  # rad: a solution this near the start is taken without looking for a nearer one


class Search(NamedTuple):
    axes: Indices
    lower: Vector
    upper: Vector
    turns: Indices  # 1 for a joint that repeats every full turn
    restarts: Matrix  # the configurations to try after the start, in order
    tolerance: float
    candidates: int  # how many solutions to find, of which the nearest to the start is kept
    steps: int = MOST_SEARCH_STEPS
    damping: float = 0.0  # a fixed one makes the result smooth in the start; with 0 it falls with the error


class Scratch(NamedTuple):
    J: Matrix
    L: Matrix
    error: Vector
    allowed: Vector  # the error to aim at, which is usually zero
    weights: Vector
    rest: Vector


@kernel
def scratch_for(rows: int, joints: int) -> Scratch:
    J, L = np.empty((rows, joints)), np.empty((rows, rows))
    return Scratch(J, L, np.empty(rows), np.zeros(rows), np.empty(rows), np.zeros(joints))


@kernel
def into_limits(value: float, near: float, lower: float, upper: float) -> float:
    """The same angle within the limits and nearest to `near`; if there is none, the one nearest to them."""
    turn = 2 * math.pi
    if lower <= value <= upper and abs(value - near) < math.pi:
        return value
    value += turn * math.floor((min(max(near, lower), upper) - value) / turn + 0.5)
    if value > upper and (value - turn >= lower or lower - (value - turn) < value - upper):
        return value - turn
    if value < lower and (value + turn <= upper or value + turn - upper < lower - value):
        return value + turn
    return value


@kernel
def _error(
    chain: Chain, frames: Frames, search: Search, T: Matrix, q: Vector, work: Scratch
) -> tuple[float, float]:
    """Fill in the error and the Jacobian. Returns the squared distance and the squared angle."""
    measure(chain, q, work.rest, frames)
    pose_rows(frames.pose[0], T, search.axes, frames.jacobian[0], work.error, work.J)
    for i in range(len(work.error)):
        work.error[i] -= work.allowed[i]
    return squared_errors(search.axes, work.error)


@kernel
def _step(search: Search, q: Vector, square: float, work: Scratch) -> None:
    """One damped step. A joint that would push against its limit is taken out, and the rest solved again."""
    m, J = len(work.error), work.J
    for _ in range(len(q)):
        damping = search.damping**2 if search.damping else _DAMPING * square
        while not factor_gram(J, damping, work.L, 1e-15):
            damping = 10 * damping + 1e-14
        for i in range(m):
            work.weights[i] = work.error[i]
        solve_in_place(work.L, work.weights)
        blocked = False
        for j in range(len(q)):
            if q[j] <= search.lower[j] or q[j] >= search.upper[j]:
                step = 0.0
                for i in range(m):
                    step += J[i, j] * work.weights[i]
                if step != 0 and _moved(search, q, j, step) == q[j]:
                    blocked = True
                    for i in range(m):
                        J[i, j] = 0.0
        if not blocked:
            break
    for j in range(len(q)):
        step = 0.0
        for i in range(m):
            step += J[i, j] * work.weights[i]
        q[j] = _moved(search, q, j, step)


@kernel
def _moved(search: Search, q: Vector, j: int, step: float) -> float:
    value: float = q[j] + step
    lower: float = search.lower[j]
    upper: float = search.upper[j]
    if search.turns[j] and not lower <= value <= upper:
        value = into_limits(value, value, lower, upper)
    return min(max(value, lower), upper)


@kernel
def descend(chain: Chain, frames: Frames, search: Search, T: Matrix, q: Vector, work: Scratch) -> float:
    """Improve q until it is within the tolerance or stalls. Returns the larger of distance and angle."""
    T, q, work = borrowed((T, q, work))
    best, idle = np.inf, 0
    for count in range(search.steps + 1):
        distance, angle = _error(chain, frames, search, T, q, work)
        idle = 0 if distance + angle < 0.9 * best else idle + 1
        best = min(best, distance + angle)
        residual = math.sqrt(max(distance, angle))
        has_stalled = not search.damping and idle == _PATIENCE * (1 if best > 1e-5 else 5)
        if residual <= search.tolerance or has_stalled or count == search.steps:
            return residual
        _step(search, q, distance + angle, work)
    return np.inf


@kernel
def onto_limits(chain: Chain, search: Search, T: Matrix, q: Vector) -> None:
    """Move a solution that is barely outside the limits onto them, if the pose is then still met.

    At a singularity joint values are only known to the root of the pose's precision, as a straight knee's at its stop.
    """
    chain, search, T, q = borrowed((chain, search, T, q))
    beyond = 0.0
    for j in range(len(q)):
        beyond = max(beyond, search.lower[j] - q[j], q[j] - search.upper[j])
    if 0 < beyond < _BARELY:
        inside, work = q.copy(), scratch_for(len(search.axes), len(q))
        for j in range(len(q)):
            inside[j] = min(max(q[j], search.lower[j]), search.upper[j])
        if descend(chain, room_for_frames(chain, len(q)), search, T, inside, work) <= search.tolerance:
            for j in range(len(q)):
                q[j] = inside[j]


@compiled_entry
def _search_poses(
    chain: Chain,
    frames: Frames,
    search: Search,
    poses: Matrices,
    starts: Matrix,
    found: Matrix,
    residuals: Vector,
) -> None:
    """For each pose, the solution found nearest to its start, or else the best miss."""
    chain, frames, search, poses = borrowed((chain, frames, search, poses))
    joints = found.shape[1]
    work = scratch_for(len(search.axes), joints)
    q = np.empty(joints)
    for k in range(len(poses)):
        residuals[k], nearest, solutions = np.inf, np.inf, 0
        for attempt in range(1 + len(search.restarts)):
            for j in range(joints):
                q[j] = starts[k, j] if attempt == 0 else search.restarts[attempt - 1, j]
            residual = descend(chain, frames, search, poses[k], q, work)
            square = 0.0
            for j in range(joints):
                if search.turns[j]:
                    turned = into_limits(q[j], starts[k, j], search.lower[j], search.upper[j])
                    q[j] = min(max(turned, search.lower[j]), search.upper[j])
                square += (q[j] - starts[k, j]) ** 2
            solved = residual <= search.tolerance
            is_least_miss = solutions == 0 and (attempt == 0 or residual < residuals[k])
            if (solved and square < nearest) or (not solved and is_least_miss):
                residuals[k], nearest = residual, square if solved else np.inf
                for j in range(joints):
                    found[k, j] = q[j]
            solutions += solved
            if solutions == search.candidates or nearest < _CLOSE**2:
                break


SearchPoses = Callable[[Chain, Frames, Search, Matrices, Matrix, Matrix, Vector], None]


@bound_entry(left=3)
def _search_one(
    run: SearchPoses, chain: Chain, search: Search, T: MatrixView, start: VectorView, q: Matrix
) -> float:
    poses, starts, residuals = np.empty((1, 4, 4)), np.empty(q.shape), np.empty(1)
    if not copy_pose(T, poses[0]):
        return np.nan
    for j in range(len(start)):
        starts[0, j] = min(max(start[j], search.lower[j]), search.upper[j])
    run(chain, room_for_frames(chain, len(start)), search, poses, starts, q, residuals)
    return float(residuals[0])


def single_search(robot: FixedBase, search: Search) -> Callable[[Matrix, Vector, Matrix], float]:
    """It takes a pose and a start, writes one row of joint values, and returns their error: NaN if the pose is none."""
    return bound(_search_one, compiled(_search_poses), robot.kinematics([None]).chain, search)


def search_batch(
    robot: FixedBase, search: Search, poses: Matrices, starts: Matrix, workers: int
) -> tuple[Matrix, Vector]:
    """The joint values found for each pose, and their errors. `workers` is a number of threads."""
    with uncompiled(False):  # a pose out of reach takes thousands of steps
        kinematics, run = robot.kinematics([None]), compiled(_search_poses)
    found, residuals = np.empty_like(starts), np.empty(len(poses))
    batches = list(_batches(len(poses), workers))
    waiting = iter(batches)  # shared by the threads

    def work() -> None:
        frames = kinematics.frames()
        try:
            for some in waiting:
                run(kinematics.chain, frames, search, poses[some], starts[some], found[some], residuals[some])
        finally:
            batches.clear()  # after Ctrl-C, so that the others stop too

    if (others := min(workers, len(batches)) - 1) < 1:
        work()
        return found, residuals
    with ThreadPoolExecutor(others) as pool:
        helpers = [pool.submit(work) for _ in range(others)]
        work()  # waking this thread for each batch of the others would disturb them
        for helper in helpers:
            helper.result()
    return found, residuals


def _batches(count: int, workers: int) -> Iterator[slice]:
    """Large ones first and small ones last, so that the threads end together."""
    first = 0
    while first < count:
        size = min(max((count - first) // (2 * workers), _LEAST_BATCH), _LARGEST_BATCH)
        yield slice(first, first + size)
        first += size
