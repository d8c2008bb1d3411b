"""The Stanford arm, by the equations of "Kinematic control equations for simple manipulators".

Any arm of this build is first put into the paper's frames. Equations that the print damages (32, 44, 53, 73,
79, 83, 100, 111) are used in their mended form.
"""

import math

import numpy as np

from cliklab.core.arrays import Matrix, Triple, Vector
from cliklab.core.geometry.transforms import inverse, transform
from cliklab.core.geometry.vectors import add, column, cross, dot, placed, rotated, scale, subtract, triple
from cliklab.core.kernels import compiled_entry, kernel
from cliklab.ik.poses.closed_forms.form import EDGE, FREE, ClosedForm
from cliklab.ik.poses.closed_forms.joint_axes import NEAR, JointAxes

# Entries of the geometry: T_paper_world, T_tool_6, the paper's joint values at q = 0, the slider's direction
# in the paper's sense, d2, how far outside the workspace a pose may be, and the sign of d3.
_TOOL, _OFFSETS, _SENSE, _D2, _SLACK, _EXTENSION = 16, 32, 38, 39, 40, 41


def recognise(axes: JointAxes, middle_of_slide: float) -> ClosedForm | None:
    if axes.slides != [False, False, True, False, False, False]:
        return None
    (origin, shoulder_gap), (wrist, wrist_gap) = axes.meeting(0, 1), axes.meeting(3, 4, 5)
    z0, z1, slide, z3, z4, z5 = axes.directions
    x1, x2, x4, x5 = np.cross(z1, z0), np.cross(z1, z3), np.cross(z4, z3), np.cross(z4, z5)
    right_angles = np.abs([z0 @ z1, z1 @ z3, z3 @ z4, z4 @ z5, x2 @ (wrist - origin)])
    mismatch = max(shoulder_gap, wrist_gap, axes.sine(2, 3), *right_angles)
    if mismatch > NEAR:
        return None

    def angle(axis: Vector, start: Vector, end: Vector) -> float:
        return math.atan2(axis @ np.cross(start, end), start @ end)

    def frame(point: Vector, x: Vector, z: Vector) -> Matrix:
        x = x / np.linalg.norm(x)
        return transform(point, np.column_stack([x, np.cross(z, x), z]))

    sense = math.copysign(1, slide @ z3)
    offsets = [0.0, angle(z1, x1, x2), z3 @ (wrist - origin), angle(z3, x2, x4), angle(z4, x4, x5), 0.0]
    T_tool_6 = inverse(axes.tool) @ frame(wrist, x5, z5)
    # The sign that d3 has within its limits.
    extension = math.copysign(1, offsets[2] + sense * middle_of_slide)
    d2 = z1 @ (wrist - origin)
    geometry = [
        *inverse(frame(origin, x1, z0)).ravel(),
        *T_tool_6.ravel(),
        *offsets,
        sense,
        d2,
        EDGE + 3 * mismatch,
        extension,
    ]
    sides = ("right", "left") if d2 < -NEAR else ("left", "right")
    labels = [(side, "none", flip) for side in sides for _ in range(2) for flip in ("noflip", "flip")]
    return ClosedForm(branches, np.array(geometry), labels, mismatch)


@kernel
def _frame3(q1: float, q2: float) -> tuple[Triple, Triple, Triple]:
    """The axes of T3 (eq. 15)."""
    s1, c1, s2, c2 = math.sin(q1), math.cos(q1), math.sin(q2), math.cos(q2)
    return (c1 * c2, s1 * c2, -s2), (-s1, c1, 0.0), (c1 * s2, s1 * s2, c2)


@kernel
def _frame4(x3: Triple, y3: Triple, q4: float) -> tuple[Triple, Triple]:
    """The x and z axes of T4 (eq. 16)."""
    s4, c4 = math.sin(q4), math.cos(q4)
    return add(scale(c4, x3), scale(s4, y3)), subtract(scale(c4, y3), scale(s4, x3))


@compiled_entry
def branches(geometry: Vector, T: Matrix, free: Vector, q: Matrix) -> None:
    """Two shoulders times two wrists (eqs 32 to 73). The rows of a second elbow stay empty."""
    T_paper_world, T_tool_6 = geometry[:_TOOL].reshape(4, 4), geometry[_TOOL:_OFFSETS].reshape(4, 4)
    n = rotated(T_paper_world, rotated(T, column(T_tool_6, 0)))
    a = rotated(T_paper_world, rotated(T, column(T_tool_6, 2)))
    px, py, pz = placed(T_paper_world, placed(T, column(T_tool_6, 3)))
    d2, extension, radius = geometry[_D2], geometry[_EXTENSION], math.hypot(px, py)
    for row in range(len(q)):
        for j in range(6):
            q[row, j] = np.nan
    if radius < abs(d2) - geometry[_SLACK]:
        return
    for side in range(2):
        root = (1 - 2 * side) * math.sqrt(max(radius**2 - d2**2, 0.0))
        q1 = math.atan2(py, px) - math.atan2(d2, root) if radius > FREE else free[0]  # 32
        ns2 = math.cos(q1) * px + math.sin(q1) * py  # 38
        q2, d3 = math.atan2(extension * ns2, extension * pz), extension * math.hypot(ns2, pz)  # 44, 45
        x3, y3, z3 = _frame3(q1, q2)
        for flip in range(2):
            ns4, nc4 = (1 - 2 * flip) * dot(y3, a), (1 - 2 * flip) * dot(x3, a)
            is_straight = math.hypot(ns4, nc4) <= FREE
            q4 = free[3] + geometry[_OFFSETS + 3] if is_straight else math.atan2(ns4, nc4)  # 53
            x4, z4 = _frame4(x3, y3, q4)
            q5 = math.atan2(dot(x4, a), dot(z3, a))  # 63 to 65
            q6 = math.atan2(dot(z4, n), dot(z4, cross(a, n)))  # 71 to 73
            values = (q1, q2, d3, q4, q5, q6)
            for j in range(6):
                q[4 * side + flip, j] = (values[j] - geometry[_OFFSETS + j]) * (
                    geometry[_SENSE] if j == 2 else 1.0
                )


@kernel
def jacobian(d2: float, q: Vector) -> Matrix:
    """The closed Jacobian (eq. 79), in the paper's frames and joint values."""
    x3, y3, z3 = _frame3(q[0], q[1])
    x4, z4 = _frame4(x3, y3, q[3])
    p = add(scale(d2, y3), scale(q[2], z3))  # 25 to 27
    a = add(scale(math.sin(q[4]), x4), scale(math.cos(q[4]), z3))  # 22 to 24
    none = (0.0, 0.0, 0.0)
    columns = (
        (-p[1], p[0], 0.0, 0.0, 0.0, 1.0),
        scale(q[2], x3) + y3,
        z3 + none,
        none + z3,
        none + z4,
        none + a,
    )
    J = np.empty((6, 6))
    for j in range(6):
        for i in range(6):
            J[i, j] = columns[j][i]
    return J


@kernel
def differential(geometry: Vector, q: Vector, T: Matrix, twist: Vector) -> Vector:
    """The joint rates that give the tool a twist, one after another with no matrix inverted (section 6)."""
    T_paper_world, T_tool_6 = geometry[:_TOOL].reshape(4, 4), geometry[_TOOL:_OFFSETS].reshape(4, 4)
    at_wrist = add(triple(twist, 0), cross(triple(twist, 3), rotated(T, column(T_tool_6, 3))))
    dp, omega = rotated(T_paper_world, at_wrist), rotated(T_paper_world, triple(twist, 3))
    values = np.empty(6)
    for j in range(6):
        values[j] = geometry[_OFFSETS + j] + q[j] * (geometry[_SENSE] if j == 2 else 1.0)
    J = jacobian(geometry[_D2], values)
    y3, z3, z4, a = column(J[3:], 1), column(J[3:], 3), column(J[3:], 4), column(J[3:], 5)
    x3, ns2, pz = cross(y3, z3), dot(y3, column(J, 0)), values[2] * z3[2]

    dq = np.empty(6)
    dq[0] = dot(y3, dp) / ns2  # 83
    dns2 = y3[1] * dp[0] - y3[0] * dp[1] + geometry[_D2] * dq[0]  # 86
    dq[1] = (pz * dns2 - ns2 * dp[2]) / (ns2**2 + pz**2)  # 88
    dq[2] = geometry[_SENSE] * (ns2 * dns2 + pz * dp[2]) / values[2]  # 93
    relative = subtract(omega, add((0.0, 0.0, dq[0]), scale(dq[1], y3)))  # as seen from T3
    da = cross(relative, a)
    ns4, nc4 = dot(y3, a), dot(x3, a)  # 94, 95
    dq[3] = (nc4 * dot(y3, da) - ns4 * dot(x3, da)) / (ns4**2 + nc4**2)  # 100
    dq[4] = dot(cross(z4, a), da)  # 107
    dq[5] = dot(a, relative) - dot(a, z3) * dq[3]  # 111
    return dq
