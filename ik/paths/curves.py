"""Geometric paths: position and orientation against a parameter s from 0 to 1, with exact derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, MatricesView, Matrix, MatrixView, Vector, allocated
from cliklab.core.geometry.motions import Reference
from cliklab.core.geometry.rotations import (
    continuous_quaternions,
    matrix_from_axis_angle,
    matrix_from_quaternion,
    quaternion_of_turn,
    rotate,
    small_turns,
)
from cliklab.core.geometry.transforms import is_rigid, write_pose
from cliklab.core.geometry.vectors import add, column, scale, triple
from cliklab.core.kernels import compiled, compiled_entry, part_entry
from cliklab.ik.paths.profiles import Jet

# A curve of orientations gives matrices, with the angular velocity and acceleration in world axes.
Curve = Callable[[Vector], Jet]


_AT_ONCE = 4096  # samples: this bounds the memory that intermediate results take
# Points are spaced along the path by distance, with a radian of turning counted as this many metres.
METRES_PER_RADIAN = 0.2


class PoseCurve(NamedTuple):
    position: Curve
    orientation: Curve

    def timed(self, s: Jet) -> Reference:
        """The motion along the path when its parameter follows `s`, by the chain rule."""
        count = len(s.value)
        result = Reference(*allocated((count, 4, 4), (count, 6), (count, 6)))
        for first in range(0, count, _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            compiled(_chain_rule)(
                *self.position(s.value[some]),
                *self.orientation(s.value[some]),
                np.array([s.rate[some], s.acceleration[some]]),
                Reference._make(part[some] for part in result),
            )
        return result


@compiled_entry
def _chain_rule(
    p: MatrixView,
    dp: MatrixView,
    ddp: MatrixView,
    R: MatricesView,
    omega: MatrixView,
    alpha: MatrixView,
    s: Matrix,
    result: Reference,
) -> None:
    """From derivatives by the path parameter to those in time. `s` has a row each for s' and s''."""
    pose, velocity, acceleration = result
    for k in range(len(p)):
        ds, dds = s[0, k], s[1, k]
        for i in range(3):
            for j in range(3):
                pose[k, i, j] = R[k, i, j]
            pose[k, i, 3], pose[k, 3, i] = p[k, i], 0.0
            velocity[k, i], velocity[k, 3 + i] = dp[k, i] * ds, omega[k, i] * ds
            acceleration[k, i] = ddp[k, i] * ds * ds + dp[k, i] * dds
            acceleration[k, 3 + i] = alpha[k, i] * ds * ds + omega[k, i] * dds
        pose[k, 3, 3] = 1.0


@part_entry()
def extrapolate(
    T: Matrix, motion: Matrix, ahead: Vector, pose: Matrices, velocity: Matrix, acceleration: Matrix
) -> bool:
    """Write a reference for the times `ahead`, from a pose and two rows: its twist, and that one's rate.

    False if the pose is none, or a number is not finite.
    """
    usable = is_rigid(T)
    for k, t in enumerate(ahead):
        for i in range(6):
            velocity[k, i], acceleration[k, i] = motion[0, i] + t * motion[1, i], motion[1, i]
            usable &= abs(velocity[k, i]) < 1e100
        shift = add(scale(t, triple(motion[0], 0)), scale(t * t / 2, triple(motion[1], 0)))
        turn = quaternion_of_turn(add(scale(t, triple(motion[0], 3)), scale(t * t / 2, triple(motion[1], 3))))
        x, y, z = rotate(turn, column(T, 0)), rotate(turn, column(T, 1)), rotate(turn, column(T, 2))
        write_pose((x, y, z, add(column(T, 3), shift)), pose[k])
    return usable


def _steady(value: Matrix, rate: Vector) -> Jet:
    return Jet(value, np.broadcast_to(rate, (len(value), 3)), np.broadcast_to(0.0, (len(value), 3)))


def line(start: Vector, end: Vector) -> Curve:
    return lambda s: _steady((start[:, None] + np.outer(end - start, s)).T, end - start)


def circle(center: Vector, radial: Vector, normal: Vector, angle: float) -> Curve:
    """From `center + radial`, counter-clockwise about the unit normal."""
    axes = np.column_stack([radial, np.cross(normal, radial)])

    def curve(s: Vector) -> Jet:
        cosine, sine = np.cos(angle * s), np.sin(angle * s)
        outward, onward = axes @ [cosine, sine], axes @ [-sine, cosine]  # a column per sample, for speed
        return Jet((center[:, None] + outward).T, angle * onward.T, -(angle**2) * outward.T)

    return curve


def turn(R_start: Matrix, axis: Vector, angle: float) -> Curve:
    """A steady turn about a unit axis of the world. It may be of any size."""

    def curve(s: Vector) -> Jet:
        if not angle:
            return _steady(np.broadcast_to(R_start, (len(s), 3, 3)), np.zeros(3))
        R = matrix_from_axis_angle(axis, angle * s).reshape(-1, 3) @ R_start
        return _steady(R.reshape(-1, 3, 3), angle * axis)

    return curve


def spline(knots: Vector, points: Matrix) -> Curve:
    """The natural cubic spline through the points: continuous in value, rate and acceleration."""
    from scipy.interpolate import CubicSpline  # slow to import, and most paths do without it

    fitted = CubicSpline(knots, points, bc_type="natural")
    return lambda s: Jet(fitted(s), fitted(s, 1), fitted(s, 2))


def rotation_spline(knots: Vector, orientations: Matrices) -> Curve:
    """A spline through unit quaternions, normalised, that takes the short way between each two."""
    return rotations_of(spline(knots, continuous_quaternions(orientations)))


def rotations_of(components: Curve) -> Curve:
    """The orientations of a curve of quaternions, which need not keep unit length."""

    def curve(s: Vector) -> Jet:
        Q, dQ, ddQ = components(s)
        square = (Q * Q).sum(axis=1, keepdims=True)

        def twice_times_inverse(P: Matrix) -> Matrix:
            """The vector part of 2 P Q^-1; for P = Q' that is the angular velocity, whatever Q's length."""
            return np.asarray(
                2 * (Q[:, :1] * P[:, 1:] - P[:, :1] * Q[:, 1:] + np.cross(Q[:, 1:], P[:, 1:])) / square
            )

        omega = twice_times_inverse(dQ)
        alpha = twice_times_inverse(ddQ) - omega * 2 * (Q * dQ).sum(axis=1, keepdims=True) / square
        return Jet(matrix_from_quaternion(Q / np.sqrt(square)), omega, alpha)

    return curve


def differentiated(poses: Callable[[Vector], Matrices]) -> Callable[[Vector], Reference]:
    """A motion that is known only by its poses, with central differences for their derivatives."""
    h = 1e-4

    def motion(t: Vector) -> Reference:
        before, now, after = poses(np.maximum(t - h, 0)), poses(t), poses(t + h)
        behind, ahead = (
            np.hstack([b[:, :3, 3] - a[:, :3, 3], small_turns(a, b)]) / h
            for a, b in ((before, now), (now, after))
        )
        return Reference(now, (behind + ahead) / 2, (ahead - behind) / h)

    return motion
