"""A result in other tools' formats: CSV, MAT and a ROS JointTrajectory."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import yaml

from cliklab.analysis.metrics import error_norms
from cliklab.analysis.trace import PREFIX, signals, sources
from cliklab.analysis.verdict import how_it_stopped
from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.rotations import continuous_quaternions
from cliklab.results.record import RunRecord

_LEAST_BRAKING = 1.0  # rad/s^2 or m/s^2; or else as hard as the run's own hardest


def columns_of(result: RunRecord) -> Iterator[tuple[str, Array]]:
    """Every heading starts with a word of ours, so no spreadsheet takes a joint's name for a formula."""
    trace = result.trace
    yield "t", trace["t"]
    for key in ("q", "dq", "ddq", "sim_q", "sim_dq", "sim_torque"):
        if key in trace:
            yield from zip((f"{key}_{name}" for name in trace["joint_names"]), trace[key].T, strict=True)
    for key in ("desired", "pose", "sim_pose", "base_pose", "sim_base_pose"):
        if key in trace:
            parts = np.hstack([trace[key][:, :3, 3], continuous_quaternions(trace[key])])
            yield from zip(
                (f"{key}_{axis}" for axis in ("x", "y", "z", "qw", "qx", "qy", "qz")), parts.T, strict=True
            )
    norms = error_norms(trace)
    for source in sources(trace):
        yield from ((f"{source}_{name}_error", norm) for name, norm in norms[source].items())
    for signal, by_source in signals(trace).items():
        yield from ((f"{source}_{signal.key}", values) for source, values in by_source.items())


def _csv(result: RunRecord) -> bytes:
    names, values = zip(*columns_of(result), strict=True)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(row.tolist() for row in np.column_stack(values))
    return text.getvalue().encode()


def _matlab_name(key: str) -> str:
    return re.sub("[^A-Za-z0-9]", "_", key).lstrip("_0123456789")[:63]


def _mat(result: RunRecord) -> bytes:
    from scipy.io import savemat

    arrays = {
        key: values.astype(object) if values.dtype.kind == "U" else values
        for key, values in result.trace.items()
    }
    arrays |= {
        f"{PREFIX[source]}{name}_error": norm
        for source, each in error_norms(result.trace).items()
        for name, norm in each.items()
    }
    file: Any = io.BytesIO()
    savemat(file, {_matlab_name(key): values for key, values in arrays.items()}, oned_as="column")
    return bytes(file.getvalue())


def _one_curve(t: Vector, q: Matrix) -> tuple[Vector, Matrix, Matrix, Matrix]:
    """Times, positions, velocities and accelerations on one cubic spline that ends at rest.

    A controller's own spline through such points is that same curve. ROS 2's refuses a last point that moves.
    """
    from scipy.interpolate import CubicSpline

    dt, rest = t[1] - t[0], np.zeros(q.shape[1])
    rates = np.diff(q, axis=0) / dt
    braking = max(float(np.abs(np.diff(rates, axis=0)).max(initial=0.0)) / dt, _LEAST_BRAKING)
    starts_moving, ends_moving = (4 * np.abs(rates[k]).max() > 3 * braking * dt for k in (0, -1))
    if starts_moving:
        log.warning(
            "The motion starts at %.3g rad/s or m/s, so the robot must be moving already.",
            np.abs(rates[0]).max(),
        )
    if ends_moving:
        steps = math.ceil(2 * np.abs(rates[-1]).max() / (braking * dt)) + 2
        fading = (1 + np.cos(np.pi * np.arange(1, steps + 1) / steps)) / 2
        t = np.arange(len(t) + steps) * dt
        q = np.vstack([q, q[-1] + dt * np.outer(np.cumsum(fading), rates[-1])])
        log.warning(
            "The run ends in motion, so %.3g s of braking follow it, which were not simulated. A hold would avoid that.",
            steps * dt,
        )
    spline = CubicSpline(t, q, bc_type=("natural" if starts_moving else (1, rest), (1, rest)))
    dq = spline(t, 1)
    dq[-1] = 0.0
    return t, q, dq, spline(t, 2)


def _ros(result: RunRecord) -> bytes:
    """trajectory_msgs/JointTrajectory, with the field names of ROS 2."""
    trace = result.trace
    if result.diverged:
        raise InputError(
            f"this run {how_it_stopped(result.metrics)}, so its joint values must not go to a robot."
        )
    if "base_pose" in trace and np.ptp(trace["base_pose"], axis=0).max() > 1e-6:
        log.warning(
            "The base moves too, and a JointTrajectory has only the arm's joints. The format csv has base_pose."
        )
    for finding in result.metrics["findings"]:
        log.warning("Before you send this to a robot: %s", finding["message"])
    points = [
        {
            "positions": q,
            "velocities": dq,
            "accelerations": ddq,
            "time_from_start": dict(zip(("sec", "nanosec"), divmod(round(t * 1e9), 10**9), strict=True)),
        }
        for t, q, dq, ddq in zip(*(part.tolist() for part in _one_curve(trace["t"], trace["q"])), strict=True)
    ]
    message = {"joint_names": trace["joint_names"].tolist(), "points": points}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(
        message, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    ).encode()


RESULT_FORMATS: dict[str, Callable[[RunRecord], bytes]] = {"csv": _csv, "mat": _mat, "ros": _ros}
