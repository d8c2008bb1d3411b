"""Two cooperating arms, described by an absolute and a relative frame (survey, eqs 44 to 57).

The absolute frame lies midway between the tools. The relative frame's position is the second tool's less the
first's, in the absolute frame's axes, and its orientation is the second tool's seen from the first. Its Jacobian
is the derivative of just that, which moves the S(wa) term of eq. 62 from the feed-forward into the Jacobian.

Halving the turn between the tools has two answers, which swap at half a turn. So the configuration carries the
turn's quaternion, and each new one takes the sign that lies nearest to the last.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cliklab.robots.arm import Arm, Linkage
from cliklab.robots.arrays import Array, Matrix, Vector
from cliklab.robots.compiled import compiled
from cliklab.robots.errors import choose
from cliklab.robots.kinematics import Chain, Frames, Kinematics, advance, measure
from cliklab.robots.robot import FrameNames
from cliklab.robots.rotations import matrix_from_quaternion, quaternion_from_matrix, skew
from cliklab.robots.signals import Samples
from cliklab.robots.transforms import transform
from cliklab.robots.tree import Joint, Link, Placement, Tree

RELATIVE, TOOLS = "relative", ("arm1", "arm2")
_AS_PRINTED = "absolute, as printed"


def half_turn(quat_wxyz: Array) -> Array:
    """The rotation by half the angle about the same axis."""
    halfway = quat_wxyz + np.array([1.0, 0, 0, 0])
    return matrix_from_quaternion(halfway / np.linalg.norm(halfway, axis=-1, keepdims=True))


def cooperative_poses(T_1: Array, T_2: Array, quat_1_2: Array) -> tuple[Array, Array]:
    """The absolute and the relative pose of two tools (eqs 44 to 48)."""
    R_1, p_1, p_2 = T_1[..., :3, :3], T_1[..., :3, 3], T_2[..., :3, 3]
    R_absolute = R_1 @ half_turn(quat_1_2)
    apart = (R_absolute.mT @ (p_2 - p_1)[..., None])[..., 0]
    return transform((p_1 + p_2) / 2, R_absolute), transform(apart, R_1.mT @ T_2[..., :3, :3])


def tool_poses(absolute: Array, relative: Array, quat_1_2: Array) -> tuple[Array, Array]:
    """The inverse of `cooperative_poses`."""
    R_1 = absolute[..., :3, :3] @ half_turn(quat_1_2).mT
    half = (absolute[..., :3, :3] @ relative[..., :3, 3:])[..., 0] / 2
    middle = absolute[..., :3, 3]
    return transform(middle - half, R_1), transform(middle + half, R_1 @ relative[..., :3, :3])


def _turn(poses: Array, last: Vector) -> Vector:
    T_1, T_2 = poses
    quaternion = np.array(quaternion_from_matrix(T_1[:3, :3].T @ T_2[:3, :3]))
    return -quaternion if quaternion @ last < 0 else quaternion


class DualArm(Linkage):
    family = "a dual arm"
    torque_control = True

    def __init__(
        self, name: str, arms: Sequence[Arm], base: Matrix, start: Mapping[str, float], printed: bool
    ) -> None:
        links, joints, tips, starts = {"world": Link("world")}, list[Joint](), [], dict[str, float]()
        for prefix, arm in zip((f"{tool}_" for tool in TOOLS), arms, strict=True):
            bodies = arm.bodies.prefixed(prefix)
            links |= bodies.links
            joints += [Joint(f"{prefix}<base>", "fixed", "world", bodies.root, arm.base), *bodies.joints]
            for link, (body, pose) in arm.links.items():
                if link != body:
                    links[prefix + link] = Link(prefix + link)
                    joints.append(Joint(f"{prefix}<{link}>", "fixed", prefix + body, prefix + link, pose))
            tips.append(Placement(prefix + arm.tool.link, arm.tool.pose))
            starts |= {prefix + joint: value for joint, value in zip(arm.joint_names, arm.start, strict=True)}
        caveats = tuple(dict.fromkeys(caveat for arm in arms for caveat in arm.bodies.caveats))
        super().__init__(
            Tree(name, "world", links, tuple(joints), caveats), tips, base, {}, starts | dict(start)
        )
        self.links |= dict(zip(TOOLS, self.tools, strict=True))
        self.printed = printed
        self.task_frame = _AS_PRINTED if printed else None
        self._grippers = Kinematics(self.chain(self.tools), measure, advance, len(self.joints))
        self._scratch = self._grippers.frames()

    def configuration(self, q: Vector) -> Vector:
        """At half a turn, to within rounding, the axis's largest component is taken positive."""
        turn = _turn(self._grippers.at(q).pose, np.zeros(4))
        return np.concatenate([q, turn * np.sign(turn[np.abs(turn).argmax()]) if turn[0] < 1e-3 else turn])

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        derived = (None, RELATIVE, _AS_PRINTED)
        names = [
            name if name in derived else choose("link", str(name), [*self.links, RELATIVE]) for name in frames
        ]
        chain = self.chain([self.placement(None if name in derived else name) for name in names])

        def measure_both(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
            compiled(measure)(chain, q, dq, frames)
            found = self._cooperative_frames(q, dq)
            for i, name in enumerate(names):
                if name in derived:
                    frames.pose[i], frames.jacobian[i] = found[name]

        return Kinematics(chain, measure_both, self._advance, len(self.joints))

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        T_1, T_2 = (self._grippers.along(configurations, frame=i).pose for i in range(2))
        relative = cooperative_poses(T_1, T_2, configurations[:, -4:])[1]
        return super().samples(configurations, velocities) | {"relative_pose": relative}

    def _measure_grippers(self, q: Vector, dq: Vector) -> Frames:
        compiled(measure)(self._grippers.chain, q, dq, self._scratch)
        return self._scratch

    def _advance(self, q: Vector, step: Vector, moved: Vector) -> None:
        moved[:-4] = q[:-4] + step
        moved[-4:] = _turn(self._measure_grippers(moved, step).pose, q[-4:])

    def _cooperative_frames(self, q: Vector, dq: Vector) -> dict[str | None, tuple[Matrix, Matrix]]:
        """Eq. 50 takes the mean of the angular velocities. That leaves out -tan(theta/4) k x (w2 - w1) / 2,
        which vanishes for a rigid grasp and is half of w2 - w1 for grippers that face each other."""
        grippers = self._measure_grippers(q, dq)
        (T_1, T_2), (J_1, J_2) = grippers.pose, grippers.jacobian
        turn = _turn(grippers.pose, q[-4:])
        absolute, relative = cooperative_poses(T_1, T_2, turn)
        mean, difference = (J_1 + J_2) / 2, J_2 - J_1  # eqs 55, 57
        exact = mean.copy()
        exact[3:] -= skew(T_1[:3, :3] @ turn[1:] / (1 + turn[0])) @ difference[3:] / 2
        carried = skew(T_2[:3, 3] - T_1[:3, 3]) @ (mean if self.printed else exact)[3:]
        J_relative = np.vstack(
            [absolute[:3, :3].T @ (difference[:3] + carried), T_1[:3, :3].T @ difference[3:]]
        )
        return {None: (absolute, exact), _AS_PRINTED: (absolute, mean), RELATIVE: (relative, J_relative)}
