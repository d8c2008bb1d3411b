"""Fewer points for a ROS trajectory, whose controller joins each two by a quintic."""

from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix
from cliklab.core.errors import InputError, log, quietly, within
from cliklab.core.signals import Event
from cliklab.core.units import quantity, unit_kind
from cliklab.motion_check import JointMotion, MotionCheck
from cliklab.planning.along.problem import joint_units
from cliklab.results.record import RunRecord
from cliklab.robots.kinds.robot import Robot

_CHECKS = 2  # for each step


class Tolerance(NamedTuple):
    value: float
    is_length: bool  # of the tool's position; else it is an angle of the joints

    @staticmethod
    def read(written: str) -> "Tolerance":
        with within("--tolerance"):
            given = quantity(written)
        if (kind := unit_kind(given.unit or "")) not in ("length", "angle") or given.value <= 0:
            raise InputError(
                f"--tolerance needs a length for the tool, such as 0.1mm, or an angle for the joints, such as 0.01deg; "
                f"not '{written}'."
            )
        return Tolerance(given.to(str(kind)), kind == "length")


def _quintic(t: Matrix, q: Matrix, dq: Matrix, ddq: Matrix) -> Any:
    from scipy.interpolate import PPoly

    h = np.diff(t)[:, None]
    a, b, c = (
        q[1:] - q[:-1] - h * dq[:-1] - h**2 * ddq[:-1] / 2,
        h * (dq[1:] - dq[:-1] - h * ddq[:-1]),
        h**2 * np.diff(ddq, axis=0),
    )
    highest = (6 * a - 3 * b + c / 2) / h**5, (-15 * a + 7 * b - c) / h**4, (10 * a - 4 * b + c / 2) / h**3
    return PPoly(np.array([*highest, ddq[:-1] / 2, dq[:-1], q[:-1]]), t)


def _places(robot: Robot, q: Matrix) -> Matrix:
    return robot.kinematics([None]).along(robot.configurations(q)).pose[:, :3, 3]


def thinned(
    parts: list[Matrix], dt: float, needed: Indices, tolerance: Tolerance, check: MotionCheck
) -> Indices:
    """The points to keep, of those with these positions, rates and accelerations.

    A stretch is halved while it leaves the full motion by more than the tolerance, or passes a limit. With a length, no
    joint may stray by more than moves the end of the arm that far, so that the links stay where they were too.
    """
    t, robot = dt * np.arange(len(parts[0]), dtype=np.float64), check.robot
    fine = np.minimum(np.arange(_CHECKS * (len(t) - 1) + 3) * dt / _CHECKS, t[-1])
    whole, kept = _quintic(t, *parts)(fine), np.union1d(needed, [0, len(t) - 1])
    most = tolerance.value * joint_units(robot) / (robot.reach if tolerance.is_length else 1.0)

    way = _places(robot, whole) if tolerance.is_length else None
    while True:
        q = _quintic(t[kept], *(part[kept] for part in parts))(fine)
        is_off = (np.abs(q - whole) > most).any(axis=1)
        if way is not None and not is_off.any():
            is_off = np.linalg.norm(_places(robot, q) - way, axis=1) > tolerance.value
        wrong = np.concatenate(
            [np.flatnonzero(is_off), *(each.samples for each in check.breaches(q, dt / _CHECKS))]
        )
        after = np.unique(np.searchsorted(kept, (wrong + np.array([[-1], [1]])) / _CHECKS)).clip(
            1, len(kept) - 1
        )
        if not len(new := np.setdiff1d((kept[after - 1] + kept[after]) // 2, kept)):
            return kept
        kept = np.union1d(kept, new)


def faults_of_thinning(
    result: RunRecord, parts: list[Matrix], dt: float, kept: Indices, check: MotionCheck
) -> list[Event]:
    """The thinned motion's collisions, and the run's requirements that it no longer meets."""
    t, required = dt * np.arange(len(parts[0]), dtype=np.float64), result.metrics.get("requirements", {})
    q = _quintic(t[kept], *(part[kept] for part in parts))(t)
    off = float(np.linalg.norm(_places(check.robot, q) - _places(check.robot, parts[0]), axis=1).max())
    log.warning(
        "%s of %s points are kept. The tool stays within %.2g mm.", f"{len(kept):,}", f"{len(t):,}", 1e3 * off
    )
    with quietly():
        events, least, _ = check.collisions(JointMotion(q, dt, result.trace.get("base_pose")))
    error, clearance = required.get("position_error", {}), required.get("clearance", {})
    if error.get("met") and error["value"] + off > error["limit"]:
        fact = (
            f"Thinning adds up to {1e3 * off:.3g} mm to the run's error, which is more than require allows."
        )
        events.append(Event("position_error", 0.0, fact))
    if clearance.get("met") and least < clearance["limit"]:
        events.append(Event("clearance", 0.0, f"Thinning leaves a clearance of {1e3 * least:.3g} mm."))
    return events
