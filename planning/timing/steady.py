"""A motion from rest to rest at given speeds of the tool, which slows only where a joint's limit requires it.

It is timed by the tool's own way, so that a steady speed is a steady pace. A pace that passes a limit is not slowed as a
whole, as the fastest one is: its ceiling is lowered at those places, or its changes of speed are made gentler.
"""

from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.kernels import compiled
from cliklab.planning.timing.fastest import Along, SampledPath, Timing
from cliklab.planning.timing.grid import subdivided
from cliklab.planning.timing.limits import DriveLimits
from cliklab.planning.timing.reachability import lower_around

_SPEED_SHARE, _FORCE_SHARE = 0.99, 0.96  # of the limits: the rest is for the corrections of the IK
_KEPT = 0.997  # the greatest need for slowing that is let pass
# s over which a change of speed is spread, so that a servo can follow it. The shorter is for a path with a bend that the
# tool must slow for, since it must be slow there for as long.
_LEAST_RAMPS = (0.05, 0.01)
_MOVING = 0.02  # of the tool's greatest rate: where it has less, its way cannot serve as the parameter
_EVEN, _HALVINGS = 1.1, 16  # the factor by which that rate may change from one point to the next
_PLATEAU = 1.1  # windows: for so long the pace is slow round a place where its average must be
_POINTS, _ROUNDS = 100, 25
_TOWARD_EDGES = 0.5 ** np.arange(1, 14)


class Pacing(NamedTuple):
    """What is asked of each stretch between two edges, which are values of s. Infinity asks for nothing."""

    edges: Vector
    speed: Vector  # the tool's
    rate: Vector  # that of s
    share: Vector  # of the fastest speed


def _tool_rates(limits: DriveLimits, path: Any, places: Vector) -> Vector:
    J = limits.robot.kinematics([None]).along(path(places)).jacobian[:, :3]
    return np.asarray(np.linalg.norm(J @ path(places, 1)[..., None], axis=(1, 2)))


def _way(limits: DriveLimits, s: Vector, q: Matrix) -> tuple[Vector, Matrix, Vector | None]:
    """The path, with how far the tool has come at each s by Simpson's rule.

    It gets more points wherever the tool's rate changes fast, since a spline against the way would swing there.
    """
    from scipy.interpolate import CubicSpline

    path, fine = CubicSpline(s, q), s
    for _ in range(_HALVINGS):
        middles = (fine[1:] + fine[:-1]) / 2
        ends, between = _tool_rates(limits, path, fine), _tool_rates(limits, path, middles)
        rates = np.array([ends[:-1], between, ends[1:]])
        if rates.min() <= _MOVING * max(rates.max(), 1e-3 * limits.robot.reach / s[-1]):
            break
        if not len(uneven := np.flatnonzero(rates.max(axis=0) > _EVEN * rates.min(axis=0))):
            return fine, path(fine), np.cumsum([0.0, *(np.diff(fine) * (np.array([1, 4, 1]) @ rates) / 6)])
        fine = np.insert(fine, uneven + 1, middles[uneven])
    return s, q, None


def _grid(knots: Vector, edges: Vector) -> Vector:
    """Ever finer toward each edge, where the speed changes."""
    grid = subdivided(knots, _POINTS)
    steps = np.diff(grid)[np.searchsorted(grid, edges).clip(1, len(grid) - 1) - 1]
    near = edges[:, None] + np.outer(steps, [0.0, *_TOWARD_EDGES, *-_TOWARD_EDGES])
    grid = np.unique(np.concatenate([grid, near.ravel().clip(0, grid[-1])]))
    kept = np.diff(grid, append=np.inf) > 0.1 * _TOWARD_EDGES[-1] * steps.min()
    return np.concatenate([[0.0], grid[kept][1:]])


def at_speed(limits: DriveLimits, sampled: SampledPath, pacing: Pacing) -> Timing:
    from scipy.interpolate import CubicSpline

    s, q = sampled.s - sampled.s[0], sampled.q
    s, q, way = _way(limits, s, q) if np.isfinite(pacing.speed).any() else (s, q, None)
    knots = s if way is None else way
    edges, asked = np.interp(pacing.edges - sampled.s[0], s, knots), np.array(pacing[1:]).T
    changes = np.concatenate([[True], (asked[1:] != asked[:-1]).any(axis=1), [True]])
    edges, asked = edges[changes], asked[changes[:-1]]
    path, grid, s_of = CubicSpline(knots, q), _grid(knots, edges), CubicSpline(knots, s)
    speed, rate, share = asked[np.searchsorted(edges[1:-1], grid, side="right")].T
    along = Along.of(limits, path, grid)
    by_tool = speed if way is not None else speed / (_tool_rates(limits, path, grid) + 1e-100)
    ceiling = np.minimum(
        np.minimum(by_tool, rate / s_of(grid, 1)) ** 2, along.ceiling() * (_SPEED_SHARE * share) ** 2
    )
    held = along.limits._replace(
        **{key: getattr(along.limits, key) / (_FORCE_SHARE * share[:, None] ** 2) for key in ("a", "b")}
    )
    held_back = along._replace(limits=held)
    ramp = along.ramp(*held_back.quickest(ceiling))
    timings: dict[float, tuple[Timing, int]] = {}
    for least in _LEAST_RAMPS:
        for window in {max(each * ramp, least) for each in (0.5, 1.05, 2.1)} - timings.keys():
            timings[window] = _within_limits(
                along, held_back, ceiling, edges, window, by_tool if way is None else None
            )
        if not all(bends for _, bends in timings.values()):
            break
    best = min(
        (each for each, _ in timings.values()), key=lambda each: (each.pace.stretch > 1, each.pace.duration)
    )
    return best._replace(way=None if way is None else (path, s_of), is_kept=True)


def _within_limits(
    true: Along, held: Along, ceiling: Vector, edges: Vector, window: float, most: Vector | None
) -> tuple[Timing, int]:
    """Averaging over the window carries speed across an edge, so the slower side's ceiling reaches beyond it.

    It also carries speed to where the tool moves more for each step of s. There the rate is held to `most`.
    Also gives how often the ceiling was lowered for a bend.
    """
    grid, ceiling, bends = true.grid, ceiling.copy(), 0
    sides = (
        ceiling[np.searchsorted(grid, edges[1:-1] + side).clip(1, len(grid) - 2) - (side < 0)]
        for side in (-1e-12, 1e-12)
    )
    compiled(lower_around)(grid, edges[1:-1].copy(), np.sqrt(np.minimum(*sides)), _PLATEAU * window, ceiling)
    for _ in range(_ROUNDS):
        pace = held.quickest(ceiling)[0]._replace(window=window)
        timing, (s, rate, need) = true.needs(pace, t := true.checks(pace))
        allowed = rate if most is None else 1 / (np.interp(s, grid, 1 / most) + 1e-100)
        if (over := rate * _KEPT > allowed).any():
            compiled(lower_around)(grid, s[over], allowed[over], _PLATEAU * window, ceiling)
        elif need.max() <= _KEPT:
            break
        by_bend = true.needs(pace, t, is_steady=True)[1][2]
        if (tight := (need > _KEPT) & (by_bend > 0.8 * need)).any():
            bends += 1
            compiled(lower_around)(
                grid, s[tight], 0.99 * _KEPT * rate[tight] / need[tight], _PLATEAU * window, ceiling
            )
        if (rest := need[~tight].max(initial=0.0)) > _KEPT:
            held = held._replace(limits=held.limits._replace(a=held.limits.a * max(rest / _KEPT, 1.02) ** 3))
    return timing.slowed(max(float(need.max()) / _KEPT, 1.0)), bends
