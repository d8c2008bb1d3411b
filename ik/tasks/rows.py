"""What tasks write and laws read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.kernels import kernel

# A row measures a value x against a target, with the error e = target - x. Its bounds say how far x may lie below and
# above the target, so it asks for
#
#     velocity + K (e + lower)  <=  J q'  <=  velocity + K (e + upper).
Bounds = tuple[float, float]
EQUAL: Bounds = (0.0, 0.0)
AT_LEAST: Bounds = (0.0, np.inf)
# With no bound there is no value to reach. The row is an objective's unit gradient, and its error that gradient's length.
ASCENT: Bounds = (-np.inf, np.inf)


class Rows(NamedTuple):
    """A task at one instant: m rows for n joints. Vectors are in world axes."""

    jacobian: Matrix  # J, m x n
    error: Vector  # e, desired minus actual
    error_rate: Vector  # desired velocity minus J q'
    velocity: Vector  # desired velocity: the feed-forward
    acceleration: Vector  # desired acceleration
    bias: Vector  # J' q'
    q: Vector
    dq: Vector  # for a first-order law, the rates it gave one step earlier
    preferred: Vector  # the joint rates that the secondary tasks would like (19.81, 19.123)
    step: Vector  # how far q has come within this step, where the law is evaluated several times in one
    pose: Matrix  # of the tool


class LawState(NamedTuple):
    """A law's settings, and its memory."""

    kp: Vector  # one per row; a first-order law's gain K
    kd: Vector
    dt: float
    level: Indices  # each row's priority; 0 is the highest
    bounds: Matrix  # each row's lower and upper
    mobility: Vector  # one over the root of each joint's weight; empty where all are 1
    options: Vector  # the law's own settings, packed
    memory: Vector  # the law's own; its first entries are recorded as the scheme's signals
    wanted: Vector  # room for a number per row, and `room_for_factors`: two allocations would be an eighth of a step
    factors: Matrix


LawFunction = Callable[[Rows, LawState], Vector]


@kernel
def is_ascent(bounds: Vector) -> bool:
    return bool(bounds[0] == -np.inf and bounds[1] == np.inf)


@kernel
def is_inequality(bounds: Vector) -> bool:
    return bool(bounds[0] < bounds[1]) and not is_ascent(bounds)


@kernel
def violation(error: float, bounds: Vector) -> float:
    """A row's error against the nearer of its bounds, which is zero between them."""
    if not is_inequality(bounds):
        return error
    return float(max(error + bounds[0], 0.0) + min(error + bounds[1], 0.0))


def empty_rows(count: int, start: Vector, joints: int, pose: Matrix) -> Rows:
    return Rows._make(
        [np.zeros((count, joints)), *np.zeros((5, count)), start.copy(), *np.zeros((3, joints)), pose]
    )


def first_rows(rows: Rows, count: int) -> Rows:
    """They share their memory with the whole."""
    by_row = ("jacobian", "error", "error_rate", "velocity", "acceleration", "bias")
    return rows._replace(**{name: getattr(rows, name)[:count] for name in by_row})
