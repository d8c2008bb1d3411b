"""Quantities that only some runs have. Whoever records one describes it, and analysis needs no more."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Array
from cliklab.core.causes import Causes


class Signal(NamedTuple):
    key: str  # its name in the trace and the metrics
    title: str
    unit: str = ""
    headline: str = ""  # the statistic that a comparison shows, if any: least, peak, rms or final

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


# Arrays with a row per sample. One under a `Signal` is a single number per sample, and is summed up and drawn.
Samples = dict[str | Signal, Array]

CLEARANCE = Signal("clearance", "clearance from obstacles", "m", "least")


class Event(NamedTuple):
    """Something that went wrong in a run, which becomes a finding. Code reads `kind` and `causes`, never the words."""

    kind: str
    t: float
    fact: str  # what happened, as one sentence
    advice: str = ""  # the sentences that follow it
    causes: Causes = ()

    @property
    def message(self) -> str:
        return f"{self.fact} {self.advice}" if self.advice else self.fact


def from_first(kind: str, t: Array, holds: NDArray[np.bool_], fact: str, advice: str = "") -> Iterator[Event]:
    """An event at the first time at which something holds, if it ever does. `fact` follows the words "From T s"."""
    if holds.any():
        first = float(t[holds.argmax()])
        yield Event(kind, first, f"From {first:.4g} s {fact}", advice)


class Remedies(NamedTuple):
    """What a finding may advise, in the keys of the scheme at hand. Each completes a sentence that begins elsewhere.

    A scheme writes `{ik}` before each of its keys, which `under` fills in. A remedy for a joint's position or speed is
    empty if the scheme has it already.
    """

    closer: str = "shorten {ik}dt"  # to follow the path more closely
    steadier: str = "shorten {ik}dt"
    singularity: str = "use the scheme damped"  # nothing if it passes them at bounded speed already
    position_limits: str = "use the scheme qp"
    speed_limits: str = "use the scheme qp"
    rate_limits: str = "use the scheme qp with {ik}max_acceleration and {ik}max_jerk"
    collision: str = "use the scheme qp"
    clearance: str = "use the scheme qp or planned, which keep clearances"
    self_collision: str = "use the scheme qp with {ik}self_clearance"
    gain_key: str = "gain"  # the one to lower if a loop with feedback rings

    def under(self, section: str) -> "Remedies":
        """With this before each key: "ik." in a scenario, and nothing for the arguments of a `Tracker`."""
        return Remedies._make(each.format(ik=section) for each in self)


def during(times: Array, dt: float = 0.0) -> str:
    """With the step `dt`, times that fill little of their span also say how long they last in all."""
    if len(times) == 1:
        return f"at {times[0]:.4g} s"
    span, total = f"between {times[0]:.4g} and {times[-1]:.4g} s", len(times) * dt
    return f"for {total:.3g} s in all {span}" if 0 < total < 0.8 * (times[-1] - times[0]) else span


def sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}."
