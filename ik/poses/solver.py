"""Joint values within the limits for each of many poses, by the solver that suits the robot."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.ik.poses.search import Search, search_batch, single_search
from cliklab.robots.kinds.capabilities import NoSolver, Parallel
from cliklab.robots.kinds.fixed_base import Arm, FixedBase, half_ranges, random_postures
from cliklab.robots.kinds.robot import Robot

OK, BEYOND_LIMITS, OUT_OF_REACH = "ok", "beyond a joint limit", "out of reach"
_RESTARTS = 500
_CANDIDATES = 24  # solutions among which the nearest to a given start is chosen


class PoseQuery(NamedTuple):
    poses: Matrices
    axes: Indices
    tolerance: float
    starts: Matrix | None = None  # to stay near: one row, or one per pose
    seed: int = 0
    workers: int = 1


class Answers(NamedTuple):
    """A row for each pose."""

    q: Matrix  # where there is no solution, the nearest miss
    error: Vector
    reason: NDArray[np.object_]


@functools.lru_cache(maxsize=16)
def _restarts(robot: FixedBase, seed: int) -> tuple[Matrix, Matrix]:
    """Within the limits, and some regardless of them."""
    shares = np.random.default_rng(seed).random((100, len(robot.joints)))
    return random_postures(robot, np.random.default_rng(seed), _RESTARTS), half_ranges(robot) * (
        2 * shares - 1
    )


@functools.lru_cache(maxsize=16)
def _idle_joints(robot: FixedBase) -> NDArray[np.bool_]:
    """Those of the other tips, which stay at their start."""
    moving = {joint.drive.leader for joint in robot.bodies.path_to(robot.tool.link)}
    return np.array([name not in moving for name in robot.joint_names])


def _search(robot: FixedBase, axes: Indices, tolerance: float, seed: int, stays_near: bool) -> Search:
    restarts, candidates = _restarts(robot, abs(seed))[0], _CANDIDATES if stays_near else 1
    return Search(axes, robot.lower, robot.upper, robot.turning, restarts, tolerance, candidates)


def _why_missed(
    robot: FixedBase, search: Search, poses: Matrices, q: Matrix, seed: int, workers: int
) -> NDArray[np.str_]:
    no_limit = np.full(len(robot.joints), np.inf)
    anywhere = np.where(_idle_joints(robot), q[0], _restarts(robot, abs(seed))[1])
    free = search._replace(lower=-no_limit, upper=no_limit, restarts=anywhere, candidates=1)
    return np.where(
        search_batch(robot, free, poses, q, workers)[1] <= search.tolerance, BEYOND_LIMITS, OUT_OF_REACH
    )


def _by_search(robot: FixedBase, query: PoseQuery) -> Answers:
    poses, axes, tolerance, near, seed, workers = query
    starts = np.empty((len(poses), len(robot.joints)))
    starts[:] = robot.start if near is None else np.minimum(np.maximum(near, robot.lower), robot.upper)
    search, idle = _search(robot, axes, tolerance, seed, near is not None), _idle_joints(robot)
    if idle.any() and len(starts):
        search = search._replace(restarts=np.where(idle, starts[0], search.restarts))
    q, errors = search_batch(robot, search, poses, starts, workers)
    q[:, idle] = starts[:, idle]
    solved, reason = errors <= tolerance, np.array([OK], dtype=object).repeat(len(poses))
    if not solved.all():
        reason[~solved] = _why_missed(robot, search, poses[~solved], q[~solved], seed, workers)
    return Answers(q, errors, reason)


OneSolver = Callable[[Matrix, Vector], tuple[Vector, float, str]]


@functools.lru_cache(maxsize=64)
def one_solver(
    robot: Robot, axes: tuple[int, ...], tolerance: float, seed: int, stays_near: bool
) -> OneSolver | None:
    """For a serial arm, `solve` with all set up but one pose and its start. The error is NaN if the pose is none."""
    if not isinstance(robot, Arm):
        return None
    search = _search(robot, np.array(axes, dtype=np.int64), tolerance, seed, stays_near)
    run, shape = single_search(robot, search), (1, len(robot.joints))

    def solve_one(T: Matrix, start: Vector) -> tuple[Vector, float, str]:
        error = run(T, start, q := np.empty(shape))
        reason = str(_why_missed(robot, search, np.array([T]), q, seed, 1)[0]) if error > tolerance else OK
        return q[0], error, reason

    return solve_one


def _by_leg_lengths(robot: Parallel, query: PoseQuery) -> Answers:
    """In closed form. Past the stroke the answer is the nearest joint values, with their own distance as error."""
    exact = robot.joints_for(query.poses, query.axes)
    below = np.isnan(exact[:, 0])
    q = np.where(below[:, None], robot.start, exact.clip(robot.lower, robot.upper))
    errors = np.where(below, robot.reach, np.abs(exact - q).max(axis=1))
    reason = np.select([below, errors > query.tolerance], [OUT_OF_REACH, BEYOND_LIMITS], OK)
    return Answers(q, errors, reason.astype(object))


def solve(robot: Robot, query: PoseQuery) -> Answers:
    if isinstance(robot, FixedBase) and not robot.path_frame:
        return _by_search(robot, query)
    if isinstance(robot, Parallel):
        return _by_leg_lengths(robot, query)
    raise NoSolver(
        f"the pose solver needs {Arm.family} or {Parallel.family}, but {robot.name} is {robot.family}."
    )
