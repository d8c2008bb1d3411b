"""The plain rig: an arm on a fixed base, with nothing but its drives and gravity."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

import numpy as np

from cliklab.core.arrays import Array, Matrix
from cliklab.core.geometry.transforms import inverse
from cliklab.core.signals import Event, Samples
from cliklab.robots.kinds.robot import tool_frame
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

    def sight(self, frames: Sequence[str | None]) -> Callable[[Reading], Reading]:
        """What gives the position and quaternion of each of these frames, from what `tools` gave."""
        derived = [frame for frame in self.derived_frames(self.tools()) if frame in frames]
        tools = [*map(tool_frame, self.job.robot.tips)]
        places = [
            derived.index(frame) - len(derived) if frame in derived else tools.index(frame) if frame else 0
            for frame in frames
        ]
        pick = itemgetter(*(7 * place + i for place in places for i in range(7)))

        def with_derived(reading: Reading) -> Reading:
            poses = self.derived_frames(reading)
            parts = (part for frame in derived for part in position_and_quaternion(poses[frame]))
            return tuple(pick((*reading, *itertools.chain(*parts))))

        return with_derived if derived else pick

    def observe(self) -> Sequence[float]:
        """What else to measure at a sample, once its forces are applied."""
        return ()

    def samples(self, observed: Matrix, tools: Matrix) -> Samples:
        """What the observations and the tools' readings at the samples amount to."""
        return {}

    def events(self, samples: Samples) -> Iterator[Event]:
        return iter(())
