"""A motion made of stretches from rest to rest, between which the tool waits."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cliklab.core.arrays import Indices, Vector
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.ik.paths.curves import PoseCurve
from cliklab.ik.paths.profiles import Jet, progress


class Stretch(NamedTuple):
    path: PoseCurve
    begin: float
    duration: float
    pace: str | Callable[[Vector], Jet]  # a profile, or the path parameter against the time since `begin`

    @property
    def times(self) -> tuple[float, float]:
        return self.begin, self.begin + self.duration

    def at(self, t: Vector) -> Reference:
        pace = (
            partial(progress, self.pace, duration=self.duration) if isinstance(self.pace, str) else self.pace
        )
        s = pace(np.maximum(t - self.begin, 0.0))
        return self.path.timed(Jet(s.value, *((t >= self.begin) * part for part in s[1:])))


def by_part(begins: ArrayLike, t: Vector) -> Iterator[tuple[int, Indices]]:
    """Each part that any of these times fall in, with those times' places. `begins` has all parts but the first."""
    which = np.searchsorted(begins, t, side="right")
    order = np.argsort(which, kind="stable")
    used, firsts = np.unique(which[order], return_index=True)
    return zip(used.tolist(), np.split(order, firsts[1:]), strict=False)


def piecewise(begins: ArrayLike, part: Callable[[int, Vector], Reference]) -> Motion:
    def motion(t: Vector) -> Reference:
        result = Reference(np.empty((len(t), 4, 4)), np.empty((len(t), 6)), np.empty((len(t), 6)))
        for i, samples in by_part(begins, t):
            for whole, values in zip(result, part(i, t[samples]), strict=True):
                whole[samples] = values
        return result

    return motion


def chained(stretches: Sequence[Stretch]) -> Motion:
    begins = np.array([stretch.begin for stretch in stretches[1:]])
    return piecewise(begins, lambda i, t: stretches[i].at(t)) if len(begins) else stretches[0].at
