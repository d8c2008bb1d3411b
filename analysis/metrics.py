"""Error norms against time, and the three statistics that sum each up."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from cliklab.analysis.trace import PREFIX, Trace, signals, sources, tracked_axes
from cliklab.core.arrays import Vector
from cliklab.core.geometry.pose_error import pose_errors

Metrics = dict[str, Any]
Norms = dict[str, dict[str, Vector]]  # by source, then by quantity

UNITS = {"position": "m", "velocity": "m/s", "orientation": "rad", "angular_velocity": "rad/s"}
STATISTICS = ("peak", "rms", "final")


# Schemes differ by orders of magnitude, so a comparison's axes are logarithmic. They reach down this far
# below the smallest peak, and so leave out the rounding noise of a run that has settled.
DEPTH = 1e-3
NOISE = 1e-13
_RESIDUE = 1e-7  # a run that stays below this does not stretch the axis


def log_range(peaks: Sequence[float]) -> tuple[float, float]:
    visible = [peak for peak in peaks if peak > _RESIDUE] or [_RESIDUE]
    return max(DEPTH * min(visible), NOISE), 3 * max(visible)


def error_norms(trace: Trace) -> Norms:
    axes, wanted = tracked_axes(trace), (trace["desired"], trace["desired_twist"])
    return {
        source: pose_errors(*wanted, trace[f"{PREFIX[source]}pose"], trace[f"{PREFIX[source]}twist"], axes)
        for source in sources(trace)
    }


def summarise(trace: Trace, norms: Norms) -> Metrics:
    """Statistics of each error norm, and of each signal that a comparison shows."""
    metrics = {
        source: {name: _statistics(norm) for name, norm in each.items()} for source, each in norms.items()
    }
    for signal, by_source in signals(trace).items():
        if not signal.headline:
            continue
        for source, values in by_source.items():
            metrics[source][signal.key] = {"least": float(values.min()), **_statistics(values)}
    return metrics


def _statistics(norm: Vector) -> dict[str, float]:
    rms = math.sqrt(float(np.mean(norm * norm)))
    return {"peak": float(norm.max()), "rms": rms, "final": float(norm[-1])}


def flatten(metrics: Metrics) -> dict[str, float]:
    """Every value under its dotted name, such as `ik.position.peak`."""
    return {
        f"{source}.{name}.{statistic}": value
        for source in PREFIX
        for name, statistics in metrics.get(source, {}).items()
        for statistic, value in statistics.items()
    }


def main_metric(names: Collection[str]) -> str:
    """Of these dotted names, the one to judge a run by unless the user says otherwise."""
    choices = (f"{source}.{name}.peak" for source in ("sim", "ik") for name in ("position", "orientation"))
    return next(filter(names.__contains__, choices))


def ending(status: str, kinds: Iterable[str]) -> str:
    """How a run ended, for a person: ok, cut or diverged. The stored `status` has only "diverged" for both of the latter."""
    return "cut" if status == "diverged" and "cut" in kinds else status


def ending_of(metrics: Metrics) -> str:
    return ending(metrics["status"], finding_kinds(metrics))


def finding_kinds(metrics: Metrics) -> list[str]:
    """Those of the findings, and of the effects that stand within one."""
    return sorted({kind for each in metrics["findings"] for kind in (each["kind"], *each.get("effects", ()))})
