"""The serial arm on a fixed base."""

from functools import cached_property

import numpy as np

from cliklab.core.arrays import Indices, Matrix
from cliklab.robots.kinematics import Kinematics, advance, measure, measure_with_bias
from cliklab.robots.linkage import Linkage
from cliklab.robots.robot import FrameNames


class Arm(Linkage):
    family = "a serial arm on a fixed base"
    torque_control = True

    @cached_property
    def turning(self) -> Indices:
        """1 for each joint after whose full turn the arm is as before."""
        leaders = {joint.mimic.leader for joint in self.bodies.joints if joint.mimic}
        return np.array(
            [not each.slides and each.name not in leaders for each in self.joints], dtype=np.int64
        )

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        return Kinematics(self.chain(list(map(self.placement, frames))), measure, advance, len(self.joints))

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(measure=measure_with_bias)

    def configurations(self, q: Matrix) -> Matrix:
        return q
