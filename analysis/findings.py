"""What the trace alone shows to have gone wrong in a run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cliklab.analysis.trace import Trace
from cliklab.core.arrays import Vector, extremes
from cliklab.core.signals import Event

_SLACK = 1e-9
_CHATTER, _REVERSALS = 0.05, 30  # a rate in rad/s, and how often it may flip from one step to the next
# Any jump in velocity saturates an ideal servo. That is no finding if it is over this soon, in s, and leaves the
# joint less than this behind, in rad or m.
_BRIEF, _BEHIND = 0.01, 1e-3


def during(times: Vector) -> str:
    return f"at {times[0]:.4g} s" if len(times) == 1 else f"between {times[0]:.4g} and {times[-1]:.4g} s"


def effort_unit(joint_unit: str) -> str:
    return "N" if joint_unit == "m" else "N m"


def _offence(trace: Trace, joint: int, offending: NDArray[np.bool_]) -> tuple[str, float, str]:
    """The joint's name, the time at which it first offends, and the times in words."""
    times = trace["t"][offending]
    return str(trace["joint_names"][joint]), float(times[0]), during(times)


def joint_events(trace: Trace) -> Iterator[Event]:
    least, greatest = extremes(trace["q"])
    beyond = np.maximum(greatest - trace["upper"], trace["lower"] - least)
    yield from _past_limits(trace, beyond)
    yield from _too_fast(trace)
    yield from _chatter(trace)
    if "sim_torque" in trace:
        yield from _saturation(trace, on_stop=beyond > _SLACK)


def _past_limits(trace: Trace, beyond: Vector) -> Iterator[Event]:
    for j in np.flatnonzero(beyond > _SLACK).tolist():
        q, unit = trace["q"][:, j], trace["joint_units"][j]
        name, t, span = _offence(trace, j, np.maximum(q - trace["upper"][j], trace["lower"][j] - q) > _SLACK)
        yield Event(
            "joint_limit",
            t,
            f"{name} is past its {'stroke' if unit == 'm' else 'limits'} {span}, by up to {beyond[j]:.3g} "
            f"{unit}; a real joint stops there. Move the path or the start, or use the scheme qp.",
        )


def _too_fast(trace: Trace) -> Iterator[Event]:
    speeds, limits = np.abs(extremes(trace["dq"])).max(axis=0), trace["max_speed"]
    for j in np.flatnonzero(speeds > limits + _SLACK).tolist():
        name, t, span = _offence(trace, j, np.abs(trace["dq"][:, j]) > limits[j] + _SLACK)
        slower = (
            "Lengthen the duration" if trace["desired_twist"].any() else "Give it a path in place of a point"
        )
        yield Event(
            "speed_limit",
            t,
            f"{name} is too fast {span}: up to {speeds[j]:.3g} {trace['joint_units'][j]}/s, against a limit of "
            f"{limits[j]:.3g}. {slower}, or use the scheme qp.",
        )


def _chatter(trace: Trace) -> Iterator[Event]:
    turning_back = trace["dq"][1:] * trace["dq"][:-1] < -(_CHATTER**2)
    if np.count_nonzero(turning_back) <= _REVERSALS:
        return
    for j in np.flatnonzero(turning_back.sum(axis=0) > _REVERSALS).tolist():
        name, t, span = _offence(trace, j, np.pad(turning_back[:, j], (1, 0)))
        yield Event(
            "chatter",
            t,
            f"{name} turns back at almost every step {span}. Lower the gains, or shorten ik.dt.",
        )


def _saturation(trace: Trace, on_stop: NDArray[np.bool_]) -> Iterator[Event]:
    """A joint that pushes on its stop has a finding of its own."""
    full = trace["max_effort"] * (1 - 1e-6)
    for j in np.flatnonzero((np.abs(extremes(trace["sim_torque"])).max(axis=0) >= full) & ~on_stop).tolist():
        saturated = np.abs(trace["sim_torque"][:, j]) >= full[j]
        lasting = saturated.sum() * np.diff(trace["t"][:2]).sum() > _BRIEF
        if lasting or np.abs(trace["sim_q"][:, j] - trace["q"][:, j]).max() > _BEHIND:
            name, t, span = _offence(trace, j, saturated)
            limit = f"{trace['max_effort'][j]:.4g} {effort_unit(trace['joint_units'][j])}"
            moves = trace["desired_twist"].any()
            gentler = "Lengthen the duration, choose a smoother profile," if moves else "Start more gently,"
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
