"""What every kind of trajectory offers."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, Key
from cliklab.core.settings.section import NOT_NEGATIVE, Section, Time, bare_lengths
from cliklab.core.signals import Event
from cliklab.ik.paths.curves import Motion
from cliklab.ik.paths.profiles import Jet


class Trajectory(Section):
    path: str
    """The kind of path."""
    hold: Annotated[Time, NOT_NEGATIVE] = 0.0
    """Time at the end pose afterwards."""
    frame: str | None = None
    """For the main trajectory, a link in which it is written, such as a positioner's table; by default the world."""

    @property
    def span(self) -> float:
        """How long it moves."""
        raise NotImplementedError

    def steps(self, dt: float) -> int:
        return math.ceil((self.span + self.hold) / dt - 1e-6)

    def progress(self, t: Vector) -> Jet:
        """How much of it is done, from 0 to 1."""
        raise NotImplementedError

    def motion(self, T_start: Matrix) -> Motion:
        raise NotImplementedError

    def in_world(self) -> Self:
        if self.frame:
            raise InputError("only the scenario's main trajectory can be written in a link's frame.", "frame")
        return self

    def first_pose(self, T_start: Matrix) -> Matrix | None:
        """Where the robot should be put before the run, if not where it is."""
        return None

    def longest_key(self) -> str:
        """The key that is most to blame for its length in time."""
        return "hold" if self.hold > self.span else "duration"

    def bare_lengths(self) -> Iterator[tuple[Key, str]]:
        return bare_lengths(self)

    def events(self, T_start: Matrix) -> Iterator[Event]:
        """Where the path is not what its author is likely to have meant."""
        return iter(())

    def with_defaults(self, T_start: Matrix) -> Self:
        """The same, with the defaults that depend on the start filled in."""
        return self
