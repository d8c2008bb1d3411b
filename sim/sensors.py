"""What a scheme is told of the simulated robot: late, noisy, rounded and offset."""

import operator
from collections import deque
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError
from cliklab.core.settings.section import JointValue, Section
from cliklab.core.units import Quantity, unit_kind
from cliklab.robots.kinds.robot import Robot
from cliklab.sim.per_joint import Delay, by_joint, for_each_joint

_Values = Annotated[Quantity | list[Quantity] | dict[str, Quantity], for_each_joint(JointValue)]


class SensorSpec(Section):
    delay: Delay = 0.0
    """The age of a reading when the scheme gets it."""
    noise: _Values | None = None
    """Its standard deviation: one value, or one for each joint. For the tool, one value in m and in rad."""
    resolution: _Values | None = None
    """Of the joints' readings, likewise."""
    offset: _Values | None = None
    """Added to the joints' readings, likewise."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Of the noise."""

    def errors(self, robot: Robot, of_tool: bool) -> tuple[Vector, Vector, Vector]:
        """Noise, resolution and offset of each number in a reading. A tool's is a position and a quaternion."""
        if of_tool:
            if not isinstance(self.noise, Quantity | None):
                raise InputError("is one value for feedback from the tool.", "noise")
            size = 0.0
            if self.noise:
                size = self.noise.to("angle" if unit_kind(self.noise.unit) == "angle" else "length", "noise")
            found = size * np.repeat([1, 0.5], [3, 4]), np.zeros(7), np.zeros(7)
        else:
            noise, resolution, offset = (
                by_joint(getattr(self, key), robot, 0.0, key) for key in ("noise", "resolution", "offset")
            )
            found = noise, resolution, offset
        for key, values in zip(("noise", "resolution"), found, strict=False):
            if (values < 0).any():
                raise InputError("cannot be negative.", key)
        return found


class Sensors:
    """Read once an IK step. Between two readings a delay interpolates, and before the run the robot stood still."""

    def __init__(self, spec: SensorSpec, robot: Robot, tools: int, count: int, dt: float) -> None:
        """With no `tools`, the joints are read."""
        noise, resolution, offset = (np.tile(each, tools or 1) for each in spec.errors(robot, bool(tools)))
        self.lag = int(spec.delay / dt + 1e-9)
        self.share = max(spec.delay / dt - self.lag, 0.0)
        self.history, self.tools = deque[list[float]](maxlen=min(self.lag, count) + 2), tools
        self.errors = offset + noise * np.random.default_rng(spec.seed).standard_normal((count, len(noise)))
        self.resolution = np.where(resolution > 0, resolution, 1e-15) if resolution.any() else None

    def read(self, k: int, truth: Sequence[float], reading: Vector) -> None:
        """Call it for each sample in turn. At this size lists are quicker than arrays."""
        history, share, now = self.history, self.share, list(truth)
        for first in range(3, 7 * self.tools if k and share else 0, 7):
            turn = slice(first, first + 4)
            if sum(map(operator.mul, now[turn], history[-1][turn])) < 0:  # the same turn
                now[turn] = map(operator.neg, now[turn])
        history.append(now)
        late = history[-1 - min(self.lag, k)]
        if share:
            late = [new + share * (old - new) for new, old in zip(late, history[0], strict=True)]
        np.add(late, self.errors[k], out=reading)
        if self.resolution is not None:
            reading[:] = np.rint(reading / self.resolution) * self.resolution
