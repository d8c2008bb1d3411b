"""How fast one joint may go in this step, if it is to keep its limits in all later ones.

Rate, acceleration and jerk are the first, second and third differences of the joint's values, so the limits hold exactly
for the values that a drive is sent.
"""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.kernels import kernel, not_inlined

_AT_REST = 1e-14
_PAST = 1e-10  # rad or m beyond a limit, which rounding does not reach
_RETURN_SPEED = 3.0  # rad/s or m/s, of a joint that has no speed limit
_HALVINGS = 24
_MOST_STEPS = 1_000_000


class RateLimits(NamedTuple):
    speed: float
    acceleration: float
    jerk: float


@kernel
def stopping_speed(room: float, acceleration: float, dt: float) -> float:
    """The highest rate for this step from which a joint can still stop within `room`, step by step."""
    if room <= 0 or room == np.inf or acceleration == np.inf:
        return max(room, 0.0) / dt
    steps = math.floor((math.sqrt(1 + 8 * room / (acceleration * dt * dt)) - 1) / 2)
    return room / ((steps + 1) * dt) + acceleration * dt * steps / 2


@kernel
def approach_speed(distance: float, acceleration: float, jerk: float) -> float:
    """A speed at which to close a distance, with so much of the limits in reserve that it never overshoots."""
    speed = math.sqrt(acceleration * distance / 2)
    return min(speed, 0.6 * (jerk * distance * distance) ** (1 / 3)) if jerk < np.inf else speed


@kernel
def _braking(rate: float, acceleration: float, limits: RateLimits, dt: float) -> float:
    """The next acceleration of the soonest stop that ends with none."""
    wanted = -math.copysign(min(stopping_speed(abs(rate), limits.jerk, dt), limits.acceleration), rate)
    return min(max(wanted, acceleration - limits.jerk * dt), acceleration + limits.jerk * dt)


@not_inlined
def _farthest(rate: float, acceleration: float, limits: RateLimits, dt: float) -> float:
    """How far ahead a joint gets that takes one step at this acceleration, and then brakes."""
    most = limits.acceleration
    rate += acceleration * dt
    farthest = travel = rate * dt
    for _ in range(_MOST_STEPS):
        if (
            rate <= _AT_REST
            and acceleration - limits.jerk * dt <= stopping_speed(-rate, limits.jerk, dt) + _AT_REST
        ):
            break
        steps = math.floor((rate / most - most / (2 * limits.jerk)) / dt) - 2 if acceleration <= -most else 0
        if steps > 0:
            travel += dt * steps * (rate - most * dt * (steps + 1) / 2)
            rate -= steps * most * dt
        acceleration = _braking(rate, acceleration, limits, dt)
        rate += acceleration * dt
        travel += rate * dt
        farthest = max(farthest, travel)
    return farthest


@not_inlined
def highest_rate(room: float, rate: float, acceleration: float, limits: RateLimits, dt: float) -> float:
    """Under a jerk limit: the highest rate from which the joint can keep all its limits and stop within `room`.

    Braking is always allowed, and leads to a state from which it is allowed again. So no step is left without an answer.
    """
    low = _braking(rate, acceleration, limits, dt)
    to_top_speed = stopping_speed(limits.speed - rate, limits.jerk, dt)
    high = max(low, min(acceleration + limits.jerk * dt, limits.acceleration, to_top_speed))
    peak = max(rate, 0.0) + max(high, 0.0) * (dt + high / (2 * limits.jerk))
    longest = (
        abs(high) / limits.jerk + peak / limits.acceleration + 2 * math.sqrt(peak / limits.jerk) + 4 * dt
    )
    if peak * longest < room or _farthest(rate, high, limits, dt) <= room:
        return rate + high * dt
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if _farthest(rate, middle, limits, dt) <= room else (low, middle)
    return rate + low * dt


@kernel
def rate_range(
    below: float, above: float, rate: float, acceleration: float, limits: RateLimits, dt: float
) -> tuple[float, float]:
    """The rates for this step of a joint with this much room on either side. One past a limit must return to it."""
    if below < -_PAST or above < -_PAST:
        side = 1.0 if below < above else -1.0
        back = limits.speed if limits.speed < np.inf else _RETURN_SPEED
        returning = RateLimits(back, limits.acceleration, limits.jerk)
        least = _inward(-min(below, above), side * rate, side * acceleration, returning, dt)
        most = max(least, _inward(max(below, above), side * rate, side * acceleration, limits, dt))
        return (least, most) if side > 0 else (-most, -least)
    if limits.jerk < np.inf:
        return -highest_rate(below, -rate, -acceleration, limits, dt), highest_rate(
            above, rate, acceleration, limits, dt
        )
    down = min(stopping_speed(below, limits.acceleration, dt), limits.speed)
    up, change = min(stopping_speed(above, limits.acceleration, dt), limits.speed), limits.acceleration * dt
    return min(max(rate - change, -down), up), max(min(rate + change, up), -down)


@kernel
def _inward(room: float, rate: float, acceleration: float, limits: RateLimits, dt: float) -> float:
    if limits.jerk < np.inf:
        return highest_rate(room, rate, acceleration, limits, dt)
    change = limits.acceleration * dt
    return max(min(stopping_speed(room, limits.acceleration, dt), limits.speed, rate + change), rate - change)
