"""Six revolute joints, with parallel shoulder and elbow axes and a spherical wrist.

This is the solution of the Robot Kinematics chapter (19.39 to 19.52). The wrist centre fixes the first three joints, and the
orientation the rest. The print's errors in 19.43 and 19.46 do not arise in this form.
"""

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.rotations import conjugate, product, quaternion_about, rotate
from cliklab.core.geometry.vectors import triple
from cliklab.core.kernels import compiled_entry
from cliklab.ik.poses.closed_forms.form import ClosedForm
from cliklab.ik.poses.closed_forms.joint_axes import JointAxes
from cliklab.ik.poses.closed_forms.subproblems import (
    form_of,
    keep_if_whole,
    solve_elbow,
    solve_shoulder,
    solve_wrist,
    wanted_wrist,
)


def recognise(axes: JointAxes) -> ClosedForm | None:
    wrist, gap = axes.meeting(3, 4, 5)
    return form_of(branches, axes, wrist, wrist, max(gap, axes.sine(1, 2)))


@compiled_entry
def branches(geometry: Vector, T: Matrix, free: Vector, q: Matrix) -> None:
    z1, z2, z3 = triple(geometry, 0), triple(geometry, 3), triple(geometry, 6)
    whole_turn, target = wanted_wrist(geometry, T)
    for side, q1 in enumerate(solve_shoulder(geometry, target, free[0])):
        turn1 = quaternion_about(z1, q1)
        for lift in range(2):
            q2, q3 = solve_elbow(geometry, rotate(conjugate(turn1), target), lift, free[1])
            arm = product(turn1, product(quaternion_about(z2, q2), quaternion_about(z3, q3)))
            first = 4 * side + 2 * lift
            solve_wrist(geometry, product(conjugate(arm), whole_turn), free[3], q, first)
            for row in range(first, first + 2):
                q[row, 0], q[row, 1], q[row, 2] = q1, q2, q3
                keep_if_whole(q, row)
