"""What a whole path asks of an arm: its poses, the limits on the way, and what to keep clear of."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.errors import log, within
from cliklab.core.geometry.rotations import angles_of
from cliklab.robots.kinds.fixed_base import FixedBase
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.scene.pairs import OBSTACLES, Pairs
from cliklab.robots.scene.scene import Scene

LONGEST_STEP = 0.35  # rad, or times the arm's size for a slider: a longer one may be a leap to another branch
_KEY_SPACING = 0.03  # rad, or times the arm's size
_LEAST_KEYS = 100
_GENTLE = 6.0  # rad of motion, over about which a timed plan spreads its changes of speed
_JOINTS_PER_TOOL = 3.0  # roughly, the sum of the joints' motions for one of the tool


class PathArrays(NamedTuple):
    """A `PathProblem` as kernels read it. Limits and weights have an entry for each joint."""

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
    heeded: int  # the poses at which the pairs count. Any later ones are only looked ahead to, and have another scene.
    pull: Vector  # the cost of a joint's squared value, for each radian of motion


class Demands(NamedTuple):
    """What a plan must keep beside its poses. A limit has an entry for each joint, or is one number for all."""

    tolerance: float
    seed: int
    clearance: float
    self_clearance: float | None
    position_limits: bool = True
    weights: Vector | float = 1.0
    step: Vector | None = None  # the most from one pose to the next; by default `LONGEST_STEP`
    speed: Vector | float = np.inf
    acceleration: Vector | float = np.inf
    jerk: Vector | float = np.inf
    rests: tuple[bool, bool] = (False, False)  # whether the arm stands still before the path, and after it

    def for_shapes_of(self, robot: Robot) -> "Demands":
        """Links that have no shapes cannot be kept from touching."""
        if self.self_clearance != 0 or any(link.collisions for link in robot.bodies.links.values()):
            return self
        log.warning("%s has no collision shapes, so nothing keeps its links apart.", robot.name)
        return self._replace(self_clearance=None)


@dataclass(frozen=True)
class PathProblem:
    """All that the planner is given. `path_problem` sets one up."""

    robot: FixedBase
    arrays: PathArrays
    pairs: Pairs
    acceleration: Vector
    jerk: Vector
    rests: tuple[bool, bool]
    seed: int
    near: Vector | None = None  # where the start is free: joint values that it should be near

    def changed(self, **fields: Any) -> "PathProblem":
        """With other values in its arrays."""
        return replace(self, arrays=self.arrays._replace(**fields))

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
        moves = len(arrays.pairs) and 0 < arrays.pairs[0, OBSTACLES] < len(arrays.obstacles)
        movers = arrays.poses, *(arrays.obstacles.reshape(-1, len(self), 4, 4) if moves else ())
        travel = np.max([_travel(T, self.robot.reach) for T in movers], axis=0)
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


def joint_units(robot: Robot) -> Vector:
    """What counts as a radian for each joint: for a slider, the arm's size."""
    return np.where([joint.slides for joint in robot.joints], robot.reach, 1.0)


def _travel(T: Matrices, reach: float) -> Vector:
    distance = np.linalg.norm(np.diff(T[:, :3, 3], axis=0), axis=1) / reach
    return np.asarray(distance + angles_of(T[:-1, :3, :3].mT @ T[1:, :3, :3]) / 2)


def kept_apart(robot: FixedBase, scene: Scene, demands: Demands) -> Pairs:
    with within("obstacles" if scene.obstacles else "self_clearance"):
        return scene.pairs(robot, True, demands.clearance, demands.self_clearance)


def path_problem(
    robot: FixedBase,
    scene: Scene,
    poses: Matrices,
    times: Vector | None,
    axes: Indices,
    demands: Demands,
    pairs: Pairs | None = None,
) -> PathProblem:
    """The planner's one set-up. Where the poses have times, accelerations count beside the motion."""
    pairs = kept_apart(robot, scene, demands) if pairs is None else pairs
    clock = np.array(np.arange(len(poses)) if times is None else times, dtype=float)
    motion = _JOINTS_PER_TOOL * float(_travel(poses, robot.reach).sum()) + 1e-3
    speed, unit, each = motion / (clock[-1] + 1e-9), joint_units(robot), np.ones(len(robot.joints))
    arrays = PathArrays(
        *(np.array(poses, order="C"), clock, axes, float(demands.tolerance)),
        lower=robot.lower if demands.position_limits else -np.inf * each,
        upper=robot.upper if demands.position_limits else np.inf * each,
        turns=robot.turning,
        speed=demands.speed * each,
        step=LONGEST_STEP * unit if demands.step is None else demands.step * each,
        unit=unit,
        weights=demands.weights * each,
        abruptness=0.0 if times is None else (min(_GENTLE, motion / 5) / speed) ** 2 / speed,
        pairs=pairs.values,
        hulls=pairs.hulls,
        clearances=pairs.clearances,
        obstacles=scene.motion(clock).pose,
        heeded=len(poses),
        pull=0 * each,
    )
    limits = demands.acceleration * each, demands.jerk * each
    return PathProblem(robot, arrays, pairs, *limits, demands.rests, demands.seed)
