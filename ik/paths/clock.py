"""Reading a path at another pace than its own."""

from collections.abc import Callable
from typing import NamedTuple

from cliklab.core.arrays import Vector
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.ik.paths.profiles import Jet

Clock = Callable[[Vector], Jet]  # from the times of a run to those of a path, with two derivatives


class TimeScaling(NamedTuple):
    """A pace that replaces a trajectory's own."""

    clock: Clock
    span: float  # how long the motion then takes
    hold: float
    when: Callable[[float], float]  # the time at which the clock shows this


def retimed(motion: Motion, clock: Clock) -> Motion:
    def at(t: Vector) -> Reference:
        tau, rate, change = clock(t)
        pose, velocity, acceleration = motion(tau)
        return Reference(
            pose, velocity * rate[:, None], acceleration * rate[:, None] ** 2 + velocity * change[:, None]
        )

    return at
