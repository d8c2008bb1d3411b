"""An arm on an underwater vehicle (survey, eqs 65 to 71).

A velocity is the joint rates followed by the vehicle's linear and angular velocity in its own axes; the paper
puts the vehicle first. The vehicle's x axis is its bow, and z points up.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cliklab.robots.arrays import Array, Matrix, Vector
from cliklab.robots.families.vehicle import Vehicle, root_poses
from cliklab.robots.signals import Event, Samples, Signal

_STEEP = 0.5  # rad
TILT = Signal("tilt", "vehicle's tilt", "rad", "peak")


def tilts(poses: Array) -> Array:
    """The angle between the vehicle's z axis and the vertical: roll and pitch together."""
    return np.asarray(np.arctan2(np.hypot(poses[..., 0, 2], poses[..., 1, 2]), poses[..., 2, 2]))


class Underwater(Vehicle):
    family = "an arm on an underwater vehicle"
    driven = 6
    current: Vector = np.zeros(3)  # the water's velocity in the world

    @cached_property
    def _selection(self) -> Matrix:
        return np.eye(6, len(self.joints) + 6, len(self.joints))

    def root_rates(self, q: Vector) -> Matrix:
        return self._selection

    def upstream(self) -> float | None:
        """The heading that points the bow into the current, if there is one."""
        return float(np.arctan2(-self.current[1], -self.current[0])) if self.current[:2].any() else None

    def events(self, samples: Samples) -> Iterator[Event]:
        if (steep := samples[TILT] > max(_STEEP, samples[TILT][0] + 0.01)).any():
            t = float(samples["t"][steep.argmax()])
            yield Event(
                "tilt",
                t,
                f"From {t:.4g} s the vehicle tilts by up to {samples[TILT].max():.2g} rad. Put roll_pitch "
                "first among the secondary tasks, or raise its gain.",
            )

    def samples(self, configurations: Matrix, velocities: Matrix) -> Samples:
        return super().samples(configurations, velocities) | {
            "base_velocity": velocities[:, len(self.joints) :],
            TILT: tilts(root_poses(configurations)),
        }
