"""Straight legs between poses, with rounded corners."""

import math

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.rotations import axis_angle_from_matrix, matrix_from_quaternion
from cliklab.ik.paths.curves import METRES_PER_RADIAN, PoseCurve
from cliklab.ik.paths.profiles import Jet

JOINS = ("spline", "straight")
_WIDE_BLEND = 2.0  # m


def check_blend(join: str | None, widest: float) -> None:
    if widest and join != "straight":
        raise InputError("a blend rounds the corners between straight legs: set join: straight.", "blend")
    warn_if_wide(widest)


def warn_if_wide(widest: float) -> None:
    if widest >= _WIDE_BLEND:
        log.warning('A blend of %g is taken as metres. For millimetres write "%g mm".', widest, widest)


def gap(T_a: Matrix, T_b: Matrix) -> float:
    angle = axis_angle_from_matrix(T_b[:3, :3] @ T_a[:3, :3].T)[1]
    return math.hypot(*(T_b[:3, 3] - T_a[:3, 3]), METRES_PER_RADIAN * angle)


def ramp(x: Vector, width: Vector) -> Jet:
    """max(x, 0), rounded within `width` of zero so that three derivatives are continuous. Columns."""
    u = np.clip(x / width, -1, 1)
    rounded = width * (5 / 32 + u / 2 + 15 / 16 * (u**2 / 2 - u**4 / 6 + u**6 / 30))
    return Jet(
        np.where(np.abs(u) < 1, rounded, np.maximum(x, 0))[:, None],
        (1 / 2 + 15 / 16 * (u - 2 * u**3 / 3 + u**5 / 5))[:, None],
        (15 / 16 * (1 - u**2) ** 2 / width)[:, None],
    )


def _turns(vectors: Matrix) -> Matrices:
    half = np.linalg.norm(vectors, axis=1, keepdims=True) / 2
    return matrix_from_quaternion(np.hstack([np.cos(half), np.sinc(half / np.pi) * vectors / 2]))


def straight_legs(poses: Matrices, gaps: Vector, blends: Vector) -> PoseCurve:
    """Each leg is a line and a steady turn. Near a corner the next leg fades in while the last fades out, within the
    corner's blend and within half of either leg. The two ends count as corners that do not bend."""
    shares, knots = gaps / gaps.sum(), np.cumsum([0.0, *gaps]) / gaps.sum()
    turns = map(axis_angle_from_matrix, poses[1:, :3, :3] @ poses[:-1, :3, :3].mT)
    rates = (
        np.hstack([np.diff(poses[:, :3, 3], axis=0), [np.multiply(*turn) for turn in turns]])
        / shares[:, None]
    )
    rates = np.vstack([rates[:1], rates, rates[-1:]])
    widths = np.array(
        [1.0, *np.minimum(blends[1:-1] / gaps.sum(), np.minimum(shares[:-1], shares[1:]) / 2), 1.0]
    )

    def near(s: Vector, part: slice) -> tuple[Matrices, Matrix, Matrix, Matrix, Jet]:
        """The nearest corner, the rates into and out of it, and how far `s` has come along each of those legs."""
        corner = np.searchsorted((knots[:-1] + knots[1:]) / 2, s)
        onward = ramp(x := s - knots[corner], widths[corner])
        return poses[corner], rates[corner, part], rates[corner + 1, part], x[:, None] - onward.value, onward

    def position(s: Vector) -> Jet:
        T, into, out, before, (after, rate, bend) = near(s, slice(3))
        return Jet(T[:, :3, 3] + into * before + out * after, into + (out - into) * rate, (out - into) * bend)

    def orientation(s: Vector) -> Jet:
        T, into, out, before, (after, rate, bend) = near(s, slice(3, 6))
        R_out = _turns(out * after)
        carried = (R_out @ into[..., None])[..., 0]
        return Jet(
            R_out @ _turns(into * before) @ T[:, :3, :3],
            carried + (out - carried) * rate,
            (out - carried) * bend + np.cross(out, carried) * rate * (1 - rate),
        )

    return PoseCurve(position, orientation)
