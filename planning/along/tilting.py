"""A path on which the tool may tilt.

The arm is given two more joints at its tool, which turn the tracked frame about its x and y. The longer arm meets the path
exactly, and those joints are the tilt. Smoothing draws them toward zero, and what is left of them is then cut back
to what each pose needs.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import quietly
from cliklab.core.geometry.rotations import matrix_from_axis_angle
from cliklab.planning.along.beam import JointPath
from cliklab.planning.along.between import first_slip
from cliklab.planning.along.faults import faulty
from cliklab.planning.along.planner import longest_piece
from cliklab.planning.along.postures import on_poses, settled
from cliklab.planning.along.problem import PathProblem
from cliklab.planning.along.smoothing import smoothed
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.model.tree import Joint, Link, Placement

_PULL = 1e3  # rad of motion that a squared radian of tilt costs, for each radian of motion
_HALVINGS, _SPARE = 7, 1e-4  # m
_BETWEEN = 1e-4  # m more than a clearance, where that can be had, so that it holds between the poses too
_EASING = 4  # poses to either side
_NAMES = "the tilt about x", "the tilt about y"


def _with_tilt(problem: PathProblem, tilt: float) -> PathProblem:
    robot, arrays = problem.robot, problem.arrays
    (link, T), bodies, (x, y), axes = robot.tool, robot.bodies, _NAMES, np.eye(3)
    joints = (
        Joint(x, "revolute", link, x, T, axes[0], -tilt, tilt),
        Joint(y, "revolute", x, y, np.eye(4), axes[1], -tilt, tilt),
    )
    tree = replace(bodies, links={**bodies.links, x: Link(x), y: Link(y)}, joints=bodies.joints + joints)
    with quietly():
        start = dict(zip(robot.joint_names, robot.start, strict=True))
        longer = Arm(tree, [Placement(y, np.eye(4))], robot.base, {}, start).changed(reach=robot.reach)
    values = {
        "lower": -tilt,
        "upper": tilt,
        "turns": 0,
        "speed": np.inf,
        "step": tilt,
        "unit": 1,
        "weights": 1,
    }
    more = {
        key: np.append(getattr(arrays, key), [value] * 2) for key, value in (values | {"pull": _PULL}).items()
    }
    none = np.full(len(longer.joints), np.inf)
    return replace(problem.changed(**more), robot=longer, acceleration=none, jerk=none)


def _least(problem: PathProblem, longer: PathProblem, found: Matrix, is_pinned: bool) -> Matrix:
    """With each tilt shrunk as far as its pose allows, and eased in and out; or as it was, if that breaks a demand."""
    q, angles, arrays, count = found[:, :-2], found[:, -2:], problem.arrays, len(found)
    path, (x, y, _) = JointPath(np.arange(count), q), np.eye(3)
    upright = (
        longer.robot.kinematics([None]).along(found).pose[:, :3, :3]
    )  # the path's, with any free spin as it is

    def tilted(shares: Vector) -> PathProblem:
        (a, b), poses = (angles * shares[:, None]).T, arrays.poses.copy()
        poses[:count, :3, :3] = upright @ matrix_from_axis_angle(y, -b) @ matrix_from_axis_angle(x, -a)
        return problem.changed(poses=poses)

    def suffices(shares: Vector) -> NDArray[np.bool_]:
        at = settled(tilted(shares), path, steps=12, damping=1e-3, margin=_SPARE)
        is_within = ((arrays.lower <= at.q) & (at.q <= arrays.upper)).all(axis=1)
        return np.asarray(is_within & (at.miss <= arrays.tolerance) & (at.spare >= _SPARE * (shares > 0)))

    low, high = np.zeros(count), 1.0 - suffices(np.zeros(count))
    for _ in range(_HALVINGS):
        is_enough = suffices(middle := (low + high) / 2)
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    high[0] = 1.0 if is_pinned and np.abs(angles[0]).max() > arrays.tolerance / 10 else high[0]
    weights = np.hanning(2 * _EASING + 3)[1:-1]
    widest = sliding_window_view(np.pad(high, 2 * _EASING, "edge"), 2 * _EASING + 1).max(axis=1)
    shares = np.convolve(widest, weights / weights.sum(), "valid")
    path = on_poses(less := tilted(shares), path._replace(q=settled(less, path, steps=12, damping=1e-3).q))
    if faulty(less, path).any() or first_slip(less, path):
        return found
    return np.hstack([path.q, angles * shares[:, None]])


def tilted_piece(problem: PathProblem, tilt: float, q: Vector, is_pinned: bool, is_thorough: bool) -> Matrix:
    """As `longest_piece`. The two joints' limits are a square round the cone, so a smaller one is tried if need be."""
    z = problem.robot.pose(q)[:3, :3].T @ problem.arrays.poses[0, :3, 2]
    angles = np.array([math.atan2(-z[1], z[2]), math.asin(min(max(z[0], -1.0), 1.0))]) * is_pinned
    best = np.zeros((0, len(q)))
    wider = problem.changed(clearances=problem.arrays.clearances + _BETWEEN * (problem.arrays.clearances > 0))
    for own, limit in itertools.product((wider, problem), (tilt, tilt / math.sqrt(2))):
        longer = _with_tilt(own, max(limit, *np.abs(angles)))
        found = longest_piece(longer, np.append(q, angles), is_pinned, is_thorough)
        if not is_pinned and (eased := smoothed(longer, JointPath(np.arange(len(found)), found), False)):
            found = eased.q
        found = _least(own, longer, found, is_pinned) if len(found) else found
        beyond = np.flatnonzero(np.cos(found[:, -2:]).prod(axis=1) < math.cos(tilt) - 1e-12)
        best = max(best, found[: beyond.min(initial=len(found)), :-2], key=len)
        if len(best) == len(problem):
            break
    return best
