"""What the trace alone shows to have gone wrong in a run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cliklab.analysis.trace import Trace
from cliklab.core.arrays import extremes
from cliklab.core.signals import Event, Remedies, during, sentence

_SLACK = 1e-9
_CHATTER, _REVERSALS = 0.05, 30  # a rate in rad/s, and how often it may flip from one step to the next


def joint_events(trace: Trace, remedies: Remedies) -> Iterator[Event]:
    """One finding of each kind, however many joints share it."""
    yield from _past_limits(trace, remedies)
    yield from _too_fast(trace, remedies)
    yield from _chatter(trace, remedies)


def _past_limits(trace: Trace, remedies: Remedies) -> Iterator[Event]:
    least, greatest = extremes(trace["q"])
    beyond, parts, first = np.maximum(greatest - trace["upper"], trace["lower"] - least), [], []
    for j in np.flatnonzero(beyond > _SLACK).tolist():
        q, unit = trace["q"][:, j], trace["joint_units"][j]
        times = trace["t"][np.maximum(q - trace["upper"][j], trace["lower"][j] - q) > _SLACK]
        first.append(float(times[0]))
        parts.append(
            f"{trace['joint_names'][j]} is past its {'stroke' if unit == 'm' else 'limits'} {during(times)}, "
            f"by up to {beyond[j]:.3g} {unit}"
        )
    if parts:
        advice = f"Move the path or the start, or {remedies.position_limits}."
        yield Event("joint_limit", min(first), f"{'; '.join(parts)}; a real joint stops there.", advice)


def _too_fast(trace: Trace, remedies: Remedies) -> Iterator[Event]:
    speeds, limits, parts, first = np.abs(extremes(trace["dq"])).max(axis=0), trace["max_speed"], [], []
    for j in np.flatnonzero(speeds > limits + _SLACK).tolist():
        times = trace["t"][np.abs(trace["dq"][:, j]) > limits[j] + _SLACK]
        first.append(float(times[0]))
        parts.append(
            f"{trace['joint_names'][j]} is too fast {during(times)}: up to {speeds[j]:.3g} {trace['joint_units'][j]}/s, "
            f"against a limit of {limits[j]:.3g}"
        )
    if parts:
        slower = (
            "Lengthen the duration" if trace["desired_twist"].any() else "Give it a path in place of a point"
        )
        yield Event(
            "speed_limit", min(first), f"{'; '.join(parts)}.", f"{slower}, or {remedies.speed_limits}."
        )


def _chatter(trace: Trace, remedies: Remedies) -> Iterator[Event]:
    turning_back = trace["dq"][1:] * trace["dq"][:-1] < -(_CHATTER**2)
    if (
        np.count_nonzero(turning_back) > _REVERSALS
        and (joints := turning_back.sum(axis=0) > _REVERSALS).any()
    ):
        times, names = trace["t"][1:][turning_back[:, joints].any(axis=1)], trace["joint_names"][joints]
        fact = f"{', '.join(names)} turn{'s' * (len(names) == 1)} back at almost every step {during(times)}."
        yield Event("chatter", float(times[0]), fact, sentence(remedies.steadier))


def collision_events(trace: Trace, remedies: Remedies, hull_note: str) -> Iterator[Event]:
    """By PyBullet's measure where there is one, else by the capsules that enclose the links."""
    measured = "sim_clearance" in trace
    clearance: NDArray[Any] = trace.get("sim_clearance", trace.get("clearance", np.zeros(0)))
    if (clearance < 0).any():
        times = trace["t"][clearance < 0]
        yield Event(
            "collision",
            float(times[0]),
            f"{'The robot' if measured else 'A capsule round a link'} runs into an obstacle {during(times)}, by up to "
            f"{-clearance.min():.2g} m{hull_note * measured}.",
            f"Move the path or the obstacle, or {remedies.collision}.",
        )
