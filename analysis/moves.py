"""A run move by move: where the tool should keep a speed, where it cannot, and each entry's metrics."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cliklab.analysis.metrics import Norms
from cliklab.analysis.trace import PREFIX, Trace, sources
from cliklab.core.arrays import Matrix, Vector, true_runs
from cliklab.core.signals import Event, during

_KEPT = 0.99  # of a speed or a duration
_REACHED = 0.999
_AT_ITS_LIMIT = 0.97  # of a joint's speed
_NAMED = 5  # findings, after which the rest are summed up


def title_of_move(trace: Trace, index: int) -> str:
    name, kind = trace["move_names"][index], trace["move_kinds"][index]
    return (
        f"'{name}'"
        if name
        else f"the {kind} at program[{index}]"
        if len(trace["move_names"]) > 1
        else "the path"
    )


def _planned_share(trace: Trace) -> Vector:
    """The speed that the timing gives the tool, as a share of what is asked. It is 1 where nothing is."""
    wanted, speed = trace["wanted_speed"], np.linalg.norm(trace["desired_twist"][:, :3], axis=1)
    return np.asarray(np.divide(speed, wanted, out=np.ones(len(speed)), where=wanted > 0))


def steady_samples(trace: Trace, rests: Vector, rates: Matrix) -> NDArray[np.bool_]:
    """Where the tool should have its speed: not while it gains it from rest or from a slower move, nor while it loses it.

    Such a ramp ends where the speed is reached, stops rising, or a joint is at its own speed limit by these `rates`.
    """
    wanted, share, t = trace["wanted_speed"], _planned_share(trace), trace["t"]
    is_held = (np.abs(rates) >= _AT_ITS_LIMIT * trace["max_speed"]).any(axis=1) | (share >= _REACHED)
    speed = np.linalg.norm(trace["desired_twist"][:, :3], axis=1)
    edges = np.union1d(np.flatnonzero(np.diff(wanted, prepend=-1.0, append=-1.0)), np.searchsorted(t, rests))
    steady = np.zeros(len(t), dtype=bool)
    for first, end in itertools.pairwise(edges.tolist()):
        if wanted[first] and share[first:end].max() > 1e-6:  # else the tool only turns
            own, held = share[first:end], is_held[first:end]
            beside = (
                min(speed[k] / _KEPT, wanted[k] or np.inf) / wanted[first] if 0 <= k < len(t) else 0.0
                for k in (first - 1, end)
            )
            lead, tail = (
                _ramp(own[::way], held[::way], other) for way, other in zip((1, -1), beside, strict=True)
            )
            if (lead or tail) and lead + tail + 4 < len(
                own
            ):  # a rate is a difference, which reaches into a ramp beside it
                lead, tail = lead + bool(lead), tail + bool(tail)
            steady[first + lead : end - tail] = True
    return steady


def _ramp(share: Vector, is_held: NDArray[np.bool_], before: float) -> int:
    """Its length in samples. The tool may keep the share that a slower move `before` it had for a while."""
    has_left = share > (1e-6 + before / _KEPT) * (before < 1)
    return int((is_held | (np.diff(share, append=0.0) <= 0) & has_left).argmax())


def slowing_events(trace: Trace) -> Iterator[Event]:
    """One for each move that cannot keep its speed or its duration, by its worst place."""
    share, t, found = _planned_share(trace), trace["t"], dict[int, list[NDArray[np.int64]]]()
    for first, end in true_runs(trace["is_steady"] & (share < _KEPT)).tolist():
        found.setdefault(int(trace["move"][first + share[first:end].argmin()]), []).append(
            np.arange(first, end)
        )
    events = [
        (min(share[each].min() for each in dips), _slowed(trace, index, dips))
        for index, dips in found.items()
    ]
    for index, (_, wanted, spent) in enumerate(trace["move_asked"].tolist()):
        begin, end = trace["move_times"][index]
        if (
            wanted
            and spent * _KEPT > wanted
            and end <= t[-1] + 1e-9
            and len(own := np.flatnonzero(trace["move"] == index))
        ):
            fact = f"{title_of_move(trace, index)} takes {spent:.4g} s in place of {wanted:.4g} s"
            fact += f", held back by {_limit(trace, own)}."
            events.append(
                (
                    wanted / spent,
                    Event("slowed", float(begin), f"{fact[0].upper()}{fact[1:]}", "Give it more time."),
                )
            )
    events.sort(key=lambda each: each[0])
    yield from (event for _, event in events[:_NAMED])
    if rest := [event.t for _, event in events[_NAMED:]]:
        yield Event(
            "slowed",
            max(event.t for _, event in events),
            f"The tool is slowed by less in {len(rest)} more moves. The metrics give each one's speed error.",
        )


def _limit(trace: Trace, samples: NDArray[np.int64]) -> str:
    """The one that binds for most of these samples."""
    binding = np.bincount(trace["binding_limit"][samples].astype(int), minlength=2)[1:].argmax() + 1
    return "the {} limit of {}".format(*str(trace["binding_limit_names"][binding]).split(" of ", 1))


def _slowed(trace: Trace, index: int, dips: list[NDArray[np.int64]]) -> Event:
    speeds, t = np.linalg.norm(trace["desired_twist"][np.concatenate(dips), :3], axis=1), trace["t"]
    k, samples = np.concatenate(dips)[speeds.argmin()], np.concatenate(dips)
    least, wanted, worst = (
        speeds.min(),
        trace["wanted_speed"][k],
        next(each for each in dips if each[0] <= k <= each[-1]),
    )
    lowest = worst[
        np.linalg.norm(trace["desired_twist"][worst, :3], axis=1) <= least + 0.25 * (wanted - least)
    ]
    if len(worst) < 3:  # it turns back before it has its speed, so the cause lies on the way there
        lowest = np.arange(max(k - 50, 0), k + 1)
    place = ", ".join(f"{round(each, 3) + 0.0:g}" for each in trace["desired"][k, :3, 3])
    fact = (
        f"In {title_of_move(trace, index)} the tool is slower than {1e3 * wanted:.4g} mm/s "
        f"{during(t[samples], float(t[1]))}: at [{place}] it has {1e3 * least:.4g} mm/s, "
        f"which is {1 - least / wanted:.0%} less, held back by {_limit(trace, lowest)}."
    )
    advice = "Lower the speed, widen a blend there, or move the path or the base."
    return Event("slowed", float(t[samples[0]]), fact, advice)


def move_metrics(trace: Trace, norms: Norms) -> list[dict[str, Any]]:
    """For each entry. Its errors and clearance are the simulated robot's where there is one, and None without samples."""
    prefix, own = PREFIX[source := sources(trace)[-1]], trace["move"]
    series = {
        f"{name}_error": (norms[source][name], np.max)
        for name in ("position", "orientation")
        if name in norms[source]
    }
    if "clearance" in trace:
        series["clearance"] = np.minimum(trace["clearance"], trace[prefix + "clearance"]), np.min
    ends, rows = np.searchsorted(own, np.arange(len(trace["move_names"]) + 1)).tolist(), []
    for index, (first, end) in enumerate(itertools.pairwise(ends)):
        (begin, finish), some = trace["move_times"][index].tolist(), slice(first, end)
        row: dict[str, Any] = {
            "name": str(trace["move_names"][index]) or None,
            "kind": str(trace["move_kinds"][index]),
        }
        row |= {"start": begin, "end": finish, "duration": finish - begin}
        row |= {
            key: _finite(pick(values[some])) if end > first else None
            for key, (values, pick) in series.items()
        }
        if speed := float(trace["move_asked"][index, 0]):
            kept = trace[prefix + "tool_speed"][some][trace["is_steady"][some]]
            row |= {
                "speed": speed,
                "speed_error": float(np.abs(kept / speed - 1).max()) if len(kept) else None,
            }
        rows.append(row | ({"tilt": float(tilt)} if (tilt := trace["move_tilts"][index]) else {}))
    return rows


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
