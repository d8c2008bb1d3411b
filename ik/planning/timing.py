"""The least time along a joint path from rest to rest, by reachability analysis.

With x = s'^2 and u = s'' every limit is linear in the two. A backward pass finds the largest x at each grid point from which
the end can still be reached, and a forward pass takes the largest u that stays below it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.kernels import compiled, kernel
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.planning.limits import Load, PathLimits, path_limits, slowing_needs
from cliklab.robots.kinds.robot import Robot

_FASTEST = 1e3  # s', where the path pauses and no limit binds
_HALVINGS = 50
_MARGIN = 1.003  # on the duration, for the corrections that the IK adds to the motion
_CHECKS = 4  # for each grid point


class Pace(NamedTuple):
    """s against time: the quickest, averaged over `window` to bound the jerk, and then slowed by `stretch`."""

    rate: Any  # of the quickest: a piecewise linear PPoly, which is zero before and after
    least: float  # its duration
    window: float
    stretch: float

    @property
    def duration(self) -> float:
        return (self.least + self.window) * self.stretch

    def at(self, t: Vector) -> Jet:
        t, integral = np.clip(t, 0.0, self.duration) / self.stretch, self.rate.antiderivative(2)
        if self.window:
            parts = [
                (integral(t, order) - integral(t - self.window, order)) / self.window for order in range(3)
            ]
        else:
            parts = [integral(t, order) for order in range(1, 4)]
        return Jet(*(part / self.stretch**order for order, part in enumerate(parts)))


class Timing(NamedTuple):
    pace: Pace
    t: Vector
    binding: Indices  # at these times, the limit that is nearest to binding
    names: list[str]


@kernel
def _range_of_u(
    a: Matrix, b: Matrix, c: Matrix, d: Matrix, k: int, x: float, step: float, ahead: float
) -> tuple[float, float]:
    """That keeps the limits at both ends of an interval, and leaves x between 0 and `ahead`."""
    low, high, rate = -x / (2 * step), (ahead - x) / (2 * step), math.sqrt(x)
    for end in range(2):
        for i in range(a.shape[1]):
            slope, rest = (
                a[k + end, i] + 2 * step * end * b[k + end, i],
                b[k + end, i] * x + c[k + end, i] + d[k + end, i] * rate,
            )
            slope = math.copysign(max(abs(slope), 1e-100), slope)
            one, other = (-1 - rest) / slope, (1 - rest) / slope
            low, high = max(low, min(one, other)), min(high, max(one, other))
    return low, high


@kernel
def _squared_rates(a: Matrix, b: Matrix, c: Matrix, d: Matrix, step: float, x: Vector) -> None:
    """Lowers x from what the speed limits allow."""
    x[0] = x[-1] = 0.0
    for k in range(len(x) - 2, 0, -1):
        fits, fails, trial = 0.0, x[k], x[k]
        for _ in range(_HALVINGS):
            low, high = _range_of_u(a, b, c, d, k, trial, step, x[k + 1])
            fits, fails = (trial, fails) if low <= high else (fits, trial)
            if fits == fails:
                break
            trial = (fits + fails) / 2
        x[k] = fits
    for k in range(len(x) - 1):
        x[k + 1] = max(x[k] + 2 * step * _range_of_u(a, b, c, d, k, x[k], step, x[k + 1])[1], 0.0)


def fastest(robot: Robot, load: Load, q: Matrix, length: float) -> Timing:
    """`q` has the joint values at even steps of s, from 0 to `length`."""
    from scipy.interpolate import CubicSpline, PPoly

    s = np.linspace(0, length, len(q))
    path = CubicSpline(s, q)
    limits = path_limits(robot, load, q, path(s, 1), path(s, 2))
    if (heavy := np.abs(limits.c).max(axis=0) >= 1).any():
        raise InputError(
            f"the robot cannot even hold still on this path: the {limits.names[heavy.argmax()]} is too low."
        )
    x = np.minimum((robot.max_speed / (np.abs(path(s, 1)) + 1e-100)).min(axis=1), _FASTEST) ** 2
    if np.ptp(q, axis=0).max() > 1e-9 and np.abs(limits.a).max(initial=0.0) < 1e-12:
        raise InputError(
            "no limit bounds the acceleration. Give the joints that move an acceleration or an effort limit."
        )
    compiled(_squared_rates)(*limits[:4], s[1], x)
    rates = np.sqrt(x)
    steps = 2 * s[1] / (rates[1:] + rates[:-1] + 1e-9)
    t = np.cumsum([0.0, *steps])
    pieces = np.pad([np.diff(rates) / steps, rates[:-1]], ((0, 0), (1, 1)))
    quickest = Pace(PPoly(pieces, [-1e-3, *t, t[-1] + 1e-3]), float(t[-1]), 0.0, 1.0)

    jerk, u = np.array([joint.jerk for joint in robot.joints]), np.append(np.diff(x) / (2 * s[1]), 0.0)
    accelerations = np.abs(path(s, 1) * u[:, None] + path(s, 2) * x[:, None]).max(axis=0)
    ramp = float((accelerations / jerk).max())
    windows = np.minimum(ramp, 4 * t[-1]) * np.geomspace(1 / 16, 2.2, 12) if ramp else [0.0]
    candidates = [_within(quickest._replace(window=float(window)), robot, path, limits) for window in windows]
    return min(candidates, key=lambda timing: timing.pace.duration)


def _within(pace: Pace, robot: Robot, path: Any, limits: PathLimits) -> Timing:
    """Slowed as a whole until every limit holds, between the grid points too."""
    t = np.linspace(0, pace.duration, _CHECKS * len(path.x))
    s, rate, change = (part[:, None] for part in pace.at(t))
    a, b, c, d = (
        np.transpose([np.interp(s[:, 0], path.x, column) for column in part.T]).reshape(len(t), -1)
        for part in limits[:4]
    )
    dq, ddq, inertial = path(s[:, 0], 1), path(s[:, 0], 2), a * change + b * rate**2
    needs = slowing_needs(
        robot, dq * rate, inertial, c, d * rate, np.gradient(dq * change + ddq * rate**2, t, axis=0)
    )
    names = (
        [f"speed of {name}" for name in robot.joint_names]
        + limits.names
        + [f"jerk of {name}" for name in robot.joint_names]
    )
    stretch = max(float(needs.max()), 1.0) * _MARGIN
    return Timing(pace._replace(stretch=stretch), t * stretch, needs.argmax(axis=1), names)
