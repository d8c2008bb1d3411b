"""How far each main task is from its target in the IK."""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from cliklab.analysis.metrics import UNITS
from cliklab.core.arrays import Vector
from cliklab.core.signals import Samples, Signal, during

_MISSED = 1e-3  # m or rad: a smaller error is not worth explaining
_SMALL_ROBOT = 0.2  # m: below this size, a distance that counts shrinks with the robot


class Error(NamedTuple):
    title: str
    unit: str
    values: Vector


class Miss(NamedTuple):
    t: float  # at which it begins
    words: str
    span: slice


def _errors(samples: Samples) -> list[Error]:
    return [Error(key.title, key.unit, values) for key, values in samples.items() if isinstance(key, Signal)]


class Errors:
    """Of the tool, and of whatever else the primary task steers."""

    def __init__(
        self,
        t: Vector,
        norms: Mapping[str, Vector],
        others: Samples,
        tips: Mapping[str, Samples],
        reach: float,
    ) -> None:
        self.t, self.least = t, {"m": _MISSED * min(reach / _SMALL_ROBOT, 1.0), "rad": _MISSED}
        self.of_tool = [
            Error("", UNITS[name], norms[name]) for name in ("position", "orientation") if name in norms
        ]
        self.of_tips = {tip: _errors(samples) for tip, samples in tips.items()}
        self.each = (
            self.of_tool + _errors(others) + [error for errors in self.of_tips.values() for error in errors]
        )

    def worst(self, errors: Iterable[Error]) -> Vector:
        """At each sample the largest error, as a multiple of the least that counts."""
        return functools.reduce(np.maximum, (error.values / self.least[error.unit] for error in errors))

    @property
    def at_start(self) -> float:
        return float(max(error.values[0] for error in self.each))

    def beyond(self, allowance: float | Vector = 0.0) -> Miss | None:
        """Every error that counts and passes the allowance, as one miss."""
        over = [(error, error.values > np.maximum(allowance, self.least[error.unit])) for error in self.each]
        if not (over := [(error, when) for error, when in over if when.any()]):
            return None
        samples = np.flatnonzero(np.any([when for _, when in over], axis=0))
        sizes = [(error.title, f"{error.values[when].max():.2g} {error.unit}") for error, when in over]
        of_tool = " and ".join(size for title, size in sizes if not title)
        parts = [f"tool misses its path by up to {of_tool}"] if of_tool else []
        parts += [f"{title} reaches {size}" for title, size in sizes if title]
        words = f"The {', and the '.join(parts)} {during(self.t[samples])}"
        return Miss(float(self.t[samples[0]]), words, slice(samples[0], samples[-1] + 1))
