"""The entries of a scenario's `program`."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator, TypeAdapter, ValidationInfo, WrapValidator

from cliklab.core.causes import MISSING_KEY
from cliklab.core.errors import InputError, Key, find_name
from cliklab.core.settings.axes import Axes, TiltingAxes, axes_or
from cliklab.core.settings.section import (
    NOT_NEGATIVE,
    POSITIVE,
    JointValues,
    Length,
    Number,
    Position,
    Section,
    Speed,
    Time,
    accepting,
    bare_lengths,
    by_kind,
)
from cliklab.core.units import quantity
from cliklab.ik.paths.files.trajectory import FileKeys, FileTrajectory
from cliklab.ik.paths.legs import warn_if_wide
from cliklab.ik.paths.shaped import Goal

_WORDS = {"on": True, "off": False, "true": True, "false": False}


def _level(written: object) -> bool | float:
    if isinstance(written, bool):
        return written
    return (
        _WORDS[word] if (word := str(written).casefold()) in _WORDS else quantity(written).to("plain number")
    )


Level = Annotated[bool | float, accepting(PlainValidator(_level), "forms", {"flag": bool, "number": float})]


class Step(Section):
    name: str | None = None
    """For tables and messages."""
    set: dict[str, Level] | None = None
    """Signals, such as {arc: true}. Each takes its value as this entry begins, and keeps it. All begin at 0."""

    @property
    def kind(self) -> str:
        raise NotImplementedError

    def check(self) -> None:
        for name in (name for name in self.set or () if not re.fullmatch(r"\w+", name)):
            raise InputError("a signal's name may have letters, digits and underscores.", "set", name)


class Action(Step):
    """An entry in which the tool rests."""

    wait: Annotated[Time, NOT_NEGATIVE] | None = None
    """A time to rest. With pick or place, the time that this takes."""
    pick: str | None = None
    """An obstacle's name. It moves with the tool from now on, and the drives carry its mass."""
    place: str | None = None
    """A part that the tool holds. It stays where it is from now on."""

    @property
    def kind(self) -> str:
        return self.one_of("pick", "place") or ("set" if self.wait is None else "wait")

    def check(self) -> None:
        super().check()
        if self.kind == "set" and not self.set:
            raise InputError("needs one of move, wait, pick, place and set.", causes=MISSING_KEY)


class Move(Step):
    in_joints: ClassVar[bool] = False  # whether its way is one of the joints, not of the tool

    move: str
    """The kind of move."""
    frame: str | None = None
    """In which it is written: one of the scenario's frames, or tool for the tool's own as the move begins."""
    speed: Speed | None = None
    """The tool's, which is kept steady. With neither this nor a duration, the move is as fast as the limits allow."""
    duration: Annotated[Time, POSITIVE] | None = None
    """Of the move."""
    speed_scale: Annotated[Number, POSITIVE] | None = None
    """With neither, the share of the fastest speed to move at."""
    blend: Annotated[Length, NOT_NEGATIVE] | None = None
    """The tool goes on into the next move, and rounds the corner within this distance. Without it the tool stops."""
    task: Annotated[Axes, axes_or(mapping=TiltingAxes)] | None = None
    """The axes that count in this move, in place of the scenario's."""

    @property
    def kind(self) -> str:
        return self.move

    def bare_lengths(self) -> Iterator[tuple[Key, str]]:
        return bare_lengths(self)

    def check(self) -> None:
        super().check()
        self.one_of("speed", "duration", "speed_scale")
        check_share(self.speed_scale)
        warn_if_wide(self.blend or 0.0)


def check_share(share: float | None) -> None:
    if (share or 0.0) > 1:
        raise InputError(
            f"is a share of the fastest speed, so it cannot be above 1, but is {share:g}.", "speed_scale"
        )


class Along(Move):
    """A move that gives the tool's whole path."""

    rejoin: Annotated[Length, POSITIVE] | None = None
    """Where one posture cannot follow it all, the tool backs off this far along its z, the arm changes its posture by a
    free move, and the tool returns."""


class Line(Goal, Along):
    def check(self) -> None:
        Goal.check(self)
        Along.check(self)


class Arc(Line):
    via: Position | None = None
    """A position on the arc."""
    via_by: Position | None = None
    """The same, as an offset from the start position."""

    def check(self) -> None:
        super().check()
        if self.one_of("via", "via_by") is None or not (self.by or self.to):
            raise InputError(
                "an arc needs a point on it, as via or via_by, and an end, as to or by.", causes=MISSING_KEY
            )


class FromFile(FileKeys, Along):
    def trajectory(self) -> FileTrajectory:
        keys = {key: getattr(self, key) for key in FileKeys.model_fields}
        blend = self.blend if self.join == "straight" else None
        path = FileTrajectory.model_construct(path="file", lead_in=0.0, speed=1.0, blend=blend, **keys)
        path._section = "this move's "
        return path

    def bare_lengths(self) -> Iterator[tuple[Key, str]]:
        yield from super().bare_lengths()
        yield from self.trajectory().bare_lengths()

    def check(self) -> None:
        super().check()
        self.trajectory().check()


class ToPosture(Goal, Move):
    in_joints = True

    joints: JointValues | None = None
    """The values to go to, in place of a pose: a list in chain order, or some by name."""

    def check(self) -> None:
        Move.check(self)
        if self.joints is None and not (self.by or self.to or self.rotate):
            raise InputError("goes nowhere: give joints, to, by or rotate.", causes=MISSING_KEY)
        for key in ("to", "by", "rotate", "frame", "task"):
            self.one_of("joints", key)
        if self.joints is None:
            Goal.check(self)
        if self.rotate and abs(self.rotate.angle) > math.pi + 1e-9:
            raise InputError(
                f"a {self.move} move only ends in the pose, so it cannot turn the tool by more than 180 deg. Use a line, "
                "or give joints.",
                "rotate",
            )


MOVES: dict[str, type[Move]] = {
    "line": Line,
    "arc": Arc,
    "joint": ToPosture,
    "free": ToPosture,
    "file": FromFile,
}
_FORMS: dict[str, Any] = {"move": Annotated[Move, by_kind("move", MOVES)], "action": Action}
_adapter = cache(lambda form: TypeAdapter(_FORMS[form]))


def _entry(written: object, _: object, info: ValidationInfo) -> Any:
    if not isinstance(written, Mapping):
        raise InputError("needs a mapping, such as {move: line, by: [0.1, 0, 0]} or {wait: 0.5}.")
    keys = [str(key) for key, value in written.items() if value is not None]
    own = [key for key in keys if find_name(key, Action.model_fields.keys() - Step.model_fields.keys())]
    if find_name("move", keys) and own:
        raise InputError("cannot go with a move: give it an entry of its own.", own[0])
    is_move = not own and any(find_name(key, ("move", "to", "by", "joints", "file")) for key in keys)
    return _adapter("move" if is_move else "action").validate_python(written, context=info.context)


AnyStep = Annotated[Step, accepting(WrapValidator(_entry), "forms", _FORMS)]
