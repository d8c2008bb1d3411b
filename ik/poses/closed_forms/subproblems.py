"""The steps that the closed forms of six revolute joints share, written on the joint axes at q = 0.

So they hold with any offsets, twists, base and tool. Axes 2 and 3 are parallel; the wrist is where the last two axes meet.
"""

import itertools
import math

import numpy as np

from cliklab.core.arrays import Matrix, Quaternion, Triple, Vector
from cliklab.core.geometry.rotations import (
    conjugate,
    product,
    quaternion_about,
    quaternion_from_matrix,
    rotate,
)
from cliklab.core.geometry.vectors import across, add, cross, dot, norm, placed, subtract, triple
from cliklab.core.kernels import kernel
from cliklab.ik.poses.closed_forms.form import EDGE, FREE, Branches, ClosedForm
from cliklab.ik.poses.closed_forms.joint_axes import NEAR, JointAxes

# Entries of the geometry: six axes, points on the first four, the wrist in the world and in the tool, the tool's quaternion,
# how far outside the workspace a pose may be, q3 that stretches the arm, and q5 that lays axis 6 on 4.
POINTS, WRIST, WRIST_IN_TOOL, TOOL, SLACK, _STRETCHED, _ALIGNED = 18, 30, 33, 36, 40, 41, 42


def form_of(
    branches: Branches, axes: JointAxes, wrist: Vector, forearm_end: Vector, mismatch: float
) -> ClosedForm | None:
    """None if the axes are too far from the ideal ones, or the arm lacks a freedom."""
    z, points = axes.directions, axes.points
    upper, fore = (across(triple(link, 0), z[1]) for link in (points[2] - points[1], forearm_end - points[2]))
    if (
        any(axes.slides)
        or mismatch > NEAR
        or min(axes.sine(0, 1), axes.sine(3, 4), axes.sine(4, 5), norm(upper), norm(fore)) < NEAR
    ):
        return None
    in_tool = axes.tool[:3, :3].T @ (wrist - axes.tool[:3, 3])
    geometry = [
        *z.ravel(),
        *points[:3].ravel(),
        *forearm_end,
        *wrist,
        *in_tool,
        *quaternion_from_matrix(axes.tool),
        EDGE + 3 * mismatch,
        turn_about(z[2], fore, upper, 0.0),
        turn_about(z[4], z[5], z[3], 0.0),
    ]
    side = -1 if z[1] @ (wrist - points[0]) < -NEAR else 1
    labels = [
        ("left" if shoulder * side > 0 else "right", "up" if elbow * shoulder > 0 else "down", flip)
        for shoulder, elbow, flip in itertools.product((1, -1), (1, -1), ("noflip", "flip"))
    ]
    return ClosedForm(branches, np.array(geometry), labels, mismatch)


@kernel
def turn_about(axis: Triple, start: Triple, end: Triple, free: float) -> float:
    """The angle about an axis that takes one vector toward another, or `free` where any angle does."""
    a, b = across(start, axis), across(end, axis)
    return math.atan2(dot(axis, cross(a, b)), dot(a, b)) if min(dot(a, a), dot(b, b)) > FREE**2 else free


@kernel
def opening(closed: float, opened: float, slack: float) -> float:
    """The angle whose half has its sine and cosine in the ratio of these two's roots. NaN if there is none.

    Unlike an arc cosine this stays exact at both ends, where the singularities are.
    """
    if min(closed, opened) < -slack:
        return np.nan
    return 2 * math.atan2(math.sqrt(max(closed, 0.0)), math.sqrt(max(opened, 0.0)))


@kernel
def wanted_wrist(geometry: Vector, T: Matrix) -> tuple[Quaternion, Triple]:
    """The turn that all joints together must make, and the wrist's place from the base."""
    tool = geometry[TOOL], geometry[TOOL + 1], geometry[TOOL + 2], geometry[TOOL + 3]
    target = subtract(placed(T, triple(geometry, WRIST_IN_TOOL)), triple(geometry, POINTS))
    return product(quaternion_from_matrix(T), conjugate(tool)), target


@kernel
def solve_shoulder(geometry: Vector, target: Triple, free: float) -> tuple[float, float]:
    """Joint 1's two values. The parallel joints cannot move the wrist along their axis, so it must (19.39, 19.40)."""
    z1, z2 = triple(geometry, 0), triple(geometry, 3)
    needed = dot(z2, subtract(triple(geometry, WRIST), triple(geometry, POINTS))) - dot(z1, z2) * dot(
        z1, target
    )
    swing = norm(across(z2, z1)) * norm(across(target, z1))
    facing, aside = turn_about(z1, z2, target, 0.0), opening(swing - needed, swing + needed, geometry[SLACK])
    return (facing + aside, facing - aside) if swing > FREE else (free + 0 * aside, free + 0 * aside)


@kernel
def solve_elbow(geometry: Vector, target: Triple, lift: int, free: float) -> tuple[float, float]:
    """Joints 2 and 3 that put the forearm's end at this place from the base, with joint 1 at zero (19.42, 19.43)."""
    z2, z3 = triple(geometry, 3), triple(geometry, 6)
    shoulder, elbow = triple(geometry, POINTS + 3), triple(geometry, POINTS + 6)
    upper = across(subtract(elbow, shoulder), z2)
    fore = across(subtract(triple(geometry, POINTS + 9), elbow), z2)
    goal = across(subtract(add(target, triple(geometry, POINTS)), shoulder), z2)
    span, longest, shortest = norm(goal), norm(upper) + norm(fore), abs(norm(upper) - norm(fore))
    bend = opening(
        (longest - span) * (longest + span),
        (span - shortest) * (span + shortest),
        2 * longest * geometry[SLACK],
    )
    q3 = geometry[_STRETCHED] + (1 - 2 * lift) * math.copysign(1.0, dot(z2, z3)) * bend
    return turn_about(z2, add(upper, rotate(quaternion_about(z3, q3), fore)), goal, free), q3


@kernel
def keep_if_whole(q: Matrix, row: int) -> None:
    if math.isnan(q[row, 0] + q[row, 2] + q[row, 4]):
        for j in range(6):
            q[row, j] = np.nan


@kernel
def solve_wrist(geometry: Vector, turn: Quaternion, free: float, q: Matrix, first: int) -> None:
    """Both solutions for the last three joints (19.47 to 19.52), from the spherical triangle of their axes."""
    z4, z5, z6 = triple(geometry, 9), triple(geometry, 12), triple(geometry, 15)
    approach = rotate(turn, z6)
    cosine_45, cosine_56 = dot(z4, z5), dot(z5, z6)
    sines = math.sqrt((1 - cosine_45**2) * (1 - cosine_56**2))
    # 1 - cos and 1 + cos of the angle from axis 4 to the approach, each from a chord, and so exact near zero.
    near, far = subtract(approach, z4), add(approach, z4)
    closed = dot(near, near) / 2 - _snapped(1 - sines - cosine_45 * cosine_56)
    opened = dot(far, far) / 2 - _snapped(1 - sines + cosine_45 * cosine_56)
    bend = opening(closed, opened, geometry[SLACK])
    for flip in range(2):
        q5 = geometry[_ALIGNED] + (1 - 2 * flip) * bend
        turn5 = quaternion_about(z5, q5)
        q4 = turn_about(z4, rotate(turn5, z6), approach, free)
        rest = product(conjugate(product(quaternion_about(z4, q4), turn5)), turn)
        q[first + flip, 3], q[first + flip, 4] = q4, q5
        q[first + flip, 5] = 2 * math.atan2(dot(z6, (rest[1], rest[2], rest[3])), rest[0])


@kernel
def _snapped(value: float) -> float:
    """Zero for a square wrist, whose rounding would otherwise grow to its root."""
    return 0.0 if abs(value) < 1e-15 else value
