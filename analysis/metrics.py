"""Error norms against time, and the three figures that sum each up."""

import math
from typing import Any

import numpy as np

from cliklab.analysis.trace import PREFIX, Trace, signals, sources
from cliklab.robots.arrays import Indices, Matrices, Matrix, Vector
from cliklab.robots.axes import axis_indices, free_turn
from cliklab.robots.compiled import compiled, kernel
from cliklab.robots.rotations import product, rotate, rotation_vector, turn_between
from cliklab.robots.vectors import column, subtract, triple

Metrics = dict[str, Any]
Norms = dict[str, dict[str, Vector]]  # by source, then by quantity

UNITS = {"position": "m", "velocity": "m/s", "orientation": "rad", "angular_velocity": "rad/s"}
STATISTICS = ("peak", "rms", "final")


@kernel
def _norms(
    desired: Matrices, desired_twist: Matrix, pose: Matrices, twist: Matrix, axes: Indices, norms: Matrix
) -> None:
    """Over the tracked axes only, in the order of `UNITS`. Orientation is the true angle."""
    for k in range(len(pose)):
        turn = turn_between(pose[k], desired[k])
        slack = free_turn(turn, axes)
        error = subtract(column(desired[k], 3), column(pose[k], 3)) + rotation_vector(product(slack, turn))
        wanted = triple(desired_twist[k], 0) + rotate(slack, triple(desired_twist[k], 3))
        for axis in axes:
            row = 2 * (axis // 3)
            norms[row, k] += error[axis] ** 2
            norms[row + 1, k] += (wanted[axis] - twist[k, axis]) ** 2
        for row in range(4):
            norms[row, k] = math.sqrt(norms[row, k])


def error_norms(trace: Trace) -> Norms:
    axes = axis_indices(trace["axes"])
    tracked = np.repeat([(axes < 3).any(), (axes >= 3).any()], 2)
    result = {}
    for source in sources(trace):
        names = ("desired", "desired_twist", f"{PREFIX[source]}pose", f"{PREFIX[source]}twist")
        desired, desired_twist, pose, twist = (np.require(trace[name], float, ["C", "W"]) for name in names)
        norms = np.zeros((4, len(pose)))
        compiled(_norms)(desired, desired_twist, pose, twist, axes, norms)
        result[source] = {name: norms[i] for i, name in enumerate(UNITS) if tracked[i]}
    return result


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
