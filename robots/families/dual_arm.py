"""Two cooperating arms, described by an absolute and a relative frame (survey, eqs 44 to 57).

The absolute frame lies midway between the tools. The relative frame's position is the second tool's less the
first's, in the absolute frame's axes, and its orientation is the second tool's seen from the first. Its Jacobian
is the derivative of just that, which moves the S(wa) term of eq. 62 from the feed-forward into the Jacobian.

Halving the turn between the tools has two answers, which swap at half a turn. So the configuration carries the
turn's quaternion, and each new one takes the sign that lies nearest to the last.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import numpy as np

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.errors import InputError, choose, log, quietly, within
from cliklab.core.geometry.cooperative import cooperative_poses
from cliklab.core.geometry.rotations import quaternion_from_matrix, skew
from cliklab.core.geometry.transforms import transform
from cliklab.core.kernels import compiled
from cliklab.core.settings.section import Section, sized
from cliklab.core.signals import Samples
from cliklab.robots.arm import Arm
from cliklab.robots.arm_builder import ArmBuilder
from cliklab.robots.builder import Build, Builder
from cliklab.robots.capabilities import RELATIVE, TOOLS, TwoHanded
from cliklab.robots.keys import RobotKeys
from cliklab.robots.kinematics import Chain, Frames, Kinematics, advance, measure
from cliklab.robots.link_shapes import stroke
from cliklab.robots.linkage import Linkage
from cliklab.robots.robot import FrameNames, Robot, require
from cliklab.robots.tree import Joint, Link, Placement, Tree

_AS_PRINTED = "absolute, as printed"


def _turn(poses: Array, last: Vector) -> Vector:
    T_1, T_2 = poses
    quaternion = np.array(quaternion_from_matrix(T_1[:3, :3].T @ T_2[:3, :3]))
    return -quaternion if quaternion @ last < 0 else quaternion


class DualArm(TwoHanded, Linkage):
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


class DualArmKeys(Section):
    arms: Annotated[list[Self], sized(2)] | None = None
    """Two robot sections, for a dual arm."""


def _are_one_robot(first: ArmBuilder, second: ArmBuilder) -> bool:
    """Whether they are two branches of one description."""
    own, other = ({joint.name for joint in each.free_joints()} for each in (first, second))
    return list(first.joints) == list(second.joints) and bool(own - other and other - own)


def _branches(first: ArmBuilder, second: ArmBuilder) -> list[Arm]:
    """Each without the other's arm, which would stand in it as a frozen twin."""
    own, other = ([joint.name for joint in each.free_joints()] for each in (first, second))
    if shared := [name for name in own if name in other]:
        raise InputError(
            f"both arms hang on {', '.join(shared)}, which each would move on its own. Lock it in both, or give one "
            "robot both tips, as in tip: [left_hand, right_hand].",
            "arms",
        )
    first.tree, second.tree = first.tree.without(other), second.tree.without(own)
    with quietly():
        return [require(Arm, each.build(), "each of the two") for each in (first, second)]


def _set_apart(arms: Sequence[Arm]) -> None:
    """By half the mean length of their links."""
    gap = 0.0
    for arm in arms:
        path = arm.bodies.path_to(arm.tool.link)
        offsets = [*(joint.origin for joint in path[1:]), arm.tool.pose]
        gap += (float(sum(np.linalg.norm(T[:3, 3]) for T in offsets) + sum(map(stroke, path))) or 1.0) / 4
    log.warning("Neither arm has a base pose, so they are set %.2g m apart along y.", gap)
    for arm, side in zip(arms, (-1, 1), strict=True):
        arm.base = transform((0, side * gap / 2, 0)) @ arm.base


class DualArmBuilder(Builder):
    family = DualArm.family
    section = DualArmKeys
    keys = ("base", "jacobian")

    @classmethod
    def of(cls, origin: Sequence[RobotKeys], build: Build) -> Self:
        builders, arms = [], []
        for i, keys in enumerate(origin):
            with within("arms", i):
                builders.append(build(keys))
                arms.append(require(Arm, builders[-1].build(), "each of the two"))
        first, second = builders
        if np.allclose(arms[0].base, arms[1].base):
            if (
                isinstance(first, ArmBuilder)
                and isinstance(second, ArmBuilder)
                and _are_one_robot(first, second)
            ):
                arms = _branches(first, second)
            elif not any("base" in builder.settings for builder in builders):
                _set_apart(arms)
        return cls(" and ".join(arm.name for arm in arms), arms)

    def __init__(self, name: str, arms: Sequence[Arm]) -> None:
        self.arms = arms
        super().__init__(name, DualArm(name, arms, np.eye(4), {}, False).joints)

    def build(self) -> Robot:
        return DualArm(
            self.name, self.arms, self.pose("base"), self.start, self.simplified("exact", "printed")
        )
