"""A scheme is a law with the keys of the `ik` section that set it up."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.linalg import room_for_factors
from cliklab.core.kernels import packed
from cliklab.core.settings.section import POSITIVE, Section, Time
from cliklab.core.signals import Event, Remedies, Samples, Signal
from cliklab.ik.integrators import Tableau, growth
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.secondary.entry import Secondary
from cliklab.ik.secondary.kinds import Secondaries
from cliklab.ik.tasks.rows import LawFunction, LawState, Rows
from cliklab.ik.tasks.task import TaskFunction, TaskSpec
from cliklab.robots.kinds.robot import Robot


class Arrangement(NamedTuple):
    levels: list[list[TaskSpec]]  # the tasks whose rows the law gets, highest priority first
    null_space: list[TaskSpec]  # those that reach it only as preferred joint rates

    @property
    def seen(self) -> list[TaskSpec]:
        return [task for level in self.levels for task in level]


class Scheme(Section):
    """The first line of a subclass's docstring is what `cliklab list` shows."""

    law: ClassVar[LawFunction]
    order: ClassVar[int] = 1  # 1 if the law gives joint rates, 2 if accelerations
    passes_singularities: ClassVar[bool] = False  # at bounded speed
    keeps_limits: ClassVar[bool] = False
    plans: ClassVar[bool] = False  # whether it looks at the whole path before a run
    gain_key: ClassVar[str] = "gain"  # the one to lower if a loop with feedback rings
    noise: ClassVar[float] = 0.0  # how far its errors can move with rounding, beyond what is usual

    scheme: str
    """The law."""
    dt: Annotated[Time, POSITIVE] = 0.001
    """The step."""

    def with_defaults(self) -> Self:
        """The same, with the defaults that depend on other keys filled in."""
        return self

    def fragile_orientation(self) -> str | None:
        """The orientation error in use, if it is one with singularities of its own."""
        return None

    def tableau(self) -> Tableau:
        raise NotImplementedError

    def accept(self, request: Request) -> None:
        """Refuse a request that this scheme makes no sense for, before its tasks are set up."""

    def for_control_loop(self) -> Self:
        """The scheme as a `Tracker` runs it, where there is no run that could stop."""
        return self

    @property
    def limits_acceleration(self) -> bool:
        return False

    @property
    def uses_hulls(self) -> bool:
        """Whether clearance is measured from the links' convex hulls, and not from capsules round them."""
        return False

    def looked_ahead(self, problem: Problem) -> tuple[Self, Vector]:
        """The scheme with whatever it works out before a run, and the start that it then takes."""
        return self, problem.start

    def as_limited(self, robot: Robot) -> Robot:
        """The robot with the scheme's own limits, where those are tighter."""
        return robot

    def arrays(self, problem: Problem) -> dict[str, NDArray[Any]]:
        """For the trace, beside its signals."""
        return {}

    def unhurried(self) -> Self | None:
        """If it slows along its path in a run: the same scheme with none of `rate_limits`."""
        return None

    def rate_limits(self, problem: Problem, rates: Matrix) -> Matrices:
        """For each row of these rates, a row each of the limits of speed, acceleration and jerk."""
        raise NotImplementedError

    def task_function(self, axes: Indices) -> TaskFunction:
        """How a main task with these axes measures its error."""
        raise NotImplementedError

    def kp_rows(self, rows: int) -> Vector:
        raise NotImplementedError

    def kd_rows(self, rows: int) -> Vector:
        return np.zeros(rows)

    def secondaries(self) -> list[Secondary]:
        return []

    def arrange(self, problem: Problem) -> Arrangement:
        return Arrangement([problem.main], problem.secondary)

    def mobility(self, problem: Problem) -> Vector:
        """See `LawState`."""
        return np.zeros(0)

    def options(self, problem: Problem) -> tuple[Any, ...]:
        """A named tuple of the law's own settings, which it reads back with `unpacked`."""
        return ()

    def signals(self) -> tuple[Signal, ...]:
        """What the first entries of the law's memory are. One with no title is not for the user."""
        return ()

    def memory(self, problem: Problem) -> list[float]:
        return [0.0] * len(self.signals())

    def bound_law(self, problem: Problem) -> LawFunction:
        return type(self).law

    def gains(self, problem: Problem, arrangement: Arrangement) -> LawState:
        rows = [
            (level, task.role)
            for level, tasks in enumerate(arrangement.levels)
            for task in tasks
            for _ in task.gain
        ]
        level, role = np.array(rows, dtype=np.int64).T.copy()
        kp, options = np.concatenate([task.gain for task in arrangement.seen]), packed(self.options(problem))
        memory = np.array(self.memory(problem), dtype=float)
        room = np.empty(len(kp)), room_for_factors(np.empty((len(kp), problem.jacobian_at_start.shape[1])))
        return LawState(
            kp, self.kd_rows(len(kp)), self.dt, level, role, self.mobility(problem), options, memory, *room
        )

    def tunable(self) -> dict[str, tuple[float, float]]:
        """The keys that `cliklab tune` searches, each with the range that is worth searching."""
        return {}

    def loop_gains(self, problem: Problem, jacobians: Matrices) -> set[tuple[float, float]]:
        """kp and kd of each way in which a small error dies away, as far as the scheme's theory is known."""
        return set()

    def growth(self, problem: Problem, jacobians: Matrices) -> float:
        """The factor by which a step multiplies a small error at worst. Above 1 the loop is unstable."""
        return max(
            (growth(self.tableau(), *pair) for pair in self.loop_gains(problem, jacobians)), default=0.0
        )

    def with_feedback(self) -> Self:
        """The scheme as it runs on what is measured."""
        return self

    @property
    def correction_share(self) -> float:
        """With feedback, how much of the newest difference between robot and model a step takes in."""
        return 1.0

    def remedies(self) -> Remedies:
        return Remedies(singularity="" if self.passes_singularities else "use the scheme damped")

    def allowance(self, problem: Problem, samples: Samples, first_error: float) -> float | Vector:
        """The error, in m or rad, that this scheme's own theory explains in a run: one value, or one per sample."""
        return math.inf

    def held_back(self, problem: Problem, samples: Samples) -> tuple[str, str] | None:
        """What the scheme itself gave way to in these samples, if anything, and the remedy."""
        return None

    def signal_names(self, problem: Problem) -> dict[str, list[str]]:
        """For a signal that counts something, a name for each of its values."""
        return {}

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        """What only this scheme can tell of a run."""
        return iter(())

    def refusal(self, problem: Problem, task: Rows, gains: LawState, t: float) -> Event | None:
        """Why the law gave no answer for these rows, if it can say."""
        return None


class WithSecondary(Scheme):
    secondary: Secondaries | None = None
    """One task or a list of them, for spare joints."""

    def secondaries(self) -> list[Secondary]:
        return [self.secondary] if isinstance(self.secondary, Secondary) else self.secondary or []

    def remedies(self) -> Remedies:
        if any(entry.task == "obstacles" for entry in self.secondaries()):
            return (
                super()
                .remedies()
                ._replace(collision="raise the gain of the secondary task obstacles, or use the scheme qp")
            )
        return super().remedies()._replace(collision="use the scheme qp, or the secondary task obstacles")


def require_whole_pose(problem: Problem, what: str, key: str = "scheme") -> None:
    if problem.axes.tolist() != list(range(6)) or len(problem.main) > 1:
        raise InputError(f"{what} works on the whole pose of one tool: use task: pose.", key)
