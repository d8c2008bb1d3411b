"""Why something went wrong, as data. Code decides by a cause's kind, and its words are made only for a person."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    """Each value is the kind's wording, with a place for the cause's names."""

    POSITION = "the position limit of {}"
    SPEED = "the speed limit of {}"
    ACCELERATION = "the acceleration limit of {}"
    JERK = "the jerk limit of {}"
    STEP = "the step limit of {}"
    LEAP = "a leap of {} that would take the tool off its path"
    BRAKING = "braking in time within the {} limits"
    CLEARANCE = "the clearance between {}"
    OBSTACLES = "the clearance from obstacles"
    SINGULARITY = "a singularity, where this branch of solutions ends"
    DETOUR = "a detour round its joint limits"
    ZERO_WEIGHTS = "the zeros in ik.weights"
    HIGHER_PRIORITY = "a task of higher priority"
    MISSING_KEY = "another key that this one needs"


RATE_LIMITS = (Kind.SPEED, Kind.ACCELERATION, Kind.JERK)
LIMITS = (Kind.POSITION, *RATE_LIMITS)  # by the order of the derivative that each bounds
OF_POSTURE = (Kind.POSITION, Kind.CLEARANCE, Kind.OBSTACLES)  # another posture could avoid these


class Cause(NamedTuple):
    kind: Kind
    names: tuple[str, ...] = ()  # of the joints, or of the pair of shapes
    advice: str = ""  # sentences, if this one has any of its own


Causes = tuple[Cause, ...]

MISSING_KEY: Causes = (Cause(Kind.MISSING_KEY),)


def any_of(causes: Iterable[Cause], *kinds: Kind) -> bool:
    return any(cause.kind in kinds for cause in causes)


def describe(causes: Iterable[Cause]) -> str:
    return "; ".join(kind.value.format(", ".join(names)) for kind, names, _ in dict.fromkeys(causes))


def advice_of(causes: Iterable[Cause]) -> list[str]:
    return [*dict.fromkeys(cause.advice for cause in causes if cause.advice)]
