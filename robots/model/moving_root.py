"""Kernels for what a root link's own motion adds to a tree's kinematics (survey, eqs 71 and 79)."""

import math

from cliklab.core.arrays import Matrix, Quaternion, Triple, Vector
from cliklab.core.geometry.rotations import product, quaternion_of_turn, rotate, write_rotation
from cliklab.core.geometry.vectors import add, column, cross, scale, subtract
from cliklab.core.kernels import kernel
from cliklab.robots.model.kinematics import Frames, twist_of, write_column

STILL = (0.0, 0.0, 0.0)


@kernel
def add_root_motion(frames: Frames, first: int) -> None:
    """Add `root_jacobian`, from this column on, to the Jacobian of every frame."""
    root = frames.root_jacobian
    for frame in range(len(frames.pose)):
        J = frames.jacobian[frame]
        lever = subtract(column(frames.pose[frame], 3), column(frames.bodies[0], 3))
        for j in range(first, root.shape[1]):
            angular = column(root[3:], j)
            linear = add(column(root, j), cross(angular, lever))
            write_column(J, j, add(column(J, j), linear), add(column(J[3:], j), angular))


@kernel
def add_root_bias(frames: Frames, dq: Vector, joints: int) -> None:
    """For a root whose velocities, in its own axes, follow the joint rates.

    Its turn carries a frame's whole velocity round, and the arm's part of it twice.
    """
    spin = twist_of(frames.root_jacobian, dq)[1]
    for frame in range(len(frames.pose)):
        v_arm, w_arm = twist_of(frames.jacobian[frame], dq[:joints])
        linear, angular = cross(spin, add(twist_of(frames.jacobian[frame], dq)[0], v_arm)), cross(spin, w_arm)
        for i in range(3):
            frames.bias[frame, i] += linear[i]
            frames.bias[frame, 3 + i] += angular[i]


@kernel
def attitude_of(q: Vector) -> Quaternion:
    """Of a free root. The configuration ends in its position and quaternion."""
    return q[-4], q[-3], q[-2], q[-1]


@kernel
def place_free_root(q: Vector, T: Matrix) -> None:
    write_rotation(attitude_of(q), T)
    T[0, 3], T[1, 3], T[2, 3] = q[-7], q[-6], q[-5]


@kernel
def advance_free_root(q: Vector, step: Vector, shift: Triple, turn: Triple, moved: Vector) -> None:
    """The joints by a step, and the root in its own axes.

    That is by the midpoint rule, since the root's pose is an integral that no feedback on the joints corrects.
    """
    for j in range(len(q) - 7):
        moved[j] = q[j] + step[j]
    half = quaternion_of_turn(scale(0.5, turn))
    halfway = product(attitude_of(q), half)
    moved[-7], moved[-6], moved[-5] = add((q[-7], q[-6], q[-5]), rotate(halfway, shift))
    w, x, y, z = product(halfway, half)
    size = math.sqrt(w * w + x * x + y * y + z * z)
    moved[-4], moved[-3], moved[-2], moved[-1] = w / size, x / size, y / size, z / size
