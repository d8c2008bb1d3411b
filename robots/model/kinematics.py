"""Direct and differential kinematics of a tree of rigid bodies, as kernels."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrices, Matrix, MatrixView, Triple, Vector, VectorView
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.linalg import inner, length
from cliklab.core.geometry.pose_error import task_jacobians
from cliklab.core.geometry.rotations import matrix_with_z
from cliklab.core.geometry.transforms import composed, transform, write_pose
from cliklab.core.geometry.vectors import add, column, cross, dot, scale, subtract
from cliklab.core.kernels import (
    Parts,
    borrowed,
    bound,
    bound_entry,
    call,
    kernel,
    packed,
    part,
    part_entry,
    uncompiled,
)
from cliklab.robots.model.tree import Placement, Tree


class Chain(NamedTuple):
    """A tree as arrays. Body 0 is the root; every other body moves about or along its own z axis."""

    parent: Indices
    origin: Matrices  # T_parent_body at joint value 0; T_world_root for body 0
    slides: Indices
    joint: Indices  # the entry of q that drives the body
    ratio: Vector  # its joint value per unit of that entry: 1, except for mimic joints
    frame_body: Indices  # the frames of interest: the body that carries each
    frame_offset: Matrices  # and T_body_frame
    frame_role: (
        Indices  # 0, or for a frame that is derived from others, what its robot's `measure` makes of it
    )
    values: Vector  # whatever else that needs, packed


class Frames(NamedTuple):
    """What a robot reports at one configuration. Twists are in world axes, linear rows first."""

    bodies: Matrices  # T_world_body
    pose: Matrices  # T_world_frame
    jacobian: Matrices  # geometric, 6 x n a frame
    bias: Matrix  # J' q', 6 a frame
    root_jacobian: Matrix  # of the root body, which is zero unless that floats


Measure = Callable[[Chain, Vector, Vector, Frames], None]
Advance = Callable[[Chain, Vector, Vector, Vector], None]


class Kinematics(NamedTuple):
    """All that the tracking loop knows of a robot."""

    chain: Chain
    measure: Measure
    advance: Advance
    freedom: int  # the length of dq

    def frames(self) -> Frames:
        return room_for_frames(self.chain, self.freedom)

    def at(self, q: Vector) -> Frames:
        """The frames at one configuration, found without compiling anything."""
        frames = self.frames()
        with uncompiled():
            self.measure(self.chain, q, np.zeros(self.freedom), frames)
        return frames

    def moved(self, q: Vector, step: Vector) -> Vector:
        """The configuration after a step, likewise."""
        moved = np.empty_like(q)
        with uncompiled():
            self.advance(self.chain, q, step, moved)
        return moved

    def along(self, q: Matrix, dq: Matrix | None = None, frame: int = 0) -> Frames:
        """One frame at many configurations: the results have a row for each."""
        count, frames = len(q), self.frames()
        poses, jacobians = np.empty((count, 4, 4)), np.empty((count, 6, self.freedom))
        results = frames._replace(pose=poses, jacobian=jacobians, bias=np.empty((count, 6)))
        rates = np.zeros((count, self.freedom)) if dq is None else dq
        at, moving = np.empty(q.shape[1]), np.empty(self.freedom)
        measuring = [part(self.measure, self.chain, at, moving, frames)]
        bound(_measure_batch, measuring, at, moving, frames, q, rates, frame, results)()
        return results


def no_chain(frames: int, values: tuple[Any, ...] = ()) -> Chain:
    """For a robot whose kinematics are not a tree's: it says how many frames there are, and holds a record of its own."""
    none, zeros, poses = np.zeros(0, np.int64), np.zeros(frames, np.int64), np.tile(np.eye(4), (frames, 1, 1))
    return Chain(none, np.eye(4)[None], none, none, np.zeros(0), zeros, poses, zeros.copy(), packed(values))


def stacked_jacobian(frames: Frames, axes: Iterable[Indices]) -> Matrix:
    """The rows of a task on each of the frames, which are taken to be on their targets."""
    rows = (
        task_jacobians(frames.pose[i : i + 1], own, frames.jacobian[i : i + 1]) for i, own in enumerate(axes)
    )
    return np.vstack([each[0] for each in rows])


def build_chain(tree: Tree, T_world_root: Matrix, free: Sequence[str], frames: Sequence[Placement]) -> Chain:
    """The arrays of a tree that has no fixed joints. `free` names the entries of q."""
    index = {link: i for i, link in enumerate(tree.link_order)}
    T_link_body = {joint.child: transform(R=matrix_with_z(joint.axis)) for joint in tree.joints}
    T_link_body[tree.root] = np.eye(4)
    origins = [
        T_link_body[joint.parent].T @ joint.pose(joint.drive.offset) @ T_link_body[joint.child]
        for joint in tree.joints
    ]
    return Chain(
        parent=np.array([0, *(index[joint.parent] for joint in tree.joints)], dtype=np.int64),
        origin=np.array([T_world_root, *origins]),
        slides=np.array([0, *(joint.slides for joint in tree.joints)], dtype=np.int64),
        joint=np.array([0, *(free.index(joint.drive.leader) for joint in tree.joints)], dtype=np.int64),
        ratio=np.array([0.0, *(joint.drive.ratio for joint in tree.joints)]),
        frame_body=np.array([index[frame.link] for frame in frames], dtype=np.int64),
        frame_offset=np.array([T_link_body[frame.link].T @ frame.pose for frame in frames]),
        frame_role=np.zeros(len(frames), np.int64),
        values=np.zeros(0),
    )


def body_inertias(tree: Tree) -> list[Inertia]:
    """Of the bodies of such a chain, each in its own frame."""
    turned = (
        tree.links[joint.child].inertia.moved(transform(R=matrix_with_z(joint.axis).T))
        for joint in tree.joints
    )
    return [tree.links[tree.root].inertia, *turned]


@kernel
def room_for_frames(chain: Chain, freedom: int) -> Frames:
    """For `measure` to write in. The poses need only their last rows."""
    count = len(chain.frame_body)
    jacobians, root = np.zeros((count, 6, freedom)), np.zeros((6, freedom))
    return Frames(chain.origin.copy(), chain.frame_offset.copy(), jacobians, np.zeros((count, 6)), root)


@kernel
def place_bodies(chain: Chain, q: Vector, bodies: Matrices) -> None:
    """Direct kinematics (19.28), from the root pose that `bodies[0]` holds."""
    for body in range(1, len(chain.parent)):
        x, y, z, origin = composed(bodies[chain.parent[body]], chain.origin[body])
        value = chain.ratio[body] * q[chain.joint[body]]
        if chain.slides[body]:
            origin = add(origin, scale(value, z))
        else:
            c, s = math.cos(value), math.sin(value)
            x, y = add(scale(c, x), scale(s, y)), subtract(scale(c, y), scale(s, x))
        write_pose((x, y, z, origin), bodies[body])


@kernel
def joint_twist(chain: Chain, bodies: Matrices, body: int, point: Triple) -> tuple[Triple, Triple]:
    """Linear velocity of a point, and angular velocity, per unit rate of a body's joint (19.57)."""
    axis = scale(chain.ratio[body], column(bodies[body], 2))
    if chain.slides[body]:
        return axis, (0.0, 0.0, 0.0)
    return cross(axis, subtract(point, column(bodies[body], 3))), axis


@kernel
def write_column(J: Matrix, j: int, linear: Triple, angular: Triple) -> None:
    for i in range(3):
        J[i, j], J[3 + i, j] = linear[i], angular[i]


@kernel
def twist_of(J: Matrix, dq: Vector) -> tuple[Triple, Triple]:
    linear = angular = (0.0, 0.0, 0.0)
    for j in range(len(dq)):
        linear = add(linear, scale(dq[j], column(J, j)))
        angular = add(angular, scale(dq[j], column(J[3:], j)))
    return linear, angular


@kernel
def add_speed_along(
    chain: Chain, frames: Frames, body: int, point: Triple, direction: Triple, row: Vector
) -> None:
    """Add to `row` how fast a point of a body moves along a direction, per unit of each joint rate."""
    moment = cross(subtract(point, column(frames.bodies[0], 3)), direction)
    for j in range(len(row)):
        for i in range(3):
            row[j] += direction[i] * frames.root_jacobian[i, j] + moment[i] * frames.root_jacobian[3 + i, j]
    while body > 0:
        row[chain.joint[body]] += dot(direction, joint_twist(chain, frames.bodies, body, point)[0])
        body = chain.parent[body]


@kernel
def _write_jacobian(chain: Chain, bodies: Matrices, body: int, point: Triple, J: Matrix) -> None:
    J[:] = 0.0
    while body > 0:
        joint = chain.joint[body]
        linear, angular = joint_twist(chain, bodies, body, point)
        for i in range(3):
            J[i, joint] += linear[i]
            J[3 + i, joint] += angular[i]
        body = chain.parent[body]


@part_entry()
def measure(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    """Pose and geometric Jacobian of every frame of interest."""
    place_bodies(chain, q, frames.bodies)
    for frame in range(len(chain.frame_body)):
        body = chain.frame_body[frame]
        pose = composed(frames.bodies[body], chain.frame_offset[frame])
        write_pose(pose, frames.pose[frame])
        _write_jacobian(chain, frames.bodies, body, pose[3], frames.jacobian[frame])


@bound_entry(left=2)
def measure_one(chain: Chain, is_pose: bool, q: VectorView, result: Matrix) -> bool:
    """The first frame's pose, or else its Jacobian. False if q is not finite. It shares no memory with other calls."""
    q, result = borrowed((q, result))
    bodies, body, total = np.empty(chain.origin.shape), chain.frame_body[0], 0.0
    for value in q:
        total += abs(value)
    if not total < np.inf:
        return False
    T = chain.origin[0]
    write_pose((column(T, 0), column(T, 1), column(T, 2), column(T, 3)), bodies[0])
    place_bodies(chain, q, bodies)
    pose = composed(bodies[body], chain.frame_offset[0])
    if is_pose:
        write_pose(pose, result)
        result[3, 0], result[3, 1], result[3, 2], result[3, 3] = 0.0, 0.0, 0.0, 1.0
    else:
        _write_jacobian(chain, bodies, body, pose[3], result)
    return True


@part_entry()
def measure_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    """The same, and J' q'.

    With (v_i, w_i) the twist due to joint i, and (v_out, w_out) that due to the joints beyond it,
    J' q' is the sum of (w_i x (v_i + 2 v_out), w_i x w_out).
    """
    measure(chain, q, dq, frames)
    for frame in range(len(chain.frame_body)):
        body, point = chain.frame_body[frame], column(frames.pose[frame], 3)
        v_out = w_out = linear_bias = angular_bias = (0.0, 0.0, 0.0)
        while body > 0:
            linear, angular = joint_twist(chain, frames.bodies, body, point)
            v, w = scale(dq[chain.joint[body]], linear), scale(dq[chain.joint[body]], angular)
            linear_bias = add(linear_bias, cross(w, add(v, scale(2.0, v_out))))
            angular_bias = add(angular_bias, cross(w, w_out))
            v_out, w_out = add(v_out, v), add(w_out, w)
            body = chain.parent[body]
        for i in range(3):
            frames.bias[frame, i] = linear_bias[i]
            frames.bias[frame, 3 + i] = angular_bias[i]


@kernel
def measure_with_differenced_bias(
    measure: Measure, advance: Advance, chain: Chain, q: Vector, dq: Vector, frames: Frames
) -> None:
    """For a robot with no formula for J' q': the central difference of J q' along the motion."""
    h, moved, step = 1e-5 / max(length(dq), 1e-3), q.copy(), np.empty(len(dq))
    bias = np.zeros(frames.bias.shape)
    for sign in (-1.0, 1.0, 0.0):
        for j in range(len(dq)):
            step[j] = sign * h * dq[j]
        if sign:
            advance(chain, q, step, moved)
        measure(chain, moved if sign else q, dq, frames)
        for frame in range(len(bias)):
            for i in range(6):
                bias[frame, i] += sign * inner(frames.jacobian[frame, i], dq) / (2 * h)
                frames.bias[frame, i] = bias[frame, i]


@part_entry()
def advance(chain: Chain, q: Vector, step: Vector, moved: Vector) -> None:
    """Write into `moved` the configuration that a joint displacement leads to."""
    for j in range(len(q)):
        moved[j] = q[j] + step[j]


@bound_entry(nogil=True)
def _measure_batch(
    measuring: Parts,
    at: Vector,
    moving: Vector,
    frames: Frames,
    q: MatrixView,
    dq: MatrixView,
    frame: int,
    results: Frames,
) -> None:
    """Measure one of the frames at each row of q, into that row of `results`."""
    for k in range(len(q)):
        for j in range(len(at)):
            at[j] = q[k, j]
        for j in range(len(moving)):
            moving[j] = dq[k, j]
        call(measuring, 0, 0)
        for i in range(4):
            for j in range(4):
                results.pose[k, i, j] = frames.pose[frame, i, j]
        for i in range(6):
            results.bias[k, i] = frames.bias[frame, i]
            for j in range(dq.shape[1]):
                results.jacobian[k, i, j] = frames.jacobian[frame, i, j]
