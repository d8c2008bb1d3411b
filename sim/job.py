"""All that the simulation is given for one run."""

from collections.abc import Sequence
from typing import NamedTuple

from cliklab.core.geometry.solids import Solid
from cliklab.core.signals import Remedies, Samples
from cliklab.robots.robot import Robot
from cliklab.sim.settings import SimSpec

# PyBullet addresses at most 127 joints of a body, and ignores position commands past the 121st that moves.
MOST_JOINTS = 120


class Job(NamedTuple):
    robot: Robot
    spec: SimSpec
    ik: Samples
    dt: float
    accelerations: bool  # whether `ddq` came from the scheme, and so may be fed forward
    remedies: Remedies
    solids: Sequence[Solid] = ()
    gui: bool = False
    tracked_tips: Sequence[str] = ()  # beyond the first

    @property
    def substeps(self) -> int:
        return self.spec.substeps(self.dt)

    @property
    def h(self) -> float:
        """The physics step."""
        return self.dt / self.substeps
