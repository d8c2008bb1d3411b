"""Gauss-Newton steps toward the next sample: the method of Pink, mink and PlaCo."""

from typing import Annotated, Any, NamedTuple

from pydantic import Field

from cliklab.core.arrays import Vector
from cliklab.core.geometry.linalg import inner, nearest_solution
from cliklab.core.kernels import kernel, unpacked
from cliklab.core.settings.section import NOT_NEGATIVE, Number
from cliklab.ik.laws.scheme import Aiming, WithSecondary
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import Gains, Rows


class _Options(NamedTuple):
    damping: float


@kernel
def is_first_pass(task: Rows) -> bool:
    return inner(task.step, task.step) == 0


@kernel
def still_preferred(task: Rows, gains: Gains) -> Vector:
    """The preferred rates, less what earlier passes of this step already gave."""
    return task.preferred if is_first_pass(task) else task.preferred - task.step / gains.dt


@kernel
def newton(task: Rows, gains: Gains) -> Vector:
    """q' dt = J^+ e, with e the error against the next sample."""
    damping = unpacked(_Options, gains.options).damping
    return nearest_solution(task.jacobian, gains.kp * task.error, still_preferred(task, gains), damping**2)


class Newton(WithSecondary, Aiming):
    """Gauss-Newton steps to the next sample: no gain to tune, and the smallest error"""

    law = newton

    iterations: Annotated[int, Field(ge=1, le=100)] = 1
    """Gauss-Newton steps a sample."""
    damping: Annotated[Number, NOT_NEGATIVE] = 0.0
    """A constant lambda."""

    def passes(self) -> int:
        return self.iterations

    def tunable(self) -> dict[str, tuple[float, float]]:
        return {"damping": (1e-4, 0.3)}

    def options(self, problem: Problem) -> tuple[Any, ...]:
        return _Options(self.damping)
