"""A scheme is a law with the keys of the `ik` section that set it up."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np

from cliklab.core.arrays import Matrices, Vector
from cliklab.core.errors import InputError
from cliklab.core.kernels import packed
from cliklab.core.settings.section import POSITIVE, Section, Time, named
from cliklab.core.signals import Event, Samples, Signal
from cliklab.ik.integrators import INTEGRATORS, Tableau, aiming_tableau, growth, tableau
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.secondary import Secondaries, Secondary
from cliklab.ik.tasks import frame
from cliklab.ik.tasks.gains import RowGains, per_row
from cliklab.ik.tasks.rows import Gains, Law, Rows
from cliklab.ik.tasks.task import TaskFunction, TaskSpec

Integrator = Annotated[str, named("integrator", INTEGRATORS)]


class Arrangement(NamedTuple):
    levels: list[list[TaskSpec]]  # the tasks whose rows the law gets, highest priority first
    null_space: list[TaskSpec]  # those that reach it only as preferred joint rates

    @property
    def seen(self) -> list[TaskSpec]:
        return [task for level in self.levels for task in level]


class Scheme(Section):
    """The first line of a subclass's docstring is what `cliklab list` shows."""

    law: ClassVar[Law]
    order: ClassVar[int] = 1  # 1 if the law gives joint rates, 2 if accelerations
    passes_singularities: ClassVar[bool] = False  # at bounded speed
    keeps_limits: ClassVar[bool] = False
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

    def task_function(self, request: Request) -> TaskFunction:
        """How the main task measures its error."""
        raise NotImplementedError

    def kp_rows(self, rows: int) -> Vector:
        raise NotImplementedError

    def kd_rows(self, rows: int) -> Vector:
        return np.zeros(rows)

    def secondaries(self) -> list[Secondary]:
        return []

    def arrange(self, problem: Problem) -> Arrangement:
        return Arrangement([problem.main], problem.secondary)

    def options(self, problem: Problem) -> tuple[Any, ...]:
        """A named tuple of the law's own settings, which it reads back with `unpacked`."""
        return ()

    def signals(self) -> tuple[Signal, ...]:
        """What the first entries of the law's memory are. One with no title is not for the user."""
        return ()

    def memory(self, problem: Problem) -> list[float]:
        return [0.0] * len(self.signals())

    def bound_law(self, problem: Problem) -> Law:
        return type(self).law

    def gains(self, problem: Problem, arrangement: Arrangement) -> Gains:
        rows = [
            (level, task.role)
            for level, tasks in enumerate(arrangement.levels)
            for task in tasks
            for _ in task.gain
        ]
        level, role = np.array(rows, dtype=np.int64).T.copy()
        kp, options = np.concatenate([task.gain for task in arrangement.seen]), packed(self.options(problem))
        memory = np.array(self.memory(problem), dtype=float)
        return Gains(kp, self.kd_rows(len(kp)), self.dt, level, role, options, memory)

    def tunable(self) -> dict[str, tuple[float, float]]:
        """The keys that `cliklab tune` searches, each with the range that is worth searching."""
        return {}

    def growth(self, problem: Problem, jacobians: Matrices) -> float:
        """The factor by which a step multiplies a small error at worst. Above 1 the loop is unstable."""
        return 0.0

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        """What only this scheme can tell of a run."""
        return iter(())

    def refusal(self, problem: Problem, task: Rows, gains: Gains, t: float) -> Event | None:
        """Why the law gave no answer for these rows, if it can say."""
        return None


class WithSecondary(Scheme):
    secondary: Secondaries | None = None
    """One task or a list of them, for spare joints."""

    def secondaries(self) -> list[Secondary]:
        return [self.secondary] if isinstance(self.secondary, Secondary) else self.secondary or []


class Feedback(Scheme):
    """A law in continuous time, with gains, which an integrator steps."""

    transposed: ClassVar[bool] = False  # whether the gains act through J J^T

    integrator: Integrator = "euler"
    """How a step is taken."""
    orientation: Annotated[str, named("orientation error", frame.ORIENTATIONS)] | None = None
    """The orientation error; by default quaternion."""
    jacobian: Annotated[str, named("Jacobian", ("geometric", "analytical"))] = "geometric"
    """analytical takes position and XYZ Euler angles as the task's coordinates."""

    def with_defaults(self) -> Self:
        return self.defaults(orientation="euler" if self.jacobian == "analytical" else "quaternion")

    def fragile_orientation(self) -> str | None:
        return None if self.orientation == "quaternion" else self.orientation

    def tableau(self) -> Tableau:
        return tableau(self.integrator, self.order, self.dt)

    def task_function(self, request: Request) -> TaskFunction:
        if self.jacobian == "analytical" and self.orientation != "euler":
            raise InputError(
                "the analytical Jacobian is that of Euler angles: use orientation: euler.", "orientation"
            )
        if self.orientation != "quaternion" and (request.axes >= 3).sum() == 2:
            raise InputError("only the quaternion error can leave one rotation axis free.", "orientation")
        return (
            frame.analytical if self.jacobian == "analytical" else frame.ORIENTATIONS[str(self.orientation)]
        )

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        if self.orientation == "euler" and (problem.axes >= 3).any():
            locked = np.abs(samples["pose"][:, 0, 2]) > math.cos(0.02)
            if locked.any():
                t = float(samples["t"][locked.argmax()])
                yield Event(
                    "euler_singularity",
                    t,
                    f"At {t:.4g} s the tool's XYZ Euler angles are near their singularity, where they spin. "
                    "Use orientation: quaternion.",
                )

    def growth(self, problem: Problem, jacobians: Matrices) -> float:
        axes = np.concatenate([task.axes for task in problem.main])
        # The error per unit of motion.
        slope = np.where((axes >= 3) & (self.orientation == "quaternion"), 0.5, 1.0)
        kp, kd = slope * np.concatenate([task.gain for task in problem.main]), self.kd_rows(len(axes))
        if self.transposed:
            kp, kd = (np.linalg.eigvalsh(jacobians.mT * k @ jacobians)[:, -1:].max(axis=0) for k in (kp, kd))
        table = self.tableau()
        return max(growth(table, *pair) for pair in set(zip(kp, kd, strict=True)))


class FirstOrder(Feedback):
    gain: RowGains | None = None
    """K: one number, or one a row of the task. By default 100, at most 0.2/dt."""

    def with_defaults(self) -> Self:
        return super().with_defaults().defaults(gain=min(100.0, 0.2 / self.dt))

    def kp_rows(self, rows: int) -> Vector:
        return per_row(self.gain, rows, "gain")

    def tunable(self) -> dict[str, tuple[float, float]]:
        return {"gain": (1e-3 / self.dt, (100 if self.transposed else 1.5) / self.dt)}


class Aiming(Scheme):
    """A law that targets at the next sample: its error is the motion that would reach it, and K is 1/dt."""

    def passes(self) -> int:
        """How often the law is evaluated in a step, each time from where the last left off."""
        return 1

    def tableau(self) -> Tableau:
        return aiming_tableau(self.passes(), self.dt)

    def task_function(self, request: Request) -> TaskFunction:
        return frame.whole_angle

    def kp_rows(self, rows: int) -> Vector:
        return np.full(rows, 1 / self.dt)


def require_whole_pose(problem: Problem, what: str, key: str = "scheme") -> None:
    if problem.axes.tolist() != list(range(6)) or len(problem.main) > 1:
        raise InputError(f"{what} works on the whole pose of one tool: use task: pose.", key)
