"""Integrators as tables of coefficients, so that one loop runs them all.

A step evaluates the law once a stage. Its terms are the joint rates at the start of the step, followed by
the law's output at each stage; every displacement and rate is a weighted sum of these.
"""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector


class Tableau(NamedTuple):
    stride: int  # reference samples a step
    sample: Indices  # the one that each stage targets at, counted from the step's first
    move: Matrix  # the displacement at each stage, then that of the whole step
    rate: Matrix  # the joint rates at each stage, then at the next step, then those to report for this one


class Method(NamedTuple):
    """A Butcher tableau. `position` weighs the accelerations in the position update, where that departs from
    applying the method to position and rate alike."""

    a: list[list[float]]
    b: list[float]
    position: list[float] | None = None


INTEGRATORS = {
    "euler": Method([[0]], [1]),
    "constant_acceleration": Method([[0]], [1], position=[1 / 2]),
    "semi_implicit": Method([[0]], [1], position=[1]),
    "rk4": Method(
        [[0, 0, 0, 0], [1 / 2, 0, 0, 0], [0, 1 / 2, 0, 0], [0, 0, 1, 0]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]
    ),
}


def tableau(integrator: str, order: int, dt: float) -> Tableau:
    """The table for a law that gives joint rates (order 1) or accelerations (order 2)."""
    method = INTEGRATORS[integrator]
    a, weights = np.array(method.a, dtype=float), np.array([*method.a, method.b], dtype=float)
    instants, sample = np.unique(a.sum(axis=1), return_inverse=True)
    term = np.eye(len(a) + 1)
    if order == 1:
        move = dt * weights @ term[1:]
        rate = np.vstack([*[term[0]] * len(a), term[1], term[1]])
    else:
        twice = weights @ a
        if method.position:
            twice[-1] = method.position
        move = dt * np.outer(weights.sum(axis=1), term[0]) + dt**2 * twice @ term[1:]
        rate = np.vstack([term[0] + dt * weights @ term[1:], term[0]])
    return Tableau(len(instants), sample.astype(np.int64), move, rate)


def aiming_tableau(passes: int, dt: float) -> Tableau:
    """The table for a law that targets at the next sample. Each pass adds to the rates of those before it."""
    term = np.eye(passes + 1)
    so_far = np.tri(passes + 1, passes, -1) @ term[1:]
    rate = np.vstack([*[term[0]] * passes, so_far[-1], so_far[-1]])
    return Tableau(1, np.ones(passes, dtype=np.int64), dt * so_far, rate)


def sample_times(table: Tableau, dt: float, count: int) -> Vector:
    """The instants at which `count` steps need the reference.

    A stage at the end of a step is placed just before it, so that it does not see a jump in the reference
    that belongs to the next step.
    """
    if table.stride == 1:
        return dt * np.arange(count + 1, dtype=np.float64)
    steps = np.arange(count + 1)[:, None] + np.linspace(0, 1, table.stride)
    steps[:, -1] *= 1 - 1e-13
    return np.asarray(dt * steps.ravel())


def step_matrix(table: Tableau, kp: float, kd: float) -> Matrix:
    """The state (q, q') after a step of the law -kp (q + offset) - kd q', as weights of q, q' and the offset before it."""
    terms = np.zeros((table.move.shape[1], 3))
    terms[0, 1] = 1.0
    q, offset, stages = np.eye(3)[0], np.eye(3)[2], len(table.sample)
    for stage in range(stages):
        terms[1 + stage] = -kp * (q + offset + table.move[stage] @ terms) - kd * table.rate[stage] @ terms
    return np.array([q + table.move[stages] @ terms, table.rate[stages] @ terms])


def growth(table: Tableau, kp: float, kd: float) -> float:
    """The factor by which one step multiplies the error of the law -kp q - kd q'. Above 1 it is unstable."""
    return float(np.abs(np.linalg.eigvals(step_matrix(table, kp, kd)[:, :2])).max())
