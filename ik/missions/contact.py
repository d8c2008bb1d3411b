"""The `surface` section: a flexible arm's tip presses on a compliant plane, which the survey names at its end.

A force F needs a depth F / stiffness, so position along the surface and force against it are one position task.
"""

from typing import TYPE_CHECKING, Annotated

import numpy as np

from cliklab.ik.missions.mission import Mission, Motion
from cliklab.ik.paths import Reference
from cliklab.robots.arrays import Vector
from cliklab.robots.errors import InputError
from cliklab.robots.families.flexible import FlexibleArm, Surface
from cliklab.robots.robot import Robot, require
from cliklab.robots.section import NOT_NEGATIVE, POSITIVE, Direction, Position, measured, unit_vector

if TYPE_CHECKING:
    from cliklab.ik.problem import Problem


class Contact(Mission):
    point: Position
    normal: Direction  # toward the free side
    stiffness: Annotated[float, measured("stiffness"), POSITIVE] = 1000.0
    force: Annotated[float, measured("force"), NOT_NEGATIVE]

    def prepared(self, robot: Robot) -> Robot:
        arm, (x, y, z) = require(FlexibleArm, robot, "contact with a surface"), unit_vector(self.normal)
        if y:
            raise InputError("must lie in the arm's x-z plane, so its y is 0.", "normal")
        return arm.changed(
            surface=Surface(complex(self.point[0], self.point[2]), complex(x, z), self.stiffness)
        )

    def desired(self, problem: "Problem") -> Motion:
        """The trajectory along the surface. Square to it, the tip goes to its depth by the same profile."""
        along, normal = super().desired(problem), unit_vector(self.normal)
        start = problem.robot.kinematics([None]).at(problem.configuration).pose[0, :3, 3] @ normal
        way = normal @ self.point - self.force / self.stiffness - start

        def motion(t: Vector) -> Reference:
            reference, s = along(t), problem.trajectory.progress(t)
            parts = (reference.pose[:, :3, 3], reference.velocity[:, :3], reference.acceleration[:, :3])
            for part, wanted in zip(
                parts, (start + way * s.value, way * s.rate, way * s.acceleration), strict=True
            ):
                part += np.outer(wanted - part @ normal, normal)
            return reference

        return motion
