"""`cliklab.solve_path`: its arguments, checked, and its answer."""

from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from cliklab.core.arrays import Array, Matrix, Vector, unmasked
from cliklab.core.errors import InputError
from cliklab.core.geometry.transforms import checked_poses
from cliklab.core.settings.axes import read_axes
from cliklab.core.settings.document import Document
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, Length, Number, Section
from cliklab.ik.obstacles import AnyObstacle, scene_of
from cliklab.loaded_robot import LoadedRobot, joint_array, robot_behind
from cliklab.planning.along.plan import Plan
from cliklab.planning.along.planner import plan_path
from cliklab.planning.along.problem import LONGEST_STEP, Demands, joint_units, path_problem
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.plausibility import refuse_degrees
from cliklab.robots.kinds.robot import Robot, require

_NAMED_CUTS = 5


@dataclass(frozen=True)
class PathSolution:
    q: Matrix  # a row for each pose; NaN where no posture meets it
    success: bool  # whether one piece meets the whole path
    cuts: list[int]  # the indices that begin a new piece
    reason: str  # "ok", or the cause of each cut


class Surroundings(Section):
    obstacles: list[AnyObstacle] | None = None
    clearance: Annotated[Length, NOT_NEGATIVE]
    self_clearance: Annotated[Length, NOT_NEGATIVE] | None = None
    tol: Annotated[Number, POSITIVE]
    seed: int

    def demands(self, **more: Any) -> Demands:
        return Demands(self.tol, abs(self.seed), self.clearance, self.self_clearance, **more)


def movable_arm(robot: LoadedRobot, asker: str) -> Arm:
    arm = require(Arm, robot_behind(robot), asker)
    if not arm.joints:
        raise InputError(f"no free joint lies between the root of {arm.name} and its tip.")
    return arm


def one_posture(arm: Arm, name: str, given: ArrayLike) -> Vector:
    q = joint_array(arm, name, given)
    if q.ndim > 1:
        raise InputError(f"{name} has shape {q.shape}: give one configuration.")
    refuse_degrees(arm, name, q, None)
    return q


def _numbers(name: str, values: ArrayLike, shapes: Container[tuple[int, ...]], wanted: str) -> Array:
    with suppress(TypeError, ValueError):
        array = np.array(unmasked(values), dtype=float)
        if array.shape in shapes and not np.isnan(array).any():
            return array
    raise InputError(f"{name} must be {wanted}.")


def _clock(times: ArrayLike, count: int) -> Vector:
    clock = _numbers("times", times, [(count,)], f"{count} numbers, one for each pose")
    if not np.isfinite(clock).all() or (np.diff(clock) <= 0).any():
        raise InputError("times must be finite, and rise from each pose to the next.")
    return np.asarray(clock - clock[0])


def _longest_steps(robot: Robot, is_timed: bool, max_step: ArrayLike | None) -> Vector:
    """With times, a joint's speed limit takes the place of the default."""
    if max_step is None:
        return np.where(is_timed & (robot.max_speed < np.inf), np.inf, LONGEST_STEP * joint_units(robot))
    joints = len(robot.joints)
    step = _numbers("max_step", max_step, [(), (joints,)], f"one number, or {joints}: one for each joint")
    if (step <= 0).any():
        raise InputError("max_step must be above zero.")
    return step


def solve_path(
    robot: LoadedRobot,
    poses: ArrayLike,
    *,
    times: ArrayLike | None = None,
    max_step: ArrayLike | None = None,
    start: ArrayLike | None = None,
    task: str | Sequence[str] | Mapping[str, Any] = "pose",
    obstacles: Sequence[Mapping[str, Any]] | None = None,
    clearance: float = 0.02,
    self_clearance: float | None = None,
    tol: float = 1e-5,
    seed: int = 0,
) -> PathSolution:
    """Joint values for a whole path of N x 4 x 4 poses, within the limits and clear of obstacles.

    With `times` the speed limits bound each step; otherwise `max_step`, by default 0.35 rad. With no `start` it chooses one.
    Links are kept apart only with a `self_clearance`, which may be 0. Where one piece will not do, it gives the fewest
    it found.
    """
    arm, T = movable_arm(robot, "solve_path"), checked_poses(poses)
    if T.ndim != 3 or not len(T):
        raise InputError(f"poses has shape {T.shape}, but a path is N x 4 x 4.")
    first = None if start is None else one_posture(arm, "start", start)
    clock = None if times is None else _clock(times, len(T))
    step = _longest_steps(arm, clock is not None, max_step)
    written = {"obstacles": obstacles, "clearance": clearance, "self_clearance": self_clearance}
    document = Document.from_data(written | {"tol": tol, "seed": seed})
    with document.blamed():
        keys = document.read(Surroundings)
        if times is None and any(obstacle.trajectory for obstacle in keys.obstacles or ()):
            raise InputError("an obstacle that moves needs the path's times.", "obstacles")
        speed = np.inf if clock is None else arm.max_speed
        demands = keys.demands(step=step, speed=speed)
        problem = path_problem(arm, scene_of(arm, keys.obstacles), T, clock, read_axes(task), demands)
    found = plan_path(problem, first)
    return PathSolution(found.q, not found.cuts, [cut.pose for cut in found.cuts], _reason(found))


def _reason(found: Plan) -> str:
    words = found.describe(lambda pose: f"pose {pose}", _NAMED_CUTS)
    if len(found.cuts) > min(len(found.stretches()), _NAMED_CUTS):
        words.append(f"That makes {len(found.cuts)} cuts.")
    if found.other_start is not None:
        words.append(f"One piece would do from start={found.other_start.round(7).tolist()}.")
    return " ".join(words) or "ok"
