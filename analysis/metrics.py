"""Error norms against time, and the three figures that sum each up."""

import math
from typing import Any

import numpy as np

from cliklab.analysis.trace import PREFIX, Trace, signals, sources
from cliklab.robots.arrays import Vector
from cliklab.robots.axes import axis_indices, pose_errors

Metrics = dict[str, Any]
Norms = dict[str, dict[str, Vector]]  # by source, then by quantity

UNITS = {"position": "m", "velocity": "m/s", "orientation": "rad", "angular_velocity": "rad/s"}
STATISTICS = ("peak", "rms", "final")


def error_norms(trace: Trace) -> Norms:
    axes, wanted = axis_indices(trace["axes"]), (trace["desired"], trace["desired_twist"])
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
        for source, values in by_source.items() if signal.headline else ():
            metrics[source][signal.key] = {"least": float(values.min()), **_statistics(values)}
    return metrics


def _statistics(norm: Vector) -> dict[str, float]:
    return {
        "peak": float(norm.max()),
        "rms": math.sqrt(float(np.mean(norm * norm))),
        "final": float(norm[-1]),
    }


def flatten(metrics: Metrics) -> dict[str, float]:
    """Every figure under its dotted name, such as `ik.position.peak`."""
    return {
        f"{source}.{name}.{statistic}": value
        for source in PREFIX
        for name, statistics in metrics.get(source, {}).items()
        for statistic, value in statistics.items()
    }
