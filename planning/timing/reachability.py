"""The retimer's passes along a path, by reachability analysis.

With x = s'^2 and u = s'' every limit is linear in the two. The backward pass finds the largest x at each grid point from
which the rest of the path can still be followed. A forward pass then stays below it: either with the largest u, for
the least time, or as near as it can to the path's own times.
"""

import math

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.kernels import compiled_entry, kernel
from cliklab.planning.timing.limits import PathLimits

_HALVINGS = 50


@kernel
def _range_of_u(limits: PathLimits, k: int, x: float, behind: float) -> tuple[float, float]:
    """That keeps the limits at grid point k, where x is as it was this far before."""
    (a, b, c, d), low, high, rate = limits, -np.inf, np.inf, math.sqrt(x)
    for i in range(a.shape[1]):
        slope, rest = a[k, i] + 2 * behind * b[k, i], b[k, i] * x + c[k, i] + d[k, i] * rate
        slope = math.copysign(max(abs(slope), 1e-100), slope)
        one, other = (-1 - rest) / slope, (1 - rest) / slope
        low, high = max(low, min(one, other)), min(high, max(one, other))
    return low, high


@kernel
def _range_over(limits: PathLimits, k: int, x: float, step: float, ahead: float) -> tuple[float, float]:
    """That keeps them at both ends of an interval, and leaves x between 0 and `ahead`."""
    (low, high), (next_low, next_high) = _range_of_u(limits, k, x, 0.0), _range_of_u(limits, k + 1, x, step)
    return max(-x / (2 * step), low, next_low), min((ahead - x) / (2 * step), high, next_high)


@compiled_entry
def backward_pass(limits: PathLimits, steps: Vector, x: Vector, is_exact: bool) -> None:
    """Lowers x from what the speed limits allow, so that there is room to brake.

    If `is_exact`, the limits hold at both ends of each interval. Otherwise they are taken at its start, with the speed
    at its end. That is enough for `keep_direction`, which keeps a reserve, and whose recorded metrics rest on this rule.
    """
    for k in range(len(x) - 2, -1, -1):
        fits, fails, trial, step = 0.0, x[k], x[k], steps[k]
        for _ in range(_HALVINGS * is_exact):
            low, high = _range_over(limits, k, trial, step, x[k + 1])
            fits, fails = (trial, fails) if low <= high else (fits, trial)
            if fits == fails:
                break
            trial = (fits + fails) / 2
        if not is_exact:
            fits = min(x[k], x[k + 1] - 2 * step * min(_range_of_u(limits, k, x[k + 1], 0.0)[0], 0.0))
        x[k] = fits


@compiled_entry
def forward_fastest(limits: PathLimits, steps: Vector, x: Vector) -> None:
    """Lowers x to what the largest u gives."""
    for k in range(len(x) - 1):
        x[k + 1] = max(x[k] + 2 * steps[k] * _range_over(limits, k, x[k], steps[k], x[k + 1])[1], 0.0)


@compiled_entry
def lower_around(s: Vector, places: Vector, rates: Vector, time: float, x: Vector) -> None:
    """Lowers x to each of these rates, over the stretch round its place that takes this time at that rate."""
    k = 0
    for i in range(len(places)):
        while k < len(s) - 2 and s[k + 1] < places[i]:
            k += 1
        first, last, reach = k, k + 1, rates[i] * time / 2
        while first > 0 and s[first] > places[i] - reach:
            first -= 1
        while last < len(s) - 1 and s[last] < places[i] + reach:
            last += 1
        for near in range(first, last + 1):
            x[near] = min(x[near], rates[i] ** 2)


@compiled_entry
def forward_on_time(limits: PathLimits, step: float, x: Vector) -> Vector:
    """For a path whose parameter is its own time: t - s at each step of t, and one more."""
    lag, rate = np.zeros(len(x) + 1), min(1.0, math.sqrt(x[0]))
    for now in range(len(x)):
        place = max(now - lag[now] / step, 0.0)
        k = min(int(place), len(x) - 2)
        allowed = math.sqrt(x[k] + min(place - k, 1.0) * (x[k + 1] - x[k]))
        low, high = _range_of_u(limits, k, rate**2, 0.0)
        rate = min(
            allowed, rate + step * max(high, 0.0), max(rate + step * min(low, 0.0), 1 + math.sqrt(lag[now]))
        )
        lag[now + 1] = max(lag[now] + step * (1 - rate), 0.0)
    return lag
