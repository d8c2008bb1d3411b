"""An arm's joint axes as lines in space, from which a closed form is recognised."""

from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.robot import Robot

# Axes this near to parallel or to meeting count as such, in rad or m: URDF files round pi to a few digits.
NEAR = 2e-3


class JointAxes(NamedTuple):
    directions: Matrix
    points: Matrix
    slides: list[bool]
    tool: Matrix

    @staticmethod
    def of(arm: Robot, q: Vector) -> "JointAxes | None":
        """None for other families, and where joints mimic others."""
        if not isinstance(arm, Arm) or any(joint.mimic for joint in arm.bodies.path_to(arm.tool.link)):
            return None
        frames = arm.kinematics([None]).at(q)
        bodies = frames.bodies[
            [1 + arm.bodies.joints.index(joint) for joint in arm.bodies.path_to(arm.tool.link)]
        ]
        return JointAxes(
            bodies[:, :3, 2], bodies[:, :3, 3], [joint.slides for joint in arm.joints], frames.pose[0]
        )

    def sine(self, i: int, k: int) -> float:
        return float(np.linalg.norm(np.cross(self.directions[i], self.directions[k])))

    def meeting(self, *joints: int) -> tuple[Vector, float]:
        """The point nearest to these axes, and how far it is from the farthest."""
        across = [np.eye(3) - np.outer(self.directions[i], self.directions[i]) for i in joints]
        offsets = [P @ self.points[i] for P, i in zip(across, joints, strict=True)]
        point = np.linalg.lstsq(np.vstack(across), np.concatenate(offsets))[0]
        return point, max(float(np.linalg.norm(P @ point - b)) for P, b in zip(across, offsets, strict=True))

    def singularities(self, reach: float) -> list[str]:
        """Which of the classical singularities (19.70) the arm is near, as far as its geometry tells."""
        count, z, found = len(self.slides), self.directions, []
        if count in (3, 6) and not any(self.slides[:2]) and self.sine(0, 1) > NEAR:
            wrist = self.tool[:3, 3] if count == 3 else self.meeting(4, 5)[0]
            if abs(z[1] @ np.cross(z[0], wrist - self.points[0])) < 0.04 * reach:
                found.append("shoulder")
            if not self.slides[2] and self.sine(1, 2) < NEAR:
                end = self.points[3] if count == 6 and self.sine(2, 3) < NEAR else wrist
                upper = np.cross(z[1], self.points[2] - self.points[1])
                fore = np.cross(z[1], end - self.points[2])
                if np.linalg.norm(np.cross(upper, fore)) < 0.2 * np.linalg.norm(upper) * np.linalg.norm(fore):
                    found.append("elbow")
        if count >= 6 and not any(self.slides[-3:]) and self.sine(-3, -1) < 0.15 < self.sine(-2, -1):
            found.append("wrist")
        return found
