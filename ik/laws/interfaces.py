"""What only some schemes can do. A scheme inherits those that it offers, and callers ask with `isinstance`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from cliklab.core.causes import Causes
from cliklab.core.signals import Event, Samples
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import LawState, Rows


class Tunable(ABC):
    @abstractmethod
    def tunable(self) -> dict[str, tuple[float, float]]:
        """The keys that `cliklab tune` searches, each with the range that is worth searching."""


class Reports(ABC):
    @abstractmethod
    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        """What only this scheme can tell of a run."""


class GivesWay(ABC):
    @abstractmethod
    def held_back(self, problem: Problem, samples: Samples) -> tuple[Causes, str] | None:
        """What the scheme put before its path in these samples, if anything, and the remedy."""


class Refuses(ABC):
    @abstractmethod
    def refusal(self, problem: Problem, task: Rows, state: LawState, t: float) -> Event | None:
        """Why the law gave no answer for these rows, if it can say."""
