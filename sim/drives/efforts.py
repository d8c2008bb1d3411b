"""The efforts of motors, friction and gearboxes over one step, solved together. This needs no PyBullet."""

import math
from typing import NamedTuple

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.kernels import compiled_entry, kernel

_MOST_SWEEPS, _PRECISION = 20_000, 1e-10  # rad/s


class Demand(NamedTuple):
    """A motor's effort before its limit: `effort`, less `damper` times its speed at the end of the step."""

    effort: Vector
    damper: Vector


class Drives(NamedTuple):
    """An entry for each motor."""

    least: Vector  # effort
    greatest: Vector
    coulomb: Vector
    stiffness: Vector  # zero where the motor turns with its link
    play: Vector  # to either side
    lead: Vector  # s: a gearbox's damping over its stiffness
    softening: Vector  # the share of a step by which a gearbox's twist is taken later, which damps what a step cannot follow
    mobility: Vector  # of a motor that turns on its own: its change of speed in a step, for a unit of effort
    twist: Vector  # the motor's value less the link's
    slip: Vector  # and the rate of that
    net: Vector  # the motor's effort less dry friction. This and the next are kept from step to step as a first guess.
    torque: Vector  # of the gearbox, on the link
    effort: Vector


@kernel
def _motor(
    free: float, mobility: float, wanted: float, damper: float, least: float, greatest: float, coulomb: float
) -> tuple[float, float]:
    """A motor's effort, and that less dry friction, given the speed that it would have with neither."""
    at_rest = min(max(wanted, least), greatest)
    speed = free + mobility * at_rest
    if abs(speed) <= mobility * coulomb:
        return at_rest, -free / mobility
    friction = math.copysign(coulomb, speed)
    effort = min(
        max((wanted - damper * (free - mobility * friction)) / (1 + mobility * damper), least), greatest
    )
    return effort, effort - friction


@compiled_entry
def solve_step(
    drives: Drives, demand: Demand, mobility: Matrix, links: Vector, motors: Vector, h: float
) -> int:
    """Add to the speeds after the step what the efforts do, by Gauss-Seidel sweeps. Returns how many were left.

    A gearbox's twist is taken as the mean of (1, 2, 1) over three steps, which is stable at any stiffness and loses no
    energy. Its damping adds the twist's rate times `lead`, before the play is taken off, so it never pulls.
    """
    for sweep in range(_MOST_SWEEPS):
        largest = 0.0
        for j in range(len(links)):
            net, torque, own = drives.net[j], drives.torque[j], mobility[j, j]
            if sweep:
                speed, ease = (motors[j], drives.mobility[j]) if drives.stiffness[j] else (links[j], own)
                drives.effort[j], drives.net[j] = _motor(
                    speed - ease * net,
                    ease,
                    demand.effort[j],
                    demand.damper[j],
                    drives.least[j],
                    drives.greatest[j],
                    drives.coulomb[j],
                )
            push = drives.net[j] - (net if sweep else 0.0)
            if drives.stiffness[j]:
                motors[j] += drives.mobility[j] * push
                largest = max(largest, drives.mobility[j] * abs(push))
                if sweep:
                    ahead = h * (0.25 + drives.softening[j]) + drives.lead[j] / 2
                    give = ahead * (own + drives.mobility[j])
                    twist = (
                        drives.twist[j]
                        + ahead * (motors[j] - links[j])
                        + (drives.lead[j] / 2 - h / 4) * drives.slip[j]
                        + give * torque
                    )
                    pressed = twist - min(max(twist, -drives.play[j]), drives.play[j])
                    drives.torque[j] = drives.stiffness[j] * pressed / (1 + drives.stiffness[j] * give)
                push = drives.torque[j] - (torque if sweep else 0.0)
                motors[j] -= drives.mobility[j] * push
            largest = max(largest, own * abs(push))
            for i in range(len(links)):
                links[i] += mobility[i, j] * push
        if sweep and largest < _PRECISION:
            return _MOST_SWEEPS - sweep
    return 0
