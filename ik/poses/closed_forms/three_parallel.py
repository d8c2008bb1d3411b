"""Six revolute joints, of which the second to fourth are parallel and the last two meet, as in a Universal Robots arm.

The three parallel joints turn the hand as one would. So joint 1 fixes the wrist's place along their axis, the orientation
gives their sum and the last two joints, and what is left is an arm of two links in a plane.
"""

import math

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.rotations import conjugate, product, quaternion_about, rotate
from cliklab.core.geometry.vectors import across, dot, norm, subtract, triple
from cliklab.core.kernels import compiled_entry
from cliklab.ik.poses.closed_forms.form import FREE, ClosedForm
from cliklab.ik.poses.closed_forms.joint_axes import JointAxes
from cliklab.ik.poses.closed_forms.subproblems import (
    POINTS,
    WRIST,
    form_of,
    keep_if_whole,
    solve_elbow,
    solve_shoulder,
    solve_wrist,
    wanted_wrist,
)

_TRIES, _STEP = (
    128,
    0.05,
)  # rad, of the search for a sum that the elbow can reach where the wrist leaves it free


def recognise(axes: JointAxes) -> ClosedForm | None:
    wrist, gap = axes.meeting(4, 5)
    return form_of(branches, axes, wrist, axes.points[3], max(gap, axes.sine(1, 2), axes.sine(1, 3)))


@compiled_entry
def branches(geometry: Vector, T: Matrix, free: Vector, q: Matrix) -> None:
    z1 = triple(geometry, 0)
    z4 = triple(geometry, 9)
    offset = subtract(triple(geometry, WRIST), triple(geometry, POINTS + 9))
    sign2 = math.copysign(1.0, dot(z4, triple(geometry, 3)))
    sign3 = math.copysign(1.0, dot(z4, triple(geometry, 6)))
    whole_turn, target = wanted_wrist(geometry, T)
    for side, q1 in enumerate(solve_shoulder(geometry, target, free[0])):
        back, first = conjugate(quaternion_about(z1, q1)), 4 * side
        turn, wrist = product(back, whole_turn), rotate(back, target)
        is_free = norm(across(rotate(turn, triple(geometry, 15)), z4)) <= FREE
        for attempt in range(_TRIES if is_free else 1):
            aside = _STEP * ((attempt + 1) // 2) * (1 - 2 * (attempt % 2))
            solve_wrist(geometry, turn, sign2 * free[1] + sign3 * free[2] + free[3] + aside, q, first)
            for branch in range(3, -1, -1):  # the wrist's two rows are read before they are written
                row, flip = first + branch, first + branch % 2
                total = q[flip, 3]
                forearm_end = subtract(wrist, rotate(quaternion_about(z4, total), offset))
                q2, q3 = solve_elbow(geometry, forearm_end, branch // 2, free[1])
                q[row, 0], q[row, 1], q[row, 2], q[row, 3] = q1, q2, q3, total - sign2 * q2 - sign3 * q3
                q[row, 4], q[row, 5] = q[flip, 4], q[flip, 5]
                keep_if_whole(q, row)
            if not math.isnan(q[first, 0]):
                break
