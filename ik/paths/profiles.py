"""Time laws: how much of a path is covered at each fraction of its duration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Array, Vector

# Sample times are products that round, so a time this close to a corner of a profile counts as past it.
_ROUNDING = 1e-14


class Jet(NamedTuple):
    """Samples of a quantity, with its first and second derivatives."""

    value: Array
    rate: Array
    acceleration: Array


def _sinusoidal(u: Vector) -> Jet:
    """Half-sine velocity; the acceleration jumps at both ends."""
    cosine = np.cos(np.pi * u)
    return Jet((1 - cosine) / 2, np.pi / 2 * np.sin(np.pi * u), np.pi**2 / 2 * cosine)


def _cycloidal(u: Vector) -> Jet:
    sine = np.sin(2 * np.pi * u)
    return Jet(u - sine / (2 * np.pi), 1 - np.cos(2 * np.pi * u), 2 * np.pi * sine)


def _cubic(u: Vector) -> Jet:
    return Jet(u * u * (3 - 2 * u), 6 * u * (1 - u), 6 - 12 * u)


def _quintic(u: Vector) -> Jet:
    hump = u * (1 - u)
    return Jet(u * u * u * (10 - 15 * u + 6 * u * u), 30 * hump * hump, 60 * hump * (1 - 2 * u))


def _trapezoidal(u: Vector) -> Jet:
    """A third each of constant acceleration, constant speed and braking."""
    phases = [u < 1 / 3 - _ROUNDING, u < 2 / 3 - _ROUNDING]
    return Jet(
        np.select(phases, [2.25 * u * u, 1.5 * u - 0.25], 1 - 2.25 * (1 - u) ** 2),
        np.select(phases, [4.5 * u, 1.5], 4.5 * (1 - u)),
        np.select(phases, [4.5, 0.0], -4.5),
    )


def _constant(u: Vector) -> Jet:
    return Jet(u, np.ones_like(u), np.zeros_like(u))


PROFILES: dict[str, Callable[[Vector], Jet]] = {
    "sinusoidal": _sinusoidal,
    "cycloidal": _cycloidal,
    "cubic": _cubic,
    "quintic": _quintic,
    "trapezoidal": _trapezoidal,
    "constant": _constant,
}


def progress(profile: str, t: Vector, duration: float) -> Jet:
    """The path parameter, from 0 to 1, against time. From `duration` on it rests at 1."""
    u = np.minimum(t / duration, 1.0)
    (s, rate, acceleration), moving = PROFILES[profile](u), u < 1 - _ROUNDING
    return Jet(np.where(moving, s, 1.0), moving * rate / duration, moving * acceleration / duration**2)
