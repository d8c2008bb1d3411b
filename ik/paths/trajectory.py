"""What every kind of trajectory offers."""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, ClassVar, Self

from pydantic import PlainValidator, TypeAdapter

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.causes import MISSING_KEY
from cliklab.core.errors import InputError, Key
from cliklab.core.geometry.motions import Motion
from cliklab.core.settings.section import (
    NOT_NEGATIVE,
    POSITIVE,
    Number,
    Section,
    Speed,
    Time,
    accepting,
    bare_lengths,
    named,
)
from cliklab.core.signals import Event
from cliklab.core.units import Fastest
from cliklab.ik.paths.profiles import Jet

_TIME: TypeAdapter[float] = TypeAdapter(Annotated[Time, POSITIVE])


def _duration(written: object) -> float:
    return Fastest(2.0) if str(written).casefold() == "fastest" else _TIME.validate_python(written)


_FORMS = {"single": Annotated[Time, POSITIVE], "word": Annotated[str, named("duration", ("fastest",))]}
Duration = Annotated[float, accepting(PlainValidator(_duration), "forms", _FORMS)]


class Trajectory(Section):
    is_program: ClassVar[bool] = False  # whether it is planned move by move, whatever the scheme

    path: str
    """The kind of path."""
    hold: Annotated[Time, NOT_NEGATIVE] = 0.0
    """Time at the end pose afterwards."""
    frame: str | None = None
    """For the main trajectory, one of the scenario's frames in which it is written, or a link such as a positioner's
    table; by default the world."""
    speed: Speed | None = None
    """For the main trajectory, the tool's steady speed, in place of a duration. It slows only where a limit requires it."""
    speed_scale: Annotated[Number, POSITIVE] | None = None
    """With duration: fastest, the share of that speed to move at; by default 1."""

    @property
    def written(self) -> "Trajectory":
        """The one that a scenario holds, where this one only stands for it."""
        return self

    @property
    def timing_key(self) -> Key:
        """The scenario's key by which its timing is to be found."""
        return (
            ("program",)
            if self.written.is_program
            else ("trajectory", "speed" if self.written.speed else "duration")
        )

    @property
    def speed_key(self) -> str:
        """The key that slows it where its timing is found."""
        return "trajectory.speed" if self.speed else "trajectory.speed_scale"

    @property
    def is_fastest(self) -> bool:
        """Whether its timing is found from the joints' limits."""
        return self.speed is not None or isinstance(getattr(self, "duration", None), Fastest)

    def check_pace(self) -> None:
        """Of the main trajectory."""
        if (
            self.speed
            and "duration" in self.model_fields_set
            and not isinstance(getattr(self, "duration", None), Fastest)
        ):
            raise InputError("give either duration or speed, not both.", "speed")
        if self.speed_scale and (self.speed or not self.is_fastest):
            raise InputError("goes with duration: fastest.", "speed_scale", causes=MISSING_KEY)

    def evenly(self) -> Self:
        """The same path at a steady pace of its own, from which the fastest is found. See `Shaped` for most paths."""
        raise InputError("this kind of path has no motion to time.", "speed" if self.speed else "duration")

    def rest_to_rest(self, T_start: Matrix) -> list[tuple[float, float]]:
        """When each motion from rest to rest begins and ends."""
        return [(0.0, self.span)]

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
        if self.speed:
            raise InputError("only the scenario's main trajectory can have a speed.", "speed")
        if self.is_fastest:
            raise InputError("only the scenario's main trajectory can be the fastest.", "duration")
        return self

    def first_pose(self, T_start: Matrix) -> Matrix | None:
        """Where the robot should be put before the run, if not where it is."""
        return None

    def longest_key(self) -> str:
        """The key that is most to blame for its length in time."""
        return "hold" if self.hold > self.span else "duration"

    def bare_lengths(self) -> Iterator[tuple[Key, str]]:
        return bare_lengths(self)

    def events(self, T_start: Matrix, when: Callable[[float], float] = float) -> Iterator[Event]:
        """Where the path is not what its author is likely to have meant. `when` turns its own times into a run's."""
        return iter(())

    def with_defaults(self, T_start: Matrix) -> Self:
        """The same, with the defaults that depend on the start filled in."""
        return self
