"""The `surface` section: a flexible arm's tip presses on a compliant plane, which the survey names at its end.

A force F needs a depth F / stiffness, so position along the surface and force against it are one position task.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, Direction, Position, measured, unit_vector
from cliklab.core.signals import Event, Samples
from cliklab.ik.primary.tool import PrimaryTask
from cliklab.ik.request import Request
from cliklab.robots.kinds.capabilities import CONTACT_FORCE, Compliant
from cliklab.robots.kinds.robot import Robot, require


class Contact(PrimaryTask):
    key = "surface"

    point: Position
    """On the surface."""
    normal: Direction
    """Toward the free side."""
    stiffness: Annotated[float, measured("stiffness"), POSITIVE] = 1000.0
    """Of the surface."""
    force: Annotated[float, measured("force"), NOT_NEGATIVE]
    """To press with."""

    def prepared(self, robot: Robot) -> Robot:
        arm = require(Compliant, robot, "contact with a surface")
        return arm.pressing_on(np.array(self.point), unit_vector(self.normal), self.stiffness)

    def desired(self, request: Request) -> Motion:
        """The trajectory along the surface. Square to it, the tip goes to its depth by the same profile."""
        along, normal = super().desired(request), unit_vector(self.normal)
        start = request.robot.pose(request.configuration)[:3, 3] @ normal
        way = normal @ self.point - self.force / self.stiffness - start

        def motion(t: Vector) -> Reference:
            reference, s = along(t), request.trajectory.progress(t)
            parts = (reference.pose[:, :3, 3], reference.velocity[:, :3], reference.acceleration[:, :3])
            for part, wanted in zip(
                parts, (start + way * s.value, way * s.rate, way * s.acceleration), strict=True
            ):
                part += np.outer(wanted - part @ normal, normal)
            return reference

        return motion

    def events(self, request: Request, t: Vector, recorded: Mapping[str, Samples]) -> Iterator[Event]:
        if (force := recorded["ik"][CONTACT_FORCE][0]) > max(1.05 * self.force, 1e-3):
            fact = f"The tip starts inside the surface, at {force:.3g} N."
            advice = "Check its normal, which points to the free side."
            yield Event("contact_force", 0.0, fact, advice)
        settled = slice(int(0.95 * len(t)), None)
        forces = {
            source: float(samples[CONTACT_FORCE][settled].mean()) for source, samples in recorded.items()
        }
        for source, force in forces.items():
            if abs(force - self.force) > 0.05 * self.force + 1e-6:
                remedy = (
                    "Hold longer, or use the scheme inverse."
                    if source == "ik"
                    else "No force is measured, so the model must be right to a fraction of the depth: "
                    "hold longer, take more modes, or soften the surface."
                )
                fact = f"The {source} contact force ends at {force:.3g} N, not {self.force:g} N."
                yield Event("contact_force", float(t[-1]), fact, remedy)
                return
