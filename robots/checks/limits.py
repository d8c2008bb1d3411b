"""Where sampled joint values pass the limits of position, speed, acceleration and jerk.

The rates are differences of the samples, as a robot's controller takes them, and the robot is at rest before the first.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix, MatrixView
from cliklab.core.kernels import compiled, compiled_entry
from cliklab.robots.model.tree import Joint

QUANTITIES = ("position", "speed", "acceleration", "jerk")  # by the order of the derivative

# What counts as kept: for the position in rad or m, and for the others as a share of the limit.
EXACT = (1e-9, 1e-6, 2e-3, 2e-3)
MEASURED = (
    1e-3,
    5e-3,
    5e-3,
    np.inf,
)  # a simulated joint's jerk is mostly that of the solver, friction and backlash


class Breach(NamedTuple):
    """One limit of one joint."""

    quantity: str
    joint: Joint
    samples: NDArray[np.int64]
    worst: float
    limit: float


def merged(breaches: Iterable[Breach]) -> list[Breach]:
    """One for each limit, from those of stretches that follow one another."""
    found: dict[tuple[str, str], Breach] = {}
    for each in breaches:
        if before := found.get(key := (each.quantity, each.joint.name)):
            worse = max(before, each, key=lambda breach: abs(breach.worst - breach.limit))
            each = worse._replace(samples=np.concatenate([before.samples, each.samples]))
        found[key] = each
    return [*found.values()]


def limit_breaches(
    joints: Sequence[Joint], q: Matrix, dt: float, slack: Sequence[float] = EXACT, dq: Matrix | None = None
) -> Iterator[Breach]:
    """`dq` has the rates at the samples themselves, where they are known."""
    peaks = np.zeros((5, len(joints)))
    compiled(_peaks)(q, q[:0] if dq is None else dq, dt, peaks)
    for j, (joint, (least, greatest, *rates)) in enumerate(zip(joints, peaks.T.tolist(), strict=True)):
        if max(greatest - joint.upper, joint.lower - least) > slack[0]:
            past = np.flatnonzero(np.maximum(q[:, j] - joint.upper, joint.lower - q[:, j]) > slack[0])
            ends = (
                (greatest, joint.upper)
                if greatest - joint.upper > joint.lower - least
                else (least, joint.lower)
            )
            yield Breach("position", joint, past, *ends)
        for order, limit in enumerate((joint.speed, joint.acceleration, joint.jerk), 1):
            if rates[order - 1] > (most := limit * (1 + slack[order])):
                values = np.abs(np.diff(np.pad(q[:, j], (order - 1, 0), "edge"), order)) / dt**order
                if order == 1 and dq is not None:
                    values = np.maximum(np.append(values, 0.0), np.abs(dq[:, j]))
                past = np.flatnonzero(values >= min(most, values.max()))
                yield Breach(QUANTITIES[order], joint, past, rates[order - 1], limit)


@compiled_entry
def _peaks(q: MatrixView, dq: MatrixView, dt: float, peaks: Matrix) -> None:
    """For each joint its least and its greatest value, and its greatest speed, acceleration and jerk."""
    for j in range(peaks.shape[1]):
        least = greatest = q[0, j]
        step = bend = speed = acceleration = jerk = 0.0
        for k in range(1, len(q)):
            new_step = q[k, j] - q[k - 1, j]
            least, greatest = min(least, q[k, j]), max(greatest, q[k, j])
            speed, acceleration = max(speed, abs(new_step)), max(acceleration, abs(new_step - step))
            jerk = max(jerk, abs(new_step - step - bend))
            step, bend = new_step, new_step - step
        speed /= dt
        for k in range(len(dq)):
            speed = max(speed, abs(dq[k, j]))
        peaks[0, j], peaks[1, j], peaks[2, j] = least, greatest, speed
        peaks[3, j], peaks[4, j] = acceleration / dt**2, jerk / dt**3
