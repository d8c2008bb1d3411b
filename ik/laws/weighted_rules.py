"""The fuzzy rules of the scheme `weighted`: their keys, their defaults and their inputs.

The first three tasks, their order and the hierarchy of the rules follow G. Antonelli, "Underwater Robots",
section 6.6. The rule for beta and all thresholds are cliklab's own.
"""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.geometry.linalg import singular_value
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.geometry.rotations import X, Z, rotate, wrapped
from cliklab.core.kernels import kernel
from cliklab.core.settings.section import JointValue, Number, Section, named
from cliklab.core.units import quantity
from cliklab.ik.laws.fuzzy import FuzzySet, Mamdani, check_points
from cliklab.ik.problem import Problem
from cliklab.ik.secondary.entry import Secondary
from cliklab.ik.secondary.kinds import TASKS
from cliklab.ik.secondary.vehicles import Trim
from cliklab.ik.tasks.rows import Rows
from cliklab.robots.kinds.capabilities import Submerged
from cliklab.robots.kinds.mobility import jacobian_scaling
from cliklab.robots.kinds.robot import require
from cliklab.robots.model.moving_root import attitude_of

INPUTS = {
    "dexterity": "plain number",  # the arm's smallest singular value, as a share of a good posture's
    "margin": "plain number",  # the least distance to a joint limit, as a share of that joint's range
    "tilt": "angle",
    "heading": "angle",  # between the bow and the upstream direction
    "current": "speed",
    "error": "length",
}
_SETS = {
    "singular": ("dexterity", 0.45, 0.15),
    "close": ("margin", 0.10, 0.03),
    "tilted": ("tilt", "2 deg", "10 deg"),
    "abeam": ("heading", "5 deg", "30 deg"),
}
_TRIGGERS = {
    "manipulability": "singular",
    "posture": "singular",
    "joint_range": "close",
    "roll_pitch": "tilted",
    "heading": "abeam",
}
_TASKS: dict[str, dict[str, object]] = {
    "manipulability": {"gain": 0.5, "normalised": True},
    "joint_range": {"gain": 0.5, "normalised": True},
    "roll_pitch": {"gain": 1},
    "heading": {"gain": 0.5},
}
_LEVELS = {"low": [-0.5, 0.0, 0.5], "high": [0.5, 1.0, 1.5]}


def usual_tasks() -> list[Secondary]:
    return [TASKS[name].model_validate({"task": name, "ease_in": 2, **keys}) for name, keys in _TASKS.items()]


class SetSpec(Section):
    input: Annotated[str, named("fuzzy input", INPUTS)]
    """What the set is of."""
    points: list[JointValue]
    """Two for a ramp, three for a triangle, four for a trapezoid."""

    def read(self) -> FuzzySet:
        points = [point.to(INPUTS[self.input], "points") for point in self.points]
        check_points(points, "points")
        return FuzzySet(self.input, points)

    def check(self) -> None:
        self.read()


class FuzzySpec(Section):
    """Sets and levels add to the defaults; rules replace them."""

    sets: dict[str, SetSpec] | None = None
    """Added to the default ones, by name."""
    levels: dict[str, list[Number]] | None = None
    """Output sets, added to low and high."""
    rules: list[str] | None = None
    """Replace the default ones: if A and not B or C then OUTPUT is LEVEL."""

    def check(self) -> None:
        for name, points in (self.levels or {}).items():
            check_points(points, "levels", name)

    def with_defaults(self, tasks: list[str]) -> Self:
        sets = {
            name: SetSpec.model_construct(input=source, points=[*map(quantity, points)])
            for name, (source, *points) in _SETS.items()
        }
        return self.model_construct(
            sets=sets | (self.sets or {}),
            levels=_LEVELS | (self.levels or {}),
            rules=self.rules or _hierarchy(tasks),
        )

    def system(self, tasks: list[str]) -> Mamdani:
        """Its outputs are beta, and then an alpha for each task."""
        sets = {name: each.read() for name, each in (self.sets or {}).items()}
        return Mamdani(sets, self.levels or {}, self.rules or [], ["beta", *tasks])


def _hierarchy(tasks: list[str]) -> list[str]:
    """Each task is on while its own set holds and none of those before it, so only one is ever high."""
    rules, before = [], list[str]()
    for task in (task for task in tasks if task in _TRIGGERS):
        own = _TRIGGERS[task]
        rules.append(f"if {' and '.join([own, *(f'not {each}' for each in before)])} then {task} is high")
        rules.append(f"if {' or '.join([f'not {own}', *before])} then {task} is low")
        before.append(own)
    # While the vehicle levels or turns, the arm must make up for it: with beta low, JW would undo the turn.
    needs = ["singular", "close"]
    unneeded, needed = " and ".join(f"not {each}" for each in needs), " or ".join(needs)
    return [*rules, f"if {unneeded} then beta is high", f"if {needed} then beta is low"]


class Senses(NamedTuple):
    """What the fuzzy system's inputs are measured against. They are shares and angles, so that the same sets suit any
    arm."""

    scale: Vector  # on each entry of the arm's Jacobian
    rank: int
    typical: float  # the singular value of that rank in a good posture
    is_linear: Vector  # of each row
    lower: Vector
    upper: Vector
    upstream: float  # or NaN
    current: float


def senses(problem: Problem, secondaries: Sequence[Secondary]) -> Senses:
    robot = require(Submerged, problem.robot, "the scheme weighted")
    scale = jacobian_scaling(robot, problem.axes, len(robot.joints))
    sigma = np.linalg.svd(problem.request.typical_jacobians(None, problem.axes) * scale, compute_uv=False)
    typical = np.maximum(sigma[0], np.median(sigma, axis=0))
    rank = int((typical > 1e-6).sum())
    directions = (
        each.direction for each in secondaries if isinstance(each, Trim) and each.direction is not None
    )
    upstream = next(directions, robot.upstream())
    return Senses(
        scale.ravel(),
        rank,
        typical[rank - 1],
        is_linear(problem.axes).astype(float),
        robot.lower,
        robot.upper,
        np.nan if upstream is None else upstream,
        float(np.linalg.norm(robot.current)),
    )


@kernel
def sensed(against: Senses, task: Rows) -> Vector:
    """In the order of `INPUTS`."""
    J, margin, square = np.empty((len(against.is_linear), len(against.lower))), 0.5, 0.0
    for i in range(len(J)):
        square += against.is_linear[i] * task.error[i] ** 2
        for j in range(J.shape[1]):
            J[i, j] = task.jacobian[i, j] * against.scale[i * J.shape[1] + j]
    for j in range(J.shape[1]):
        span = against.upper[j] - against.lower[j]
        gap = min(task.q[j] - against.lower[j], against.upper[j] - task.q[j])
        margin = min(margin, gap / span if span < np.inf else gap)
    bow, up = rotate(attitude_of(task.q), X), rotate(attitude_of(task.q), Z)
    tilt = math.atan2(math.hypot(up[0], up[1]), up[2])
    heading = (
        0.0 if math.isnan(against.upstream) else abs(wrapped(against.upstream - math.atan2(bow[1], bow[0])))
    )
    dexterity = singular_value(J, against.rank) / against.typical
    return np.array((dexterity, margin, tilt, heading, against.current, math.sqrt(square)))
