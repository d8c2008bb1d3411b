"""What the parts of a program's planner hand to one another."""

import functools
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.motions import Motion
from cliklab.core.signals import Event
from cliklab.planning.along.problem import Demands, kept_apart
from cliklab.planning.free.planner import FreeSpace
from cliklab.planning.programs.program import Job, Task
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.scene.scene import Scene


class Leeway(IntEnum):
    """What a plan may give up, each only where it must. Each includes those before it."""

    NONE = 0
    SPEED = 1
    TILT = 2
    REJOIN = 3


class Leg(NamedTuple):
    """Entries that are planned in one go: moves of the tool with one task in one scene, with the waits among them; or one
    move of the joints; or one action."""

    steps: range
    kind: str  # along, across or action
    task: Task | None = None  # where it has a pose to meet
    before: tuple[int, ...] = ()  # the picks and places just before it
    after: tuple[int, ...] = ()  # and just after


class State(NamedTuple):
    """Between two legs."""

    q: Vector
    pose: Matrix  # the tool's as written, which on the free axes of `task` may not be its true one
    task: Task | None
    scene: Scene  # in which nothing may touch
    hint: Matrix | None = None  # joint values for the next leg, if they were found already
    began: Matrix | None = None  # on the way to a file's first pose: the tool's pose as that move began


class Piece(NamedTuple):
    """A joint path that is smooth."""

    s: Vector
    q: Matrix
    marks: Sequence[tuple[float, int]]  # from which s it belongs to which entry
    motion: Motion | None = None  # the tool's as written; None where the joints lead
    task: Task | None = None  # that it meets that on, with a tilt only if it takes one
    blend: float = 0.0  # into the next piece
    is_detour: bool = False  # whether it is not the entry's own motion, but a way to get there
    turns: Collection[int] = ()  # the entries in which the tool only turns
    tilt: float = 0.0  # that it ends with, where the joints lead


class Rest(NamedTuple):
    step: int
    time: float
    scene: Scene | None = None  # that is in force from its middle


class Remark(NamedTuple):
    """Findings at this place in the program, once its time is known."""

    events: Callable[[float], Iterable[Event]]


Item = Piece | Rest | Remark


class Outcome(NamedTuple):
    state: State
    scene: Scene  # in force during the leg
    items: Sequence[Item]


@dataclass(frozen=True)
class Setting:
    """What is the same for every leg."""

    robot: Arm
    job: Job
    demands: Demands
    dt: float
    failures: Counter[int] = field(default_factory=Counter)  # of each entry's searches for a free move

    @functools.cached_property
    def space(self) -> Callable[[Scene], FreeSpace]:
        robot, demands = self.robot, self.demands
        return functools.lru_cache(maxsize=8)(
            lambda scene: FreeSpace(robot, scene, kept_apart(robot, scene, demands), demands.position_limits)
        )

    def pose_at(self, q: Vector) -> Matrix:
        return self.robot.pose(q)

    def begins_at(self, state: State, task: Task | None) -> Matrix:
        """Under another task, what was free counts as it came out."""
        return state.pose if state.task == task else self.pose_at(state.q)

    def tool_at(self, state: State) -> Matrix:
        """The tool's true pose as the next move begins."""
        return self.pose_at(state.q) if state.began is None else state.began

    def title(self, index: int) -> str:
        step = self.job.steps[index]
        return (
            f"'{step.name}'"
            if step.name
            else "the path"
            if len(self.job.key_of(index)) == 1
            else f"program[{index}]"
        )
