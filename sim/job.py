"""All that the simulation is given for one run, and what it gives back."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from cliklab.core.arrays import Array, Matrix, Vector
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.signals import Event, Samples
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.tree import Tree
from cliklab.robots.scene.scene import Scene
from cliklab.sim.command import Command, commands, live_commands
from cliklab.sim.settings import SimSpec

# PyBullet addresses at most 127 joints of a body, and ignores position commands past the 121st that moves.
MOST_JOINTS = 120


class OnlineController(Protocol):
    """An IK that takes one step at a time, from what is measured."""

    frames: Sequence[str | None]  # those that it steers
    reading: Vector  # to be filled before a step: the joints' values, or each frame's position and quaternion (x, y, z, w)
    configuration: Vector  # that it commands for the end of its last step

    def step(self) -> bool:
        """False if it cannot go on."""

    def acceleration(self) -> Vector:
        """The joints', in that step."""

    def samples(self) -> Samples:
        """Of all its steps."""


class Measured(NamedTuple):
    samples: Samples  # they end early if the physics ran away
    events: list[Event]
    steps: Matrix  # the joint values at every physics step
    h: float  # that step
    bodies: Tree | None  # as simulated, if their lengths are not the model's


class Job(NamedTuple):
    robot: Robot
    spec: SimSpec
    ik: Samples  # with `online`, at first only the start and what is asked for
    dt: float
    accelerations: bool  # whether `ddq` may be fed forward
    scene: Scene = Scene()
    gui: bool = False
    tracked_tips: Sequence[str] = ()  # beyond the first
    online: OnlineController | None = None
    speed_key: str = ""  # that slows it, if the duration was found and not given
    later_scenes: Sequence[tuple[int, Scene]] = ()  # each with the sample from which it is in force

    @property
    def loads(self) -> dict[int, Inertia]:
        """What the tool holds, from each sample at which its weight changes."""
        scenes = itertools.pairwise([(0, self.scene), *self.later_scenes])
        return {k: now.load for (_, before), (k, now) in scenes if now.load.mass != before.load.mass}

    @property
    def substeps(self) -> int:
        return self.spec.substeps(self.dt)

    @property
    def h(self) -> float:
        """The physics step."""
        return self.dt / self.substeps

    def commands(
        self,
        of: Callable[[Matrix], Matrix],
        accelerations: Callable[[Array], Array] | None = None,
        delays: Vector | None = None,
    ) -> Iterator[Command]:
        """For the values that follow from the IK's configurations, and perhaps the accelerations that follow from its
        own."""
        values, online = of(self.ik["configuration"]), self.online
        delays = np.zeros(values.shape[1]) if delays is None else delays
        if online is None:
            ddq = accelerations(self.ik["ddq"]) if accelerations else np.zeros_like(values)
            return commands(values, ddq, self.dt, self.substeps, delays)
        upcoming = online.configuration[None]
        live = (lambda: accelerations(online.acceleration())) if accelerations else None
        return live_commands(values[0], lambda: of(upcoming)[0], live, self.dt, self.substeps, delays)
