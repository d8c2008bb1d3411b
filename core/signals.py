"""Quantities that only some runs have. Whoever records one describes it, and analysis needs no more."""

from typing import NamedTuple

from cliklab.core.arrays import Array


class Signal(NamedTuple):
    key: str  # its name in the trace and the metrics
    title: str
    unit: str = ""
    headline: str = ""  # the statistic that a comparison shows, if any: least, peak, rms or final

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


# Arrays with a row a sample. One under a `Signal` is a single number a sample, and is summed up and drawn.
Samples = dict[str | Signal, Array]

CLEARANCE = Signal("clearance", "clearance from obstacles", "m", "least")


class Event(NamedTuple):
    """Something that went wrong in a run, in plain words and with a remedy."""

    kind: str
    t: float
    message: str
