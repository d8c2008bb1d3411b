"""What tasks write and laws read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector

# What a row asks for.
EQUAL = 0  # J q' = velocity + K error
AT_LEAST = 1  # J q' >= velocity + K error
ASCENT = 2  # motion along the row, which is an objective's unit gradient; the error is the gradient's length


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
    role: Indices  # what each row asks for
    mobility: Vector  # one over the root of each joint's weight; empty where all are 1
    options: Vector  # the law's own settings, packed
    memory: Vector  # the law's own; its first entries are recorded as the scheme's signals
    wanted: Vector  # room for a number per row, and `room_for_factors`: two allocations would be an eighth of a step
    factors: Matrix


LawFunction = Callable[[Rows, LawState], Vector]


def empty_rows(count: int, start: Vector, joints: int, pose: Matrix) -> Rows:
    return Rows._make(
        [np.zeros((count, joints)), *np.zeros((5, count)), start.copy(), *np.zeros((3, joints)), pose]
    )


def first_rows(rows: Rows, count: int) -> Rows:
    """They share their memory with the whole."""
    by_row = ("jacobian", "error", "error_rate", "velocity", "acceleration", "bias")
    return rows._replace(**{name: getattr(rows, name)[:count] for name in by_row})
