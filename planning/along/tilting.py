"""A path on which the tool may tilt.

The arm is given two more joints at its tool, which turn the tracked frame about its x and y. The longer arm meets the path
exactly, and those joints are the tilt. Smoothing then draws them to zero.
"""

import math
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import quietly
from cliklab.planning.along.beam import JointPath
from cliklab.planning.along.planner import longest_piece
from cliklab.planning.along.problem import PathProblem
from cliklab.planning.along.smoothing import smoothed
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.model.tree import Joint, Link, Placement

_PULL = 1e3  # rad of motion that a squared radian of tilt costs, for each radian of motion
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
        "step": tilt / 4,
        "unit": 1,
        "weights": 1,
    }
    more = {
        key: np.append(getattr(arrays, key), [value] * 2) for key, value in (values | {"pull": _PULL}).items()
    }
    none = np.full(len(longer.joints), np.inf)
    return replace(problem.changed(**more), robot=longer, acceleration=none, jerk=none)


def tilted_piece(problem: PathProblem, tilt: float, q: Vector, is_pinned: bool, is_thorough: bool) -> Matrix:
    """As `longest_piece`. The two joints' limits are a square round the cone, so a smaller one is tried if need be."""
    z = problem.robot.pose(q)[:3, :3].T @ problem.arrays.poses[0, :3, 2]
    angles = np.array([math.atan2(-z[1], z[2]), math.asin(min(max(z[0], -1.0), 1.0))]) * is_pinned
    best = np.zeros((0, len(q)))
    for limit in (tilt, tilt / math.sqrt(2)):
        longer = _with_tilt(problem, max(limit, *np.abs(angles)))
        found = longest_piece(longer, np.append(q, angles), is_pinned, is_thorough)
        if not is_pinned and (eased := smoothed(longer, JointPath(np.arange(len(found)), found), False)):
            found = eased.q
        beyond = np.flatnonzero(np.cos(found[:, -2:]).prod(axis=1) < math.cos(tilt) - 1e-12)
        best = max(best, found[: beyond.min(initial=len(found)), :-2], key=len)
        if not len(beyond):
            break
    return best
