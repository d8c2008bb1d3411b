"""The grid along a path on which it is timed."""

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.motions import Motion

_LEAST_POINTS, _MOST_EVEN, _SPACING = 1500, 30_000, 0.004  # s of the steady pace
_MOST_POINTS = 1_000_000
_LONGEST = 0.02  # rad, or times the arm's size: the tool's motion from one point to the next
_BEND = 0.04  # the change of its velocity from one point to the next, as a share of its usual speed
_HALVINGS = 8


def grid_along(motion: Motion, first: float, last: float, reach: float) -> Vector:
    """Even between these times of the path, and then refined."""
    count = int(np.clip((last - first) / _SPACING, _LEAST_POINTS, _MOST_EVEN))
    return refined(motion, np.linspace(first, last, count), reach)


def subdivided(s: Vector, least: int) -> Vector:
    """With each step split evenly, so that none is longer than in an even grid of so many."""
    parts = np.ceil(np.diff(s) * least / (s[-1] - s[0])).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.cumsum([0, *parts]), s)


def refined(motion: Motion, s: Vector, reach: float) -> Vector:
    """With a step halved wherever the tool moves far or turns sharply."""
    first, last = s[0], s[-1]
    units, inside = np.repeat([1 / reach, 1.0], 3), 1e-9 * (last - first)
    for _ in range(_HALVINGS):
        twists = motion(s.clip(first + inside, last - inside)).velocity * units
        speeds = np.linalg.norm(twists, axis=1)
        faster, steps = np.maximum(speeds[1:], speeds[:-1]), np.diff(s)
        usual = np.maximum(faster, faster @ steps / (last - first))
        coarse = (faster * steps > _LONGEST) | (
            np.linalg.norm(np.diff(twists, axis=0), axis=1) > _BEND * usual
        )
        if len(s) + np.count_nonzero(coarse) > _MOST_POINTS:
            raise InputError(
                f"the path is too long or too rough to time: it needs over {_MOST_POINTS:,} points. Time a part of it, "
                "or smooth it.",
                "duration",
            )
        if not coarse.any():
            break
        s = np.insert(s, np.flatnonzero(coarse) + 1, (s[:-1] + steps / 2)[coarse])
    return s
