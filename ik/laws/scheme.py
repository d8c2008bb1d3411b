"""A scheme is a law with the keys of the `ik` section that set it up."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.pose_error import TOOL, is_linear, turning_axes
from cliklab.core.kernels import packed
from cliklab.core.settings.section import POSITIVE, Section, Time, named
from cliklab.core.signals import Event, Remedies, Samples, Signal
from cliklab.ik.integrators import INTEGRATORS, Tableau, aiming_tableau, growth, tableau
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.secondary.entry import Secondary
from cliklab.ik.secondary.kinds import Secondaries
from cliklab.ik.tasks import frame
from cliklab.ik.tasks.gains import Gain, RowGains, per_row
from cliklab.ik.tasks.partial_frame import for_axes
from cliklab.ik.tasks.rows import Gains, Law, Rows
from cliklab.ik.tasks.task import TaskFunction, TaskSpec
from cliklab.robots.robot import Robot

Integrator = Annotated[str, named("integrator", INTEGRATORS)]
_STEPS_TO_ARRIVE = 20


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
        """See `Gains`."""
        return np.zeros(0)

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
        return Gains(kp, self.kd_rows(len(kp)), self.dt, level, role, self.mobility(problem), options, memory)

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
        """The error, in m or rad, that this scheme's own theory explains in a run: one figure, or one per sample."""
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

    def refusal(self, problem: Problem, task: Rows, gains: Gains, t: float) -> Event | None:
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


class Feedback(Scheme):
    """A law in continuous time, with gains, which an integrator steps."""

    transposed: ClassVar[bool] = False  # whether the gains act through J J^T
    feeds_forward: ClassVar[bool] = True  # if not, it lags any moving target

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

    def task_function(self, axes: Indices) -> TaskFunction:
        if self.jacobian == "analytical" and self.orientation != "euler":
            raise InputError(
                "the analytical Jacobian is that of Euler angles: use orientation: euler.", "orientation"
            )
        if self.orientation != "quaternion" and (axes[0] >= TOOL or turning_axes(axes)[0] == 2):
            raise InputError(
                "only the quaternion error can leave one rotation axis free, or track the tool's own axes.",
                "orientation",
            )
        return for_axes(
            frame.analytical if self.jacobian == "analytical" else frame.ORIENTATIONS[str(self.orientation)],
            axes,
        )

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        if self.orientation == "euler" and (~is_linear(problem.axes)).any():
            locked = np.abs(samples["pose"][:, 0, 2]) > math.cos(0.02)
            if locked.any():
                t = float(samples["t"][locked.argmax()])
                yield Event(
                    "euler_singularity",
                    t,
                    f"At {t:.4g} s the tool's XYZ Euler angles are near their singularity, where they spin. "
                    "Use orientation: quaternion.",
                )

    def loop_gains(self, problem: Problem, jacobians: Matrices) -> set[tuple[float, float]]:
        axes = np.concatenate([task.axes for task in problem.main])
        # The error per unit of motion.
        slope = np.where((~is_linear(axes)) & (self.orientation == "quaternion"), 0.5, 1.0)
        kp, kd = slope * np.concatenate([task.gain for task in problem.main]), self.kd_rows(len(axes))
        if self.transposed:
            kp, kd = (np.linalg.eigvalsh(jacobians.mT * k @ jacobians)[:, -1:].max(axis=0) for k in (kp, kd))
        return set(zip(kp, kd, strict=True))

    def allowance(self, problem: Problem, samples: Samples, first_error: float) -> float | Vector:
        """Each step leaves out the curvature of path and arm, and the feedback takes some time to make up for that."""
        if self.transposed or not self.feeds_forward:
            return math.inf
        twist, rates = samples["desired_twist"], np.abs(samples["dq"]).sum(axis=1)
        curvature = (
            np.abs(np.diff(twist, axis=0)).max(initial=0.0) / self.dt
            + max(problem.robot.reach, 1.0) * rates.max() ** 2
        )
        unmet = self.dt * curvature + (self.order == 2) * max(
            np.abs(twist[0]).max(), np.abs(samples["ddq"]).max() * self.dt
        )
        return float(3 * (first_error + unmet * min(self.settling_time(), samples["t"][-1])))

    def settling_time(self) -> float:
        return math.inf


class FirstOrder(Feedback):
    gain: RowGains | None = None
    """K: one number, or one a row of the task. By default 100, at most 0.2/dt."""

    def with_defaults(self) -> Self:
        return super().with_defaults().defaults(gain=min(100.0, 0.2 / self.dt))

    def kp_rows(self, rows: int) -> Vector:
        return per_row(self.gain, rows, "gain")

    def tunable(self) -> dict[str, tuple[float, float]]:
        return {"gain": (1e-3 / self.dt, (100 if self.transposed else 1.5) / self.dt)}

    def settling_time(self) -> float:
        return 2 / max(float(np.min(self.gain or 0.0)), 1e-12)

    def remedies(self) -> Remedies:
        return (
            super()
            .remedies()
            ._replace(closer="raise ik.gain, or shorten ik.dt", steadier="lower ik.gain, or shorten ik.dt")
        )


class Gainless(Scheme):
    """A law that closes its whole error in a step. On measurements that come late it must not."""

    gain_key = "feedback_gain"

    feedback_gain: Annotated[Gain, POSITIVE] | None = None
    """With sim.feedback, the rate at which it takes in what is measured: by default 20, and at most 1/dt."""

    def with_feedback(self) -> Self:
        if (self.feedback_gain or 0.0) * self.dt > 1 + 1e-9:
            raise InputError(f"can be at most 1/dt, which is {1 / self.dt:g}.", "feedback_gain")
        return self.defaults(feedback_gain=min(20.0, 0.2 / self.dt))

    @property
    def correction_share(self) -> float:
        return (self.feedback_gain or 0.0) * self.dt

    def loop_gains(self, problem: Problem, jacobians: Matrices) -> set[tuple[float, float]]:
        return {(1 / self.dt, 0.0)}


class Aiming(Gainless):
    """A law that targets at the next sample: its error is the motion that would reach it, and K is 1/dt."""

    def passes(self) -> int:
        """How often the law is evaluated in a step, each time from where the last left off."""
        return 1

    def tableau(self) -> Tableau:
        return aiming_tableau(self.passes(), self.dt)

    def task_function(self, axes: Indices) -> TaskFunction:
        return for_axes(frame.whole_angle, axes)

    def kp_rows(self, rows: int) -> Vector:
        return np.full(rows, 1 / self.dt)

    def allowance(self, problem: Problem, samples: Samples, first_error: float) -> float | Vector:
        """None, once it has had some steps to reach a target that began elsewhere."""
        return (
            np.where(np.arange(len(samples["t"])) < _STEPS_TO_ARRIVE, math.inf, 0.0)
            if first_error > 1e-9
            else 0.0
        )


def require_whole_pose(problem: Problem, what: str, key: str = "scheme") -> None:
    if problem.axes.tolist() != list(range(6)) or len(problem.main) > 1:
        raise InputError(f"{what} works on the whole pose of one tool: use task: pose.", key)
