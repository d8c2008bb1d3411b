"""A clock that falls behind where a motion is too fast for the joints, and catches up where it can.

The path is read at the clock's time tau. With r the joint rates of the motion as written, the joints then move at r tau',
and accelerate at r tau'' + r' tau'^2.
"""

import math
from collections.abc import Callable

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.kernels import compiled, kernel
from cliklab.ik.paths.curves import Motion, Reference
from cliklab.ik.paths.profiles import Jet

Clock = Callable[[Vector], Jet]

_SHARES = np.array(
    [[0.97], [0.85], [0.4]]
)  # of the limits that are planned with; the rest is for the feedback
_FASTEST = 2.0  # tau', while it catches up
_CHANGE = 10.0  # 1/s, the largest tau''


def retimed(motion: Motion, clock: Clock) -> Motion:
    def at(t: Vector) -> Reference:
        tau, rate, change = clock(t)
        pose, velocity, acceleration = motion(tau)
        return Reference(
            pose, velocity * rate[:, None], acceleration * rate[:, None] ** 2 + velocity * change[:, None]
        )

    return at


def clock_within(rates: Matrix, limits: Matrices, dt: float) -> Clock | None:
    """From the rates at each sample, with their limits of speed, acceleration and jerk. None if these are kept."""
    changes = np.diff(rates, axis=0, prepend=0.0) / dt
    needs = np.abs(np.stack([rates, changes, np.diff(changes, axis=0, prepend=0.0) / dt], axis=1))
    if (needs <= limits).all():
        return None
    limits, jerk = limits * _SHARES, limits[0, 2]
    acceleration = np.minimum(limits[0, 1], np.sqrt(jerk * (needs[:, 0].max() + 1e-9)) / 2)
    limits[:, 1] = acceleration
    fastest = np.minimum((limits / (needs + 1e-12)).min(axis=2) ** (1 / np.arange(1, 4)), _FASTEST).min(
        axis=1
    )
    lag = compiled(_lag)(rates, changes, acceleration, fastest, dt)
    ramp = max((2 * a / j for a, j in zip(acceleration, jerk, strict=True) if j < math.inf), default=0.0)
    reach = min(math.ceil(ramp / dt), len(lag) - 1)  # samples over which an acceleration reverses
    window = np.bartlett(2 * reach + 3)[1:-1]
    lag = np.convolve(np.pad(lag, reach, "reflect", reflect_type="odd"), window / window.sum(), "valid")
    times = dt * np.arange(len(lag))
    rate = np.gradient(times - lag, dt)
    parts = np.maximum(times - lag, 0.0), rate, np.gradient(rate, dt)
    return lambda t: Jet(*(np.interp(t, times, part) for part in parts))


@kernel
def _room(rates: Vector, changes: Vector, acceleration: Vector, square: float, side: float) -> float:
    """How large tau'' may be on one side, where tau'^2 is `square`."""
    room = _CHANGE
    for j in range(len(rates)):
        if rates[j] != 0:
            room = min(room, acceleration[j] / abs(rates[j]) - side * changes[j] * square / rates[j])
    return max(room, 0.0)


@kernel
def _lag(rates: Matrix, changes: Matrix, acceleration: Vector, fastest: Vector, dt: float) -> Vector:
    """t - tau at each sample and one more. A backward pass lowers `fastest` so that the clock can brake in time."""
    count = len(rates)
    for k in range(count - 2, -1, -1):
        square = fastest[k + 1] ** 2
        fastest[k] = min(
            fastest[k], math.sqrt(square + 2 * dt * _room(rates[k], changes[k], acceleration, square, -1.0))
        )
    lag, rate = np.zeros(count + 1), min(1.0, fastest[0])
    for step in range(count):
        place = max(step - lag[step] / dt, 0.0)
        k = min(int(place), count - 2)
        allowed = math.sqrt(fastest[k] ** 2 + min(place - k, 1.0) * (fastest[k + 1] ** 2 - fastest[k] ** 2))
        up = rate + dt * _room(rates[k], changes[k], acceleration, rate**2, 1.0)
        down = rate - dt * _room(rates[k], changes[k], acceleration, rate**2, -1.0)
        rate = min(allowed, up, max(down, 1 + math.sqrt(lag[step])))
        lag[step + 1] = max(lag[step] + dt * (1 - rate), 0.0)
    return lag
