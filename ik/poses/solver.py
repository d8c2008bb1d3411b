"""Joint values within the limits for each of many poses, by the solver that suits the robot."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.ik.poses.search import Search, search_batch
from cliklab.robots.capabilities import NoSolver, Parallel
from cliklab.robots.fixed_base import Arm, FixedBase
from cliklab.robots.robot import Robot

OK, BEYOND_LIMITS, OUT_OF_REACH = "ok", "beyond a joint limit", "out of reach"
_RESTARTS = 500
_CANDIDATES = 24  # solutions among which the nearest to a given start is chosen


class PoseQuery(NamedTuple):
    poses: Matrices
    axes: Indices
    tolerance: float
    starts: Matrix | None = None  # to stay near: one row, or one a pose
    seed: int = 0
    workers: int = 1


class Answers(NamedTuple):
    """A row for each pose."""

    q: Matrix  # where there is no solution, the nearest miss
    error: Vector
    reason: NDArray[np.object_]


def _half_ranges(robot: FixedBase) -> Vector:
    return np.where([joint.slides for joint in robot.joints], robot.reach, math.pi)


def random_postures(robot: FixedBase, random: np.random.Generator, count: int) -> Matrix:
    """Within the limits. Where a range is vast, they fill the part nearest to zero."""
    shares, half = random.random((count, len(robot.joints))), _half_ranges(robot)
    middle = np.clip(
        0, np.minimum(robot.lower + half, robot.upper), np.maximum(robot.upper - half, robot.lower)
    )
    bounded = robot.upper - robot.lower <= np.where(robot.turning, math.tau, 1e3)
    low, high = np.where(bounded, robot.lower, middle - half), np.where(bounded, robot.upper, middle + half)
    return np.asarray(np.clip(low + shares * (high - low), robot.lower, robot.upper))


@functools.lru_cache(maxsize=16)
def _restarts(robot: FixedBase, seed: int) -> tuple[Matrix, Matrix]:
    """Within the limits, and some regardless of them."""
    shares = np.random.default_rng(seed).random((100, len(robot.joints)))
    return random_postures(robot, np.random.default_rng(seed), _RESTARTS), _half_ranges(robot) * (
        2 * shares - 1
    )


@functools.lru_cache(maxsize=16)
def _idle_joints(robot: FixedBase) -> NDArray[np.bool_]:
    """Those of the other tips, which stay at their start."""
    moving = {joint.drive.leader for joint in robot.bodies.path_to(robot.tool.link)}
    return np.array([name not in moving for name in robot.joint_names])


def _by_search(robot: FixedBase, query: PoseQuery) -> Answers:
    poses, axes, tolerance, near, seed, workers = query
    starts = np.empty((len(poses), len(robot.joints)))
    starts[:] = robot.start if near is None else np.minimum(np.maximum(near, robot.lower), robot.upper)
    within, anywhere = _restarts(robot, abs(seed))
    idle = _idle_joints(robot)
    if idle.any() and len(starts):
        within, anywhere = np.where(idle, starts[0], within), np.where(idle, starts[0], anywhere)
    candidates = 1 if near is None else _CANDIDATES
    search = Search(axes, robot.lower, robot.upper, robot.turning, within, tolerance, candidates)
    q, errors = search_batch(robot, search, poses, starts, workers)
    q[:, idle] = starts[:, idle]
    solved, reason = errors <= tolerance, np.array([OK], dtype=object).repeat(len(poses))
    if not solved.all():
        no_limit = np.full(len(robot.joints), np.inf)
        free = search._replace(lower=-no_limit, upper=no_limit, restarts=anywhere, candidates=1)
        reached = search_batch(robot, free, poses[~solved], q[~solved], workers)[1] <= tolerance
        reason[~solved] = np.where(reached, BEYOND_LIMITS, OUT_OF_REACH)
    return Answers(q, errors, reason)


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
