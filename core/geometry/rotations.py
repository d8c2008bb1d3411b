"""Descriptions of orientation (Robot Kinematics chapter, section 19.2).

Quaternions are (w, x, y, z). A function that reads a rotation matrix also takes a 4 x 4 pose.
The printed 19.9 and 19.16 give the transpose, 19.12 multiplies where it should divide, and 19.17 fails at
half a turn; the forms here hold at every angle.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cliklab.core.arrays import Array, Matrix, Quaternion, Triple, Vector
from cliklab.core.geometry.vectors import add, column, cross, norm, rotated, scale, subtract, triple
from cliklab.core.kernels import kernel

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


def skew(vector: ArrayLike) -> Matrix:
    """S(a), with S(a) b = a x b."""
    x, y, z = np.asarray(vector, dtype=float)
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def matrix_from_axis_angle(axis: ArrayLike, angle: ArrayLike) -> Array:
    """Rotation about a unit axis (19.8). An array of angles gives one matrix each."""
    S = skew(axis)
    angles = np.asarray(angle, dtype=float)[..., None, None]
    return np.asarray(np.eye(3) + np.sin(angles) * S + (1 - np.cos(angles)) * (S @ S))


def axis_angle_from_matrix(R: Matrix) -> tuple[Triple, float]:
    """Unit axis and angle in 0..pi (19.12). With no rotation the axis is z."""
    turn = rotation_vector(quaternion_from_matrix(R))
    angle = norm(turn)
    return (scale(1 / angle, turn), angle) if angle > 0 else (Z, 0.0)


def matrix_from_quaternion(quat_wxyz: ArrayLike) -> Array:
    """Rotation matrix of a unit quaternion (19.16). Leading batch axes are kept."""
    parts = np.asarray(quat_wxyz, dtype=float)
    w, x, y, z = parts.tolist() if parts.ndim == 1 else np.moveaxis(parts, -1, 0)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
    ]
    return np.array(rows) if parts.ndim == 1 else np.moveaxis(np.array(rows), (0, 1), (-2, -1))


@kernel
def quaternion_from_matrix(R: Matrix) -> Quaternion:
    return _quaternion_from_axes(column(R, 0), column(R, 1), column(R, 2))


@kernel
def _quaternion_from_axes(n: Triple, s: Triple, a: Triple) -> Quaternion:
    """Unit quaternion with w >= 0 (19.17), found from its largest component."""
    trace = n[0] + s[1] + a[2]
    if trace >= n[0] and trace >= s[1] and trace >= a[2]:
        w, x, y, z = 1 + trace, s[2] - a[1], a[0] - n[2], n[1] - s[0]
    elif n[0] >= s[1] and n[0] >= a[2]:
        w, x, y, z = s[2] - a[1], 1 + 2 * n[0] - trace, s[0] + n[1], a[0] + n[2]
    elif s[1] >= a[2]:
        w, x, y, z = a[0] - n[2], s[0] + n[1], 1 + 2 * s[1] - trace, a[1] + s[2]
    else:
        w, x, y, z = n[1] - s[0], a[0] + n[2], a[1] + s[2], 1 + 2 * a[2] - trace
    factor = math.copysign(1 / math.sqrt(w * w + x * x + y * y + z * z), w)
    return factor * w, factor * x, factor * y, factor * z


@kernel
def product(a: Quaternion, b: Quaternion) -> Quaternion:
    """The quaternion of Ra Rb."""
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@kernel
def conjugate(a: Quaternion) -> Quaternion:
    return a[0], -a[1], -a[2], -a[3]


@kernel
def vector_part(a: Quaternion) -> Triple:
    return a[1], a[2], a[3]


@kernel
def rotate(a: Quaternion, vector: Triple) -> Triple:
    twice = scale(2.0, cross(vector_part(a), vector))
    return add(vector, add(scale(a[0], twice), cross(vector_part(a), twice)))


@kernel
def turn_between(R_from: Matrix, R_to: Matrix) -> Quaternion:
    """The quaternion of R_to R_from^T, in world axes (19.145), signed to take the short way."""
    x, y, z = triple(R_from[0], 0), triple(R_from[1], 0), triple(R_from[2], 0)
    return _quaternion_from_axes(rotated(R_to, x), rotated(R_to, y), rotated(R_to, z))


@kernel
def rotation_vector(a: Quaternion) -> Triple:
    """Axis times angle."""
    sine = norm(vector_part(a))
    if sine < 1e-4 * a[0]:  # the series is exact to rounding here, and much faster
        return scale(2 / a[0] * (1 - (sine / a[0]) ** 2 / 3), vector_part(a))
    return scale(2 * math.atan2(sine, a[0]) / sine if sine > 1e-150 else 2.0, vector_part(a))


@kernel
def quaternion_about(axis: Triple, angle: float) -> Quaternion:
    """The quaternion of a turn about a unit axis (19.14)."""
    x, y, z = scale(math.sin(angle / 2), axis)
    return math.cos(angle / 2), x, y, z


@kernel
def quaternion_of_turn(turn: Triple) -> Quaternion:
    """The inverse of `rotation_vector`."""
    angle = norm(turn)
    return quaternion_about(scale(1 / angle, turn), angle) if angle > 0 else (1.0, 0.0, 0.0, 0.0)


@kernel
def write_rotation(a: Quaternion, T: Matrix) -> None:
    """Put a quaternion's matrix into a rotation or a pose."""
    x, y, z = rotate(a, X), rotate(a, Y), rotate(a, Z)
    for i in range(3):
        T[i, 0], T[i, 1], T[i, 2] = x[i], y[i], z[i]


def matrix_from_euler(angles: ArrayLike) -> Matrix:
    """XYZ Euler angles: Rx(alpha) Ry(beta) Rz(gamma) (19.18)."""
    (ca, cb, cg), (sa, sb, sg) = np.cos(angles).tolist(), np.sin(angles).tolist()
    return np.array(
        [
            [cb * cg, -cb * sg, sb],
            [sa * sb * cg + ca * sg, ca * cg - sa * sb * sg, -sa * cb],
            [sa * sg - ca * sb * cg, ca * sb * sg + sa * cg, ca * cb],
        ]
    )


@kernel
def euler_from_matrix(R: Matrix) -> Triple:
    return _euler_from_axes(column(R, 0), column(R, 1), column(R, 2))


@kernel
def euler_from_quaternion(a: Quaternion) -> Triple:
    return _euler_from_axes(rotate(a, X), rotate(a, Y), rotate(a, Z))


@kernel
def _euler_from_axes(x: Triple, y: Triple, z: Triple) -> Triple:
    """XYZ Euler angles with beta in -pi/2..pi/2 (19.19).

    Gamma is read after undoing alpha, so the three reproduce R even where only their sum or difference is
    defined (19.21).
    """
    cos_beta = math.hypot(z[1], z[2])
    alpha = math.atan2(-z[1], z[2]) if cos_beta > 1e-15 else 0.0
    c, s = math.cos(alpha), math.sin(alpha)
    gamma = math.atan2(c * x[1] + s * x[2], c * y[1] + s * y[2])
    return alpha, math.atan2(z[0], cos_beta), gamma


@kernel
def euler_rates(angles: Triple, omega: Triple) -> Triple:
    """XYZ Euler rates of an angular velocity: T^-1 omega (19.55). Unbounded at beta = +-pi/2."""
    c, s = math.cos(angles[0]), math.sin(angles[0])
    gamma_rate = (c * omega[2] - s * omega[1]) / math.cos(angles[1])
    return omega[0] - math.sin(angles[1]) * gamma_rate, c * omega[1] + s * omega[2], gamma_rate


@kernel
def euler_omega(angles: Triple, rates: Triple) -> Triple:
    """The angular velocity of XYZ Euler rates: T rates (19.55)."""
    c, s = math.cos(angles[0]), math.sin(angles[0])
    level = math.cos(angles[1]) * rates[2]
    return rates[0] + math.sin(angles[1]) * rates[2], c * rates[1] - s * level, s * rates[1] + c * level


@kernel
def euler_accelerations(angles: Triple, omega: Triple, omega_rate: Triple) -> Triple:
    """The second derivative of XYZ Euler angles: T^-1 (omega' - T' rates)."""
    rates = euler_rates(angles, omega)
    first, second = euler_omega(angles, (rates[0], 0.0, 0.0)), euler_omega(angles, (0.0, rates[1], 0.0))
    third = euler_omega(angles, (0.0, 0.0, rates[2]))
    drift = add(cross(first, second), cross(add(first, second), third))
    return euler_rates(angles, subtract(omega_rate, drift))


@kernel
def wrapped(angle: float) -> float:
    """The same direction, in -pi..pi."""
    return angle - (2 * math.pi) * math.floor(angle / (2 * math.pi) + 0.5)


def matrix_from_rpy(rpy: ArrayLike) -> Matrix:
    """Roll, pitch and yaw as in URDF: Rz(yaw) Ry(pitch) Rx(roll)."""
    return matrix_from_euler(-np.asarray(rpy, dtype=float)).T


def rpy_from_matrix(R: Matrix) -> Triple:
    return scale(-1.0, euler_from_matrix(R[:3, :3].T))


def matrix_with_z(axis: ArrayLike) -> Matrix:
    """A rotation whose third column is the given unit vector; the identity for z itself."""
    z = np.asarray(axis, dtype=float)
    helper = np.array(X if abs(z[0]) < 0.9 else Y)
    x = helper - (helper @ z) * z
    x /= np.linalg.norm(x)
    return np.column_stack([x, skew(z) @ x, z])


def angles_of(R: Array) -> Array:
    """The angle of each rotation matrix in a batch."""
    twice_sine = np.linalg.norm(R[..., [2, 0, 1], [1, 2, 0]] - R[..., [1, 2, 0], [2, 0, 1]], axis=-1)
    return np.asarray(np.arctan2(twice_sine, R[..., 0, 0] + R[..., 1, 1] + R[..., 2, 2] - 1))


def small_turns(R_from: Array, R_to: Array) -> Array:
    """The rotation vectors, in world axes, between two batches of nearly equal orientations."""
    turn = R_to[..., :3, :3] @ R_from[..., :3, :3].mT
    return np.asarray((turn[..., [2, 0, 1], [1, 2, 0]] - turn[..., [1, 2, 0], [2, 0, 1]]) / 2)


def matrix_from_rotation_vector(turn: Vector) -> Matrix:
    angle = math.hypot(*turn)
    return matrix_from_axis_angle(turn / angle, angle) if angle else np.eye(3)


def continuous_quaternions(R: Array, first: ArrayLike = (1, 0, 0, 0)) -> Matrix:
    """A quaternion for each matrix of a sequence, signed to lie near the one before, or at the start `first`."""
    return aligned(np.array([first, *map(quaternion_from_matrix, R)]))[1:]


def aligned(quaternions: Matrix) -> Matrix:
    """The same rotations, each signed to lie near the one before, so that between them lies the short way."""
    flips = np.einsum("ij,ij->i", quaternions[1:], quaternions[:-1]) < -1e-12
    return np.asarray(quaternions * np.cumprod([1.0, *np.where(flips, -1.0, 1.0)])[:, None])


def tilts(poses: Array) -> Array:
    """The angle between a frame's z axis and the vertical: roll and pitch together."""
    return np.asarray(np.arctan2(np.hypot(poses[..., 0, 2], poses[..., 1, 2]), poses[..., 2, 2]))
