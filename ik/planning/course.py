"""What a whole path asks of an arm: its poses, the limits on the way, and what to keep clear of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.geometry.rotations import angles_of
from cliklab.ik.tasks.pairs import obstacle_row
from cliklab.robots.kinds.fixed_base import FixedBase

LONGEST_STEP = 0.35  # rad, or times the arm's size for a slider: a longer one may be a leap to another branch
_KEY_SPACING = 0.03  # rad, or times the arm's size
_LEAST_KEYS = 100
_GENTLE = 6.0  # rad of motion, over about which a timed plan spreads its changes of speed
_JOINTS_PER_TOOL = 3.0  # roughly, the sum of the joints' motions for one of the tool


class PathArrays(NamedTuple):
    """As kernels read it. Limits and weights have an entry for each joint."""

    poses: Matrices
    clock: Vector  # the poses' times, or else their numbers
    axes: Indices
    tolerance: float
    lower: Vector
    upper: Vector
    turns: Indices  # 1 for a joint that repeats every full turn
    speed: Vector
    step: Vector  # the most from one pose to the next
    unit: Vector  # what counts as a radian: for a slider, the arm's size
    weights: Vector  # the cost of motion
    abruptness: float  # and that of squared acceleration, for each second
    pairs: Matrix  # as in `Pairs`
    hulls: Vector
    clearances: Vector  # one for each pair
    obstacles: Matrices  # their poses, as in `obstacle_row`


@dataclass(frozen=True)
class PathProblem:
    """A course, with the arm and all that only Python needs."""

    robot: FixedBase
    arrays: PathArrays
    pair_names: Sequence[str]
    acceleration: Vector
    jerk: Vector
    rests: tuple[bool, bool] = (False, False)  # whether the arm stands still before the path, and after it
    seed: int = 0

    @staticmethod
    def of(
        robot: FixedBase, poses: Matrices, clock: Vector, axes: Indices, tolerance: float
    ) -> "PathProblem":
        """With the position limits, and no others."""
        none, unit = (
            np.full(len(robot.joints), np.inf),
            np.where([each.slides for each in robot.joints], robot.reach, 1.0),
        )
        arrays = PathArrays(
            *(np.array(poses, order="C"), np.array(clock, dtype=float), axes, float(tolerance)),
            lower=robot.lower,
            upper=robot.upper,
            turns=robot.turning,
            speed=none,
            step=LONGEST_STEP * unit,
            unit=unit,
            weights=np.ones(len(unit)),
            abruptness=0.0,
            pairs=np.zeros((0, 0)),
            hulls=np.zeros(0),
            clearances=np.zeros(0),
            obstacles=np.zeros((0, 4, 4)),
        )
        return PathProblem(robot, arrays, (), none, none)

    def changed(self, **fields: Any) -> "PathProblem":
        """With other values in its course."""
        return replace(self, arrays=self.arrays._replace(**fields))

    def in_time(self) -> "PathProblem":
        """For poses that have times: accelerations then count beside the motion."""
        motion = _JOINTS_PER_TOOL * float(self._travel(self.arrays.poses).sum()) + 1e-3
        speed = motion / (self.arrays.clock[-1] + 1e-9)
        return self.changed(abruptness=(min(_GENTLE, motion / 5) / speed) ** 2 / speed)

    def _travel(self, T: Matrices) -> Vector:
        distance = np.linalg.norm(np.diff(T[:, :3, 3], axis=0), axis=1) / self.robot.reach
        return np.asarray(distance + angles_of(T[:-1, :3, :3].mT @ T[1:, :3, :3]) / 2)

    def without_limits(self) -> "PathProblem":
        none = np.full(len(self.robot.joints), np.inf)
        return self.changed(lower=-none, upper=none)

    def without_clearances(self) -> "PathProblem":
        return self.changed(pairs=self.arrays.pairs[:0], clearances=np.zeros(0))

    def __len__(self) -> int:
        return len(self.arrays.poses)

    @cached_property
    def is_key(self) -> NDArray[np.bool_]:
        """Enough of the poses to plan on: from one to the next, neither tool nor obstacles move far."""
        arrays = self.arrays
        moves = len(arrays.pairs) and obstacle_row(arrays.pairs[0], len(arrays.obstacles), 1) == 1
        movers = arrays.poses, *(arrays.obstacles.reshape(-1, len(self), 4, 4) if moves else ())
        travel = np.max([*map(self._travel, movers)], axis=0)
        shares = np.minimum(np.maximum(travel / _KEY_SPACING, _LEAST_KEYS / len(self)), 1.0)
        if shares.sum() > len(self) / 2:
            return np.ones(len(self), dtype=bool)
        keys: NDArray[np.bool_] = np.diff(np.floor(np.cumsum([0.0, *shares]) + 1e-9), prepend=-1) > 0
        keys[-1] = True
        return keys

    def most_steps(self, indices: Indices) -> Matrix:
        """How far each joint may move from each of these poses to the next of them."""
        arrays = self.arrays
        by_speed = np.outer(np.diff(arrays.clock[indices]), arrays.speed)
        return np.minimum(by_speed, np.outer(np.diff(indices), arrays.step))
