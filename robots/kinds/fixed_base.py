"""Trees of rigid links on a fixed base: the serial arm, and the robot with several tips."""

import math
from functools import cached_property

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.errors import InputError, choose
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import FrameNames
from cliklab.robots.model.kinematics import Kinematics, advance, measure, measure_with_bias
from cliklab.robots.model.relative_frames import SEEN, measure_seen, measure_seen_with_bias


class FixedBase(Linkage):
    family = "a robot of rigid links on a fixed base"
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

    def seen_from(self, link: str) -> "SeenFromLink":
        link = choose("link", link, self.links)
        if held := self.held_joints(link):
            raise InputError(
                f"{link} is on no tip's chain, so {', '.join(held)} would be held still. Add it to the tips, as in "
                f"robot.tip: [{', '.join([*self.tips, link])}], or lock those joints."
            )
        if self.links[link].link == self.tool.link:
            raise InputError(f"{link} moves with the tool, which can therefore follow no path in it.")
        return SeenFromLink(self, link)


class Arm(FixedBase):
    family = "a serial arm on a fixed base"


class Branched(FixedBase):
    """Its tracked frame is the first tip's."""

    family = "a robot with several tips"


class SeenFromLink(FixedBase):
    """Its tracked frame is the first tip's, with pose and twist measured in `path_frame`."""

    family = "a robot whose path is written in a link's frame"

    def __init__(self, robot: FixedBase, link: str) -> None:
        super().__init__(*robot.description)
        self.path_frame, self.tools = link, [*self.tools, self.links[link]]

    def new_kinematics(self, frames: FrameNames) -> Kinematics:
        chain = self.chain([*map(self.placement, frames), self.tools[-1]])
        chain.frame_role[:-1] = [SEEN * (frame is None) for frame in frames]
        return Kinematics(chain, measure_seen, advance, len(self.joints))

    def with_bias(self, kinematics: Kinematics) -> Kinematics:
        return kinematics._replace(measure=measure_seen_with_bias)


def half_ranges(robot: FixedBase) -> Vector:
    return np.where([joint.slides for joint in robot.joints], robot.reach, math.pi)


def random_postures(robot: FixedBase, random: np.random.Generator, count: int) -> Matrix:
    """Within the limits. Where a range is vast, they fill the part nearest to zero."""
    shares, half = random.random((count, len(robot.joints))), half_ranges(robot)
    middle = np.clip(
        0, np.minimum(robot.lower + half, robot.upper), np.maximum(robot.upper - half, robot.lower)
    )
    bounded = robot.upper - robot.lower <= np.where(robot.turning, math.tau, 1e3)
    low, high = np.where(bounded, robot.lower, middle - half), np.where(bounded, robot.upper, middle + half)
    return np.asarray(np.clip(low + shares * (high - low), robot.lower, robot.upper))
