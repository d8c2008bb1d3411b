"""The least time along a joint path from rest to rest."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.kernels import compiled
from cliklab.ik.paths.profiles import Jet
from cliklab.planning.timing.limits import DriveLimits, PathLimits, path_limits, slowing_needs
from cliklab.planning.timing.reachability import backward_pass, forward_fastest, lower_around
from cliklab.robots.kinds.robot import Robot

_FASTEST = 1e3  # s', where the path pauses and no limit binds
_MARGIN = 1.003  # on the duration, for the corrections that the IK adds to the motion
_CHECKS = 4  # for each grid point
_TIGHT = 1.05  # a place that would slow the whole motion by more than this is slowed on its own
_ROUNDS = 8
_BLOCK = 2048  # times at which all limits are held in memory at once
_EASINGS = (0.25, 0.5, 1.0)  # of its usual rate: how much s' may gain while the acceleration ramps up


class SampledPath(NamedTuple):
    """A joint path from rest to rest."""

    s: Vector  # the path parameter: the time that the steady pace would take
    q: Matrix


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
    """The pace of one motion from rest to rest. `Timed` joins those of a whole trajectory."""

    pace: Pace
    t: Vector
    binding: Indices  # at these times, the limit that is nearest to binding
    names: list[str]
    way: tuple[Any, Any] | None = (
        None  # where the pace is that of the tool's way: splines of q and of s against that
    )
    is_kept: bool = False  # whether its speed or duration was asked for

    def at(self, t: Vector) -> Jet:
        """The path's parameter, counted from its first value."""
        value, rate, change = jet = self.pace.at(t)
        if self.way is None:
            return jet
        s, slope, bend = (self.way[1](value, order) for order in range(3))
        return Jet(s, slope * rate, slope * change + bend * rate**2)

    def when(self, s: Vector) -> Vector:
        """The inverse of `at`."""
        shown = np.maximum.accumulate(self.at(self.t).value)
        return np.select(
            [s <= 1e-12, s >= shown[-1] - 1e-10], [0.0, self.pace.duration], np.interp(s, shown, self.t)
        )

    def slowed(self, factor: float) -> "Timing":
        return self._replace(pace=self.pace._replace(stretch=self.pace.stretch * factor), t=self.t * factor)


def fastest(joints: DriveLimits, sampled: SampledPath, grid: Vector | None = None) -> Timing:
    """On a grid of s, which by default is the path's own. One that is given may be very uneven."""
    from scipy.interpolate import CubicSpline

    s = sampled.s - sampled.s[0]
    along = Along.of(joints, CubicSpline(s, sampled.q), s if grid is None else grid - sampled.s[0])
    along = along._replace(is_even=grid is None)
    ceiling = along.ceiling()
    quickest, x = along.quickest(ceiling)
    ramp, u = along.ramp(quickest, x), np.diff(x) / (2 * np.diff(along.grid))
    windows = ramp * np.geomspace(1 / 16, 2.2, 12) if ramp else np.zeros(1)
    candidates = [along.slowed_to_limits(quickest._replace(window=float(window)))[0] for window in windows]
    if ramp and min(candidates, key=_duration).pace.stretch > _TIGHT:
        candidates += [
            each for share in (1.0, 2.0) for each in along.slowed_where_tight(ceiling, share * ramp)
        ]
        # Where a path rests in its own time, as a recorded one does, s leaps, and no averaging smooths that.
        rate = math.sqrt(np.median(x))
        for share in _EASINGS if np.abs(u).max() * ramp > 4 * rate else ():
            eased = along.eased(share * rate / ramp).quickest(np.minimum(ceiling, 2 * rate**2))[0]
            candidates += [
                along.slowed_to_limits(eased._replace(window=float(each)))[0] for each in windows[5:]
            ]
    return min(candidates, key=_duration)


def _duration(timing: Timing) -> float:
    return timing.pace.duration


class Along(NamedTuple):
    """A joint path with its limits."""

    robot: Robot
    path: Any  # a spline of the joint values against s
    limits: PathLimits
    names: list[str]
    grid: Vector  # on which the limits are given
    is_even: bool = False  # whether it is fine everywhere, so that checks at even times miss nothing

    @staticmethod
    def of(joints: DriveLimits, path: Any, grid: Vector) -> "Along":
        q = path(grid)
        limits, names = path_limits(joints, q, path(grid, 1), path(grid, 2))
        if (heavy := np.abs(limits.c).max(axis=0) >= 1).any():
            held = " and ".join(joints.scene.solids[part].name for part in joints.scene.held)
            raise InputError(
                f"the robot cannot even hold still on this path{f' with {held} in its tool' * bool(held)}: the "
                f"{names[heavy.argmax()]} is too low."
            )
        if np.ptp(q, axis=0).max() > 1e-9 and np.abs(limits.a).max(initial=0.0) < 1e-12:
            raise InputError(
                "no limit bounds the acceleration. Give the joints that move an acceleration or an effort limit."
            )
        return Along(joints.robot, path, limits, names, grid)

    def ceiling(self) -> Vector:
        """Of s'^2, by the speed limits, and zero at both ends."""
        rates = (self.robot.max_speed / (np.abs(self.path(self.grid, 1)) + 1e-100)).min(axis=1)
        ceiling: Vector = np.minimum(rates, _FASTEST) ** 2
        ceiling[0] = ceiling[-1] = 0.0
        return ceiling

    def ramp(self, quickest: Pace, x: Vector) -> float:
        """The time in which the jerk limits let this pace's greatest accelerations build up."""
        s, u = self.grid, np.append(np.diff(x) / (2 * np.diff(self.grid)), 0.0)
        accelerations = np.abs(self.path(s, 1) * u[:, None] + self.path(s, 2) * x[:, None]).max(axis=0)
        return min(
            float((accelerations / [joint.jerk for joint in self.robot.joints]).max()), 4 * quickest.least
        )

    def eased(self, most: float) -> "Along":
        """With a limit on s'' itself."""
        more = (
            np.column_stack([part, np.full(len(part), value)])
            for part, value in zip(self.limits, (1 / most, 0, 0, 0), strict=True)
        )
        return self._replace(limits=PathLimits(*more))

    def quickest(self, ceiling: Vector) -> tuple[Pace, Vector]:
        """Within all limits but the jerk's, and with s'^2 below the ceiling. Also gives s'^2 on the grid."""
        from scipy.interpolate import PPoly

        x, ds = ceiling.copy(), np.diff(self.grid)
        compiled(backward_pass)(self.limits, ds, x, True)
        compiled(forward_fastest)(self.limits, ds, x)
        rates = np.sqrt(x)
        steps = 2 * ds / (rates[1:] + rates[:-1] + 1e-9)
        t = np.cumsum([0.0, *steps])
        pieces = np.pad([np.diff(rates) / steps, rates[:-1]], ((0, 0), (1, 1)))
        return Pace(PPoly(pieces, [-1e-3, *t, t[-1] + 1e-3]), float(t[-1]), 0.0, 1.0), x

    def checks(self, pace: Pace) -> Vector:
        """The times at which to hold a pace against the limits. No short bend of the path or the pace lies between two."""
        if self.is_even:
            return np.linspace(0, pace.duration, _CHECKS * len(self.grid))
        breaks, shares = pace.rate.x[1:-1, None], np.linspace(0, 1, _CHECKS + 1)
        rest = np.maximum(np.diff(breaks, axis=0) - pace.window, 0.0)  # from a window's end to the next break
        t = (
            np.union1d(breaks + pace.window * shares, breaks[:-1] + pace.window + rest * shares[:-1])
            * pace.stretch
        )
        t = np.union1d(t, np.interp(self.path.x, pace.at(t).value, t))
        return np.asarray(t[np.diff(t, append=np.inf) > 1e-3 * pace.window + 1e-9])

    def needs(self, pace: Pace, t: Vector, is_steady: bool = False) -> tuple[Timing, Matrix]:
        """With three rows for these times: s, its rate, and by what factor that place needs the pace slowed.

        If `is_steady`, the pace counts as if it did not change there.
        """
        robot, path, limits, names, grid, _ = self
        s, rate, change = (part[:, None] for part in pace.at(t))
        dq, change = path(s[:, 0], 1), change * (not is_steady)
        if is_steady:
            jerks = path(s[:, 0], 3) * rate**3
        elif self.is_even:
            jerks = np.gradient(dq * change + path(s[:, 0], 2) * rate**2, t, axis=0)
        else:  # a central difference would halve the jerk of a short stretch between two knots
            jerks = np.diff(dq * change + path(s[:, 0], 2) * rate**2, axis=0) / np.diff(t)[:, None]
            jerks = np.vstack([jerks, jerks[-1:]])
        places = np.interp(s[:, 0], grid, np.arange(len(grid)))
        binding, need = np.empty(len(t), np.int64), np.empty(len(t))
        for some in (slice(first, first + _BLOCK) for first in range(0, len(t), _BLOCK)):
            k = np.minimum(places[some].astype(np.int64), len(grid) - 2)
            share, own = (places[some] - k)[:, None], rate[some]
            a, b, c, d = (part[k] + share * (part[k + 1] - part[k]) for part in limits)
            needs = slowing_needs(
                robot, dq[some] * own, a * change[some] + b * own**2, c, d * own, jerks[some]
            )
            binding[some], need[some] = needs.argmax(axis=1), needs.max(axis=1)
        of_speed, of_jerk = (
            [f"{kind} of {name}" for name in robot.joint_names] for kind in ("speed", "jerk")
        )
        return Timing(pace, t, binding, of_speed + names + of_jerk), np.array([s[:, 0], rate[:, 0], need])

    def slowed_to_limits(self, pace: Pace) -> tuple[Timing, Matrix]:
        """Slowed as a whole until every limit holds, between the grid points too; with the `needs` that it had."""
        timing, rows = self.needs(pace, self.checks(pace))
        return timing.slowed(max(float(rows[2].max()), 1.0) * _MARGIN), rows

    def slowed_where_tight(self, ceiling: Vector, window: float) -> Iterator[Timing]:
        """Averaging carries speed into a tight bend. So the quickest pace must be slow there for a whole window."""
        ceiling = ceiling.copy()
        for _ in range(_ROUNDS):
            pace = self.quickest(ceiling)[0]._replace(window=window)
            timing, (s, rate, need) = self.slowed_to_limits(pace)
            yield timing
            # The worst places come first, since slowing for them mends much of what is near. The ends are slow already.
            t, tight = timing.t / timing.pace.stretch, need > max(1.01, need.max() ** 0.7)
            if not (tight := tight & (t > window) & (t < pace.least)).any():
                return
            compiled(lower_around)(self.grid, s[tight], (rate / need)[tight], window, ceiling)
