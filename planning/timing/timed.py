"""The pace of a whole trajectory, from the timing of each of its motions from rest to rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.signals import Signal
from cliklab.ik.paths.clock import TimeScaling
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.stretches import by_part
from cliklab.planning.timing.fastest import SampledPath, Timing

BINDING = Signal("binding_limit", "limit nearest to binding")


class _Part(NamedTuple):
    path: SampledPath  # whose parameter is the time of the steady pace
    timing: Timing
    begins: float


@dataclass(frozen=True)
class Timed:
    """Waits between the motions keep their length."""

    parts: Sequence[_Part]
    steady_span: float
    hold: float

    @staticmethod
    def of(
        paths: Sequence[SampledPath], timings: Sequence[Timing], steady_span: float, hold: float
    ) -> "Timed":
        parts, delay = [], 0.0
        for path, timing in zip(paths, timings, strict=True):
            parts.append(_Part(path, timing, path.s[0] + delay))
            delay += timing.pace.duration - (path.s[-1] - path.s[0])
        return Timed(parts, steady_span, hold)

    def slowed(self, factor: float) -> "Timed":
        """But for the motions whose speed or duration was asked for."""
        timings = [part.timing.slowed(1.0 if part.timing.is_kept else factor) for part in self.parts]
        return Timed.of([part.path for part in self.parts], timings, self.steady_span, self.hold)

    @property
    def span(self) -> float:
        path, timing, begins = self.parts[-1]
        return float(begins + timing.pace.duration + self.steady_span - path.s[-1])

    @property
    def scaling(self) -> TimeScaling:
        return TimeScaling(self.clock, self.span, self.hold, self.when)

    @cached_property
    def _begins(self) -> Matrix:
        """Of each part but the first: a row in time, and one in s."""
        return np.array([(part.begins, part.path.s[0]) for part in self.parts])[1:].T.copy()

    def _by_part(self, t: Vector) -> Iterator[tuple[_Part, Indices]]:
        return ((self.parts[i], some) for i, some in by_part(self._begins[0], t))

    def clock(self, t: Vector) -> Jet:
        jet = np.zeros((3, len(t)))
        for ((s, _), timing, begins), some in self._by_part(t):
            jet[:, some] = timing.at(t[some] - begins)
            jet[0, some] = s[0] + jet[0, some].clip(0, (s[-1] - s[0]) * (1 - 1e-12))
            jet[1:, some] *= (begins <= t[some]) & (t[some] < begins + timing.pace.duration)
        return Jet(*jet)

    def is_kept(self, t: Vector) -> NDArray[np.bool_]:
        """Whether each time lies in a motion whose speed or duration was asked for."""
        kept = np.array([part.timing.is_kept for part in self.parts])
        return kept[np.searchsorted(self._begins[0], t, side="right")]

    def times_of(self, s: Vector) -> Vector:
        """The inverse of the clock, with a wait passing at its own pace."""
        t = np.empty(len(s))
        for i, some in by_part(self._begins[1], s):
            (ends, _), timing, begins = self.parts[i]
            inside = s[some].clip(ends[0], ends[-1])
            t[some] = begins + timing.when(inside - ends[0]) + s[some] - inside
        return t

    def when(self, s: float) -> float:
        return float(self.times_of(np.array([s]))[0])

    def joint_values(self, t: Vector) -> Matrix:
        from scipy.interpolate import CubicSpline

        s, q = self.clock(t).value, np.empty((len(t), self.parts[0].path.q.shape[1]))
        for (path, timing, begins), some in self._by_part(t):
            q[some] = (
                timing.way[0](timing.pace.at(t[some] - begins).value)
                if timing.way
                else CubicSpline(*path)(s[some])
            )
        return q

    @property
    def limit_names(self) -> list[str]:
        """For each value of `binding`."""
        return ["none", *self.parts[0].timing.names]

    def binding(self, t: Vector) -> Vector:
        """At each of these times, the limit that is nearest to binding."""
        binding = np.zeros(len(t))
        for (_, timing, begins), some in self._by_part(t):
            since = t[some] - begins
            nearest = timing.binding[np.searchsorted(timing.t[:-1], since)]
            binding[some] = (1 + nearest) * ((since >= 0) & (since < timing.pace.duration))
        return binding

    def describe(self) -> str:
        binding = self.binding(np.linspace(0, self.span, 1000, endpoint=False))
        shares, names = np.bincount(binding.astype(int)) / len(binding), self.limit_names
        parts = [f"{names[i]} {shares[i]:.0%}" for i in np.argsort(-shares)[:5] if i and shares[i] >= 0.02]
        waits = self.span - sum(part.timing.pace.duration for part in self.parts)
        return (
            f"The fastest duration is {self.span:.4g} s{f', with {waits:.4g} s of waits' * (waits > 1e-6)}. "
            f"The limits that bind, by share of the time: {', '.join(parts)}."
        )
