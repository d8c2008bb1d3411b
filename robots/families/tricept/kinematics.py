"""The Tricept's kinematics, as kernels.

The central leg's universal joint is at the origin, and the platform is square to that leg at p, the wrist centre.
Legs are anchored at 90, 210 and 330 degrees on the base and the platform. The survey (eqs 41 to 43) gives no
geometry, so this one is derived and its dimensions are illustrative.

The configuration is the leg lengths, the wrist's XYZ Euler angles, and p.
"""

import math
from typing import NamedTuple

from cliklab.core.arrays import Matrices, Matrix, MatrixView, Triple, Vector
from cliklab.core.geometry.rotations import X, Y, Z
from cliklab.core.geometry.transforms import composed, write_pose
from cliklab.core.geometry.vectors import (
    add,
    column,
    combined,
    cross,
    dot,
    norm,
    placed,
    rotated,
    scale,
    solved,
    subtract,
    triple,
    unit,
    unit_axis,
)
from cliklab.core.kernels import borrowed, compiled_entry, kernel, part_entry, unpacked
from cliklab.robots.model.kinematics import Chain, Frames, measure_with_differenced_bias, write_column

TOOL, PLATFORM, LEG_LENGTHS = range(3)  # the roles of its frames
_SINE = math.sqrt(3) / 2
RIM = ((0.0, 1.0, 0.0), (-_SINE, -0.5, 0.0), (_SINE, -0.5, 0.0))
_NONE = (0.0, 0.0, 0.0)

Triples = tuple[Triple, Triple, Triple]


class Geometry(NamedTuple):
    base_radius: float
    platform_radius: float
    by_platform: bool  # whether a velocity is p' in place of the leg rates, as for direct kinematics


@kernel
def _platform_axes(p: Triple) -> Triples:
    """Those of a universal joint, Rx(a) Ry(b), whose z axis points to p."""
    side = math.hypot(p[1], p[2])
    y = (0.0, p[2] / side, -p[1] / side) if side > 0 else Y
    z = unit(p) if norm(p) > 0 else Z
    return cross(y, z), y, z


@kernel
def _platform_turn(p: Triple, axes: Triples, rate: Triple) -> Triple:
    """Its angular velocity, for this p'."""
    x, y, _ = axes
    return scale(1 / norm(p), subtract(scale(dot(x, rate), y), scale(dot(y, rate) / x[0], X)))


@kernel
def _leg(geometry: Geometry, p: Triple, axes: Triples, rim: Triple) -> tuple[Triple, Triple]:
    """The vector along a leg, and the gradient of its length in p."""
    x, y, z = axes
    socket = scale(geometry.platform_radius, combined(x, y, z, rim))
    leg = subtract(add(p, socket), scale(geometry.base_radius, rim))
    moment = cross(socket, unit(leg))
    by_turning = subtract(scale(dot(y, moment), x), scale(moment[0] / x[0], y))
    return leg, add(unit(leg), scale(1 / norm(p), by_turning))


@kernel
def _inverse_kinematics(geometry: Geometry, p: Triple) -> tuple[Triple, Triples]:
    """The leg lengths, and the rows of the inverse Jacobian (eq. 41)."""
    axes = _platform_axes(p)
    a = _leg(geometry, p, axes, RIM[0])
    b = _leg(geometry, p, axes, RIM[1])
    c = _leg(geometry, p, axes, RIM[2])
    return (norm(a[0]), norm(b[0]), norm(c[0])), (a[1], b[1], c[1])


@kernel
def assembled(geometry: Geometry, lengths: Triple, near: Triple) -> tuple[bool, Triple]:
    """Whether these leg lengths can be assembled above the base, and p for them, by Newton's method; or else `near`."""
    p = near
    for _ in range(40):
        if not p[2] > 0:
            break
        found, (a, b, c) = _inverse_kinematics(geometry, p)
        missing, determinant = subtract(lengths, found), dot(a, cross(b, c))
        if norm(missing) < 1e-13 or determinant == 0:
            return determinant > 0, p if determinant > 0 else near
        step = solved(a, b, c, missing)
        p = add(p, scale(min(1.0, 0.3 * p[2] / norm(step)), step))
    return False, near


@part_entry()
def measure(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    chain, frames = borrowed((chain, frames))
    geometry, p, base = unpacked(Geometry, chain.values), triple(q, 6), chain.origin[0]
    (lengths, (a, b, c)), axes = _inverse_kinematics(geometry, p), _platform_axes(p)
    x, y, z, centre = rotated(base, axes[0]), rotated(base, axes[1]), rotated(base, axes[2]), placed(base, p)
    for frame in range(len(chain.frame_role)):
        role, T, J = chain.frame_role[frame], frames.pose[frame], frames.jacobian[frame]
        write_pose((X, Y, Z, lengths) if role == LEG_LENGTHS else (x, y, z, centre), T)
        if role == TOOL:
            _add_wrist(triple(q, 3), chain.frame_offset[frame], T, J)
        for j in range(3):
            rate = unit_axis(j) if geometry.by_platform else solved(a, b, c, unit_axis(j))  # of p
            if role == LEG_LENGTHS:
                write_column(J, j, (dot(a, rate), dot(b, rate), dot(c, rate)), _NONE)
            else:
                turn = rotated(base, _platform_turn(p, axes, rate))
                write_column(
                    J, j, add(rotated(base, rate), cross(turn, subtract(column(T, 3), centre))), turn
                )


@kernel
def _add_wrist(angles: Triple, tool: Matrix, T: Matrix, J: Matrix) -> None:
    """Make the platform's pose the tool's, and write the wrist's columns."""
    x, y, z, centre = column(T, 0), column(T, 1), column(T, 2), column(T, 3)
    first, (y, z) = x, _turned(y, z, angles[0])
    second, (z, x) = y, _turned(z, x, angles[1])
    x, y = _turned(x, y, angles[2])
    write_pose((x, y, z, centre), T)
    write_pose(composed(T, tool), T)
    for j, axis in enumerate((first, second, z)):
        write_column(J, 3 + j, cross(axis, subtract(column(T, 3), centre)), axis)


@kernel
def _turned(a: Triple, b: Triple, angle: float) -> tuple[Triple, Triple]:
    """Two axes, about their cross product."""
    c, s = math.cos(angle), math.sin(angle)
    return add(scale(c, a), scale(s, b)), subtract(scale(c, b), scale(s, a))


@part_entry()
def advance(chain: Chain, q: Vector, step: Vector, moved: Vector) -> None:
    """Legs that would come apart do not move."""
    geometry, p = unpacked(Geometry, chain.values), triple(q, 6)
    p = (
        add(p, triple(step, 0))
        if geometry.by_platform
        else assembled(geometry, add(triple(q, 0), triple(step, 0)), p)[1]
    )
    moved[0], moved[1], moved[2] = _inverse_kinematics(geometry, p)[0]
    moved[3], moved[4], moved[5] = add(triple(q, 3), triple(step, 3))
    moved[6], moved[7], moved[8] = p


@part_entry()
def measure_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    measure_with_differenced_bias(measure, advance, chain, q, dq, frames)


@compiled_entry
def survey(
    geometry: Geometry, points: MatrixView, axes: Matrices, legs: Matrices, inverse_jacobians: Matrices
) -> None:
    """For each p: the platform's axes, the vector along each leg, and the inverse Jacobian, all as rows."""
    for k in range(len(points)):
        p = triple(points[k], 0)
        own = _platform_axes(p)
        for i in range(3):
            axes[k, i], (legs[k, i], inverse_jacobians[k, i]) = own[i], _leg(geometry, p, own, RIM[i])


@compiled_entry
def assemble_in_turn(geometry: Geometry, p: Triple, lengths: MatrixView, points: Matrix) -> int:
    """Each row from the last. Returns how many could be."""
    for k in range(len(lengths)):
        is_whole, p = assembled(geometry, triple(lengths[k], 0), p)
        if not is_whole:
            return k
        points[k] = p
    return len(lengths)
