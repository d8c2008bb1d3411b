"""What a joint path does between its poses, where the joints move in a straight line.

The clearances are held to the swept check that every final motion gets. And the tool must stay near its path, which
tells a long step along one branch from a leap to another.
"""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, Vector
from cliklab.core.causes import Cause, Kind
from cliklab.core.geometry.pose_error import pose_misses
from cliklab.planning.along.beam import JointPath
from cliklab.planning.along.problem import LONGEST_STEP, PathProblem
from cliklab.robots.checks.collisions import kept_floors
from cliklab.robots.scene.pairs import OBSTACLES
from cliklab.robots.scene.swept import Motion, swept

_STRAY = 0.05  # rad, or times the arm's size: how far off its path any step may take the tool
_SHARES = (1 / 3, 1 / 2, 2 / 3)
_WIDER, _WIDER_BY_TILT = 0.01, 0.001  # m. A tilt is to be no greater than it must.


class Slip(NamedTuple):
    step: int  # the posture at which it ends
    cause: Cause
    pair: int = -1  # that came too near
    leap: float = 0.0  # or else the longest step of a joint, in rad

    def tightened(self, problem: PathProblem) -> PathProblem:
        """With demands under which the search may find a way that does not slip."""
        arrays, clearances = problem.arrays, problem.arrays.clearances.copy()
        if self.leap:
            return problem.changed(
                step=np.minimum(arrays.step, max(self.leap / 2, LONGEST_STEP) * arrays.unit)
            )
        clearances[self.pair] += _WIDER_BY_TILT if arrays.pull.any() else max(clearances[self.pair], _WIDER)
        return problem.changed(clearances=clearances)


def first_slip(problem: PathProblem, path: JointPath) -> Slip | None:
    """For postures at consecutive poses."""
    slips = [slip for slip in (_leap(problem, path), _brush(problem, path)) if slip]
    return min(slips, key=lambda slip: slip.step, default=None)


def _brush(problem: PathProblem, path: JointPath) -> Slip | None:
    arrays, heeded = problem.arrays, path.indices < problem.arrays.heeded
    path = JointPath(path.indices[heeded], path.q[heeded])
    if not len(arrays.pairs) or len(path.q) < 2:
        return None
    pairs, obstacles = arrays.pairs, arrays.obstacles
    if 0 < (count := int(pairs[0, OBSTACLES])) < len(obstacles):
        obstacles = obstacles.reshape(count, -1, 4, 4)[:, path.indices].reshape(-1, 4, 4)
    floors = kept_floors(problem.pairs._replace(clearances=arrays.clearances))
    motion = Motion(path.q, problem.robot.base[None], obstacles)
    found = swept(problem.robot.kinematics([None]).chain, pairs, arrays.hulls, floors, motion, stops=True)
    if not len(steps := np.flatnonzero(found.below < np.inf)):
        return None
    pair = int(found.pair[steps[0]])
    return Slip(min(int(steps[0]) + 1, len(path.q) - 1), problem.pairs.cause(pair), pair)


def _leap(problem: PathProblem, path: JointPath) -> Slip | None:
    """On a long step the tool may be no farther from the two poses, in sum, than half as much again as they are apart."""
    arrays, reach = problem.arrays, problem.robot.reach
    steps = np.abs(np.diff(path.q, axis=0)) / arrays.unit
    if not len(long := np.flatnonzero((steps > LONGEST_STEP).any(axis=1))):
        return None
    kinematics, strays = problem.robot.kinematics([None]), np.zeros(len(long), bool)
    ends = [kinematics.along(path.q[long + i]).pose for i in (0, 1)]

    def apart(T_a: Matrices, T_b: Matrices) -> Vector:
        misses = pose_misses(T_a, T_b, arrays.axes)
        return np.asarray(misses.get("position", 0.0) / reach + misses.get("orientation", 0.0) / 2)

    for share in _SHARES:
        T = kinematics.along(path.q[long] + share * (path.q[long + 1] - path.q[long])).pose
        strays |= apart(ends[0], T) + apart(ends[1], T) > 1.5 * apart(*ends) + 2 * _STRAY
    if not strays.any():
        return None
    k = int(long[strays.argmax()])
    names = tuple(
        name
        for name, step in zip(problem.robot.joint_names, steps[k], strict=True)
        if step > steps[k].max() / 2
    )
    return Slip(k + 1, Cause(Kind.LEAP, names), leap=float(steps[k].max()))
