"""Six revolute joints, with parallel shoulder and elbow axes and a spherical wrist.

This is the solution of the Robot Kinematics chapter (19.39 to 19.52), written on the joint axes at q = 0 so that
it holds with any offsets, twists, base and tool. The wrist centre fixes the first three joints, and the
orientation the rest. The print's errors in 19.43 and 19.46 do not arise in this form.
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
from cliklab.ik.poses.closed_forms.form import EDGE, FREE, ClosedForm
from cliklab.ik.poses.closed_forms.joint_axes import NEAR, JointAxes

# Entries of the geometry: six axes, points on the first three, the wrist centre in the world and in the tool,
# the tool's quaternion, and how far outside the workspace a pose may be.
_POINTS, _WRIST, _WRIST_IN_TOOL, _TOOL, _SLACK = 18, 27, 30, 33, 37


def recognise(axes: JointAxes) -> ClosedForm | None:
    if axes.slides != [False] * 6:
        return None
    wrist, gap = axes.meeting(3, 4, 5)
    z, points = axes.directions, axes.points
    links = (math.hypot(*np.cross(z[1], link)) for link in (points[2] - points[1], wrist - points[2]))
    mismatch = max(gap, axes.sine(1, 2))
    if mismatch > NEAR or min(axes.sine(0, 1), axes.sine(3, 4), axes.sine(4, 5), *links) < NEAR:
        return None
    in_tool = axes.tool[:3, :3].T @ (wrist - axes.tool[:3, 3])
    geometry = [
        *z.ravel(),
        *points[:3].ravel(),
        *wrist,
        *in_tool,
        *quaternion_from_matrix(axes.tool),
        EDGE + 3 * mismatch,
    ]
    side = -1 if z[1] @ (wrist - points[0]) < -NEAR else 1
    labels = [
        ("left" if shoulder * side > 0 else "right", "up" if elbow * shoulder > 0 else "down", flip)
        for shoulder, elbow, flip in itertools.product((1, -1), (1, -1), ("noflip", "flip"))
    ]
    return ClosedForm(branches, np.array(geometry), labels, mismatch)


@kernel
def _turn(axis: Triple, start: Triple, end: Triple, free: float) -> float:
    """The angle about an axis that takes one vector toward another, or `free` where any angle does."""
    a, b = across(start, axis), across(end, axis)
    return math.atan2(dot(axis, cross(a, b)), dot(a, b)) if min(dot(a, a), dot(b, b)) > FREE**2 else free


@kernel
def _opening(closed: float, opened: float, slack: float) -> float:
    """The angle whose half has its sine and cosine in the ratio of these two's roots. NaN if there is none.

    Unlike an arc cosine this stays exact at both ends, where the singularities are.
    """
    if min(closed, opened) < -slack:
        return np.nan
    return 2 * math.atan2(math.sqrt(max(closed, 0.0)), math.sqrt(max(opened, 0.0)))


@kernel
def branches(geometry: Vector, T: Matrix, free: Vector, q: Matrix) -> None:
    z1, z2, z3 = triple(geometry, 0), triple(geometry, 3), triple(geometry, 6)
    base, shoulder, elbow = (
        triple(geometry, _POINTS),
        triple(geometry, _POINTS + 3),
        triple(geometry, _POINTS + 6),
    )
    wrist, slack = triple(geometry, _WRIST), geometry[_SLACK]
    tool = geometry[_TOOL], geometry[_TOOL + 1], geometry[_TOOL + 2], geometry[_TOOL + 3]
    whole_turn = product(quaternion_from_matrix(T), conjugate(tool))
    target = subtract(placed(T, triple(geometry, _WRIST_IN_TOOL)), base)

    # Joints 2 and 3 cannot move the wrist centre along their axis, so joint 1 must see to that (19.39, 19.40).
    needed = dot(z2, subtract(wrist, base)) - dot(z1, z2) * dot(z1, target)
    swing = norm(across(z2, z1)) * norm(across(target, z1))
    facing, aside = _turn(z1, z2, target, 0.0), _opening(swing - needed, swing + needed, slack)
    upper, fore = across(subtract(elbow, shoulder), z2), across(subtract(wrist, elbow), z2)
    straight, longest, shortest = (
        _turn(z3, fore, upper, 0.0),
        norm(upper) + norm(fore),
        abs(norm(upper) - norm(fore)),
    )
    z4, z5, z6 = triple(geometry, 9), triple(geometry, 12), triple(geometry, 15)
    aligned = _turn(z5, z6, z4, 0.0)  # q5 that lays axis 6 on 4
    for side in range(2):
        q1 = facing + (1 - 2 * side) * aside if swing > FREE else free[0] + 0 * aside
        turn1 = quaternion_about(z1, q1)
        goal = across(subtract(add(rotate(conjugate(turn1), target), base), shoulder), z2)
        span = norm(goal)
        bend = _opening(
            (longest - span) * (longest + span), (span - shortest) * (span + shortest), 2 * longest * slack
        )
        for lift in range(2):
            q3 = straight + (1 - 2 * lift) * math.copysign(1.0, dot(z2, z3)) * bend  # 19.42
            turn3 = quaternion_about(z3, q3)
            q2 = _turn(z2, add(upper, rotate(turn3, fore)), goal, free[1])  # 19.43
            arm = product(turn1, product(quaternion_about(z2, q2), turn3))
            first = 4 * side + 2 * lift
            _wrist(geometry, aligned, product(conjugate(arm), whole_turn), free[3], q, first)
            for row in range(first, first + 2):
                q[row, 0], q[row, 1], q[row, 2] = q1, q2, q3
                if math.isnan(q1 + q3 + q[row, 4]):
                    for j in range(6):
                        q[row, j] = np.nan


@kernel
def _wrist(geometry: Vector, aligned: float, turn: Quaternion, free: float, q: Matrix, first: int) -> None:
    """Both solutions for the last three joints (19.47 to 19.52), from the spherical triangle of their axes."""
    z4, z5, z6 = triple(geometry, 9), triple(geometry, 12), triple(geometry, 15)
    approach = rotate(turn, z6)
    cosine_45, cosine_56 = dot(z4, z5), dot(z5, z6)
    sines = math.sqrt((1 - cosine_45**2) * (1 - cosine_56**2))
    # 1 - cos and 1 + cos of the angle from axis 4 to the approach, each from a chord, and so exact near zero.
    near, far = subtract(approach, z4), add(approach, z4)
    closed = dot(near, near) / 2 - _snapped(1 - sines - cosine_45 * cosine_56)
    opened = dot(far, far) / 2 - _snapped(1 - sines + cosine_45 * cosine_56)
    bend = _opening(closed, opened, geometry[_SLACK])
    for flip in range(2):
        q5 = aligned + (1 - 2 * flip) * bend
        turn5 = quaternion_about(z5, q5)
        q4 = _turn(z4, rotate(turn5, z6), approach, free)
        rest = product(conjugate(product(quaternion_about(z4, q4), turn5)), turn)
        q[first + flip, 3], q[first + flip, 4] = q4, q5
        q[first + flip, 5] = 2 * math.atan2(dot(z6, (rest[1], rest[2], rest[3])), rest[0])


@kernel
def _snapped(value: float) -> float:
    """Zero for a square wrist, whose rounding would otherwise grow to its root."""
    return 0.0 if abs(value) < 1e-15 else value
