"""What tasks write and laws read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cliklab.robots.arrays import Matrix, Vector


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


class Gains(NamedTuple):
    """A law's settings."""

    kp: Vector  # one a row; a first-order law's gain K
    kd: Vector
    options: Vector  # whatever else the scheme passes to its law


Law = Callable[[Rows, Gains], Vector]


def empty_rows(rows: int, start: Vector, joints: int) -> Rows:
    error, error_rate, velocity, acceleration, bias = np.zeros((5, rows))
    jacobian = np.zeros((rows, joints))
    return Rows(jacobian, error, error_rate, velocity, acceleration, bias, start.copy(), np.zeros(joints))
