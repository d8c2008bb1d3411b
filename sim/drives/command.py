"""The IK's joint values as the servos need them: at every physics step, aligned in time.

PyBullet sets a velocity and then moves by it, so the velocity it holds at t belongs to the step before t.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix

_STEPS_AT_ONCE = 4096


class Command(NamedTuple):
    """What is wanted at the start of one physics step."""

    q: list[float]
    rate_before: list[float]
    rate_after: list[float]
    acceleration: list[float]


def _continued(q: Matrix, count: int) -> Matrix:
    """The next rows of the polynomial through these."""
    return np.asarray(
        np.vander(np.arange(len(q), len(q) + count), len(q))
        @ np.linalg.solve(np.vander(np.arange(len(q))), q)
    )


def commands(q: Matrix, ddq: Matrix, dt: float, substeps: int) -> Iterator[Command]:
    """One command for each physics step, to the end of the last sample's IK step.

    Between samples q follows a cubic whose slopes are central differences, which is exact at constant
    acceleration. Each `ddq` holds for its IK step; a physics step that straddles two takes their mean.
    """
    h = dt / substeps
    padded = np.vstack([_continued(q[3::-1], 1), q, _continued(q[-4:], 3)])
    last_rate, last_acceleration = np.zeros((2, 1, q.shape[1]))
    total = len(q) * substeps
    for first in range(0, total, _STEPS_AT_ONCE):
        sample, part = np.divmod(np.arange(first, min(first + _STEPS_AT_ONCE, total) + 1), substeps)
        u = (part / substeps)[:, None]
        a, b, c, d = (padded[sample + i] for i in range(4))
        position = b + u / 2 * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))
        rate = np.vstack([last_rate, np.diff(position, axis=0) / h])
        held = np.vstack([last_acceleration, ddq[sample[:-1]]])
        columns = (position[:-1], rate[:-1], rate[1:], (held[:-1] + held[1:]) / 2)
        yield from map(Command._make, zip(*(column.tolist() for column in columns), strict=True))
        last_rate, last_acceleration = rate[-1:], held[-1:]
