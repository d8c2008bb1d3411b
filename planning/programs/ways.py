"""The way of a free move between two postures, as pieces of a program.

Next to a pick or a place some pairs may touch. The shortest way would then drag the part over its support, or take the
tool through the part. So the tool first backs off in a straight line until every clearance holds, and returns likewise.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import log
from cliklab.core.geometry.transforms import transform
from cliklab.planning.along.problem import joint_units
from cliklab.planning.free.planner import BUDGET, FreeSpace
from cliklab.planning.programs.following import Course
from cliklab.planning.programs.program import WHOLE_POSE
from cliklab.planning.programs.values import Leeway, Piece, Setting
from cliklab.robots.scene.scene import Scene

_SPACING, _POINTS = 0.03, 8  # rad
_MARGIN = 0.01  # m beyond the clearance, which leaves room to round the corners
_BACK = 0.3 * np.linspace(0, 1, 61) ** 2  # times the arm's size: where the tool may stop backing off
_ASIDE = 0.002  # m: a goal this near to the line along which the tool would back off lies on it
_QUICK = BUDGET // 30


def free_pieces(
    setting: Setting, scene: Scene, start: Vector, goal: Vector, index: int
) -> list[Piece] | None:
    """For this entry. A search is long only until one of the entry's has failed."""
    budget, space = _QUICK if setting.failures[index] else BUDGET, setting.space(scene)
    if scene.touching and (legs := _kept_apart(setting, scene, start, goal, budget)) is not None:
        return pieces_of(setting, legs, index)
    if (corners := _corners(setting, space, start, goal, budget)) is None:
        setting.failures[index] += 1
        return None
    if scene.touching:
        log.warning(
            "In %s the tool cannot back off first, so the part may touch the tool or its support all the way. To "
            "prevent that, put a line between this move and the pick or the place.",
            setting.title(index),
        )
    return pieces_of(setting, straight_legs(setting, corners), index)


def _corners(setting: Setting, space: FreeSpace, start: Vector, goal: Vector, budget: int) -> Matrix | None:
    seed = setting.demands.seed
    roomy = space.way(start, goal[None], seed, _MARGIN, _QUICK)
    return space.way(start, goal[None], seed, 0.0, budget) if roomy is None else roomy


def _kept_apart(
    setting: Setting, scene: Scene, start: Vector, goal: Vector, budget: int
) -> list[Matrix] | None:
    """The legs of a way on which nothing touches but where the tool backs off and returns."""
    apart, ends = setting.space(replace(scene, touching={})), np.array([start, goal])
    out, into = (_backed_off(setting, scene, apart, q) for q in ends)
    if out is None or into is None:
        return None
    is_direct = _leads_to(setting, out, goal) or _leads_to(setting, into, start)
    if is_direct and not setting.space(scene).fault_along(ends):
        return straight_legs(setting, ends)
    if (corners := _corners(setting, apart, out[-1], into[-1], budget)) is None:
        return None
    return [out, *straight_legs(setting, corners), into[::-1]]


def _backed_off(setting: Setting, scene: Scene, apart: FreeSpace, q: Vector) -> Matrix | None:
    """Postures from this one to one that keeps every clearance, along the tool's z or upward, whichever is shorter."""
    if not apart.fault_of(q):
        return q[None]
    T, distances, found = setting.pose_at(q), _BACK * setting.robot.reach, list[Matrix]()
    for direction in (-T[:3, 2], np.array([0.0, 0.0, 1.0])):
        poses = transform(T[:3, 3] + np.outer(distances, direction), T[:3, :3])
        postures = Course(setting, WHOLE_POSE, scene, poses, distances).longest(q, True, Leeway.SPEED)
        if clear := next((k for k, each in enumerate(postures) if not apart.fault_of(each)), None):
            found.append(postures[: max(clear + 2, _POINTS)])
    return min((each for each in found if not apart.fault_of(each[-1])), key=len, default=None)


def _leads_to(setting: Setting, postures: Matrix, q: Vector) -> bool:
    """Whether the tool comes past its place at `q` as it backs off by these postures, so that it need not go farther."""
    first, last, there = (setting.pose_at(each)[:3, 3] for each in (postures[0], postures[-1], q))
    return math.dist(first, there) + math.dist(there, last) < math.dist(first, last) + _ASIDE


def straight_legs(setting: Setting, corners: Matrix) -> list[Matrix]:
    return [
        np.linspace(a, b, max(math.ceil(_angles(setting, np.array([a, b]))[-1] / _SPACING), _POINTS))
        for a, b in itertools.pairwise(corners)
    ]


def _angles(setting: Setting, postures: Matrix) -> Vector:
    """How far the joints have come at each."""
    return np.cumsum([0.0, *np.linalg.norm(np.diff(postures, axis=0) / joint_units(setting.robot), axis=1)])


def pieces_of(setting: Setting, legs: list[Matrix], index: int) -> list[Piece]:
    """The corners between the legs are to be rounded as widely as is clear."""
    pieces = [
        Piece(angles * setting.robot.reach / 2, q, [(0.0, index)], blend=np.inf)
        for q in legs
        if (angles := _angles(setting, q))[-1] > 1e-9
    ]
    return pieces[:-1] + [each._replace(blend=0.0) for each in pieces[-1:]]
