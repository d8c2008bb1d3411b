"""The IK's joint values as the servos need them: at every physics step, aligned in time.

PyBullet sets a velocity and then moves by it, so the velocity it holds at t belongs to the step before t.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix, Vector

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


def _rows(values: Matrix, which: NDArray[np.int64]) -> Matrix:
    """`which` has one column, or one for each of the values'."""
    return values[which[:, 0]] if which.shape[1] == 1 else np.take_along_axis(values, which, axis=0)


def commands(q: Matrix, ddq: Matrix, dt: float, substeps: int, delays: Vector) -> Iterator[Command]:
    """One command for each physics step, to the end of the last sample's IK step.

    Between samples q follows a cubic whose slopes are central differences, which is exact at constant
    acceleration. Each `ddq` holds for its IK step; a physics step that straddles two takes their mean.
    """
    h = dt / substeps
    padded = np.vstack([_continued(q[3::-1], 1), q, _continued(q[-4:], 3)])
    last_rate, last_acceleration = np.zeros((2, 1, q.shape[1]))
    total = len(q) * substeps
    for first in range(0, total, _STEPS_AT_ONCE):
        late = np.arange(first, min(first + _STEPS_AT_ONCE, total) + 1)[:, None] - (
            delays / h if delays.any() else 0
        )
        whole, part = np.divmod(np.maximum(late, 0), substeps)
        sample, u = whole.astype(np.int64), part / substeps
        a, b, c, d = (_rows(padded, sample + i) for i in range(4))
        position = b + u / 2 * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))
        rate = np.vstack([last_rate, np.diff(position, axis=0) / h])
        held = np.vstack([last_acceleration, _rows(ddq, sample[:-1]) * (late[:-1] >= 0)])
        columns = (position[:-1], rate[:-1], rate[1:], (held[:-1] + held[1:]) / 2)
        yield from map(Command._make, zip(*(column.tolist() for column in columns), strict=True))
        last_rate, last_acceleration = rate[-1:], held[-1:]


def live_commands(
    first: Vector,
    upcoming: Callable[[], Vector],
    ddq: Callable[[], Vector] | None,
    dt: float,
    substeps: int,
    delays: Vector,
) -> Iterator[Command]:
    """The same where each sample becomes known only one IK step ahead. q then follows the parabola through the last
    three."""
    h, width = dt / substeps, len(first)
    late = (np.arange(1, substeps + 1) / substeps)[
        :, None
    ] - delays / dt  # each physics step's end, from the sample
    before = np.ceil(late - 1e-9).astype(np.int64) - 1
    u, depth = late - before, 3 - int(before.min())
    weights = np.array([u * (u - 1) / 2, 1 - u * u, u * (u + 1) / 2])
    places = np.arange(3)[:, None, None] + before + depth - 3
    places = places * width + np.arange(width)
    known, accelerations = np.tile(first, (depth, 1)), np.zeros((depth, width))  # the latest last
    position, q, rate, held = first, first.tolist(), [0.0] * width, [0.0] * width
    is_direct = (
        substeps == 1 and not delays.any()
    )  # then the weights pick the latest, which is worth a shortcut
    while True:
        if is_direct:
            ends: Iterable[Vector] = (upcoming(),)
        else:
            known[:-1], known[-1] = known[1:], upcoming()
            ends = np.add.reduce(weights * known.take(places))
        if ddq:
            accelerations[:-1], accelerations[-1] = accelerations[1:], ddq()
        for i, end in enumerate(ends):
            last, held = held, accelerations.take(places[2, i]).tolist() if ddq else held
            onward = ((end - position) / h).tolist()
            yield Command(
                q, rate, onward, [(a + b) / 2 for a, b in zip(last, held, strict=True)] if ddq else held
            )
            position, q, rate = end, end.tolist(), onward
