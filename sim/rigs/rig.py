"""The plain rig: an arm on a fixed base, with nothing but its drives and gravity."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from cliklab.core.arrays import Array, Matrix
from cliklab.core.geometry.transforms import inverse
from cliklab.core.signals import Event, Samples
from cliklab.robots.robot import tool_frame
from cliklab.sim.command import Command
from cliklab.sim.job import Job
from cliklab.sim.plant import Plant, Reading, poses_of, position_and_quaternion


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

    def derived_frames(self, reading: Reading) -> dict[str | None, Matrix]:
        """Those that the IK may steer, and that are no tool's own frame in the world."""
        return {None: self.tool_poses(np.array(reading))} if self.job.robot.path_frame else {}

    def sight(self, reading: Reading, frames: Sequence[str | None]) -> Reading:
        """Position and quaternion of each of these frames, from what `tools` gave."""
        derived, seen = self.derived_frames(reading), list[float]()
        for frame in frames:
            if frame in derived:
                seen += itertools.chain(*position_and_quaternion(derived[frame]))
            else:
                first = 7 * [*map(tool_frame, self.job.robot.tips)].index(frame) if frame else 0
                seen += reading[first : first + 7]
        return tuple(seen)

    def observe(self) -> Sequence[float]:
        """What else to measure at a sample, once its forces are applied."""
        return ()

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        """What the observations and the tools' readings at the samples amount to."""
        return {}

    def events(self, samples: Samples) -> Iterator[Event]:
        return iter(())
