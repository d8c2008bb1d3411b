"""`cliklab.solve_move`: its arguments, checked, and its answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cliklab.core.arrays import Matrix, Vector, shaped
from cliklab.core.causes import advice_of
from cliklab.core.errors import InputError
from cliklab.core.geometry.transforms import checked_poses
from cliklab.core.settings.document import Document
from cliklab.ik.obstacles import scene_of
from cliklab.loaded_robot import LoadedRobot
from cliklab.paths import Surroundings, movable_arm, one_posture
from cliklab.planning.along.cuts import unreachable
from cliklab.planning.along.problem import Demands, kept_apart, path_problem
from cliklab.planning.free.goals import postures_at
from cliklab.planning.free.planner import NO_WAY, FreeSpace

_GOALS = 8
_TOLERANCE = 1e-7  # m and rad


@dataclass(frozen=True)
class MoveSolution:
    q: Matrix  # the corners of a polyline in joint space, with both ends; no rows without success
    success: bool
    reason: str  # "ok", or why there is no way


def solve_move(
    robot: LoadedRobot,
    start: ArrayLike,
    goal: ArrayLike,
    *,
    obstacles: Sequence[Mapping[str, Any]] | None = None,
    clearance: float = 0.02,
    self_clearance: float | None = 0,
    seed: int = 0,
) -> MoveSolution:
    """A short way from joint values to others, or to a 4 x 4 pose, within the limits and clear all along.

    The same seed gives the same way. With `self_clearance=None` the links are not kept apart.
    """
    arm = movable_arm(robot, "solve_move")
    first, pose = one_posture(arm, "start", start), shaped(goal, (4, 4))
    target = one_posture(arm, "goal", goal) if pose is None else checked_poses(pose)
    written = {"obstacles": obstacles, "clearance": clearance, "self_clearance": self_clearance}
    document = Document.from_data(written | {"tol": _TOLERANCE, "seed": seed})
    with document.blamed():
        keys = document.read(Surroundings)
        if any(obstacle.trajectory for obstacle in keys.obstacles or ()):
            raise InputError("a free move has no times, so no obstacle may move.", "obstacles")
        scene, demands = scene_of(arm, keys.obstacles), keys.demands().for_shapes_of(arm)
        space = FreeSpace(arm, scene, kept_apart(arm, scene, demands))
    if fault := space.fault_of(first):
        return _failure(first, fault.sentences("The start"))
    if pose is None and (fault := space.fault_of(target)):
        return _failure(first, fault.sentences("The goal"))
    goals = target[None] if pose is None else _goals(space, target, first, demands)
    if isinstance(goals, str):
        return _failure(first, goals)
    q = space.way(first, goals, demands.seed)
    return _failure(first, NO_WAY.sentences("The search")) if q is None else MoveSolution(q, True, "ok")


def _goals(space: FreeSpace, pose: Matrix, near: Vector, demands: Demands) -> Matrix | str:
    """Or why there are none."""
    problem = path_problem(space.robot, space.scene, pose[None], None, np.arange(6), demands, space.pairs)
    if len(found := postures_at(problem, near, _GOALS)):
        return found
    cut = unreachable(problem, 0, near)
    return " ".join([f"At the goal {cut.describe()}.", *advice_of(cut.causes)])


def _failure(start: Vector, reason: str) -> MoveSolution:
    return MoveSolution(np.zeros((0, len(start))), False, reason)
