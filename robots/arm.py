"""A serial arm: the chain of a tree from its root to a tip, with a base pose, a tool and locked joints."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cliklab.robots.arrays import Array, Indices, Matrix, Vector
from cliklab.robots.errors import InputError, choose
from cliklab.robots.kinematics import Frames, Kinematics, advance, build_chain, measure
from cliklab.robots.looks import stroke
from cliklab.robots.rotations import euler_from_matrix, euler_rates
from cliklab.robots.tree import Joint, Placement, Tree


def chain_joints(tree: Tree, tip: str) -> list[Joint]:
    """The independent joints that move the tip, in chain order. A mimic joint stands for its leader."""
    by_name = {joint.name: joint for joint in tree.joints}
    path = tree.path_to(tip)
    for joint in path:
        if not joint.moves and joint.kind != "fixed":
            raise InputError(
                f"joint '{joint.name}' on the way to '{tip}' is {joint.kind}, which an arm cannot have. "
                f"To start the arm after it, set root: {joint.child}."
            )
    leaders = dict.fromkeys(joint.drive.leader for joint in path if joint.moves)
    return [by_name[name] for name in leaders if name in by_name]


class Arm:
    """Direct and differential kinematics of one arm. Make one with `cliklab.load_robot`.

    Every method takes one configuration, or many along leading axes. Joint values are in rad or m.
    """

    floats = False  # whether the root link moves

    def __init__(
        self,
        tree: Tree,
        tip: str,
        base: Matrix,
        tool: Matrix,
        lock: Mapping[str, float],
        start: Mapping[str, float],
    ) -> None:
        self.name = tree.name
        self.joints = tuple(joint for joint in chain_joints(tree, tip) if joint.name not in lock)
        if not self.joints:
            raise InputError(f"no free joint lies between '{tree.root}' and '{tip}'.")
        self.joint_names = [joint.name for joint in self.joints]
        self.lower: Vector = np.array([joint.lower for joint in self.joints])
        self.upper: Vector = np.array([joint.upper for joint in self.joints])
        self.max_speed: Vector = np.array([joint.speed for joint in self.joints])
        self.max_effort: Vector = np.array([joint.effort for joint in self.joints])
        self.start: Vector = np.array([start.get(joint.name, joint.rest) for joint in self.joints])
        self.start = self.start.clip(self.lower, self.upper)  # an inherited start may predate narrower limits

        values = {joint.name: joint.rest for joint in tree.joints} | dict(lock)
        held = {
            joint.name: joint.drive.ratio * values.get(joint.drive.leader, 0.0) + joint.drive.offset
            for joint in tree.joints
            if joint.drive.leader not in self.joint_names
        }
        self.base = base
        self.bodies, self.links = tree.welded(held)
        self.tool = Placement(self.links[tip].link, self.links[tip].pose @ tool)
        self._kinematics: dict[tuple[str | None, ...], Kinematics] = {}

    def __repr__(self) -> str:
        return f"<cliklab robot {self.name}: {', '.join(self.joint_names)}>"

    def kinematics(self, links: Sequence[str | None]) -> Kinematics:
        """What the tracking loop needs to follow these links' frames. None is the tool."""
        if tuple(links) not in self._kinematics:
            frames = [
                self.tool if name is None else self.links[choose("link", name, self.links)] for name in links
            ]
            chain = build_chain(self.bodies, self.base, self.joint_names, frames)
            self._kinematics[tuple(links)] = Kinematics(chain, measure, advance, len(self.joints))
        return self._kinematics[tuple(links)]

    @cached_property
    def reach(self) -> float:
        """The arm's size in metres: the length of its chain from the first joint to the tool."""
        path = self.bodies.path_to(self.tool.link)
        offsets = [*(joint.origin for joint in path[1:]), self.tool.pose]
        return float(sum(np.linalg.norm(T[:3, 3]) for T in offsets) + sum(map(stroke, path))) or 1.0

    def rank(self, q: Vector, axes: Indices, link: str | None = None) -> int:
        """The rank of these rows of the Jacobian away from singularities, found at a point near q."""
        generic = q + 0.3 * np.sin(1.0 + 2.4 * np.arange(len(q)))
        return int(
            np.linalg.matrix_rank(
                self.kinematics([link]).at(generic).jacobian[0, axes], tol=1e-4 * self.reach
            )
        )

    def fk(self, q: ArrayLike, link: str | None = None) -> Array:
        """The 4 x 4 world pose of the tool, or of a link (19.29)."""
        return self._measure(q, None, link).pose

    def jacobian(self, q: ArrayLike, link: str | None = None, frame: str | ArrayLike = "world") -> Array:
        """The 6 x n geometric Jacobian of the tool or a link, linear rows first (19.57).

        `frame` sets the axes it is expressed in (19.65): "world", "tool", a link's name, or a rotation
        matrix R_world_frame.
        """
        J = self._measure(q, None, link).jacobian
        if not isinstance(frame, str):
            R = np.asarray(frame, dtype=float)
            if R.shape[-2:] not in ((3, 3), (4, 4)):
                raise InputError(f"frame must be a name or a 3 x 3 rotation, not of shape {R.shape}.")
        elif frame == "world":
            return J
        else:
            R = self.fk(q, None if frame == "tool" else frame)
        R_frame_world = np.swapaxes(R[..., :3, :3], -1, -2)
        return np.concatenate([R_frame_world @ J[..., :3, :], R_frame_world @ J[..., 3:, :]], axis=-2)

    def analytical_jacobian(self, q: ArrayLike, link: str | None = None) -> Array:
        """The 6 x n Jacobian of position and XYZ Euler angles (19.68). It has none at beta = +-90 deg."""
        frames = self._measure(q, None, link)
        J = frames.jacobian
        for index in np.ndindex(J.shape[:-2]):
            angles = euler_from_matrix(frames.pose[index])
            if np.cos(angles[1]) < 1e-9:
                raise InputError(
                    "the analytical Jacobian does not exist here: the middle XYZ Euler angle is +-90 deg. "
                    "The geometric Jacobian has no such singularity."
                )
            J[index][3:] = euler_rates(angles, tuple(J[index][3:]))
        return J

    def bias(self, q: ArrayLike, dq: ArrayLike, link: str | None = None) -> Array:
        """J' q': the linear and angular acceleration, in world axes, when q'' is zero."""
        return self._measure(q, dq, link).bias

    def _measure(self, q: ArrayLike, dq: ArrayLike | None, link: str | None) -> Frames:
        values = self.joint_array("q", q)
        rates = np.zeros_like(values) if dq is None else self.joint_array("dq", dq)
        if rates.shape != values.shape:
            raise InputError(f"dq has shape {rates.shape}, but q has shape {values.shape}.")
        *batch, n = values.shape
        flat = self.kinematics([link]).along(values.reshape(-1, n), rates.reshape(-1, n))
        return flat._replace(
            pose=flat.pose.reshape(*batch, 4, 4),
            jacobian=flat.jacobian.reshape(*batch, 6, n),
            bias=flat.bias.reshape(*batch, 6),
        )

    def joint_array(self, name: str, values: ArrayLike) -> Array:
        try:
            array = np.array(values, dtype=float, order="C", ndmin=1)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers, one a joint.") from None
        if array.shape[-1] != len(self.joints):
            raise InputError(
                f"{name} has {array.shape[-1]} values, but {self.name} has {len(self.joints)} free joints: "
                f"{', '.join(self.joint_names)}."
            )
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds NaN or infinity.")
        return array
