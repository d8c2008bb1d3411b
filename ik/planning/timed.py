"""A trajectory at the pace that was found for it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.signals import Event, Samples, Signal
from cliklab.ik.paths.curves import Motion
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.planning.slowing import retimed
from cliklab.ik.planning.timing import Timing

BINDING = Signal("binding_limit", "limit that binds")


class _Stroke(NamedTuple):
    timing: Timing
    begins: float
    first: float  # its ends, in the steady pace's time
    last: float


class Timed(Trajectory):
    """A trajectory at its fastest. Waits between its strokes keep their length."""

    _written: Trajectory
    _steady: Trajectory
    _strokes: list[_Stroke]

    @classmethod
    def of(
        cls,
        written: Trajectory,
        steady: Trajectory,
        spans: Sequence[tuple[float, float]],
        timings: Sequence[Timing],
        slower: float,
    ) -> Self:
        timed, delay = cls.model_construct(path=written.path, hold=written.hold, frame=written.frame), 0.0
        timed._written, timed._steady, timed._strokes = written, steady, []
        for (first, last), timing in zip(spans, timings, strict=True):
            pace = timing.pace._replace(stretch=timing.pace.stretch * slower)
            timed._strokes.append(
                _Stroke(timing._replace(pace=pace, t=timing.t * slower), first + delay, first, last)
            )
            delay += pace.duration - (last - first)
        return timed

    @property
    def span(self) -> float:
        last = self._strokes[-1]
        return last.begins + last.timing.pace.duration + self._steady.span - last.last

    def stored(self) -> Trajectory:
        return self._written

    def _by_stroke(self, t: Vector) -> Iterator[tuple[_Stroke, np.ndarray]]:
        which = np.searchsorted([stroke.begins for stroke in self._strokes[1:]], t, side="right")
        return ((self._strokes[i], which == i) for i in np.unique(which))

    def clock(self, t: Vector) -> Jet:
        parts = np.zeros((3, len(t)))
        for (timing, begins, first, last), some in self._by_stroke(t):
            parts[:, some] = timing.pace.at(t[some] - begins)
            parts[0, some] = first + parts[0, some].clip(0, (last - first) * (1 - 1e-12))
            parts[1:, some] *= (begins <= t[some]) & (t[some] < begins + timing.pace.duration)
        return Jet(*parts)

    def motion(self, T_start: Matrix) -> Motion:
        return retimed(self._steady.motion(T_start), self.clock)

    def events(self, T_start: Matrix) -> Iterator[Event]:
        times = np.linspace(0, self.span, 2000)
        for event in self._steady.events(T_start):
            t = float(np.interp(event.t, self.clock(times).value, times))
            yield Event(event.kind, t, event.message.replace(f"{event.t:.3g} s", f"{t:.3g} s"))

    def samples(self, t: Vector) -> Samples:
        binding = np.zeros(len(t))
        for (timing, begins, _, _), some in self._by_stroke(t):
            since = t[some] - begins
            nearest = timing.binding[np.searchsorted(timing.t[:-1], since)]
            binding[some] = (1 + nearest) * ((since >= 0) & (since < timing.pace.duration))
        return {BINDING: binding}

    def signal_names(self) -> dict[str, list[str]]:
        return {BINDING.key: ["none", *self._strokes[0].timing.names]}
