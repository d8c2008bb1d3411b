"""What went wrong in a run, in plain words, with a time and a remedy."""

from collections.abc import Iterator
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from cliklab.analysis.trace import Trace


class Finding(TypedDict):
    kind: str
    t: float
    message: str


def _offences(trace: Trace, offending: NDArray[np.bool_]) -> Iterator[tuple[int, str, float, str]]:
    """For each joint that ever offends: its index, its name, the first time, and the times in words."""
    t = trace["t"]
    for joint in np.flatnonzero(offending.any(axis=0)) if offending.any() else ():
        times = t[offending[:, joint]]
        span = f"at {times[0]:.4g} s" if len(times) == 1 else f"between {times[0]:.4g} and {times[-1]:.4g} s"
        yield int(joint), str(trace["joint_names"][joint]), float(times[0]), span


def _beyond(values: NDArray[Any], limit: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(values > limit + 1e-9)


def joint_findings(trace: Trace) -> Iterator[Finding]:
    q, speed, units = trace["q"], np.abs(trace["dq"]), trace["joint_units"]
    lower, upper, fastest = trace["lower"], trace["upper"], trace["max_speed"]
    for j, name, t, span in _offences(trace, _beyond(q, upper) | _beyond(-q, -lower)):
        over = max(q[:, j].max() - upper[j], lower[j] - q[:, j].min())
        yield Finding(
            kind="joint_limit",
            t=t,
            message=f"{name} is past its limits {span}, by up to {over:.3g} {units[j]}; a real joint stops "
            "there. Move the path or the start.",
        )
    for j, name, t, span in _offences(trace, _beyond(speed, fastest)):
        yield Finding(
            kind="speed_limit",
            t=t,
            message=f"{name} is too fast {span}: up to {speed[:, j].max():.3g} {units[j]}/s, against a limit of "
            f"{fastest[j]:.3g}. Lengthen the duration or lower the gain.",
        )
    if "sim_torque" in trace:
        strongest = trace["max_effort"]
        for j, name, t, span in _offences(trace, np.abs(trace["sim_torque"]) >= strongest * (1 - 1e-6)):
            yield Finding(
                kind="effort_limit",
                t=t,
                message=f"{name}'s drive saturates at {strongest[j]:.4g} {effort_unit(units[j])} {span}. "
                "Lengthen the duration, choose a smoother profile, or lighten the load.",
            )


def effort_unit(joint_unit: str) -> str:
    return "N" if joint_unit == "m" else "N m"
