"""What the trace alone shows to have gone wrong in a run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cliklab.analysis.trace import Trace
from cliklab.robots.arrays import Vector
from cliklab.robots.signals import Event

_SLACK = 1e-9
_CHATTER, _REVERSALS = 0.05, 30  # a rate in rad/s, and how often it may flip from one step to the next
# Any jump in velocity saturates an ideal servo. That is no finding if it is over this soon, in s, and leaves the
# joint less than this behind, in rad or m.
_BRIEF, _BEHIND = 0.01, 1e-3


def during(times: Vector) -> str:
    return f"at {times[0]:.4g} s" if len(times) == 1 else f"between {times[0]:.4g} and {times[-1]:.4g} s"


def effort_unit(joint_unit: str) -> str:
    return "N" if joint_unit == "m" else "N m"


def _offences(trace: Trace, offending: NDArray[np.bool_]) -> Iterator[tuple[int, str, float, str]]:
    """For each joint that ever offends: its index, its name, the first time, and the times in words."""
    for joint in np.flatnonzero(offending.any(axis=0)) if offending.any() else ():
        times = trace["t"][offending[:, joint]]
        yield int(joint), str(trace["joint_names"][joint]), float(times[0]), during(times)


def joint_events(trace: Trace) -> Iterator[Event]:
    q, speed, units = trace["q"], np.abs(trace["dq"]), trace["joint_units"]
    lower, upper, fastest = trace["lower"], trace["upper"], trace["max_speed"]
    moves = trace["desired_twist"].any()
    outside = (q > upper + _SLACK) | (q < lower - _SLACK)
    for j, name, t, span in _offences(trace, outside):
        over = max(q[:, j].max() - upper[j], lower[j] - q[:, j].min())
        yield Event(
            "joint_limit",
            t,
            f"{name} is past its {'stroke' if units[j] == 'm' else 'limits'} {span}, by up to {over:.3g} "
            f"{units[j]}; a real joint stops there. "
            "Move the path or the start, or use the scheme qp.",
        )
    for j, name, t, span in _offences(trace, speed > fastest + _SLACK):
        yield Event(
            "speed_limit",
            t,
            f"{name} is too fast {span}: up to {speed[:, j].max():.3g} {units[j]}/s, against a limit of "
            f"{fastest[j]:.3g}. "
            f"{'Lengthen the duration' if moves else 'Give it a path in place of a point'}, or use the scheme qp.",
        )
    turning_back = trace["dq"][1:] * trace["dq"][:-1] < -(_CHATTER**2)
    if np.count_nonzero(turning_back) > _REVERSALS:
        for _, name, t, span in _offences(
            trace, np.pad(turning_back & (turning_back.sum(axis=0) > _REVERSALS), ((1, 0), (0, 0)))
        ):
            yield Event(
                "chatter",
                t,
                f"{name} turns back at almost every step {span}. Lower the gains, or shorten ik.dt.",
            )
    if "sim_torque" in trace:
        strongest = trace["max_effort"]
        gentler = "Lengthen the duration, choose a smoother profile," if moves else "Start more gently,"
        saturated = np.abs(trace["sim_torque"]) >= strongest * (1 - 1e-6)
        if saturated.any():
            lasting = saturated.sum(axis=0) * np.diff(trace["t"][:2]).sum() > _BRIEF
            saturated &= ~outside.any(axis=0)  # it pushes on its stop
            saturated &= lasting | (np.abs(trace["sim_q"] - q).max(axis=0) > _BEHIND)
        for j, name, t, span in _offences(trace, saturated):
            limit = f"{strongest[j]:.4g} {effort_unit(units[j])}"
            yield Event(
                "effort_limit",
                t,
                f"{name}'s drive saturates at {limit} {span}. {gentler} or lighten the load.",
            )


def collision_events(trace: Trace) -> Iterator[Event]:
    """By PyBullet's measure where there is one, else by the capsules that enclose the links."""
    measured = "sim_clearance" in trace
    clearance: NDArray[Any] = trace.get("sim_clearance", trace.get("clearance", np.zeros(0)))
    if (clearance < 0).any():
        times = trace["t"][clearance < 0]
        yield Event(
            "collision",
            float(times[0]),
            f"{'The robot' if measured else 'A capsule round a link'} runs into an obstacle {during(times)}, by up to "
            f"{-clearance.min():.2g} m. Use the scheme qp, or the secondary task obstacles with a higher gain or priority.",
        )
