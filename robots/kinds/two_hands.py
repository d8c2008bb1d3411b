"""Two cooperating hands, described by an absolute and a relative frame (survey, eqs 44 to 57).

The absolute frame lies midway between the tools. The relative frame's position is the second tool's less the
first's, in the absolute frame's axes, and its orientation is the second tool's seen from the first. Its Jacobian
is the derivative of just that, which moves the S(wa) term of eq. 62 from the feed-forward into the Jacobian.

Halving the turn between the tools has two answers, which swap at half a turn. So the configuration carries the
turn's quaternion, and each new one takes the sign that lies nearest to the last.
"""

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import choose
from cliklab.core.signals import Samples
from cliklab.robots.kinds.capabilities import RELATIVE, TOOLS, TwoHanded
from cliklab.robots.kinds.linkage import Description, Linkage
from cliklab.robots.kinds.robot import FrameNames
from cliklab.robots.model.kinematics import Kinematics
from cliklab.robots.model.relative_frames import (
    BETWEEN,
    MIDWAY,
    MIDWAY_AS_PRINTED,
    advance_hands,
    measure_hands,
    measure_hands_with_bias,
    measure_printed_with_bias,
    turn_between_hands,
)
from cliklab.robots.model.tree import Placement

_AS_PRINTED = "absolute, as printed"
_ROLES = {None: MIDWAY, _AS_PRINTED: MIDWAY_AS_PRINTED, RELATIVE: BETWEEN}


class TwoHands(TwoHanded, Linkage):
    """The first two tips of a tree on a fixed base."""

    torque_control = True

    def __init__(self, description: Description, printed: bool = False) -> None:
        super().__init__(*description)
        self.links = self.links | dict(zip(TOOLS, self.tools, strict=False))
        self.task_frame = _AS_PRINTED if printed else None

    def configuration(self, q: Vector) -> Vector:
        """At half a turn, to within rounding, the axis's largest component is taken positive."""
        hands = self.kinematics([]).at(np.concatenate([q, [1.0, 0, 0, 0]])).pose[-2:]
        turn = np.array(turn_between_hands(hands, np.eye(4)[0]))
        return np.concatenate([q, turn * np.sign(turn[np.abs(turn).argmax()]) if turn[0] < 1e-3 else turn])

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        known = [*self.links, *self.other_tips.values(), RELATIVE]
        names = [
            *(name if name in _ROLES else choose("link", str(name), known) for name in frames),
            self.task_frame,
        ]
        derived = Placement(self.bodies.root, np.eye(4))
        chain = self.chain(
            [*(derived if name in _ROLES else self.placement(name) for name in names), *self.tools[:2]]
        )
        chain.frame_role[:-2] = [_ROLES.get(name, 0) for name in names]
        return Kinematics(chain, measure_hands, advance_hands, len(self.joints))

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(
            measure=measure_printed_with_bias if self.task_frame else measure_hands_with_bias
        )

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        relative = self.kinematics([RELATIVE]).along(configurations).pose
        return super().samples(configurations, velocities) | {"relative_pose": relative}
