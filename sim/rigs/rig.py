"""The plain rig: an arm on a fixed base, with nothing but its drives and gravity."""

from collections.abc import Iterator, Sequence

from cliklab.core.arrays import Array, Matrix
from cliklab.core.geometry.transforms import inverse
from cliklab.core.signals import Event, Samples
from cliklab.sim.drives.command import Command
from cliklab.sim.job import Job
from cliklab.sim.plant import Plant, Reading, poses_of


class Rig:
    def __init__(self, job: Job, plant: Plant) -> None:
        """Put the robot at its start."""
        self.job, self.plant = job, plant
        plant.place(job.ik["q"][0], job.ik["base_pose"][0] if job.robot.floats else None)

    def act(self, command: Command, dq: Sequence[float]) -> None:
        """Apply the forces of the coming physics step, besides those of the joints' drives."""

    def tools(self) -> Reading:
        count = len(self.plant.tool_links)
        return self.plant.tool() if count == 1 else sum(map(self.plant.tool, range(count)), ())

    def tool_poses(self, readings: Array) -> Array:
        """The tracked frame's pose, from what `tools` gave: along the last axis, with samples along the first."""
        T = poses_of(readings)
        return inverse(poses_of(readings[..., -7:])) @ T if self.job.robot.path_frame else T

    def observe(self) -> Sequence[float]:
        """What else to measure at a sample, once its forces are applied."""
        return ()

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        """What the observations and the tools' readings at the samples amount to."""
        return {}

    def events(self, samples: Samples) -> Iterator[Event]:
        return iter(())
