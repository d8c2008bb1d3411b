"""Kernels for frames that are derived from others: one seen from another, and those between two hands.

The frames that they derive from come last in the chain. Each derived frame's `frame_role` says what it is.
"""

import math

import numpy as np

from cliklab.core.arrays import Matrices, Quaternion, Triple, Vector
from cliklab.core.geometry.rotations import (
    conjugate,
    product,
    quaternion_from_matrix,
    vector_part,
    write_rotation,
)
from cliklab.core.geometry.transforms import composed, copy_pose, write_pose
from cliklab.core.geometry.vectors import add, column, cross, dot, rotated, scale, subtract, triple, unrotated
from cliklab.core.kernels import kernel, part_entry
from cliklab.robots.model.kinematics import (
    Chain,
    Frames,
    advance,
    measure,
    measure_with_bias,
    measure_with_differenced_bias,
    place_bodies,
    twist_of,
    write_column,
)

SEEN, MIDWAY, MIDWAY_AS_PRINTED, BETWEEN = range(1, 5)


@kernel
def _see(frames: Frames, result: int, seen: int, viewer: int, axes: int) -> None:
    """A frame's orientation in the viewer's, and its offset from the viewer in the axes of a third, or of the viewer."""
    T, T_viewer, T_axes = frames.pose[seen], frames.pose[viewer], frames.pose[axes]
    offset = subtract(column(T, 3), column(T_viewer, 3))
    J = frames.jacobian[seen]
    J_viewer = frames.jacobian[viewer]
    for j in range(J.shape[1]):
        linear = add(
            subtract(column(J, j), column(J_viewer, j)), cross(offset, column(frames.jacobian[axes, 3:], j))
        )
        angular = subtract(column(J[3:], j), column(J_viewer[3:], j))
        write_column(frames.jacobian[result], j, unrotated(T_axes, linear), unrotated(T_viewer, angular))
    x = unrotated(T_viewer, column(T, 0))
    y = unrotated(T_viewer, column(T, 1))
    z = unrotated(T_viewer, column(T, 2))
    write_pose((x, y, z, unrotated(T_axes, offset)), frames.pose[result])


@kernel
def _see_bias(frames: Frames, dq: Vector, result: int, seen: int, viewer: int, axes: int) -> None:
    """Its J' q', with the Euler, Coriolis and centripetal terms of the turning axes. It must precede `_see`."""
    (v, w), (v_viewer, w_viewer) = twist_of(frames.jacobian[seen], dq), twist_of(frames.jacobian[viewer], dq)
    spin, bias = twist_of(frames.jacobian[axes], dq)[1], frames.bias
    offset = subtract(column(frames.pose[seen], 3), column(frames.pose[viewer], 3))
    closing = subtract(v, v_viewer)
    apparent = add(
        cross(triple(bias[axes], 3), offset), cross(spin, subtract(scale(2.0, closing), cross(spin, offset)))
    )
    linear = unrotated(
        frames.pose[axes], subtract(subtract(triple(bias[seen], 0), triple(bias[viewer], 0)), apparent)
    )
    angular = subtract(subtract(triple(bias[seen], 3), triple(bias[viewer], 3)), cross(w_viewer, w))
    for i in range(3):
        bias[result, i], bias[result, 3 + i] = linear[i], unrotated(frames.pose[viewer], angular)[i]


@part_entry()
def measure_seen(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    measure(chain, q, dq, frames)
    last = len(chain.frame_role) - 1
    for frame in range(last):
        if chain.frame_role[frame] == SEEN:
            _see(frames, frame, frame, last, last)


@part_entry()
def measure_seen_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    measure_with_bias(chain, q, dq, frames)
    last = len(chain.frame_role) - 1
    for frame in range(last):
        if chain.frame_role[frame] == SEEN:
            _see_bias(frames, dq, frame, frame, last, last)
            _see(frames, frame, frame, last, last)


@kernel
def turn_between_hands(poses: Matrices, last: Vector) -> Quaternion:
    """From the first of two poses to the second, with the sign that lies nearest to the last such turn."""
    w, x, y, z = product(conjugate(quaternion_from_matrix(poses[0])), quaternion_from_matrix(poses[1]))
    return (-w, -x, -y, -z) if w * last[0] + x * last[1] + y * last[2] + z * last[3] < 0 else (w, x, y, z)


@kernel
def _lean(frames: Frames, q: Vector) -> Triple:
    """tan(theta/4) k of the turn between the hands, in the world."""
    turn = turn_between_hands(frames.pose[-2:], q[-4:])
    return scale(1 / (1 + turn[0]), rotated(frames.pose[-2], vector_part(turn)))


@kernel
def _between_hands(chain: Chain, q: Vector, frames: Frames) -> None:
    """The absolute and relative frames of two hands (survey, eqs 44 to 57).

    Eq. 50 takes the mean of the angular velocities. That leaves out -tan(theta/4) k x (w2 - w1) / 2, which vanishes for a
    rigid grasp and is half of w2 - w1 for grippers that face each other.
    """
    first = len(chain.frame_role) - 2
    (w, x, y, z), lean = turn_between_hands(frames.pose[-2:], q[-4:]), _lean(frames, q)
    size, J_1, J_2 = math.sqrt(2 + 2 * w), frames.jacobian[first], frames.jacobian[first + 1]
    halfway = product(
        quaternion_from_matrix(frames.pose[first]), ((1 + w) / size, x / size, y / size, z / size)
    )
    for frame in range(
        first - 1, -1, -1
    ):  # the last of these is the absolute frame that the relative one is seen in
        role = chain.frame_role[frame]
        if role == BETWEEN:
            _see(frames, frame, first + 1, first, first - 1)
        elif role:
            write_rotation(halfway, frames.pose[frame])
            for i in range(3):
                frames.pose[frame, i, 3] = (frames.pose[first, i, 3] + frames.pose[first + 1, i, 3]) / 2
            for j in range(J_1.shape[1]):
                w_1, w_2 = column(J_1[3:], j), column(J_2[3:], j)
                left_out = scale(1.0 if role == MIDWAY else 0.0, cross(lean, subtract(w_2, w_1)))
                linear, angular = add(column(J_1, j), column(J_2, j)), subtract(add(w_1, w_2), left_out)
                write_column(frames.jacobian[frame], j, scale(0.5, linear), scale(0.5, angular))


@part_entry()
def measure_hands(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    measure(chain, q, dq, frames)
    _between_hands(chain, q, frames)


@part_entry()
def measure_hands_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    """Of the exact Jacobians. The lean is a vector of modified Rodrigues parameters, and changes as those do."""
    measure_with_bias(chain, q, dq, frames)
    _between_hands(chain, q, frames)
    first, lean, bias = len(chain.frame_role) - 2, _lean(frames, q), frames.bias
    w_1 = twist_of(frames.jacobian[first], dq)[1]
    w = subtract(twist_of(frames.jacobian[first + 1], dq)[1], w_1)
    own = add(scale((1 - dot(lean, lean)) / 4, w), scale(0.5, add(cross(w, lean), scale(dot(lean, w), lean))))
    alpha = subtract(triple(bias[first + 1], 3), triple(bias[first], 3))
    left_out = add(cross(add(cross(w_1, lean), own), w), cross(lean, alpha))
    for frame in range(first - 1, -1, -1):
        if chain.frame_role[frame] == BETWEEN:
            _see_bias(frames, dq, frame, first + 1, first, first - 1)
        elif chain.frame_role[frame] == MIDWAY:
            for i in range(3):
                bias[frame, i] = (bias[first, i] + bias[first + 1, i]) / 2
                bias[frame, 3 + i] = (bias[first, 3 + i] + bias[first + 1, 3 + i] - left_out[i]) / 2


@part_entry()
def advance_hands(chain: Chain, q: Vector, step: Vector, moved: Vector) -> None:
    """The configuration ends in the turn between the hands."""
    advance(chain, q[:-4], step, moved)
    bodies, hands = np.empty(chain.origin.shape), np.empty((2, 4, 4))
    copy_pose(chain.origin[0], bodies[0])
    place_bodies(chain, moved, bodies)
    for i in range(2):
        write_pose(composed(bodies[chain.frame_body[i - 2]], chain.frame_offset[i - 2]), hands[i])
    moved[-4], moved[-3], moved[-2], moved[-1] = turn_between_hands(hands, q[-4:])


@part_entry()
def measure_printed_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    measure_with_differenced_bias(measure_hands, advance_hands, chain, q, dq, frames)
